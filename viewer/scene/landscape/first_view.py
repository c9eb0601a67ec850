"""The view that a map opens with: from the south, as far out as it can be with the frame full of data."""

from __future__ import annotations

import math

import numpy as np

from viewer.core.arrays import Array
from viewer.core.grid import World, apply
from viewer.scene.camera import Camera, as_vector
from viewer.scene.shot import DEFAULT_SIZE

_FULL = 0.97
"""The share of the frame that must show data."""
_AIMS, _RAYS, _DISTANCES = 11, 13, 48
_NEARER = 0.95
"""Each distance that is tried is this share of the one before."""
_PRICE_OF_A_STEP = 0.01
"""Where no view is full, each step nearer must fill this much more of the frame."""


def filling_camera(world: World, bounds: Array, covered: Array, tilt: float) -> Camera:
    """`covered` says where the world's grid has data, at any resolution. `tilt` is in degrees below the horizon."""
    whole = Camera.framing(bounds, tilt=tilt)
    view, (low, high) = whole.view(DEFAULT_SIZE), bounds
    ground, sine = low[2] + (high[2] - low[2]) / 5, math.sin(math.radians(tilt))

    # Where rays all over the frame meet level ground, from the point that is looked at, for an eye 1 away from it.
    shares = np.indices((_RAYS, _RAYS)).reshape(2, -1).T / (_RAYS - 1)
    rays = np.array([view.ray(x, y)[1] for x, y in shares * DEFAULT_SIZE])
    footprint = rays[:, :2] * (sine / -rays[:, 2:]) - view.axes[2, :2]

    # Aims near the middle come first, and so win a tie.
    shifts = np.indices((_AIMS, _AIMS)).reshape(2, -1).T / (_AIMS - 1) - 0.5
    middles = (low + high)[:2] / 2 + 0.7 * shifts[np.argsort(np.hypot(*shifts.T), kind="stable")] * (high - low)[:2]
    size, best, camera = np.array([world.grid.width, world.grid.height]), 0.0, whole
    bordered = np.pad(covered, 1)
    for step in range(_DISTANCES):
        distance = math.dist(whole.eye, whole.look_at) * _NEARER**step
        if ground + distance * sine < high[2] + (high[2] - low[2]) / 2:
            break
        places = apply(world.to_pixels, middles[:, None] + distance * (footprint - footprint.mean(axis=0))) / size
        columns, rows = np.floor(places * covered.shape[::-1]).astype(int).transpose(2, 0, 1) + 1
        full = bordered.take(np.ravel_multi_index((rows, columns), bordered.shape, mode="clip")).mean(axis=1)
        if (score := full.max() - _PRICE_OF_A_STEP * step) > best:
            aim = np.append(middles[full.argmax()] - distance * footprint.mean(axis=0), ground)
            best, camera = score, Camera(as_vector(aim - distance * view.axes[2]), as_vector(aim))
        if full.max() >= _FULL:
            break
    return camera
