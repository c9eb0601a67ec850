"""What one frame sees: where the eye is, where it looks, and the pixel grid. Float64, no OpenGL."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array

Vector = tuple[float, float, float]

NEAR_SHARE = 0.002
"""The near plane, as a share of the distance to the nearest surface."""
DEPTH_OCTAVES = 40
"""Depth is logarithmic, from the near plane to 2**40 times as far: 1.6 parts in a million at 24 bits."""
_WALLS = np.array([(0, 0, 1), (1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0)], float)


class SurfacePoint(NamedTuple):
    """Where a ray meets a surface: shaders/common/surface.glsl's SurfacePoint, but not relative to the eye."""

    position: Array
    normal: Array
    uv: Array
    du: Array
    dv: Array
    light_uv: Array | None = None  # if it is not `uv`


@dataclass(frozen=True, eq=False)
class View:
    """Pixel coordinates start at the frame's top-left corner, with centres at halves."""

    eye: Array
    axes: Array  # rows: right, up and forward, as unit vectors
    half: tuple[float, float]  # half the frame's width and height: at distance 1, or in world units
    size: tuple[int, int]
    orthographic: bool = False
    near: float = 1e-3
    jitter: tuple[float, float] = (0.0, 0.0)  # where in its pixel each sample lies, from the centre
    stride: int = 1  # a sparse pass draws only one pixel of each square of this side,
    phase: tuple[int, int] = (0, 0)  # this far right and up from the square's bottom left

    @property
    def sparse_size(self) -> tuple[int, int]:
        """The size of the target that takes the pixels that are drawn."""
        return -(-self.size[0] // self.stride), -(-self.size[1] // self.stride)

    @property
    def sparse_shift(self) -> Array:
        """A place in that target, times the stride, plus this, is its place in the frame. Both count upwards."""
        return np.add(self.phase, 0.5 - self.stride / 2)

    @property
    def focal(self) -> float:
        """Pixels to a world unit: at distance 1, or anywhere for an orthographic view."""
        return max(self.size[0] / self.half[0], self.size[1] / self.half[1]) / 2

    def ray(self, x: float, y: float) -> tuple[Array, Array]:
        """Origin and direction through a pixel position. The direction advances one unit of depth."""
        across = (2 * x / self.size[0] - 1) * self.half[0] * self.axes[0]
        across = across + (1 - 2 * y / self.size[1]) * self.half[1] * self.axes[1]
        return (self.eye + across, self.axes[2]) if self.orthographic else (self.eye, self.axes[2] + across)

    def project(self, points: Array) -> Array:
        """Pixel x, pixel y and depth of world points."""
        local = (points - self.eye) @ self.axes.T
        unit = local[..., :2] / self.half / (1.0 if self.orthographic else local[..., 2:])
        return np.concatenate([(unit * (0.5, -0.5) + 0.5) * self.size, local[..., 2:]], axis=-1)

    def frustum(self) -> Array:
        """Five planes (a, b, c, d), with a x + b y + c z + d >= 0 inside, for points relative to the eye."""
        planes, halves = np.zeros((5, 4)), np.array(self.half).repeat(2)
        planes[:, :3] = _WALLS @ self.axes
        if self.orthographic:
            planes[1:, 3] = halves
        else:
            planes[1:, :3] += halves[:, None] * self.axes[2]
        return planes

    def to_local(self, placement: Array) -> View:
        """This view in the coordinates of something placed by a 4 x 4 rotation, uniform scale and shift."""
        scale = float(np.linalg.norm(placement[:3, 0]))
        rotation = placement[:3, :3] / scale
        return replace(
            self,
            eye=(self.eye - placement[:3, 3]) @ rotation / scale,
            axes=self.axes @ rotation,
            half=(self.half[0] / scale, self.half[1] / scale) if self.orthographic else self.half,
            near=self.near / scale,
        )


def compass(up: Vector) -> tuple[Array, Array]:
    """East and north on the ground: +X and +Y under Z up, +X and -Z under Y up."""
    unit = np.array(up) / np.linalg.norm(up)
    north = np.cross(unit, (1.0, 0.0, 0.0) if abs(unit[0]) < 0.9 else (0.0, 1.0, 0.0))
    north /= np.linalg.norm(north)
    return np.cross(north, unit), north


def sample_offsets(count: int) -> list[tuple[float, float]]:
    """`count` positions about a pixel's centre: a golden-ratio lattice, with one in each row and column."""
    rows = np.argsort(np.argsort(np.arange(count) * 0.6180339887498949 % 1))
    return [((i + 0.5) / count - 0.5, (int(row) + 0.5) / count - 0.5) for i, row in enumerate(rows)]
