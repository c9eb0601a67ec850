"""How high above the ground its imagery may lie, on roofs, in each node of the quadtree."""

from __future__ import annotations

import math

import numpy as np

from viewer.core.arrays import Array

_MOST_CELLS = 512


class Roofs:
    """A mipmap of maxima over the buildings' boxes, whose lowest and highest corners are in pixels of the imagery."""

    def __init__(self, lows: Array, highs: Array, heights: Array) -> None:
        self._side = 2.0 ** math.ceil(math.log2(max((highs.max(axis=0) - lows.min(axis=0)).max() / _MOST_CELLS, 1)))
        firsts, lasts = (np.floor(corners / self._side).astype(np.int64) for corners in (lows, highs))
        self._levels: list[tuple[Array, Array]] = []  # the first cell, and the cells by column and row
        first = firsts.min(axis=0)
        cells = np.zeros(lasts.max(axis=0) - first + 1)
        small = (lasts - firsts).max(axis=1) <= 1
        for xs in (firsts, lasts):
            for ys in (firsts, lasts):
                np.maximum.at(cells, (xs[small, 0] - first[0], ys[small, 1] - first[1]), heights[small])
        for (x0, y0), (x1, y1), height in zip(
            firsts[~small] - first, lasts[~small] - first, heights[~small], strict=True
        ):
            within = cells[x0 : x1 + 1, y0 : y1 + 1]
            np.maximum(within, height, out=within)
        for _ in range(32):
            self._levels.append((first - 1, np.pad(cells, 1)))
            cells = np.pad(cells, np.column_stack([first % 2, (first + cells.shape) % 2]))
            first, cells = first // 2, cells.reshape(len(cells) // 2, 2, -1, 2).max(axis=(1, 3))

    def heights(self, places: Array, side: float) -> Array:
        """Over nodes of this side, by column and row."""
        level = round(math.log2(side / self._side))
        first, cells = self._levels[max(level, 0)]
        columns, rows = ((places >> max(-level, 0)) - first).T
        return cells.take(np.ravel_multi_index((columns, rows), cells.shape, mode="clip"))
