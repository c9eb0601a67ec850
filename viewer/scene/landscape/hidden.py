"""The tiles of imagery that no frame shows, because an opaque drape lies over them."""

from __future__ import annotations

from collections.abc import Container
from itertools import compress

import numpy as np

from viewer.core.arrays import Array
from viewer.core.grid import apply
from viewer.geometry.projection import Projection
from viewer.geometry.terrain.quadtree import QUADRANTS
from viewer.geometry.terrain.roofs import Roofs

_MARGIN = 0.25
"""Of a tile's side. A pixel's footprint reaches less far than this past the tile that it lies in."""
_CORNERS = (QUADRANTS * (1 + 2 * _MARGIN) - _MARGIN)[:, None]


class HiddenTiles:
    """Roofs lie over the drapes and show the imagery, so a tile with a building on it is never hidden."""

    def __init__(self, from_pixels: Array, roofs: Roofs | None) -> None:
        self._from_pixels, self._roofs = from_pixels, roofs
        self._covers: list[tuple[Projection, Array, Array]] = []
        self._opaque: list[bool] = []  # of each, as it is now drawn

    def add(self, drape: Projection, opaque: Array, size: Array) -> None:
        """`opaque` has rows and columns of cells, and the drape is `size` of them wide and high."""
        gaps = np.pad(~opaque, (0, 1), constant_values=True)
        self._covers.append((drape, size, np.pad(gaps.cumsum(axis=0).cumsum(axis=1), (1, 0))))

    def follow(self, opaque: Container[Projection]) -> bool:
        """Only these drapes hide anything from now on. True if that is a change."""
        before, self._opaque = self._opaque, [drape in opaque for drape, _, _ in self._covers]
        return self._opaque != before

    def hides(self, places: Array, side: int) -> Array:
        """Of tiles whose side is so many pixels of level 0, by column and row."""
        hidden = np.zeros(len(places), bool)
        for drape, size, gaps_before in compress(self._covers, self._opaque):
            cells = drape.uv_of(apply(self._from_pixels, (places + _CORNERS) * side)) * size
            inside = np.flatnonzero(((cells >= 0) & (cells <= size)).all(axis=(0, 2)))
            cells = cells[:, inside].astype(np.intp)
            (x0, y0), (x1, y1) = cells.min(axis=0).T, cells.max(axis=0).T + 1
            hidden[inside] |= gaps_before[y1, x1] + gaps_before[y0, x0] == gaps_before[y0, x1] + gaps_before[y1, x0]
        return hidden & (self._roofs.heights(places, side) == 0) if self._roofs and hidden.any() else hidden
