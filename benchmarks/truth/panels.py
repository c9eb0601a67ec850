"""A ray caster for parallelograms of one colour each, unlit, over a plain background."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.truth.colour import LINEAR, srgb_bytes
from benchmarks.truth.pinhole import Pinhole

Vector = tuple[float, float, float]


class Panel(NamedTuple):
    corner: Vector
    across: Vector
    along: Vector
    colour: tuple[int, int, int]  # sRGB bytes


def panels_in_perspective(
    panels: Sequence[Panel], background: tuple[int, int, int], camera: Pinhole, size: tuple[int, int], grid: int = 12
) -> np.ndarray:
    """The mean of `grid` x `grid` rays a pixel, each at a random place in its own square, as sRGB bytes."""
    (width, height), rays = size, camera.rays(size)
    offsets = np.random.default_rng(0).random((2, height * grid, width * grid), np.float32)
    y, x = (np.indices(offsets.shape[1:], np.float32) + offsets) / grid
    nearest, owner = np.full(x.shape, np.inf, np.float32), np.zeros(x.shape, np.int16)
    for number, panel in enumerate(panels, 1):
        corner = np.subtract(panel.corner, camera.eye)
        ends = np.linalg.solve(rays, (corner + np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) @ panel[1:3]).T)
        low, high = (grid * end(ends[:2] / ends[2], axis=1) for end in (np.min, np.max))
        box = tuple(slice(max(int(a), 0), max(int(b) + 1, 0)) for a, b in zip(low[::-1], high[::-1], strict=True))
        box = box if (ends[2] > 0).all() else tuple(slice(0, side) for side in x.shape)
        # A ray meets the panel where direction = (u across + v along + corner) / depth.
        solved = np.linalg.solve(np.column_stack([*panel[1:3], corner]), rays).astype(np.float32)
        u, v, inverse = (row[0] * x[box] + row[1] * y[box] + row[2] for row in solved)
        hit = (np.minimum(u, v) >= 0) & (np.maximum(u, v) <= inverse) & (inverse > 1 / nearest[box])
        nearest[box][hit], owner[box][hit] = 1 / inverse[hit], number
    light = LINEAR[np.array([background, *(panel.colour for panel in panels)])][owner]
    return srgb_bytes(light.reshape(height, grid, width, grid, 3).mean(axis=(1, 3)))
