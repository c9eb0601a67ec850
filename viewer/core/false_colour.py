"""Colours that stand for numbers: banded scales, ramps and classes, and their legends."""

from __future__ import annotations

import colorsys
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, parse_css, to_bytes

LIMITS = 16
"""The contours of a scale. One more colour lies below the lowest, and one above the highest."""

_STEPS = (1.0, 1.5, 2.0, 3.0, 5.0, 7.5)
_RAMP = (
    (18, 10, 48),
    (62, 36, 150),
    (36, 104, 220),
    (24, 178, 196),
    (64, 196, 88),
    (216, 224, 48),
    (250, 152, 32),
    (218, 44, 36),
    (255, 214, 222),
)
COLOURS = np.array(
    [np.interp(np.linspace(0, len(_RAMP) - 1, LIMITS + 1), range(len(_RAMP)), part) for part in np.transpose(_RAMP)]
).T.astype(np.uint8)

RAMPS = {
    "grey": "#000000 #ffffff",
    # Viridis and magma are by Nathaniel Smith, Stefan van der Walt and Eric Firing (CC0).
    "viridis": "#440154 #482475 #414487 #355f8d #2a788e #21918c #22a884 #44bf70 #7ad151 #bddf26 #fde725",
    "magma": "#000004 #140e36 #3b0f70 #641a80 #8c2981 #b73779 #de4968 #f7705c #fe9f6d #fecf92 #fcfdbf",
    "spectrum": "#3e2496 #2468dc #18b2c4 #40c458 #d8e030 #fa9820 #da2c24",
    "blue-red": "#1c4a94 #6ea6d2 #f4f2ee #e68c6a #a01c28",
    "brown-green": "#80501c #c8a464 #f0ecc4 #7cb85c #0c5c2c",
    "land": "#689262 #94ac70 #ccc68a #c6a676 #ae9280 #e8e4e0",
    "sea": "#14306c #2458a0 #4c8cc8 #9cc8e8",
}
"""Evenly spaced sRGB stops, from the lowest value to the highest."""
RAMP_STEPS = 256

_CLASSES = (
    "#2f6fc4 #f08c22 #38a048 #d43030 #9460c8 #f0dc3c #28c4cc #f088c8 #80502c #b0e080 "
    "#183070 #ffc8a0 #146050 #881850 #c8a8fc #88881c #a8dcf0 #dc28c0 #8c8c94 #f4f0e0"
)
_GOLDEN = (math.sqrt(5) - 1) / 2
_TICKS, _BAR_ROWS = 6, 11
_ROW, _TOP, _PAD, _SWATCH, _TYPE = 14, 26, 8, 22, 12


@dataclass(frozen=True)
class Scale:
    title: str
    limits: tuple[float, ...]

    @classmethod
    def up_to(cls, title: str, top: float) -> Scale:
        """Round numbers, six to a decade, ending at the first that is at least `top`."""
        top = min(max(top, 1e-20), 1e30)
        decade = math.floor(math.log10(top))
        ladder = [float(f"{step}e{power}") for power in range(decade - 3, decade + 2) for step in _STEPS]
        last = next(place for place, value in enumerate(ladder) if value >= top)
        return cls(title, tuple(ladder[last + 1 - LIMITS : last + 1]))

    @property
    def defines(self) -> dict[str, int]:
        return {"SCALE_LIMITS": LIMITS}

    @property
    def uniforms(self) -> dict[str, Array]:
        return {"scale_limits": np.array(self.limits), "scale_colours": BYTE_TO_LINEAR[COLOURS]}


