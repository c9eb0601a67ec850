"""Blend modes, from W3C Compositing and Blending Level 1. shaders/textures/vector/blending.glsl is the same on the GPU.

A mode is an index into `BLEND_MODES`. As in the standard, b is the backdrop's colour and s the source's.
"""

import math

from viewer.core.arrays import Array, compiled
from viewer.core.drawing import BLEND_MODES

Colour = tuple[float, float, float, float]
Rgb = tuple[float, float, float]

_MULTIPLY, _SCREEN, _OVERLAY, _DARKEN, _LIGHTEN, _DODGE, _BURN, _HARD, _SOFT, _DIFFERENCE, _EXCLUSION = range(1, 12)
_HUE, _SATURATION, _COLOR, _LUMINOSITY = range(12, len(BLEND_MODES))
_ROUNDING = 1e-6
"""Dodge and burn jump at white and black, which dividing by alpha may just miss."""


@compiled
def _separable(mode: int, b: float, s: float) -> float:
    if mode == _OVERLAY:
        b, s = s, b
    if mode == _OVERLAY or mode == _HARD:  # noqa: SIM109
        return 2 * b * s if s <= 0.5 else 1 - 2 * (1 - b) * (1 - s)
    if mode == _DODGE:
        return 0.0 if b <= _ROUNDING else min(b / max(1 - s, 1e-12), 1.0)
    if mode == _BURN:
        return 1.0 if b >= 1 - _ROUNDING else 1 - min((1 - b) / max(s, 1e-12), 1.0)
    if mode == _SOFT:
        lifted = ((16 * b - 12) * b + 4) * b if b <= 0.25 else math.sqrt(b)
        return b + (2 * s - 1) * (b * (1 - b) if s <= 0.5 else lifted - b)
    if mode == _DARKEN:
        return min(b, s)
    if mode == _LIGHTEN:
        return max(b, s)
    if mode == _DIFFERENCE:
        return abs(b - s)
    return b * s if mode == _MULTIPLY else b + s - b * s * (1 if mode == _SCREEN else 2)


@compiled
def _luminosity(c: Rgb) -> float:
    return 0.3 * c[0] + 0.59 * c[1] + 0.11 * c[2]


@compiled
def _non_separable(mode: int, b: Rgb, s: Rgb) -> Rgb:
    """One colour's hue, with a saturation and a luminosity that may come from the other, kept within the gamut."""
    hue = s if mode == _HUE or mode == _COLOR else b  # noqa: SIM109
    saturated = s if mode == _SATURATION or mode == _COLOR else b  # noqa: SIM109
    wanted, own, spread = _luminosity(s if mode == _LUMINOSITY else b), _luminosity(hue), max(hue) - min(hue)
    if spread <= _ROUNDING:
        return wanted, wanted, wanted
    k = min((max(saturated) - min(saturated)) / spread, wanted / (own - min(hue)), (1 - wanted) / (max(hue) - own))
    return wanted + k * (hue[0] - own), wanted + k * (hue[1] - own), wanted + k * (hue[2] - own)


@compiled
def _straight(c: Colour) -> Rgb:
    alpha = max(c[3], 1e-12)
    return min(c[0] / alpha, 1.0), min(c[1] / alpha, 1.0), min(c[2] / alpha, 1.0)


@compiled
def blend(mode: int, below: Colour, top: Colour) -> Colour:
    """The top colour composited over the one below. All are premultiplied sRGB."""
    b, s = _straight(below), _straight(top)
    if mode >= _HUE:
        mixed = _non_separable(mode, b, s)
    else:
        mixed = _separable(mode, b[0], s[0]), _separable(mode, b[1], s[1]), _separable(mode, b[2], s[2])
    both, under, over = below[3] * top[3], 1 - top[3], 1 - below[3]
    return (
        both * mixed[0] + under * below[0] + over * top[0],
        both * mixed[1] + under * below[1] + over * top[1],
        both * mixed[2] + under * below[2] + over * top[2],
        1 - under * over,
    )


@compiled
def blend_rows(mode: int, below: Array, top: Array) -> None:
    """The same for n x 4 colours, into `below`."""
    for i in range(len(below)):
        b, s = below[i], top[i]
        b[0], b[1], b[2], b[3] = blend(mode, (b[0], b[1], b[2], b[3]), (s[0], s[1], s[2], s[3]))
