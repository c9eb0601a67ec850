"""The HTML of a `foreignObject`, as draw.io, Mermaid and their like write their labels.

It lays out blocks, inline text with wrapping, flex rows, tables and lists, with their backgrounds.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from viewer.core.drawing import BLACK, Figure, Node, translation
from viewer.formats.svg import geometry
from viewer.formats.svg.context import Context
from viewer.formats.svg.document import HTML, Element
from viewer.formats.svg.letters import Letter, Span
from viewer.formats.svg.shaping import Cluster, shape
from viewer.formats.svg.text import paint_clusters
from viewer.formats.svg.values import Rect, parse_length

_AS_TEXT = (("fill", "currentColor"), ("fill-opacity", "1"), ("stroke", "none"))
_BLOCKS = re.compile(
    r"body|html|div|p|h[1-6]|[uod]l|li|d[td]|pre|blockquote|center|section|hr|table|t[rdh]|t(body|head|foot)"
)
_UNSEEN = ("style", "script", "head", "title", "annotation")
_NOT_TEXT = ("img", "canvas", "video", "iframe", "input", "svg", "object", "math")
_EFFECTS = re.compile(r"backdrop-filter|gradient\(|background(-image)?\s*:\s*url\(")
"""Figma writes its angular gradients and background blurs so."""
_HEADINGS = {"h1": (2, 0.67), "h2": (1.5, 0.83), "h3": (1.17, 1), "h4": (1, 1.33), "h5": (0.83, 1.67), "h6": (0.67, 2)}
_DEFAULTS: dict[str, tuple[tuple[str, str], ...]] = {
    **dict.fromkeys(("b", "strong"), (("font-weight", "bold"),)),
    **dict.fromkeys(("i", "em"), (("font-style", "italic"),)),
    **dict.fromkeys(("u", "ins"), (("text-decoration", "underline"),)),
    **dict.fromkeys(("s", "strike", "del"), (("text-decoration", "line-through"),)),
    **dict.fromkeys(("code", "tt"), (("font-family", "monospace"),)),
    **dict.fromkeys(("ul", "ol"), (("margin", "1em 0"), ("padding-left", "40px"))),
    **{
        tag: (("font-size", f"{size}em"), ("font-weight", "bold"), ("margin", f"{margin}em 0"))
        for tag, (size, margin) in _HEADINGS.items()
    },
    "p": (("margin", "1em 0"),),
    "pre": (("font-family", "monospace"), ("white-space", "pre")),
    "sub": (("font-size", "0.83em"), ("baseline-shift", "sub")),
    "sup": (("font-size", "0.83em"), ("baseline-shift", "super")),
    "center": (("text-align", "center"),),
    "hr": (("margin", "0.5em 0"), ("height", "1px"), ("background-color", "grey")),
    "td": (("padding", "1px"),),
    "th": (("padding", "1px"), ("font-weight", "bold"), ("text-align", "center")),
}
_ATTRIBUTES = {"face": "font-family", "align": "text-align", "bgcolor": "background-color"}
_SHARES = {"center": 0.5, "middle": 0.5, "right": 1.0, "end": 1.0, "flex-end": 1.0}
_SIDES = ("top", "right", "bottom", "left")
_WORD = re.compile(
    r"\n|[\u2e80-\u9fff\uac00-\ud7af] *|[^ \n\u2e80-\u9fff\uac00-\ud7af-]*-+ *|[^ \n\u2e80-\u9fff\uac00-\ud7af]+ *| +"
)
"""What is never broken: up to a space or a hyphen, or one ideograph."""


class _Tag(NamedTuple):
    span: Span
    rules: dict[str, str]  # of its box, which styles do not hold

    @property
    def name(self) -> str:
        return self.span.element.tag.removeprefix(HTML)

    def length(self, name: str, whole: float) -> float | None:
        context = self.span.context._replace(viewport=(whole, whole))
        text = self.rules.get(name)
        return None if text is None or ("%" in text and math.isinf(whole)) else context.optional(text, "x")

    def share(self, name: str) -> float:
        return _SHARES.get((self.rules.get(name, "").split() or [""])[-1], 0.0)


@dataclass
class _Box:
    """Its lines and backgrounds, from its own top left corner."""

    width: float = 0.0
    height: float = 0.0
    items: list[tuple[float, float, list[Cluster] | tuple[Span, float, float]]] = field(default_factory=list)

    def add(self, other: _Box, x: float, y: float) -> None:
        self.items += ((x + left, y + top, item) for left, top, item in other.items)


def draw_label(element: Element, context: Context) -> list[Node]:
    """Text is not cut to the element's rectangle, which was measured in a font that may not be the one drawn."""
    x, y, width, height = context.rect(element.get)
    if context.mode == "measure":
        return [Figure(geometry.rectangle((x, y, width, height)), BLACK, context.transform)]
    inherited: dict[str, str] = {}
    for outer in context.active:
        inherited |= {name: text for name, text in outer.declared if name in ("text-align", "line-height")}
    root = _Tag(Span(element, context._replace(style=context.style.child(_AS_TEXT)), None, 0), inherited)
    nodes: list[Node] = []
    for left, top, item in _Layout().flow(root, width, height).items:
        if isinstance(item, list):
            nodes += paint_clusters([(each, translation(x + left + each.x, y + top + each.y)) for each in item])
        else:
            nodes += _background(item[0], (x + left, y + top, item[1], item[2]))
    return nodes


