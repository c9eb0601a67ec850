"""The blocks of a frame that antialiasing may change, so that its passes can leave out most of a terrain."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.geometry import screen_polygon
from viewer.render.centres import BLOCK

_LEAST_CONTRAST = 0.1
"""An outline of less, left jagged, is out by 7 levels on average."""


class OutlineMap:
    """`blocks` covers `box` (left, bottom, width and height, in pixels), with its bottom row first."""

    def __init__(
        self, contrast: Array, box: tuple[int, ...], size: tuple[int, int], thin: Iterable[screen_polygon.Polygon]
    ) -> None:
        """`thin` are the bounds of surfaces that may have parts too thin for any pixel's centre to lie on."""
        self._corner, self._size = np.array(box[:2]), np.array(size)
        self.blocks = contrast > _LEAST_CONTRAST
        # An outline is found at the pixel to its left or below it.
        self.blocks[1:] |= self.blocks[:-1].copy()
        self.blocks[:, 1:] |= self.blocks[:, :-1].copy()
        for polygon in filter(None, thin):
            (x0, y0), (x1, y1) = self._spans(np.min(polygon, axis=0), np.max(polygon, axis=0))
            self.blocks[y0:y1, x0:x1] = True
        self._sums = np.pad(self.blocks.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))

    @classmethod
    def all_of(cls, box: tuple[int, ...], size: tuple[int, int]) -> OutlineMap:
        """Every block of a box, such as a band of the frame."""
        return cls(np.ones((max(-(-box[3] // BLOCK), 1), max(-(-box[2] // BLOCK), 1))), box, size, ())

    def within(self, box: tuple[int, ...]) -> tuple[int, int, int, int]:
        """The least part of its box that holds all the blocks."""
        rows, columns = (np.flatnonzero(self.blocks.any(axis=axis)).tolist() or [0] for axis in (1, 0))
        x0, y0 = columns[0] * BLOCK, rows[0] * BLOCK
        x1, y1 = min((columns[-1] + 1) * BLOCK, box[2]), min((rows[-1] + 1) * BLOCK, box[3])
        return box[0] + x0, box[1] + y0, x1 - x0, y1 - y0

    def touches(self, view: View, boxes: Array) -> Array:
        """Whether each box, given by two corners relative to the eye, may show in one of the blocks."""
        low, high = screen_polygon.box_extents(view, boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2)
        (x0, y0), (x1, y1) = (corner.T for corner in self._spans(low, high))
        return self._sums[y1, x1] - self._sums[y0, x1] - self._sums[y1, x0] + self._sums[y0, x0] > 0

    def _spans(self, low: Array, high: Array) -> tuple[Array, Array]:
        """The first block and the one past the last, of rectangles in a frame that runs from -1 to 1."""
        low, high = (((corner + 1) / 2 * self._size - self._corner) / BLOCK for corner in (low, high))
        limits = self.blocks.shape[::-1]
        return np.floor(low).clip(0, limits).astype(int), np.ceil(high).clip(0, limits).astype(int)
