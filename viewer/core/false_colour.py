"""The banded colour scales of the false-colour and density views, and their legends."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR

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


def readable(value: float) -> str:
    """Three figures, or all those before the point."""
    return f"{value:,.0f}" if 100 <= value < 1e9 else f"{value:.3g}"


@lru_cache(maxsize=4)
def legend(scale: Scale) -> Array:
    """RGBA bytes: the bands from the highest down, with each contour's value beside it."""
    from PIL import ImageDraw, ImageFont

    font = ImageFont.load_default(_TYPE)
    labels = [readable(limit) for limit in reversed(scale.limits)]
    left = _PAD + _SWATCH + _PAD // 2
    width = max(left + max(map(font.getlength, labels)), _PAD + font.getlength(scale.title)) + _PAD
    image = Image.new("RGBA", (math.ceil(width), _TOP + _ROW * len(COLOURS) + _PAD), (16, 19, 24, 255))
    pen = ImageDraw.Draw(image)
    pen.text((_PAD, _PAD - 3), scale.title, "white", font)
    for row, colour in enumerate(COLOURS[::-1].tolist()):
        image.paste((*colour, 255), (_PAD, _TOP + row * _ROW, _PAD + _SWATCH, _TOP + (row + 1) * _ROW))
    for row, label in enumerate(labels, 1):
        pen.text((left, _TOP + row * _ROW - _TYPE * 2 // 3), label, "white", font)
    return np.asarray(image)