def _background(span: Span, rect: Rect) -> list[Node]:
    style = span.context.style
    colour = style.colour(style["background-color"])
    shown = colour and colour[3] and min(rect[2:]) > 0 and style["visibility"] == "visible"
    return [Figure(geometry.rectangle(rect), colour, span.context.transform, style["opacity"])] if shown else []


def _child(element: Element, parent: _Tag) -> _Tag | None:
    name, outer = element.tag.removeprefix(HTML), parent.span.context
    outer.reader.spend(1)
    given = tuple((rule, text) for key, rule in _ATTRIBUTES.items() if (text := element.get(key)))
    block = (("display", "block"),) if _BLOCKS.fullmatch(name) else ()
    declared = (*block, *_DEFAULTS.get(name, ()), *given, *element.declared, *_AS_TEXT)
    style = outer.style.child(declared)
    if name in _NOT_TEXT:
        outer.skip(f"{name} element(s) in a foreignObject")
    if _EFFECTS.search(element.get("style") or ""):
        outer.skip("CSS gradient(s), picture(s) or backdrop filter(s) in a foreignObject")
    if style["display"] == "none" or not name or name in _UNSEEN or (name in _NOT_TEXT and name != "math"):
        return None
    rules: dict[str, str] = {rule: parent.rules[rule] for rule in ("text-align", "line-height") if rule in parent.rules}
    for rule, text in declared:
        if rule in ("margin", "padding") and (words := text.split()):
            words += words[:1] * (len(words) == 1)
            words += words[len(words) - 2 : 2] if len(words) == 2 else words[1:2]
            rules |= {f"{rule}-{side}": word for side, word in zip(_SIDES, words, strict=False)}
        elif text != "inherit":
            rules[rule] = text
    return _Tag(Span(element, outer.enter(element, style), parent.span, 0), rules)


def _is_block(tag: _Tag) -> bool:
    """An inline block among text is taken for text."""
    display = tag.span.context.style["display"]
    return not display.startswith("inline") or (display != "inline" and bool(_BLOCKS.fullmatch(tag.name)))


