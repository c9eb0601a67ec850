"""An SVG file as a tree of elements, each with the style declarations that reach it."""

from __future__ import annotations

import re
from pathlib import Path as FilePath
from urllib.parse import unquote

from lxml import etree

from viewer.core.drawing import Path
from viewer.formats.svg import limits
from viewer.formats.svg.css import StyleSheets
from viewer.formats.svg.links import Links
from viewer.formats.svg.markup import SVG, XLINK, parse_markup
from viewer.formats.svg.properties import ATTRIBUTES
from viewer.formats.svg.style import Declarations, Style

HTML = "html:"
"""It begins the tag of whatever lies in a foreignObject."""

_HREFS = ("href", f"{{{XLINK}}}href", "xlink:href")  # The last is what an undeclared prefix leaves.
_XML_SPACE = "{http://www.w3.org/XML/1998/namespace}space"
_OWN_TRANSFORM = {
    "linearGradient": "gradientTransform",
    "radialGradient": "gradientTransform",
    "pattern": "patternTransform",
}
_VIEWPORTS = ("svg", "symbol", "marker")
_BACKGROUNDS = ("BackgroundImage", "BackgroundAlpha")
_COPIED = ("symbol", "marker", "mask", "pattern", "defs")
_UNKNOWN_FUNCTION = re.compile(r"(?<![\w-])(?:calc|color|color-mix|(?:ok)?lab|(?:ok)?lch|matrix3d)\(")
_ANIMATIONS = {"animate", "animateColor", "animateMotion", "animateTransform", "set"}


class Element:
    __slots__ = ("attributes", "children", "declared", "parent", "path", "tag", "tail", "text")

    def __init__(self, tag: str, node: etree._Element, parent: Element | None) -> None:
        self.tag = tag  # empty for an element of another namespace
        self.attributes: dict[str, str] = dict(node.items())
        self.text: str = node.text or ""
        self.tail: str = node.tail or ""
        self.parent = parent
        self.children: list[Element] = []
        self.declared: Declarations = ()
        self.path: Path | None = None  # its path data, once parsed

    def get(self, name: str) -> str | None:
        return self.attributes.get(name)

    def has_text(self) -> bool:
        own = self.text + "".join(child.tail for child in self.children)
        return bool(own.strip()) or any(child.has_text() for child in self.children)

    @property
    def href(self) -> str:
        return next((self.attributes[name] for name in _HREFS if name in self.attributes), "").strip()


class Document:
    """`path` is where relative links start from; `name` is for messages."""

    def __init__(self, data: bytes, name: str, path: FilePath, links: Links) -> None:
        markup = parse_markup(data, name)
        self.path = path
        self.style_sheets = StyleSheets(markup, path, links)
        self.initial = Style()
        self.depends_on_context = False  # whether copies of one element may differ by more than a transform
        self.makes_copies = self.blends = self.reads_background = False
        self._filtered: list[Element] = []
        self._with_filters: set[Declarations] = set()
        self._used: set[str] = set()
        self._links = links
        self.by_id: dict[str, Element] = {}
        self._rules = self.style_sheets.match(markup)
        self._distinct: dict[Declarations, Declarations] = {}
        self.root = self._build(markup, None, 1)
        self._rules.clear()
        # A filter's resolution depends on how large its element is drawn.
        self.depends_on_context |= self.reads_background or any(map(self._is_copied, self._filtered))

    def find(self, address: str) -> Element | None:
        """The element that `#name` refers to."""
        file, _, name = address.partition("#")
        if file and unquote(file) != self.path.name:
            self._links.skip("reference(s) into other files")
            return None
        return self.by_id.get(name) or self.by_id.get(unquote(name))

    def style_of(self, element: Element) -> Style:
        """The style where the element is written, which is what gradients, markers and masks inherit."""
        return (self.style_of(element.parent) if element.parent else self.initial).child(element.declared)

    def _is_copied(self, element: Element | None) -> bool:
        while element and element.tag not in _COPIED and element.get("id") not in self._used:
            element = element.parent
        return element is not None

    def _build(self, node: etree._Element, parent: Element | None, depth: int) -> Element:
        if depth > limits.MAX_NESTING:
            raise limits.LimitError(f"elements are nested over {limits.MAX_NESTING} deep. Ungroup some.")
        namespace, _, tag = node.tag.rpartition("}") if isinstance(node.tag, str) else ("", "", "")
        if tag and parent and (parent.tag == "foreignObject" or parent.tag.startswith(HTML)):
            namespace, tag = "", HTML + tag.lower()
        element = Element(tag if namespace[1:] in ("", SVG) else "", node, parent)
        if not element.tag:
            return element
        self.makes_copies |= tag in ("use", "marker", "mask", "clipPath")
        if tag in _ANIMATIONS:
            self._links.skip("animation(s)")
        if name := element.attributes.get("id"):
            self.by_id.setdefault(name, element)
        element.declared = self._declarations(element, node)
        if tag == "use":
            self._used.add(element.href[1:])
        elif tag.startswith("fe"):
            self.reads_background |= any(element.get(name) in _BACKGROUNDS for name in ("in", "in2"))
        if self._with_filters and element.declared in self._with_filters:
            self._filtered.append(element)
        element.children = [self._build(child, element, depth + 1) for child in node]
        return element

    def _declarations(self, element: Element, node: etree._Element) -> Declarations:
        attributes = element.attributes
        own = [row for row in attributes.items() if row[0] in ATTRIBUTES]
        if element.tag in _VIEWPORTS and element.parent:
            own.insert(0, ("overflow", "hidden"))
        if name := _OWN_TRANSFORM.get(element.tag):
            own = [row for row in own if row[0] != "transform"]
            own += [("transform", attributes[name])] if name in attributes else []
        if _XML_SPACE in attributes:
            own.append(("white-space", "pre" if attributes[_XML_SPACE] == "preserve" else "normal"))
        declared = (*own, *self.style_sheets.cascade(self._rules.get(node, []), attributes.get("style")))
        known = self._distinct.setdefault(declared, declared)
        if known is declared:
            self._inspect(" ".join(text for _, text in declared))
            values = dict(declared)
            self.blends |= values.get("mix-blend-mode", "normal") != "normal"
            if values.get("filter", "none") != "none":
                self._with_filters.add(declared)
        return known

    def _inspect(self, values: str) -> None:
        self.depends_on_context |= "context-" in values or "non-scaling" in values
        if function := _UNKNOWN_FUNCTION.search(values):
            self._links.skip(f"style(s) with {function[0]})")
