"""`kernels.halve_colours` as a compiled loop, for whole rasters. The two give the same bytes."""

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.terrain.kernels import TO_BYTE, TO_LIGHT, even


def halve_colours(pixels: Array) -> Array:
    words = even(pixels).view("<u4")[..., 0]
    half = np.empty((words.shape[0] // 2, words.shape[1] // 2, 4), np.uint8)
    _halve_colours(words, half.view("<u4")[..., 0], TO_LIGHT, TO_BYTE)
    return half


@compiled
def _halve_colours(words: Array, half: Array, to_light: Array, to_byte: Array) -> None:
    for y in range(half.shape[0]):
        for x in range(half.shape[1]):
            a, b = np.int64(words[2 * y, 2 * x]), np.int64(words[2 * y, 2 * x + 1])
            c, d = np.int64(words[2 * y + 1, 2 * x]), np.int64(words[2 * y + 1, 2 * x + 1])
            alpha = (a >> 24) + (b >> 24) + (c >> 24) + (d >> 24)
            word = (alpha + 2) >> 2 << 24
            for shift in range(0, 24, 8):
                p, q = np.int64(to_light[a >> shift & 255]), np.int64(to_light[b >> shift & 255])
                r, s = np.int64(to_light[c >> shift & 255]), np.int64(to_light[d >> shift & 255])
                if alpha == 4 * 255:
                    light = (p + q + r + s + 2) >> 2
                else:
                    light = p * (a >> 24) + q * (b >> 24) + r * (c >> 24) + s * (d >> 24)
                    light = (light + alpha // 2) // (alpha if alpha else 1)
                word |= np.int64(to_byte[np.uint32(light)]) << shift
            half[y, x] = word
