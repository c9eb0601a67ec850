"""A copy of the height tiles that the GPU holds: ranges for culling, and heights for the camera, with no reading."""

from __future__ import annotations

from itertools import repeat

import numpy as np

from viewer.core.arrays import Array
from viewer.geometry.terrain.heights import TILE_CELLS, HeightField, HeightTile
from viewer.streaming.cache import TileCache
from viewer.streaming.keys import key_of

_NODES = 85
_INNER_NODES = 21


class HeldSpans:
    """`spans` are those of the tiles' nodes, after the whole terrain's; `children` lead from each to its quarters'."""

    def __init__(self, slots: dict[int, int], spans: Array, children: Array) -> None:
        self._slots, self.spans, self.children = slots, spans, children

    def ranges_of(self, keys: Array, inherited: Array) -> Array:
        """Where each tile's own range is, if it is held."""
        slots = np.fromiter(map(self._slots.get, keys.tolist(), repeat(-1)), np.int64, len(keys))
        return np.where(slots < 0, inherited, 1 + slots * _NODES)


class ResidentHeights(HeldSpans):
    def __init__(self, field: HeightField, top: int, cache: TileCache) -> None:
        self._cell, self._top = field.cell, top
        self._cache, self._fitted, self._slots_used = cache, True, 0
        self._heights: dict[int, tuple[Array, Array]] = {}  # plain and fitted
        spans = np.zeros((1 + cache.capacity * _NODES, 5))
        spans[0, :2] = field.span
        nodes = np.arange(_NODES)[:, None]
        within = np.where(nodes < _INNER_NODES, 4 * nodes + 1 + np.arange(4), nodes)
        starts = 1 + _NODES * np.arange(cache.capacity)
        children = np.concatenate([np.zeros((1, 4), int), (starts[:, None, None] + within).reshape(-1, 4)])
        super().__init__(cache.slots, spans, children)
        self.changes = 0

    def snapshot(self) -> HeldSpans:
        """As they are now, whichever tiles come and go."""
        return HeldSpans(dict(self._slots), self.spans[: 1 + self._slots_used * _NODES].copy(), self.children)

    def hold(self, slot: int, tile: HeightTile) -> tuple[Array, ...]:
        """Keep a tile that goes into a slot, and give the texels for the GPU."""
        self._heights[slot] = tile.heights, tile.fitted
        self.spans[1 + slot * _NODES : 1 + (slot + 1) * _NODES] = tile.spans
        self.changes, self._slots_used = self.changes + 1, max(self._slots_used, slot + 1)
        return (self._heights[slot][self._fitted], tile.slopes)[: len(self._cache.atlases)]

    def use_fitted(self, fitted: bool) -> None:
        """Choose which heights the GPU holds. A mesh that goes by distance takes the plain ones."""
        if fitted != self._fitted:
            self._fitted = fitted
            for slot, both in self._heights.items():
                self._cache.write(slot, 0, both[fitted])

    def at(self, x: float, y: float, finest: int = 0) -> float:
        """On the mesh's own triangles, from the finest tile that is held. The position lies inside the imagery."""
        for level in range(min(finest, self._top), self._top + 1):
            (i, u), (j, v) = divmod(x / (self._cell * 2**level), 1), divmod(y / (self._cell * 2**level), 1)
            (column, i), (row, j) = divmod(int(i), TILE_CELLS), divmod(int(j), TILE_CELLS)
            if (slot := self._slots.get(key_of(0, level, column, row))) is not None:
                (a, b), (c, d) = self._heights[slot][0][j : j + 2, i : i + 2].tolist()
                return float(a + u * (b - a) + v * (d - b) if u > v else a + v * (c - a) + u * (d - c))
        return float(self.spans[0, 0])