class _Layout:
    """A width of infinity asks how wide something would like to be."""

    def __init__(self) -> None:
        self._natural: dict[Element, float] = {}

    def flow(self, tag: _Tag, width: float, height: float = math.inf) -> _Box:
        """Its content from the top down. Margins between neighbours collapse."""
        box, owed = _Box(), 0.0
        for is_block, run in groupby(self._content(tag), lambda item: isinstance(item, _Tag)):
            items = list(run)
            if not is_block:
                lines = _lines([letter for letter in items if isinstance(letter, Letter)], tag, width)
                if lines.height:
                    box.add(lines, 0.0, box.height + owed)
                    box.width, box.height, owed = max(box.width, lines.width), box.height + owed + lines.height, 0.0
            for child in (item for item in items if isinstance(item, _Tag)):
                display = child.span.context.style["display"]
                shrinks = display.startswith(("inline", "table")) or child.name == "table"
                inner, (top, _, bottom, _) = self._block(child, width, height, shrinks), _edges(child, "margin", width)
                spare = width - inner.width if math.isfinite(width) else 0.0
                # A label that is wider than it was measured grows to both sides.
                share = tag.share("text-align") if display.startswith("inline") else 0.5 * (shrinks and spare < 0)
                if display.startswith("table") and tag.name == "foreignObject":
                    share = 0.5 if spare < 0 else child.share("text-align")
                box.height += max(owed, top)
                box.add(inner, spare * share, box.height)
                box.width, box.height, owed = max(box.width, inner.width), box.height + inner.height, bottom
        box.height += owed
        return box

    def _content(self, tag: _Tag) -> Iterator[Letter | _Tag]:
        element = tag.span.element
        if tag.name == "li" and element.parent:
            mark = f"{element.parent.children.index(element) + 1}." if element.parent.tag.endswith("ol") else "\u2022"
            yield from _letters(f"{mark} ", tag.span)
        yield from _letters(element.text, tag.span)
        for each in element.children:
            child = _child(each, tag)
            if child and child.name == "br":
                yield Letter("\n", child.span)
            elif child:
                yield from [child] if _is_block(child) else self._content(child)
            yield from _letters(each.tail, tag.span)

    def _block(self, tag: _Tag, room: float, outer_height: float, shrinks: bool) -> _Box:
        """With its padding, and its margins to the left and right."""
        top, right, bottom, left = _edges(tag, "padding", room)
        _, after, _, before = _edges(tag, "margin", room)
        width, height = tag.length("width", room), tag.length("height", outer_height)
        if width is None:
            width = min(room - left - right - before - after, tag.length("max-width", room) or math.inf)
            if shrinks or math.isinf(room):
                if (element := tag.span.element) not in self._natural:
                    self._natural[element] = self._inside(tag, math.inf, None).width
                width = min(width, self._natural[element])
            inside = self._inside(tag, width, height)
            if shrinks and inside.width > width:
                width, inside = inside.width, self._inside(tag, inside.width, height)
        else:
            inside = self._inside(tag, width, height)
        box = _Box(before + left + width + right + after, top + (inside.height if height is None else height) + bottom)
        box.items.append((before, 0.0, (tag.span, left + width + right, box.height)))
        box.add(inside, before + left, top)
        return box

    def _inside(self, tag: _Tag, width: float, height: float | None) -> _Box:
        if not (tag.span.context.style["display"].endswith("flex") or tag.name == "tr"):
            return self.flow(tag, width, math.inf if height is None else height)
        content = list(self._content(tag))
        children = [item for item in content if isinstance(item, _Tag)]
        column, room = tag.rules.get("flex-direction", "").startswith("column"), math.inf if height is None else height
        if tag.name == "tr":  # Its cells share the width equally.
            cells = [self._block(each, width / len(children), room, False) for each in children]
            widest = max((cell.width for cell in cells), default=0.0)
            cells = [_Box(widest, cell.height, cell.items) for cell in cells]
        elif any(isinstance(item, Letter) and not item.text.isspace() for item in content):
            cells = [self.flow(tag, min(width, self.flow(tag, math.inf).width))]
        else:
            cells = [self._block(each, width, room, True) for each in children]
        widths, heights = [cell.width for cell in cells] or [0.0], [cell.height for cell in cells] or [0.0]
        box = _Box(max(widths), sum(heights)) if column else _Box(sum(widths), max(heights))
        outer = (box.width if math.isinf(width) else width), (box.height if height is None else height)
        along = (outer[1] - box.height if column else outer[0] - box.width) * tag.share("justify-content")
        for cell in cells:
            across = (outer[0] - cell.width if column else outer[1] - cell.height) * tag.share("align-items")
            box.add(cell, *((across, along) if column else (along, across)))
            along += cell.height if column else cell.width
        return box


