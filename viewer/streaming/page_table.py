"""The page table: where in the cache each chosen tile and its parent lie. shaders/common/page_table.glsl reads it.

Each level of each sheet has a square of entries, onto which its tiles wrap; a tag tells apart those that share
an entry. So the table's size follows the cache's, and not the image's.
"""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.streaming.cache import TileCache
from viewer.streaming.keys import FIRST_FACADE, parts_of
from viewer.textures.virtual.facades import FACADE_TOP

NO_SLOT = 0xFFFF
TAG_BITS = 12
SHEARS = (17, 29)
"""Each wrap along one axis shifts the other by so many entries, so that a long strip of tiles does not meet itself."""

DEFINES = {"PAGES_NO_SLOT": NO_SLOT, "PAGES_TAG_BITS": TAG_BITS, "PAGES_SHEAR_X": SHEARS[0], "PAGES_SHEAR_Y": SHEARS[1]}


def bits_for(slots: int, tiles_across: int) -> int:
    """A square twice as wide as the cache's slots would make, or as wide as the finest level if that is less."""
    return min(max(slots.bit_length() // 2 + 1, 4), 8, (tiles_across - 1).bit_length())


class PageTable:
    """An entry is two words: the tile's slot and its parent's; then the tile's tag and how far it has faded in.

    The first sheet's squares stand in a column. Beside them, each facade has a row of smaller squares.
    """

    def __init__(self, gpu: Gpu, bits: int, top: int, facade_bits: int = 0, facades: int = 0) -> None:
        self.bits, self.top, self.facade_bits = bits, top, facade_bits
        width = (1 << bits) + ((FACADE_TOP + 1) << facade_bits if facades else 0)
        self._entries = np.zeros((max((top + 1) << bits, facades << facade_bits), width, 2), np.uint32)
        self._filled: tuple[Array, Array] = (np.zeros(0, int), np.zeros(0, int))
        self.texture = gpu.texture(self._entries, "u4")
        self.texture.filter = (gpu.ctx.NEAREST, gpu.ctx.NEAREST)

    def write(self, cache: TileCache, keys: Array, slots: Array, parents: Array, fades: Array) -> None:
        """Replace every entry with the tiles that have slots. The first to claim an entry keeps it."""
        held = np.flatnonzero(slots >= 0)[::-1]
        sheet, level, x, y = parts_of(keys[held])
        facade = sheet >= FIRST_FACADE
        bits = np.where(facade, self.facade_bits, self.bits)
        mask, tags = (1 << bits) - 1, (1 << TAG_BITS) - 1
        column = facade * ((1 << self.bits) + (level << bits)) + ((x + (y >> bits) * SHEARS[0]) & mask)
        row = (np.where(facade, sheet - FIRST_FACADE, level) << bits) + ((y + (x >> bits) * SHEARS[1]) & mask)
        places = _place(cache, slots[held]) | _place(cache, parents[held]) << 16
        marks = (x >> bits) & tags | ((y >> bits) & tags) << TAG_BITS | fades[held] << 2 * TAG_BITS
        self._entries[self._filled] = 0
        self._filled = (row, column)
        self._entries[row, column, 0], self._entries[row, column, 1] = places, marks
        self.texture.write(self._entries)


def _place(cache: TileCache, slots: Array) -> Array:
    return np.where(slots < 0, NO_SLOT, slots % cache.columns | slots // cache.columns << 8)
