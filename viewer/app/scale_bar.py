"""A map's scale bar and north arrow."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from viewer.app import text
from viewer.app.events import Point
from viewer.app.viewport import Viewport
from viewer.core.arrays import Array
from viewer.core.footprint import figure
from viewer.scene.ground import Ground

_ROWS = {0.5: "at the centre", 0.7: "in the foreground", 0.9: "in the foreground"}
"""Shares of the height. The scale is that of the first of these points down the middle that is not sky."""
_LONGEST_BAR, LINES = 12, 3  # in sizes of type
_SUPERSAMPLING = 4


class Compass(NamedTuple):
    metres: float  # that a pixel spans across the picture, at `place`
    north: float  # true north, in radians clockwise from straight ahead
    place: Point
    where: str  # that place in words, as in perspective a scale holds at one distance only


def compass_of(viewport: Viewport, ground: Ground) -> Compass | None:
    """Of the last picture. It uses the renderer, so it is for between frames."""
    view = viewport.view
    for share, where in _ROWS.items():
        point = viewport.pick(place := (view.size[0] / 2, view.size[1] * share))
        if point is not None and np.isfinite(to_metres := ground.metres_per_unit(point)).all():
            right = view.axes[0, :2]
            pixel = (1.0 if view.orthographic else float((point - view.eye) @ view.axes[2])) / view.focal
            north = np.linalg.lstsq(to_metres, np.array([0.0, 1.0]))[0]
            angle = math.atan2(north @ right, north @ (-right[1], right[0]))
            metres = float(np.linalg.norm(to_metres @ right)) * pixel
            return Compass(metres, angle, place, where) if metres > 0 else None
    return None


@lru_cache(maxsize=1)
def card(compass: Compass, size: int) -> Array:
    """For type of `size` pixels."""
    metres, pad, stroke = round_length(_LONGEST_BAR * size * compass.metres), size // 2, max(round(size / 8), 1)
    words = f"{length(metres)} {compass.where}"
    left, height = max(_LONGEST_BAR * size, text.length(words, size)) + 3 * pad, LINES * size
    image = Image.new("RGBA", (left + 3 * size + pad, height), text.CARD)
    text.write(image, (pad, pad // 2), words, size, text.WHITE)
    end, base = pad + round(metres / compass.metres), height - pad
    image.paste(text.WHITE, (pad, base - stroke, end, base))
    for x in (pad, end - stroke):
        image.paste(text.WHITE, (x, base - 4 * stroke, x + stroke, base))
    text.write(image, (left, size * 4 // 5), "N", size, text.WHITE)
    for hand, colour in ((1, text.WHITE), (-1, text.GREY)):
        image.paste(colour, (left + size, size // 2), _half_arrow(compass.north, hand, 2 * size))
    return np.asarray(image)


def _half_arrow(north: float, hand: int, side: int) -> Image.Image:
    """The coverage of its left or right half."""
    mask, (x, y) = Image.new("L", (side * _SUPERSAMPLING,) * 2), (math.sin(north), -math.cos(north))
    corners = np.array([(1, 0), (-0.35, 0), (-0.8, 0.6 * hand)]) @ [(x, y), (y, -x)]
    ImageDraw.Draw(mask).polygon(((corners + 1) * mask.width / 2).ravel().tolist(), 255)
    return mask.reduce(_SUPERSAMPLING)


def length(metres: float, digits: int = 3) -> str:
    value, unit = (metres / 1000, "km") if metres >= 1000 else (metres, "m") if metres >= 0.1 else (metres * 1000, "mm")
    return f"{figure(value) if value >= 1000 else f'{value:.{digits}g}'} {unit}"


def round_length(metres: float) -> float:
    """The longest of 1, 2 and 5 times a power of ten that is no longer."""
    power = 10.0 ** math.floor(math.log10(metres))
    return power * next((step for step in (5, 2) if step * power <= metres), 1)
