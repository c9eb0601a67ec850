"""The demo's materials: dark stones with pale joints, which a low eye cannot see."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.formats.image.material import Material, resampled, stretched

VERSION = 2
"""Keys the cache: raise it when a material changes."""

_SIDE = 512


def bricks() -> Material:
    """Twelve courses of six red bricks, in white mortar."""
    rng = np.random.RandomState(1)
    u, v = _grid()
    course = np.floor(v * 12).astype(int)
    along = u * 6 + course % 2 / 2
    brick = course * 6 + np.floor(along).astype(int) % 6
    x, y = (along % 1 - 0.5) / 6, (v * 12 % 1 - 0.5) / 12
    inside = np.minimum(1 / 12 - np.abs(x), 1 / 24 - np.abs(y)) - 0.005 + 0.0012 * _noise(rng, 32, 3)
    lift, tilt_x, tilt_y = rng.uniform(-1, 1, (3, 72))[:, brick]
    top = 0.85 + 0.05 * lift + 0.4 * tilt_x * x + 0.7 * tilt_y * y + 0.015 * _noise(rng, 16, 4)
    clay = np.array([(0.56, 0.22, 0.15), (0.47, 0.17, 0.13), (0.62, 0.29, 0.18), (0.38, 0.17, 0.15)])
    stone = (clay[rng.randint(4, size=72)] * rng.uniform(0.88, 1.08, (72, 1)))[brick]
    return _paved(rng, top * _bevel(inside / 0.012), stone, (0.90, 0.87, 0.79))


def cobbles() -> Material:
    """Ten by ten rounded blue-grey stones, in yellow sand."""
    rng, count = np.random.RandomState(2), 10
    points = np.stack(_grid(), axis=-1) * count
    centres = rng.uniform(0.25, 0.75, (count, count, 2))
    centres[::2, :, 0] += 0.2
    centres[1::2, :, 0] -= 0.2
    around = np.floor(points).astype(int) + np.indices((3, 3)).reshape(2, -1).T[:, None, None] - 1
    column, row = np.moveaxis(around % count, -1, 0)
    offsets = (around + centres[row, column] - points).astype(np.float32)
    squares = np.square(offsets).sum(axis=-1)
    nearest = squares.argmin(axis=0)[None]
    # The distance to each bisector with a neighbour; a soft minimum of them rounds the corners.
    apart = np.linalg.norm(offsets - np.take_along_axis(offsets, nearest[..., None], 0), axis=-1)
    borders = np.where(apart > 0, (squares - squares.min(axis=0)) / np.maximum(2 * apart, 1e-6), np.inf)
    inside = -np.log(np.exp(-16 * borders).sum(axis=0)) / 16 - 0.04 + 0.01 * _noise(rng, 32, 2)
    cobble = np.take_along_axis(row * count + column, nearest, 0)[0]
    top = rng.uniform(0.85, 1, count**2)[cobble] + 0.015 * _noise(rng, 16, 4)
    rock = np.array([(0.27, 0.30, 0.36), (0.33, 0.34, 0.37), (0.22, 0.25, 0.31), (0.35, 0.33, 0.33)])
    stone = (rock[rng.randint(4, size=count**2)] * rng.uniform(0.88, 1.12, (count**2, 1)))[cobble]
    dome = 0.7 * _bevel(inside / 0.14) + 0.3 * _bevel(inside / 0.5)
    return _paved(rng, top * dome, stone, (0.90, 0.79, 0.55))


MAKERS = {"bricks": bricks, "cobbles": cobbles}


def _paved(rng: np.random.RandomState, stones: Array, stone: Array, joint: tuple[float, float, float]) -> Material:
    """Stones of these heights and colours, with the gaps filled to a low level."""
    bed = 0.2 + 0.02 * _noise(rng, 32, 4)
    exposed = np.clip((stones - bed) / 0.15, 0, 1)[..., None]
    grain = 1 + 0.05 * _noise(rng, 16, 3)[..., None] + 0.05 * _noise(rng, 128, 2)[..., None]
    colours = stone * grain * exposed + np.array(joint) * np.sqrt(grain) * (1 - exposed)
    return Material(to_bytes(np.dstack([colours, np.ones_like(bed)])), stretched(np.maximum(stones, bed)))


def _grid() -> list[Array]:
    return list(np.meshgrid(*[(np.arange(_SIDE) + 0.5) / _SIDE] * 2))


def _bevel(inside: Array) -> Array:
    """A shoulder that rises from 0, at a stone's edge, to 1."""
    return 1 - (1 - np.clip(inside, 0, 1)) ** 3


def _noise(rng: np.random.RandomState, coarsest: int, octaves: int) -> Array:
    """Repeating, with a deviation of about 1."""
    layers = [resampled(rng.randn(coarsest << k, coarsest << k), _SIDE, _SIDE) * 0.7**k for k in range(octaves)]
    return np.sum(layers, axis=0)
