"""Unlit imagery over heights, under a white sky, by marching rays."""

import numba
import numpy as np
from PIL import Image

from benchmarks.truth.colour import LINEAR, srgb_bytes
from benchmarks.truth.pinhole import Pinhole

_POINTS = 8  # along each side of a pixel
_LEAST_STEP = 0.25  # in pixels of the imagery


def ground_in_perspective(imagery: np.ndarray, dem: np.ndarray, camera: Pinhole, size: tuple[int, int]) -> np.ndarray:
    """RGB bytes. All lengths, heights too, are in pixels of the imagery from its bottom-left corner.

    The DEM covers the same square. The ground is the Catmull-Rom surface through its pixels' centres, and the colour
    is bilinear. The eye must be over the square.
    """
    heights = np.asarray(Image.fromarray(dem.astype(np.float32)).resize(imagery.shape[1::-1], Image.Resampling.BICUBIC))
    steepest = float(np.hypot(*(np.abs(np.diff(heights, axis=axis)).max() for axis in (0, 1))))
    planes = np.ascontiguousarray(LINEAR[imagery[::-1, :, :3]].transpose(2, 0, 1))
    light = np.zeros((size[1], size[0], 3))
    _trace(planes, heights[::-1].copy(), steepest, np.array(camera.eye, float), camera.rays(size), light)
    return srgb_bytes(light)


@numba.njit(inline="always")
def _bilinear(grid: np.ndarray, x: float, y: float) -> float:
    x, y = min(max(x - 0.5, 0), grid.shape[1] - 1.001), min(max(y - 0.5, 0), grid.shape[0] - 1.001)
    i, j = int(x), int(y)
    s, t = x - i, y - j
    return (grid[j, i] * (1 - s) + grid[j, i + 1] * s) * (1 - t) + (
        grid[j + 1, i] * (1 - s) + grid[j + 1, i + 1] * s
    ) * t


@numba.njit
def _hit(heights: np.ndarray, top: float, steepest: float, eye: np.ndarray, dx: float, dy: float, dz: float) -> float:
    """How far along a ray the ground is, or -1. No step is longer than the steepest slope allows, or the least step."""
    closing = steepest * np.hypot(dx, dy) - dz
    before, t, gap_before = 0.0, 0.0, 0.0
    while True:
        x, y, z = eye[0] + t * dx, eye[1] + t * dy, eye[2] + t * dz
        gap = z - _bilinear(heights, x, y)
        if gap <= 0:
            t = before + (t - before) * gap_before / (gap_before - gap)
            x, y = eye[0] + t * dx, eye[1] + t * dy
        if closing <= 0 or (z > top and dz >= 0) or not (0 <= x <= heights.shape[1] and 0 <= y <= heights.shape[0]):
            return -1.0
        if gap <= 0:
            return t
        before, gap_before = t, gap
        t += max(gap / closing, (z - top) / -dz if dz < 0 else 0.0, _LEAST_STEP)


@numba.njit
def _trace(
    planes: np.ndarray, heights: np.ndarray, steepest: float, eye: np.ndarray, m: np.ndarray, light: np.ndarray
) -> None:
    top = heights.max()
    for row, column, i, j in np.ndindex(light.shape[0], light.shape[1], _POINTS, _POINTS):
        x, y = column + (i + (j + 0.5) / _POINTS) / _POINTS, row + (j + (i + 0.5) / _POINTS) / _POINTS
        dx, dy = m[0, 0] * x + m[0, 1] * y + m[0, 2], m[1, 0] * x + m[1, 1] * y + m[1, 2]
        t = _hit(heights, top, steepest, eye, dx, dy, m[2, 0] * x + m[2, 1] * y + m[2, 2])
        for channel in range(3):
            seen = _bilinear(planes[channel], eye[0] + t * dx, eye[1] + t * dy) if t >= 0 else 1.0
            light[row, column, channel] += seen / _POINTS**2
