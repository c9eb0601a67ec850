"""How far the eye is from the ground, and how near it may come."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.grid import World, apply
from viewer.geometry.terrain.heights import HeightField
from viewer.geometry.terrain.resident import ResidentHeights

_RINGS = np.array(
    [
        (r * math.cos(a), r * math.sin(a))
        for r, turn in ((0.3, 0), (0.65, 0.5))
        for a in (np.arange(6) + turn) * math.tau / 6
    ]
)
"""Where a slope or a cliff may be nearer than the ground beneath, in heights of the eye."""


class Altimeter:
    """It goes by the tiles that are held, and so never reads, unless it is asked to be `exact`."""

    def __init__(self, world: World, field: HeightField | None) -> None:
        self._world, self._field = world, field
        self._size = np.array([world.grid.width, world.grid.height], float)
        self.resident: ResidentHeights | None = None
        self.closest = min(world.pixel / 4, 1.5)  # how low the eye may fly
        self._known: tuple[object, float] = (None, 0.0)

    def over_it(self, point: Array) -> bool:
        pixel = apply(self._world.to_pixels, point[:2])
        return bool(((pixel >= 0) & (pixel <= self._size)).all())

    def height_above(self, point: Array, exaggeration: float) -> float:
        return float(point[2] - self._beneath(point[None, :2], 0, False)[0, 2] * exaggeration)

    def is_above(self, eye: Array, exaggeration: float, exact: bool = False) -> bool:
        """Whether it lies over the ground, and so cannot see that from below."""
        return self.over_it(eye) and bool(eye[2] > self._beneath(eye[None, :2], 0, exact)[0, 2] * exaggeration)

    def clearance(self, eye: Array, exaggeration: float, exact: bool = False) -> float:
        asked = (eye.tobytes(), exaggeration, exact, self.resident and self.resident.changes)
        if self._known[0] != asked:
            stretch = (1, 1, exaggeration)
            nearest = float(np.linalg.norm(self._beneath(eye[None, :2], 0, exact) * stretch - eye))
            if self._field:
                level = int(nearest / (8 * self._field.cell * self._world.pixel)).bit_length()
                around = self._beneath(eye[:2] + _RINGS * nearest, level, exact) * stretch
                nearest = min(nearest, float(np.linalg.norm(around - eye, axis=1).min()))
            self._known = (asked, max(nearest, 1e-5 * self.closest))
        return self._known[1]

    def allowed(self, start: Array, goal: Array, exaggeration: float) -> Array:
        """The goal, lifted so that one step takes at most three quarters of the height above the ground."""
        if not self.over_it(goal):
            return goal
        lowest = max(0.25 * self.height_above(start, exaggeration) * self.over_it(start), self.closest)
        short = lowest - self.height_above(goal, exaggeration)
        return goal + np.array([0, 0, short]) if short > 0 else goal

    def _beneath(self, points: Array, level: int, exact: bool) -> Array:
        """The ground's points under these, or on its edge where they lie outside."""
        pixels = np.clip(apply(self._world.to_pixels, points), 0, self._size * (1 - 1e-15))
        return np.column_stack([apply(self._world.from_pixels, pixels), self._heights(pixels, level, exact)])

    def _heights(self, pixels: Array, level: int, exact: bool) -> Array:
        if not self._field:
            return np.zeros(len(pixels))
        if exact:
            # The tiles that need the same heights will report whatever is wrong.
            with contextlib.suppress(InputError):
                return self._field.at(pixels, level)
        if not self.resident:
            return np.full(len(pixels), self._field.span[0])
        return np.array([self.resident.at(x, y, level) for x, y in pixels.tolist()])