def _edges(tag: _Tag, kind: str, whole: float) -> list[float]:
    return [tag.length(f"{kind}-{side}", whole) or 0.0 for side in _SIDES]


def _letters(text: str, span: Span) -> list[Letter]:
    style = span.context.style
    if not style["white-space"].startswith(("pre", "break")):
        text = re.sub(r"[ \t\r\n]+", " ", text)
    span.context.reader.spend(len(text))
    return [Letter(letter, span) for letter in (text.upper() if style["text-transform"] == "uppercase" else text)]


def _lines(letters: list[Letter], tag: _Tag, width: float) -> _Box:
    style = tag.span.context.style
    if not style["white-space"].startswith("pre"):
        before = ["\n", *(letter.text for letter in letters)]
        letters = [each for each, last in zip(letters, before, strict=False) if each.text != " " or last not in " \n"]
    wraps = style["white-space"] not in ("nowrap", "pre") and math.isfinite(width)
    lines: list[list[Letter]] = [[]]
    used = 0.0
    for word in _WORD.finditer("".join(letter.text for letter in letters)):
        own = letters[word.start() : word.end()]
        if word[0] == "\n":
            lines, used = [*lines, []], 0.0
            continue
        clusters = shape(own, tag.span.context) if wraps else []
        inked = sum(each.advance for each in clusters if each.letter.text != " ")
        if wraps and lines[-1] and used + inked > width + 1e-6:
            lines, used = [*lines, []], 0.0
        lines[-1] += own
        used += sum(each.advance for each in clusters)
    box = _Box()
    for line in lines if lines[-1] else lines[:-1]:
        while line and line[-1].text == " ":
            line.pop()
        _add_line(box, shape(line or [Letter(" ", tag.span)], tag.span.context), tag, width)
    return box


def _add_line(box: _Box, clusters: list[Cluster], tag: _Tag, width: float) -> None:
    """CSS's line box: each font has half of its leading above it and half below."""
    pen = above = below = 0.0
    backgrounds = []
    for span, members in groupby(clusters, lambda cluster: cluster.letter.span):
        run, size, start = list(members), span.context.style["font-size"], pen
        ascent, descent = (abs(run[0].face.metric(f"HORIZONTAL_{edge}")) * size for edge in ("ASCENDER", "DESCENDER"))
        leading = (_line_height(tag, span) or ascent + descent) - ascent - descent
        above, below = max(above, ascent + leading / 2), max(below, descent + leading / 2)
        inline = [each for each in span.lineage() if each not in tag.span.lineage()]
        for cluster in run:
            cluster.x, pen = pen, pen + cluster.advance
            cluster.y = -sum(each.context.resolve(each.context.style["baseline-shift"]) for each in inline)
        backgrounds += [(start, -ascent, (each, pen - start, ascent + descent)) for each in reversed(inline)]
    left = (width - pen) * tag.share("text-align") if math.isfinite(width) else 0.0
    box.add(_Box(items=[*backgrounds, (0.0, 0.0, clusters)]), left, box.height + above)
    box.width, box.height = max(box.width, pen), box.height + above + below


def _line_height(tag: _Tag, span: Span) -> float | None:
    try:
        length, size = parse_length(tag.rules.get("line-height", "")), span.context.style["font-size"]
    except ValueError:
        return None
    if tag.rules["line-height"][-1].isdigit() or length.unit == "%":
        return length.number * size / (100 if length.unit == "%" else 1)
    return span.context.resolve(length)
