"""The Earth's curve, as a fall of the ground with its distance from the eye. Its GLSL side is common/curvature.glsl.

Positions stay those of the flat map, and are bent only as they are drawn. A parabola stands in for the sphere: at
1,000 km it falls 0.6% too little.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from viewer.core.arrays import Array

_MEAN_RADIUS = 6_371_000.0
_LEVEL_METRES = 1000.0
"""Ground this near stays exactly level, so that what lies on it keeps its millimetres. That lifts the rest by 8 cm."""


class Curvature(NamedTuple):
    rate: float = 0.0  # 1 / 2R
    level: float = 0.0  # the distance within which nothing falls

    @classmethod
    def of_earth(cls, units_per_metre: float) -> Curvature:
        return cls(0.5 / (_MEAN_RADIUS * units_per_metre), _LEVEL_METRES * units_per_metre)

    @property
    def uniforms(self) -> dict[str, Any]:
        return {"curvature_rate": self.rate, "curvature_level_squared": self.level**2}

    def drop(self, distance: Any) -> Any:
        """How far the ground has fallen at distances from the eye, seen from above."""
        return self.rate * np.maximum(np.square(distance) - self.level**2, 0)

    def unbent(self, point: Array, eye: Array) -> Array:
        """The place on the map of a point as it is drawn."""
        return point + np.array([0, 0, self.drop(np.hypot(*(point - eye)[:2]))])


FLAT = Curvature()
