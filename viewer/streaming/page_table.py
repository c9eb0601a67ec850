"""The page table: where in the cache each chosen tile and its parent lie. shaders/common/page_table.glsl reads it.

Each level of each layer has a square of entries, onto which its tiles wrap; a tag tells apart those that share
an entry. So the table's size follows the cache's, and not the image's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.streaming.cache import TileCache
from viewer.streaming.keys import parts_of

NO_SLOT = 0xFFFF
TAG_BITS = 12
SHEARS = (17, 29)
"""Each wrap along one axis shifts the other by so many entries, so that a long strip of tiles does not meet itself."""

BORDER = 8
"""Texels of its neighbours round each tile of an image, so that a filter's probes never leave it."""
_LAYER_BITS = 8

DEFINES = {
    "PAGES_NO_SLOT": NO_SLOT,
    "PAGES_TAG_BITS": TAG_BITS,
    "PAGES_SHEAR_X": SHEARS[0],
    "PAGES_SHEAR_Y": SHEARS[1],
    "PAGES_BORDER": BORDER,
    "PAGES_LAYER_BITS": _LAYER_BITS,
}


@dataclass(frozen=True)
class Layer:
    """A texture that shares a cache with others."""

    base: int  # the finest level that is one tile
    top: int  # the coarsest level

    @property
    def tail(self) -> int:
        """The levels that are coarser than `base`."""
        return max(self.top - self.base, 0)

    @property
    def entries(self) -> int:
        return self.tail + int(_entries_before(self.base + 1))


def _entries_before(finer: Any) -> Any:
    """From a layer's base level to the level that is so many finer."""
    bits = np.clip(finer, 0, _LAYER_BITS)
    return (4**bits - 1) // 3 + (finer - bits) * 4**bits


@dataclass(frozen=True)
class Layout:
    """The tiles of a cache's main texture, and of the layers that share it."""

    tile: int  # a tile's side in texels, with no border
    top: int  # the coarsest level
    across: int  # tiles along the finest level's longer side
    count: int  # of all the tiles that could ever be wanted
    layers: tuple[Layer, ...] = ()  # numbered from 1


def tile_counts(size: tuple[int, int], side: float) -> tuple[int, int]:
    """The tiles along the finest level's longer side, and those of all levels."""
    columns, rows = (math.ceil(each / side) for each in size)
    levels = range((max(columns, rows) - 1).bit_length() + 1)
    return max(columns, rows), sum(-(-columns >> level) * -(-rows >> level) for level in levels)


class PageTable:
    """An entry is two words: the tile's slot and its parent's; then the tile's tag and how far it has faded in.

    The main texture's squares stand in a column. Below them the layers' follow each other in one line.
    """

    def __init__(self, gpu: Gpu, layout: Layout, slots: int) -> None:
        # A square is twice as wide as the cache's slots would make, or as wide as the finest level if that is less.
        self.layout, self.bits = layout, min(max(slots.bit_length() // 2 + 1, 4), 8, (layout.across - 1).bit_length())
        counts = [layer.entries for layer in layout.layers]
        self.row_bits = max(self.bits, math.isqrt(sum(counts)).bit_length())
        starts = ((layout.top + 1) << self.bits + self.row_bits) + np.cumsum([0, *counts])
        self._base_entries = np.array([0, *(starts[:-1] + [layer.tail for layer in layout.layers])], np.int64)
        self._base_levels = np.array([0, *(layer.base for layer in layout.layers)])
        width, height = 1 << self.row_bits, -(-int(starts[-1]) >> self.row_bits)
        self._entries = np.zeros((height, width, 2), np.uint32)
        self._filled: tuple[Array, Array] = (np.zeros(0, int), np.zeros(0, int))
        self.texture = gpu.texture(self._entries, "u4")
        self.texture.filter = (gpu.ctx.NEAREST, gpu.ctx.NEAREST)

    @property
    def bytes(self) -> int:
        return self._entries.nbytes

    def place_of(self, layer: int) -> tuple[int, int]:
        """The entry and the number of a layer's base level. One that the table lacks gets its first entry."""
        if layer > len(self.layout.layers):
            return 0, 0
        return int(self._base_entries[layer]), int(self._base_levels[layer])

    def write(self, cache: TileCache, keys: Array, slots: Array, parents: Array, fades: Array) -> None:
        """Replace every entry with the tiles that have slots. The first to claim an entry keeps it."""
        held = np.flatnonzero(slots >= 0)[::-1]
        layer, level, x, y = parts_of(keys[held])
        finer = self._base_levels[layer] - level
        bits = np.where(layer > 0, np.clip(finer, 0, _LAYER_BITS), self.bits)
        mask, tags = (1 << bits) - 1, (1 << TAG_BITS) - 1
        across, down = (x + (y >> bits) * SHEARS[0]) & mask, (y + (x >> bits) * SHEARS[1]) & mask
        in_line = self._base_entries[layer] + _entries_before(finer) + (down << bits) + across
        column = np.where(layer > 0, in_line & (1 << self.row_bits) - 1, across)
        row = np.where(layer > 0, in_line >> self.row_bits, (level << bits) + down)
        places = _place(cache, slots[held]) | _place(cache, parents[held]) << 16
        marks = (x >> bits) & tags | ((y >> bits) & tags) << TAG_BITS | fades[held] << 2 * TAG_BITS
        self._entries[self._filled] = 0
        self._filled = (row, column)
        self._entries[row, column, 0], self._entries[row, column, 1] = places, marks
        self.texture.write(self._entries)


def _place(cache: TileCache, slots: Array) -> Array:
    return np.where(slots < 0, NO_SLOT, slots % cache.columns | slots // cache.columns << 8)
