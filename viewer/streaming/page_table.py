"""The page table: where in the cache each chosen tile and its parent lie. shaders/common/page_table.glsl reads it.

Each level of each layer has a square of entries, onto which its tiles wrap; a tag tells apart those that share
an entry. So the table's size follows the cache's, and not the image's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.streaming.cache import TileCache
from viewer.streaming.keys import parts_of

NO_SLOT = 0xFFFF
TAG_BITS = 12
SHEARS = (17, 29)
"""Each wrap along one axis shifts the other by so many entries, so that a long strip of tiles does not meet itself."""

DEFINES = {"PAGES_NO_SLOT": NO_SLOT, "PAGES_TAG_BITS": TAG_BITS, "PAGES_SHEAR_X": SHEARS[0], "PAGES_SHEAR_Y": SHEARS[1]}


@dataclass(frozen=True)
class Layout:
    """The tiles of a cache's main texture, and of the small square layers that share it."""

    tile: int  # a tile's side in texels, with no border
    top: int  # the coarsest level
    across: int  # tiles along the finest level's longer side
    count: int  # of all the tiles that could ever be wanted
    layers: int = 0
    layer_bits: int = 0  # a layer is 2 to this power tiles wide
    layer_top: int = 0


def tile_counts(size: tuple[int, int], side: float) -> tuple[int, int]:
    """The tiles along the finest level's longer side, and those of all levels."""
    columns, rows = (math.ceil(each / side) for each in size)
    levels = range((max(columns, rows) - 1).bit_length() + 1)
    return max(columns, rows), sum(-(-columns >> level) * -(-rows >> level) for level in levels)


class PageTable:
    """An entry is two words: the tile's slot and its parent's; then the tile's tag and how far it has faded in.

    The main texture's squares stand in a column. Beside them, each other layer has a row of smaller squares.
    """

    def __init__(self, gpu: Gpu, layout: Layout, slots: int) -> None:
        # A square is twice as wide as the cache's slots would make, or as wide as the finest level if that is less.
        self.layout, self.bits = layout, min(max(slots.bit_length() // 2 + 1, 4), 8, (layout.across - 1).bit_length())
        width = (1 << self.bits) + ((layout.layer_top + 1) << layout.layer_bits if layout.layers else 0)
        height = max((layout.top + 1) << self.bits, layout.layers << layout.layer_bits)
        self._entries = np.zeros((height, width, 2), np.uint32)
        self._filled: tuple[Array, Array] = (np.zeros(0, int), np.zeros(0, int))
        self.texture = gpu.texture(self._entries, "u4")
        self.texture.filter = (gpu.ctx.NEAREST, gpu.ctx.NEAREST)

    @property
    def bytes(self) -> int:
        return self._entries.nbytes

    def write(self, cache: TileCache, keys: Array, slots: Array, parents: Array, fades: Array) -> None:
        """Replace every entry with the tiles that have slots. The first to claim an entry keeps it."""
        held = np.flatnonzero(slots >= 0)[::-1]
        layer, level, x, y = parts_of(keys[held])
        bits = np.where(layer > 0, self.layout.layer_bits, self.bits)
        mask, tags = (1 << bits) - 1, (1 << TAG_BITS) - 1
        column = (layer > 0) * ((1 << self.bits) + (level << bits)) + ((x + (y >> bits) * SHEARS[0]) & mask)
        row = (np.where(layer > 0, layer - 1, level) << bits) + ((y + (x >> bits) * SHEARS[1]) & mask)
        places = _place(cache, slots[held]) | _place(cache, parents[held]) << 16
        marks = (x >> bits) & tags | ((y >> bits) & tags) << TAG_BITS | fades[held] << 2 * TAG_BITS
        self._entries[self._filled] = 0
        self._filled = (row, column)
        self._entries[row, column, 0], self._entries[row, column, 1] = places, marks
        self.texture.write(self._entries)


def _place(cache: TileCache, slots: Array) -> Array:
    return np.where(slots < 0, NO_SLOT, slots % cache.columns | slots // cache.columns << 8)
