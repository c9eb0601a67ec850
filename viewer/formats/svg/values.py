"""SVG's small value types. A parser raises ValueError for text that is malformed."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from viewer.core.drawing import IDENTITY, Transform, compose, translation
from viewer.formats.svg.limits import MAX_MAGNITUDE

Rect = tuple[float, float, float, float]
"""x, y, width and height."""

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"\s*({_NUMBER})([a-zA-Z]*|%)\s*", re.ASCII)
_LIST_ITEM = re.compile(rf"\s*({_NUMBER})(%|[a-zA-Z]*)\s*,?", re.ASCII)
_FUNCTION = re.compile(r"[\s,]*([a-zA-Z3]+)\s*\(([^()]*)\)")

PIXELS = {"": 1.0, "px": 1.0, "in": 96.0, "cm": 96 / 2.54, "mm": 96 / 25.4, "q": 96 / 101.6, "pt": 4 / 3, "pc": 16.0}
"""User units in each absolute unit."""

EMS = {"em": 1.0, "ex": 0.5, "ch": 0.5}
_LENGTH_UNITS = {*PIXELS, *EMS, "%", "rem", "vw", "vh", "vmin", "vmax"}
_DEGREES = {"": 1.0, "deg": 1.0, "grad": 0.9, "rad": 180 / math.pi, "turn": 360.0}
_PLACES = {"left": 0.0, "top": 0.0, "center": 50.0, "right": 100.0, "bottom": 100.0}
_ALIGNMENTS = {"Min": 0.0, "Mid": 0.5, "Max": 1.0}
_ASPECT = re.compile(r"\s*(?:defer\s+)?(?:(none)|x(Min|Mid|Max)Y(Min|Mid|Max))(?:\s+(meet|slice))?\s*")


class Length(NamedTuple):
    number: float
    unit: str = ""


def _checked(digits: str, unit: str) -> Length:
    number = float(digits)
    if abs(number) > MAX_MAGNITUDE:
        raise ValueError(digits)
    return Length(number, unit.lower())


def _quantity(text: str) -> Length:
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise ValueError(text)
    return _checked(match[1], match[2])


def _quantities(text: str) -> list[Length]:
    found, position, text = [], 0, text.rstrip()
    while position < len(text):
        match = _LIST_ITEM.match(text, position)
        if not match:
            raise ValueError(text)
        found.append(_checked(match[1], match[2]))
        position = match.end()
    return found


def _scaled(quantity: Length, units: dict[str, float]) -> float:
    if quantity.unit not in units:
        raise ValueError(quantity.unit)
    return quantity.number * units[quantity.unit]


def parse_number(text: str) -> float:
    return _scaled(_quantity(text), {"": 1.0})


def parse_fraction(text: str) -> float:
    """A number or a percentage, held between 0 and 1."""
    return min(max(_scaled(_quantity(text), {"": 1.0, "%": 0.01}), 0.0), 1.0)


def parse_angle(text: str) -> float:
    """In degrees."""
    return _scaled(_quantity(text), _DEGREES)


def _length(quantity: Length) -> Length:
    if quantity.unit not in _LENGTH_UNITS:
        raise ValueError(quantity.unit)
    return quantity


def parse_length(text: str) -> Length:
    return _length(_quantity(text))


def parse_lengths(text: str) -> tuple[Length, ...]:
    return tuple(map(_length, _quantities(text)))


def parse_position(text: str) -> tuple[Length, Length]:
    """A CSS position, such as `right top` or `10px 50%`."""
    first, second, *_ = [*text.lower().split(), "center"]
    if first in ("top", "bottom") or second in ("left", "right"):
        first, second = second, first
    x, y = (Length(_PLACES[word], "%") if word in _PLACES else parse_length(word) for word in (first, second))
    return x, y


def parse_view_box(text: str | None) -> Rect | None:
    """None where there is no usable viewBox."""
    try:
        x, y, width, height = (_scaled(quantity, PIXELS) for quantity in _quantities(text or ""))
    except ValueError:
        return None
    return (x, y, width, height) if min(width, height) > 1 / MAX_MAGNITUDE else None


def scaling(x: float, y: float) -> Transform:
    return (x, 0.0, 0.0, y, 0.0, 0.0)


def rotation(degrees: float) -> Transform:
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    if degrees % 90 == 0:  # Right angles keep edges exactly upright.
        cos, sin = float(round(cos)), float(round(sin))
    return (cos, sin, -sin, cos, 0.0, 0.0)


def about(x: float, y: float, transform: Transform) -> Transform:
    """The transform with (x, y) as its origin."""
    return compose(translation(x, y), compose(transform, translation(-x, -y)))


def from_unit_square(rect: Rect) -> Transform:
    """From the unit square to `rect`."""
    return (rect[2], 0.0, 0.0, rect[3], rect[0], rect[1])


def scale_rect(rect: Rect, transform: Transform) -> Rect:
    """For a transform that only scales and shifts."""
    a, _, _, d, e, f = transform
    return a * rect[0] + e, d * rect[1] + f, a * rect[2], d * rect[3]


def fit(view: Rect, port: Rect, aspect: str | None) -> Transform:
    """From `view` to `port`, as the preserveAspectRatio value `aspect` says."""
    match = _ASPECT.fullmatch(aspect or "")
    stretch, across, down, mode = match.groups() if match else (None, "Mid", "Mid", "meet")
    scale_x, scale_y = port[2] / view[2], port[3] / view[3]
    if not stretch:
        scale_x = scale_y = max(scale_x, scale_y) if mode == "slice" else min(scale_x, scale_y)
    x = port[0] - view[0] * scale_x + (port[2] - view[2] * scale_x) * _ALIGNMENTS[across or "Min"]
    y = port[1] - view[1] * scale_y + (port[3] - view[3] * scale_y) * _ALIGNMENTS[down or "Min"]
    return (scale_x, 0.0, 0.0, scale_y, x, y)


@lru_cache(maxsize=1024)
def parse_transform(text: str) -> Transform:
    """A transform list, in the syntax of the attribute or of CSS."""
    total, position, text = IDENTITY, 0, text.rstrip(" \t\r\n,")
    while position < len(text) and text != "none":
        match = _FUNCTION.match(text, position)
        if not match:
            raise ValueError(text)
        total = compose(total, _transform_step(match[1].lower(), _quantities(match[2])))
        position = match.end()
    return total


def _transform_step(name: str, arguments: list[Length]) -> Transform:
    units = {**PIXELS, **_DEGREES, "%": 0.01} if name.startswith("scale") else PIXELS | _DEGREES
    match name, [_scaled(argument, units) for argument in arguments]:
        case "matrix", [a, b, c, d, e, f]:
            return (a, b, c, d, e, f)
        case ("translate" | "translatex", [x]):
            return translation(x, 0.0)
        case "translatey", [y]:
            return translation(0.0, y)
        case ("translate", [x, y]) | ("translate3d", [x, y, _]):
            return translation(x, y)
        case "scale", [x]:
            return scaling(x, x)
        case "scale", [x, y]:
            return scaling(x, y)
        case "scalex", [x]:
            return scaling(x, 1.0)
        case "scaley", [y]:
            return scaling(1.0, y)
        case ("rotate" | "rotatez", [angle]):
            return rotation(angle)
        case "rotate", [angle, x, y]:
            return about(x, y, rotation(angle))
        case ("skewx" | "skew", [angle]):
            return _skew(angle, 0.0)
        case "skewy", [angle]:
            return _skew(0.0, angle)
        case "skew", [x, y]:
            return _skew(x, y)
    raise ValueError(name)


def _skew(x: float, y: float) -> Transform:
    return (1.0, math.tan(math.radians(y)), math.tan(math.radians(x)), 1.0, 0.0, 0.0)
