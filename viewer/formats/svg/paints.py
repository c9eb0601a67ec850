"""Colours, gradients and patterns."""

from contextlib import suppress
from typing import Any, Literal

from viewer.core.colour import Rgba
from viewer.core.drawing import IDENTITY, Gradient, Paint, Pattern, Transform, compose, invert, translation
from viewer.formats.svg import limits
from viewer.formats.svg.context import Context, Measure, has_area
from viewer.formats.svg.document import Document, Element
from viewer.formats.svg.geometry import in_range, is_usable, transform_paint
from viewer.formats.svg.properties import CONTEXT_PAINTS, Link
from viewer.formats.svg.values import Rect, fit, from_unit_square, parse_fraction, parse_view_box, scaling

_GRADIENTS = ("linearGradient", "radialGradient")
_COMMON_TO_GRADIENTS = ("gradientUnits", "spreadMethod")
_SPREADS: dict[str | None, Literal["pad", "repeat", "reflect"]] = {"repeat": "repeat", "reflect": "reflect"}


class _PaintServer:
    """A gradient or pattern, with what it takes from those that it refers to."""

    def __init__(self, element: Element, context: Context) -> None:
        document = context.document
        kinds = _GRADIENTS if element.tag in _GRADIENTS else (element.tag,)
        chain = [element]
        while chain[-1].href and len(chain) < limits.MAX_NESTING:
            following = document.find(chain[-1].href)
            if following is None or following.tag not in kinds or following in chain:
                break
            chain.append(following)
        attributes = {
            name: text
            for link in reversed(chain)
            for name, text in link.attributes.items()
            if link.tag == element.tag or name in _COMMON_TO_GRADIENTS
        }
        self.transform_source = next((e for e in chain if "transform" in dict(e.declared)), element)
        self.content_source = next((e for e in chain if any(map(_is_content, e.children))), element)
        self.stops = context.reader.memoised(
            ("stops", self.content_source), lambda: _stops(self.content_source, document)
        )
        self.get = attributes.get


def _is_content(child: Element) -> bool:
    if child.parent and child.parent.tag in _GRADIENTS:
        return child.tag == "stop"
    return child.tag not in ("", "title", "desc", "metadata")


def _stops(element: Element, document: Document) -> tuple[tuple[float, Rgba], ...]:
    stops, offset = [], 0.0
    for child in element.children:
        if child.tag == "stop":
            with suppress(ValueError):
                offset = max(offset, parse_fraction(child.get("offset") or "0"))
            style = document.style_of(child)
            red, green, blue, alpha = style.colour(style["stop-color"])
            stops.append((offset, (red, green, blue, alpha * style["stop-opacity"])))
    return tuple(stops)


def resolve_paint(value: Any, context: Context, measure: Measure) -> Paint | None:
    """What a `fill` or `stroke` value paints with, in the element's user space."""
    if value is None:
        return None
    if isinstance(value, Link):
        return _linked_paint(value, context, measure)
    if value in CONTEXT_PAINTS:
        return _context_paint(value.removeprefix("context-"), context)
    return context.style.colour(value)


def _context_paint(name: str, context: Context) -> Paint | None:
    inverse = invert(context.transform)
    if context.owner is None or inverse is None:
        return None
    owner, measure = context.owner
    paint = resolve_paint(owner.style[name], owner, measure)
    return paint and transform_paint(paint, compose(inverse, owner.transform))


def _linked_paint(link: Link, context: Context, measure: Measure) -> Paint | None:
    element, fallback = context.document.find(link.address), context.style.colour(link.fallback)
    if element is None or element.tag not in (*_GRADIENTS, "pattern"):
        if element and (element.tag == "solidColor" or element.tag.lower() in ("meshgradient", "hatch")):
            context.skip(f"{element.tag} paint(s)")
        elif fallback is None:
            context.skip("paint(s) with a broken reference")
        return fallback
    server: _PaintServer = context.reader.memoised(element, lambda: _PaintServer(element, context))
    if server.content_source in context.active:
        return None
    units = server.get("patternUnits" if element.tag == "pattern" else "gradientUnits")
    box = None
    if units != "userSpaceOnUse" and len(server.stops) != 1:
        box = measure()
        if not has_area(box):
            return fallback
    inside = context.refer(server.transform_source)
    transform = inside.own_transform()
    inside = inside._replace(active=context.active)
    if element.tag == "pattern":
        paint = _pattern(server, inside, box, transform, measure)
    elif server.stops:
        paint = _gradient(element.tag, server, inside, box, transform)
    else:
        return fallback
    return paint if paint is None or isinstance(paint, tuple) or is_usable(paint.transform) else None


def _gradient(tag: str, server: _PaintServer, context: Context, box: Rect | None, transform: Transform) -> Paint:
    if box:
        context, transform = context._replace(viewport=(1.0, 1.0)), compose(from_unit_square(box), transform)
    get, length = server.get, context.length
    geometry: tuple[float, ...]
    if tag == "linearGradient":
        start = length(get("x1"), "x"), length(get("y1"), "y")
        end = length(get("x2"), "x", "100%"), length(get("y2"), "y")
        geometry, flat = (*start, *end), start == end
    else:
        x, y = length(get("cx"), "x", "50%"), length(get("cy"), "y", "50%")
        radius = length(get("r"), "diagonal", "50%")
        focus_x, focus_y = context.optional(get("fx"), "x"), context.optional(get("fy"), "y")
        focus = (x if focus_x is None else focus_x, y if focus_y is None else focus_y)
        geometry, flat = (*focus, max(length(get("fr"), "diagonal"), 0.0), x, y, radius), radius <= 0
    if flat or len(server.stops) == 1:
        return server.stops[-1][1]
    return Gradient(geometry, server.stops, _SPREADS.get(server.get("spreadMethod"), "pad"), transform)


def _pattern(
    server: _PaintServer, context: Context, box: Rect | None, transform: Transform, measure: Measure
) -> Paint | None:
    x, y, width, height = context.rect(server.get, box=box)
    if not (0 < width < limits.MAX_MAGNITUDE and 0 < height < limits.MAX_MAGNITUDE):
        return None
    to_tile = IDENTITY
    if view := parse_view_box(server.get("viewBox")):
        to_tile = fit(view, (0.0, 0.0, width, height), server.get("preserveAspectRatio"))
    elif server.get("patternContentUnits") == "objectBoundingBox":
        _, _, across, down = measure() or (0.0, 0.0, 0.0, 0.0)
        to_tile = scaling(across, down)
    if invert(to_tile) is None:
        return None
    inside = context.refer(server.content_source)._replace(transform=to_tile, owner=None)
    content = context.reader.memoised(
        (server.content_source, to_tile, context.viewport),
        lambda: in_range(inside.draw(server.content_source.children), context.reader.links),
    )
    return Pattern(content, (0.0, 0.0, width, height), compose(transform, translation(x, y))) if content else None
