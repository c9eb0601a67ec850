"""A quadrilateral of the ground that takes a texture of its own, as a decal."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.curvature import Curvature
from viewer.core.view import View
from viewer.geometry import screen_polygon
from viewer.geometry.projection import Projection

_SURVEYED = 64


class Drape(Projection):
    """`heights` gives the ground's height under world points, given their spacing. None is for level ground."""

    def __init__(self, corners: npt.ArrayLike, heights: Callable[[Array, float], Array] | None = None) -> None:
        super().__init__(corners)
        self._span = (0.0, 0.0)
        if heights:
            shares = np.indices((_SURVEYED + 1,) * 2).reshape(2, -1).T / _SURVEYED
            found = heights(self.at(shares), self.longest / _SURVEYED)
            slack = 0.5 * float(np.ptp(found))
            self._span = (float(found.min()) - slack, float(found.max()) + slack)

    def screen_bounds(
        self, view: View, exaggeration: float, lod_range: float | None, curvature: Curvature
    ) -> screen_polygon.Polygon:
        """Those of a prism that holds it. A mesh of that `lod_range` may stray from the heights by a cell."""
        low, high = (height * exaggeration - float(view.eye[2]) for height in self._span)
        corners = (self.corners - view.eye[:2]).tolist()
        across = max(math.hypot(x, y) for x, y in corners)
        if curvature.rate:  # A triangle sags to its farthest corner, which may lie well beyond.
            low -= curvature.drop(2 * math.hypot(across, max(-low, high)))
        farthest = math.hypot(across, max(-low, high))
        stray = (1.0 if view.orthographic else farthest) / lod_range * exaggeration if lod_range else 0
        slack = max(stray, 1e-4 * farthest)
        prism = np.array([(x, y, z) for z in (low - slack, high + slack) for x, y in corners])
        return screen_polygon.of_prism(view, prism)
