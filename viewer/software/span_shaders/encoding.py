"""From premultiplied linear light to sRGB bytes with straight alpha."""

from __future__ import annotations

from functools import cache

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.software.jit.memory import Pointer
from viewer.software.jit.values import Value, clamp, fma, where
from viewer.software.span_shaders.packed import has_alpha, pack

_STEPS = 16383
"""A fifth of a level at the dark end, where levels are closest."""


@cache
def srgb_table() -> Array:
    return to_bytes(to_srgb(np.arange(_STEPS + 1) / _STEPS)).astype(np.int32)


def encode(light: list[Value], table: Pointer, channels: int = 4) -> Value:
    """Packed pixels. Grey is taken from red."""
    alpha = clamp(light[3], 0, 1)
    scale = where(alpha < 0.5 / 255, 0, _STEPS / alpha)
    colours = light[: 1 if channels < 3 else 3]
    levels = [table.gather(clamp(fma(colour, scale, 0.5), 0, _STEPS).to("i32")) for colour in colours]
    return pack([*levels, fma(alpha, 255, 0.5).to("i32")] if has_alpha(channels) else levels)
