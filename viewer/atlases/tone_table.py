"""Texels as a display shows them: diffuse colour times illuminance, through the tone curve, in sRGB levels."""

import numpy as np

from viewer.atlases.raster import ALPHA, COVER, DIFFUSE, LUX
from viewer.core.arrays import Array, compiled
from viewer.core.colour import LUMINANCE, to_srgb
from viewer.core.tone import BURN, Tone

_STEPS = 1 << 14
_GREY = 0.25
_SHARPEN = 0.03  # offsets some of the blur of averaging over a texel and of a bilinear lookup


class ToneTable:
    """The tone curve as a table over the square root of the light."""

    def __init__(self, tone: Tone) -> None:
        top = tone.white * BURN
        self._table = (255 * to_srgb(tone.apply(np.linspace(0, 1, _STEPS) ** 2 * top))).astype(np.float32)
        self._scale = (_STEPS - 1) ** 2 / top

    def levels(self, light: Array) -> Array:
        return self._table[np.sqrt(np.minimum(light * np.float64(self._scale), (_STEPS - 1) ** 2)).astype(np.intp)]

    def tone_map(self, texels: Array, diffuse: Array, sharpen: bool = False) -> Array:
        """Height x width x 5: red, green, blue, alpha, and the light alone on a grey surface, all from 0 to 255."""
        shown = np.empty((*texels.shape[:2], 5), np.float32)
        _tone_map(texels, diffuse * self._scale, _GREY * self._scale, _SHARPEN * sharpen, self._table, shown)
        return shown


@compiled
def _tone_map(texels: Array, diffuse: Array, grey: float, sharpen: float, table: Array, shown: Array) -> None:
    height, width, last = texels.shape[0], texels.shape[1], len(table) - 1.0
    for y in range(height):
        above, below = max(y - 1, 0), min(y + 1, height - 1)
        for x in range(width):
            left, right, light = max(x - 1, 0), min(x + 1, width - 1), 0.0
            for i in range(3):
                colour, lux = np.float64(texels[y, x, DIFFUSE + i]), texels[y, x, LUX + i]
                if sharpen and texels[y, x, COVER] > 0:
                    round_it = texels[above, x, DIFFUSE + i] + texels[below, x, DIFFUSE + i]
                    round_it += texels[y, left, DIFFUSE + i] + texels[y, right, DIFFUSE + i]
                    colour = max(colour + sharpen * (4 * colour - round_it), colour / 2)
                shown[y, x, i] = table[int(min(last, np.sqrt(max(0.0, colour * diffuse[i] * lux)) + 0.5))]
                light += LUMINANCE[i] * lux
            shown[y, x, 3] = 255 * texels[y, x, ALPHA]
            shown[y, x, 4] = table[int(min(last, np.sqrt(max(0.0, light * grey))))]
