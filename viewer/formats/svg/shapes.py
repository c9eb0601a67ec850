"""The basic shapes and `path`, as outlines and then as painted figures."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from viewer.core.drawing import BLACK, CLOSE, LINE, MOVE, Figure, Node, Path, Stroke, compose, invert
from viewer.formats.svg import geometry
from viewer.formats.svg.context import Context, Measure
from viewer.formats.svg.document import Element
from viewer.formats.svg.limits import MAX_MAGNITUDE
from viewer.formats.svg.markers import draw_markers
from viewer.formats.svg.paints import resolve_paint
from viewer.formats.svg.pathdata import parse_path
from viewer.formats.svg.values import parse_number

SHAPES = ("path", "rect", "circle", "ellipse", "line", "polyline", "polygon")

_WIDEST_IN_PIXELS = 64
"""A wider non-scaling stroke has its width at the drawing's own size."""
_POINT_LIST = re.compile(r"[\d\s,.eE+-]*")


def outline(element: Element, context: Context) -> Path | None:
    """The shape in its own user space, or None where SVG says that it is not drawn."""
    tag, get, length = element.tag, element.get, context.length
    if tag in ("path", "polyline", "polygon"):
        if element.path is None:
            element.path, whole = parse_path(get("d") or "") if tag == "path" else _points(element)
            if not whole and get("d") != "none":
                context.reader.links.skip("malformed path ending(s)")
        return element.path if len(element.path.verbs) > 1 else None
    if tag == "line":
        ends = [length(get("x1"), "x"), length(get("y1"), "y"), length(get("x2"), "x"), length(get("y2"), "y")]
        return Path(np.array([MOVE, LINE], np.uint8), np.array(ends))
    if tag == "rect":
        rect, (rx, ry) = context.rect(get), _radii(element, context)
        return geometry.rectangle(rect, min(rx, rect[2] / 2), min(ry, rect[3] / 2)) if min(rect[2:]) > 0 else None
    rx, ry = (length(get("r"), "diagonal"),) * 2 if tag == "circle" else _radii(element, context)
    return geometry.ellipse(length(get("cx"), "x"), length(get("cy"), "y"), rx, ry) if min(rx, ry) > 0 else None


def _points(element: Element) -> tuple[Path, bool]:
    text = element.get("points") or ""
    numbers = match[0] if (match := _POINT_LIST.match(text)) else ""
    path, whole = parse_path(f"M{numbers}" if numbers.strip() else "")
    if element.tag == "polygon" and len(path.verbs) > 1:
        path = Path(np.append(path.verbs, np.uint8(CLOSE)), path.numbers)
    return path, whole and numbers == text


def _radii(element: Element, context: Context) -> tuple[float, float]:
    """A radius that is absent or negative takes the other's value."""
    radii = (context.optional(element.get("rx"), "x"), context.optional(element.get("ry"), "y"))
    given = [radius for radius in radii if radius is not None and radius >= 0] or [0.0]
    return given[0], given[-1]


def draw_shape(element: Element, context: Context) -> list[Node]:
    path = outline(element, context)
    if path is None:
        return []
    context.reader.spend(0, len(path.verbs))
    return paint_outline(path, context, element=element)


def paint_outline(
    path: Path, context: Context, measure: Measure | None = None, element: Element | None = None
) -> list[Node]:
    """Fill, stroke and markers in their order. `element` is the shape, and absent for text."""
    style = context.style
    if context.mode == "measure":
        return [Figure(path, BLACK, context.transform)]
    if style["visibility"] != "visible":
        return []
    rule = style["clip-rule" if context.mode == "clip" else "fill-rule"]
    even_odd = rule == "evenodd" and element is not None
    if context.mode == "clip":
        return [Figure(path, BLACK, context.transform, even_odd=even_odd)]
    measure = measure or (lambda: geometry.bounds([Figure(path, BLACK)]))
    nodes: list[Node] = []
    for layer in style["paint-order"]:
        if layer == "stroke":
            nodes += _stroked(path, context, measure, element)
        elif layer == "fill":
            if style["fill-opacity"] and not (element and element.tag == "line"):
                paint = resolve_paint(style["fill"], context, measure)
                nodes += [Figure(path, paint, context.transform, style["fill-opacity"], even_odd)] if paint else []
        elif element and (style["marker-start"] or style["marker-mid"] or style["marker-end"]):
            nodes += draw_markers(path, context, cache(measure))
    return nodes


def _stroked(path: Path, context: Context, measure: Measure, element: Element | None) -> list[Node]:
    style, transform = context.style, context.transform
    if style["stroke"] is None or not style["stroke-opacity"]:
        return []
    if context.viewport not in style.strokes:
        style.strokes[context.viewport] = _stroke(context)
    stroke: Stroke | None = style.strokes[context.viewport]
    paint = resolve_paint(style["stroke"], context, measure) if stroke else None
    if stroke is None or paint is None:
        return []
    if stroke.dashes and element and (declared := element.get("pathLength")):
        stroke = _calibrated(stroke, path, declared)
    if style["vector-effect"] == "non-scaling-stroke" and (from_pixels := invert(context.page.to_pixels)):
        to_pixels = compose(context.page.to_pixels, transform)
        path, paint = geometry.transform_path(path, to_pixels), geometry.transform_paint(paint, to_pixels)
        transform, stroke = from_pixels, replace(stroke, in_pixels=stroke.width <= _WIDEST_IN_PIXELS)
    return [Figure(path, paint, transform, style["stroke-opacity"], False, stroke)]


def _stroke(context: Context) -> Stroke | None:
    style = context.style
    width = context.resolve(style["stroke-width"])
    if not 0 < width < MAX_MAGNITUDE:
        return None
    dashes = tuple(map(context.resolve, style["stroke-dasharray"]))
    dashes = dashes * (1 + len(dashes) % 2) if 0 < sum(dashes) < math.inf else ()
    offset = context.resolve(style["stroke-dashoffset"]) if dashes else 0.0
    return Stroke(width, style["stroke-linecap"], style["stroke-linejoin"], style["stroke-miterlimit"], dashes, offset)


def _calibrated(stroke: Stroke, path: Path, declared: str) -> Stroke:
    """Dashes in the units of the author's `pathLength`."""
    with suppress(ValueError, ZeroDivisionError):
        scale = float(geometry.flattened(path)[1][-1]) / parse_number(declared)
        dashes = tuple(dash * scale for dash in stroke.dashes)
        if 0 < sum(dashes) < MAX_MAGNITUDE:
            return replace(stroke, dashes=dashes, dash_offset=stroke.dash_offset * scale)
    return stroke
