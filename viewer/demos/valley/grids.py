"""Square float32 grids: noise, scaling, blurring and slopes.

Erosion magnifies the least difference in its input, so these use only arithmetic that every machine rounds alike.
"""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mipmaps import sum_of_fours


def smoothstep(values: Array, low: float, high: float) -> Array:
    """A smooth step from 0 at `low` to 1 at `high`."""
    t = np.clip((values - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def mix(a: Array | float, b: Array | float, share: Array) -> Array:
    return a + (b - a) * share


def upsample(field: Array, edge: str = "edge") -> Array:
    """Twice as many cells each way, by Catmull-Rom. `edge` is "edge" or "wrap"."""
    for _ in range(2):
        wide = np.pad(field, ((2, 2), (0, 0)), edge)  # type: ignore[call-overload]
        a, b, c, d, e = (wide[k : k + len(field)] for k in range(5))
        out = np.empty((2 * len(field), field.shape[1]), np.float32)
        out[::2], out[1::2] = (29 * b + 111 * c - 3 * a - 9 * d) / 128, (29 * d + 111 * c - 3 * e - 9 * b) / 128
        field = np.ascontiguousarray(out.T)
    return field


def resample(field: Array, cells: int, edge: str = "edge") -> Array:
    while len(field) != cells:
        field = upsample(field, edge) if len(field) < cells else sum_of_fours(field) / 4
    return field


def blur3x3(field: Array) -> Array:
    wide = np.pad(field, 1, "edge")
    rows = wide[:-2] + 2 * wide[1:-1] + wide[2:]
    return (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 16


def low_pass(field: Array, cells: int) -> Array:
    """With no detail finer than a field of `cells` holds."""
    return resample(blur3x3(resample(field, cells)), len(field))


def noise(seed: int, cells: int, coarsest: int, finest: int, gain: float = 0.55, ridged: bool = False) -> Array:
    """Fractal noise that tiles, with a deviation of about 1. Its octaves have `coarsest` to `finest` cells."""
    rng, count, weight, power = np.random.default_rng(seed), coarsest, 1.0, 0.0
    total: Array = np.zeros((count, count), np.float32)
    while count <= finest:
        octave = (rng.random((count, count), np.float32) - 0.5) * 4
        if ridged:
            octave = 1.4 - 1.7 * np.abs(resample(octave, min(4 * count, cells), "wrap"))
        total = resample(total, len(octave), "wrap") + weight * octave
        count, weight, power = 2 * count, weight * gain, power + weight * weight
    return resample(total, cells, "wrap") / float(np.sqrt(power))


def slope(heights: Array, cell: float) -> Array:
    south, east = np.gradient(heights, cell)
    return np.sqrt(south * south + east * east)
