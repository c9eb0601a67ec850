"""CSS's basic shapes as clip paths: circle(), ellipse(), inset() and polygon()."""

import math
import re

import numpy as np

from viewer.core.drawing import BLACK, CLOSE, LINE, MOVE, Figure, Path, compose, translation
from viewer.formats.svg import geometry
from viewer.formats.svg.context import Axis, Context, Measure
from viewer.formats.svg.values import Rect, parse_length, parse_lengths, parse_position

_SHAPE = re.compile(r"\b([a-z]+)\(([^()]*)\)")


def basic_shape(text: str, context: Context, measure: Measure) -> Figure | None:
    """None where the text is not understood, which is then counted among the skipped."""
    box = _reference_box(text, context, measure)
    inside = context._replace(viewport=box[2:])
    match = _SHAPE.search(text)
    try:
        path = _SHAPES[match[1] if match else ""](match[2] if match else "", inside)
    except (KeyError, ValueError):
        context.skip("CSS clip shape(s)")
        return None
    return Figure(path, BLACK, compose(context.transform, translation(*box[:2])), even_odd="evenodd" in text)


def _reference_box(text: str, context: Context, measure: Measure) -> Rect:
    if "view-box" in text:
        return (0.0, 0.0, *context.viewport)
    x, y, width, height = measure() or (0.0, 0.0, 0.0, 0.0)
    stroked = context.style["stroke"] and not re.search("(fill|content|padding)-box", text)
    grow = context.resolve(context.style["stroke-width"]) if stroked else 0.0
    return x - grow / 2, y - grow / 2, width + grow, height + grow


def _centre(text: str, context: Context) -> tuple[list[str], float, float]:
    """The words before `at`, and the position after it."""
    radii, _, position = f" {text}".partition(" at ")
    x, y = parse_position(position or "center")
    return radii.split(), context.resolve(x, "x"), context.resolve(y, "y")


def _radius(word: str, sides: tuple[float, ...], axis: Axis, context: Context) -> float:
    if word in ("closest-side", "farthest-side"):
        return (min if word == "closest-side" else max)(map(math.fabs, sides))
    return context.resolve(parse_length(word), axis)


def _circle(text: str, context: Context) -> Path:
    (words, x, y), (width, height) = _centre(text, context), context.viewport
    radius = _radius(words[0] if words else "closest-side", (x, y, width - x, height - y), "diagonal", context)
    return geometry.ellipse(x, y, radius, radius)


def _ellipse(text: str, context: Context) -> Path:
    (words, x, y), (width, height) = _centre(text, context), context.viewport
    across, down = words or ["closest-side"] * 2
    rx, ry = _radius(across, (x, width - x), "x", context), _radius(down, (y, height - y), "y", context)
    return geometry.ellipse(x, y, rx, ry)


def _inset(text: str, context: Context) -> Path:
    sides, _, rounding = text.partition("round")
    given, (radius,) = parse_lengths(sides), parse_lengths(rounding or "0")
    top, right, bottom, left = (*given, given[1]) if len(given) == 3 else (given * 4)[:4]
    x, y = context.resolve(left, "x"), context.resolve(top, "y")
    width = max(context.viewport[0] - x - context.resolve(right, "x"), 0.0)
    height = max(context.viewport[1] - y - context.resolve(bottom, "y"), 0.0)
    rx, ry = min(context.resolve(radius, "x"), width / 2), min(context.resolve(radius, "y"), height / 2)
    return geometry.rectangle((x, y, width, height), rx, ry)


def _polygon(text: str, context: Context) -> Path:
    pairs = [parse_lengths(part) for part in text.split(",") if part.strip() not in ("nonzero", "evenodd")]
    points = [(context.resolve(x, "x"), context.resolve(y, "y")) for x, y in pairs]
    if not points:
        raise ValueError(text)
    return Path(np.array([MOVE, *[LINE] * (len(points) - 1), CLOSE], np.uint8), np.array(points).ravel())


_SHAPES = {"circle": _circle, "ellipse": _ellipse, "inset": _inset, "polygon": _polygon}
