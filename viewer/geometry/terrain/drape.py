"""A quadrilateral of the ground that takes a texture of its own, as a decal."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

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
        self._core: Array | None = None  # the corners of a part that hides the ground
        if heights:
            shares = np.indices((_SURVEYED + 1,) * 2).reshape(2, -1).T / _SURVEYED
            found = heights(self.at(shares), self.longest / _SURVEYED)
            slack = 0.5 * float(np.ptp(found))
            self._span = (float(found.min()) - slack, float(found.max()) + slack)

    def screen_bounds(
        self, view: View, exaggeration: float, lod_range: float | None, curvature: Curvature
    ) -> screen_polygon.Polygon:
        """Those of a prism that holds it. A mesh of that `lod_range` may stray from the heights by a cell."""
        low, high = self._reach(view, exaggeration, lod_range, curvature)
        corners = (self.corners - view.eye[:2]).tolist()
        return screen_polygon.of_prism(view, np.array([(x, y, z) for z in (low, high) for x, y in corners]))

    def hide_ground(self, opaque: Array, size: Array) -> None:
        """`opaque` has rows and columns of cells, and the drape is `size` of them wide and high."""
        left, top, right, bottom = _largest_rectangle(opaque)
        if right > left:
            self._core = self.at(
                np.minimum(np.array([(left, top), (right, top), (right, bottom), (left, bottom)]) / size, 1)
            )

    def bare_bounds(
        self, view: View, exaggeration: float, lod_range: float | None, curvature: Curvature
    ) -> screen_polygon.Polygon | None:
        """Screen bounds of the ground that it does not hide. None unless the eye is over a part that is opaque.

        A ray from there that leaves through the floor of that part's prism has met the ground within it.
        """
        if self._core is None or view.orthographic:
            return None
        low, _ = self._reach(view, exaggeration, lod_range, curvature)
        corners = (self._core - view.eye[:2]).tolist()
        sides = [(y0 - y1, x1 - x0, x0 * y1 - x1 * y0) for (x0, y0), (x1, y1) in pairwise([*corners, corners[0]])]
        turns = [area for _, _, area in sides]
        if low >= 0 or min(turns) * max(turns) <= 0:
            return None
        outwards = np.array(sides) * (low, low, 1) * math.copysign(1, turns[0])
        lines = (outwards @ view.axes.T * (*view.half, 1)).tolist()
        margin = screen_polygon.MARGIN_PIXELS + view.stride
        parts = [screen_polygon.clip(screen_polygon.WHOLE_FRAME, [line], view.size, margin) for line in lines]
        return screen_polygon.hull([corner for part in parts for corner in part])

    def _reach(
        self, view: View, exaggeration: float, lod_range: float | None, curvature: Curvature
    ) -> tuple[float, float]:
        """The lowest and the highest that its ground is drawn, from the eye."""
        low, high = (height * exaggeration - float(view.eye[2]) for height in self._span)
        across = max(math.hypot(x, y) for x, y in (self.corners - view.eye[:2]).tolist())
        if curvature.rate:  # A triangle sags to its farthest corner, which may lie well beyond.
            low -= curvature.drop(2 * math.hypot(across, max(-low, high)))
        farthest = math.hypot(across, max(-low, high))
        stray = (1.0 if view.orthographic else farthest) / lod_range * exaggeration if lod_range else 0
        slack = max(stray, 1e-4 * farthest)
        return low - slack, high + slack


def _largest_rectangle(cells: Array) -> tuple[int, int, int, int]:
    """The left, top, right and bottom of the one with most area, of those whose cells are all true."""
    best, found = 0, (0, 0, 0, 0)
    columns = np.arange(cells.shape[1])
    heights, lefts, rights = 0 * columns, 0 * columns, np.full_like(columns, len(columns))
    # Each cell has the tallest rectangle that ends on it, as wide as it can be.
    for bottom, row in enumerate(cells, 1):
        run_starts = np.maximum.accumulate(np.where(row, 0, columns + 1))
        run_ends = np.minimum.accumulate(np.where(row, len(row), columns)[::-1])[::-1]
        heights = (heights + 1) * row
        lefts, rights = np.maximum(lefts, run_starts) * row, np.where(row, np.minimum(rights, run_ends), len(row))
        areas = heights * (rights - lefts)
        if areas[at := int(areas.argmax())] > best:
            best, found = areas[at], (int(lefts[at]), bottom - int(heights[at]), int(rights[at]), bottom)
    return found