@dataclass(frozen=True)
class Legend:
    """Colours from the top down, as a smooth bar or as swatches. A label's place is its share of the way down."""

    title: str
    colours: tuple[tuple[int, ...], ...]
    labels: tuple[tuple[float, str], ...]
    smooth: bool = False

    @classmethod
    def of_ramp(cls, title: str, table: Array, low: float, high: float) -> Legend:
        """`table` runs from the colour of `low` to that of `high`. Round values are marked."""
        least, most = sorted((low, high))
        decade = 10.0 ** math.floor(math.log10((most - least) / _TICKS))
        step = next(each * decade for each in (1, 2, 5, 10) if (most - least) / (each * decade) <= _TICKS)
        digits = max(-math.floor(math.log10(step) + 1e-9), 0)
        ticks = (count * step for count in range(math.ceil(least / step), math.floor(most / step) + 1))
        form = f",.{digits}f" if digits < 7 and step < 1e9 else ".4g"
        labels = tuple(((most - tick) / (most - least), f"{tick:{form}}") for tick in ticks)
        return cls(title, tuple(map(tuple, table[:: -1 if low < high else 1, :3].tolist())), labels, smooth=True)

    @classmethod
    def of_classes(cls, title: str, colours: Array, names: Sequence[str]) -> Legend:
        labels = tuple(((row + 0.5) / len(names), name) for row, name in enumerate(names))
        return cls(title, tuple(map(tuple, colours[:, :3].tolist())), labels)

    @property
    def pixels(self) -> Array:
        """RGBA bytes."""
        return _drawn(self)


def ramp_stops(name: str) -> Array | None:
    """RGB bytes of a ramp of RAMPS, reversed if its name ends in _r, or of CSS colours between commas."""
    plain = name.removesuffix("_r").replace("gray", "grey")
    words = RAMPS[plain].split() if plain in RAMPS else re.split(r",(?![^(]*\))", plain)
    stops = [colour[:3] for word in words if (colour := parse_css(word.strip()))]
    return to_bytes(stops)[:: -1 if name.endswith("_r") else 1] if len(stops) == len(words) > 1 else None


def ramp_colours(name: str, shares: Array) -> Array:
    """Opaque RGBA bytes, at shares of the way along a ramp."""
    stops = ramp_stops(name)
    assert stops is not None
    channels = [np.interp(shares, np.linspace(0, 1, len(stops)), channel) for channel in stops.T]
    return np.stack([*channels, np.full(len(shares), 255)], axis=-1).round().astype(np.uint8)


@lru_cache(maxsize=16)
def ramp_table(name: str) -> Array:
    return ramp_colours(name, np.linspace(0, 1, RAMP_STEPS))


def class_colours(count: int) -> Array:
    """Opaque RGBA bytes that are easy to tell apart: twenty chosen ones, then hues a golden angle apart."""
    chosen = [parse_css(word) for word in _CLASSES.split()[:count]]
    more = [
        (*colorsys.hsv_to_rgb(index * _GOLDEN % 1, (0.85, 0.5)[index % 2], (0.95, 0.75, 0.55)[index % 3]), 1.0)
        for index in range(len(chosen), count)
    ]
    return to_bytes(np.array([*chosen, *more]))


def readable(value: float) -> str:
    """Three figures, or all those before the point."""
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


def legend(scale: Scale) -> Array:
    """RGBA bytes: the bands from the highest down, with each contour's value beside it."""
    labels = tuple((row / len(COLOURS), readable(limit)) for row, limit in enumerate(reversed(scale.limits), 1))
    return Legend(scale.title, tuple(map(tuple, COLOURS[::-1].tolist())), labels).pixels


@lru_cache(maxsize=4)
def _drawn(key: Legend) -> Array:
    from PIL import ImageDraw

    from viewer.core.fonts import choose_font

    lines = [key.title, *(label for _, label in key.labels)]
    text, font = choose_font("\0".join(lines), _TYPE)
    title, *labels = text.split("\0")[: len(lines)]
    left, height = _PAD + _SWATCH + _PAD // 2, _ROW * (_BAR_ROWS if key.smooth else len(key.colours))
    widest = max(map(font.getlength, labels), default=0)
    width = max(left + widest, _PAD + font.getlength(title)) + _PAD
    image = Image.new("RGBA", (math.ceil(width), _TOP + height + _PAD), (16, 19, 24, 255))
    bar = Image.fromarray(np.array(key.colours, np.uint8)[:, None])
    image.paste(bar.resize((_SWATCH, height), Image.Resampling.NEAREST), (_PAD, _TOP))
    pen = ImageDraw.Draw(image)
    pen.text((_PAD, _PAD - 3), title, "white", font)
    for (share, _), label in zip(key.labels, labels, strict=True):
        pen.text((left, _TOP + round(share * height) - _TYPE * 2 // 3), label, "white", font)
    return np.asarray(image)
