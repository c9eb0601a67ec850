"""Texels as a display shows them: diffuse colour times illuminance, through the tone curve, in sRGB levels."""

import numpy as np

from viewer.atlases.float4 import Float4, float4, load, maximum, minimum, sqrt, store
from viewer.atlases.raster import CHANNELS, DIFFUSE, LUX
from viewer.core.arrays import Array, compiled
from viewer.core.colour import LUMINANCE, to_srgb
from viewer.core.tone import BURN, Tone

_STEPS = 1 << 14
_GREY = 0.25


class ToneTable:
    """The tone curve as a table over the square root of the light."""

    def __init__(self, tone: Tone) -> None:
        top = tone.white * BURN
        self.table = (255 * to_srgb(tone.apply(np.linspace(0, 1, _STEPS) ** 2 * top))).astype(np.float32)
        self.scale = (_STEPS - 1) ** 2 / top

    def levels(self, light: Array) -> Array:
        return self.table[np.sqrt(np.minimum(light * np.float64(self.scale), (_STEPS - 1) ** 2)).astype(np.intp)]

    def tone_map(self, texels: Array, diffuse: Array) -> Array:
        """Height x width x 5: red, green, blue, alpha, and the light alone on a grey surface, all from 0 to 255."""
        shown = np.empty((*texels.shape[:2], 5), np.float32)
        _tone_map(texels, diffuse * self.scale, _GREY * self.scale, self.table, shown.reshape(-1))
        return shown


@compiled
def shown_colour(light: Float4, alpha: float, table: Array) -> Float4:
    """Red, green, blue and alpha from 0 to 255. `light` is in the table's scale."""
    steps = minimum(sqrt(maximum(light, 0)) + 0.5, len(table) - 1)
    return float4(table[np.uint32(steps[0])], table[np.uint32(steps[1])], table[np.uint32(steps[2])], 255 * alpha)


@compiled
def luminance(lux: Float4) -> float:
    weighted = lux * float4(LUMINANCE[0], LUMINANCE[1], LUMINANCE[2], 0)
    return weighted[0] + weighted[1] + weighted[2]


@compiled
def _tone_map(texels: Array, diffuse: Array, grey: float, table: Array, shown: Array) -> None:
    tint = float4(diffuse[0], diffuse[1], diffuse[2], 0)
    for i in range(len(shown) // 5):
        lux, colour = load(texels, CHANNELS * i + LUX), load(texels, CHANNELS * i + DIFFUSE)
        store(shown, 5 * i, shown_colour(colour * tint * lux, colour[3], table))
        step = minimum(sqrt(maximum(float4(luminance(lux), 0, 0, 0) * grey, 0)), len(table) - 1)[0]
        shown[np.uint64(5 * i + 4)] = table[np.uint32(step)]
