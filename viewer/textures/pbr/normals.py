"""A normal map as mip levels that keep what averaging loses: how far the normals within each texel stray.

A texel is four bytes: the mean normal's x and y, as 128 + 127 x, and their standard deviations.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mipmaps import mip_chain

LARGEST_DEVIATION = 0.6
"""What a byte of 255 stands for."""

_BUMP_DEPTH = 0.01
"""From a bump map's black to its white, as a share of the map's width."""


def holds_normals(pixels: Array) -> bool:
    """Whether RGBA bytes are a normal map, and not heights: exporters give both as `bump`."""
    step = max(1, min(pixels.shape[:2]) // 64)
    vectors = pixels[::step, ::step, :3] / 127.5 - 1
    x, y, z = vectors.mean(axis=(0, 1))
    return bool(z > 0.4 and np.hypot(x, y) < z and np.median(np.linalg.norm(vectors, axis=2)) > 0.8)


def tilts_of_normals(pixels: Array, scale: float) -> tuple[Array, Array]:
    """The x and y of the unit normals, which `scale` steepens."""
    levels = np.maximum((np.arange(256, dtype=np.float32) - 128) / 127, -1)
    x, y = ((levels * np.float32(scale)).take(pixels[..., axis]) for axis in (0, 1))
    return _normalised(x, y, levels.take(pixels[..., 2]))


def tilts_of_heights(pixels: Array, scale: float, repeat: tuple[bool, bool]) -> tuple[Array, Array]:
    heights = pixels[..., 1] * np.float32(scale * _BUMP_DEPTH * pixels.shape[1] / 255)
    return _normalised(-_slope(heights, 1, repeat[0]), _slope(heights, 0, repeat[1]), np.float32(1))


def normal_levels(tilts: tuple[Array, Array], repeat: tuple[bool, bool]) -> list[Array]:
    """The finest first."""
    return [packed(level) for level in zip(*(mip_chain(moments_of(tilt, repeat)) for tilt in tilts), strict=True)]


def moments_of(tilt: Array, repeat: tuple[bool, bool]) -> Array:
    """Each texel's mean and mean square. Its deviation is that of the slope across it."""
    moments = np.empty((*tilt.shape, 2), np.float32)
    moments[..., 0] = tilt
    moments[..., 1] = tilt * tilt + (_slope(tilt, 1, repeat[0]) ** 2 + _slope(tilt, 0, repeat[1]) ** 2) / 12
    return moments


def packed(moments: Sequence[Array]) -> Array:
    """The texels for the moments of x and of y."""
    texels = np.empty((*moments[0].shape[:2], 4), np.uint8)
    for axis, level in enumerate(moments):
        mean = level[..., 0]
        deviation = np.sqrt(np.maximum(level[..., 1] - mean * mean, 0))
        texels[..., axis] = np.clip(mean * 127 + 128.5, 0, 255)
        texels[..., axis + 2] = np.minimum(deviation * (255 / LARGEST_DEVIATION) + 0.5, 255)
    return texels


def unpacked(texels: Array) -> Iterator[Array]:
    for axis in range(2):
        mean = (texels[..., axis] - np.float32(128)) / 127
        yield np.dstack([mean, mean * mean + (texels[..., axis + 2] * np.float32(LARGEST_DEVIATION / 255)) ** 2])


def _normalised(x: Array, y: Array, z: Array | np.float32) -> tuple[Array, Array]:
    length = np.sqrt(x * x + y * y + z * z + np.float32(1e-12))
    return x / length, y / length


def _slope(values: Array, axis: int, repeat: bool) -> Array:
    """The change from one texel to the next, by central differences."""
    places, mode = np.arange(values.shape[axis]), "wrap" if repeat else "clip"
    after, before = (np.take(values, places + step, axis, mode=mode) for step in (1, -1))  # type: ignore[call-overload]
    return (after - before) * np.float32(0.5)
