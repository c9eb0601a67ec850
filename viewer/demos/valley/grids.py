"""Square float32 grids: noise, scaling, blurring and slopes.

Erosion magnifies the least difference in its input, so these use only arithmetic that every machine rounds alike.
"""

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.core.mipmaps import sum_of_fours

_WEIGHTS = np.array([29, 111, 3, 9, 128], np.float32)


def smoothstep(values: Array, low: float, high: float) -> Array:
    """A smooth step from 0 at `low` to 1 at `high`."""
    t = np.clip((values - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def mix(a: Array | float, b: Array | float, share: Array) -> Array:
    return a + (b - a) * share


def upsample(field: Array, edge: str = "edge") -> Array:
    """Twice as many cells each way, by Catmull-Rom. `edge` is "edge" or "wrap"."""
    wide = np.pad(field, 2, edge)  # type: ignore[call-overload]
    out = np.empty((2 * len(field), 2 * field.shape[1]), np.float32)
    _catmull_rom(wide, _WEIGHTS.astype(field.dtype), _WEIGHTS, np.empty(wide.shape[1], np.float32), out)
    return out


@compiled
def _catmull_rom(wide: Array, first: Array, second: Array, row: Array, out: Array) -> None:
    """Down the columns in the precision of the `first` weights, and then along the rows in that of the `second`."""
    for y in range(len(out)):
        at, side = y // 2 + 2, 1 if y % 2 else -1
        near, own, far, beyond = wide[at + side], wide[at], wide[at + 2 * side], wide[at - side]
        for x in range(len(row)):
            row[x] = _weighed(first, near[x], own[x], far[x], beyond[x])
        for x in range(len(row) - 4):
            out[y, 2 * x] = _weighed(second, row[x + 1], row[x + 2], row[x], row[x + 3])
            out[y, 2 * x + 1] = _weighed(second, row[x + 3], row[x + 2], row[x + 4], row[x + 1])


@compiled
def _weighed(weights: Array, near: float, own: float, far: float, beyond: float) -> float:
    return (weights[0] * near + weights[1] * own - weights[2] * far - weights[3] * beyond) / weights[4]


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
