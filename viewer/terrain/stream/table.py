"""The page table: where in the cache each chosen tile and its parent lie. shaders/terrain/pages.glsl reads it.

Each level of each sheet has a square of entries, onto which its tiles wrap; a tag tells apart those that share
an entry. So the table's size follows the cache's, and not the image's.
"""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.terrain.stream.cache import TileCache
from viewer.terrain.stream.keys import parts_of

NO_SLOT = 0xFFFF
TAG_BITS = 12
SHEARS = (17, 29)
"""Each wrap along one axis shifts the other by so many entries, so that a long strip of tiles does not meet itself."""

DEFINES = {"PAGES_NO_SLOT": NO_SLOT, "PAGES_TAG_BITS": TAG_BITS, "PAGES_SHEAR_X": SHEARS[0], "PAGES_SHEAR_Y": SHEARS[1]}


def bits_for(slots: int, tiles_across: int) -> int:
    """A square twice as wide as the cache's slots would make, or as wide as the finest level if that is less."""
    return min(max(slots.bit_length() // 2 + 1, 4), 8, (tiles_across - 1).bit_length())


class PageTable:
    """An entry is two words: the tile's slot and its parent's; then the tile's tag and how far it has faded in."""

    def __init__(self, gpu: Gpu, bits: int, levels: int, sheets: range) -> None:
        self.bits, self.top, self.sheets = bits, levels - 1, sheets
        self._entries = np.zeros((levels << bits, len(sheets) << bits, 2), np.uint32)
        self._filled: tuple[Array, Array] = (np.zeros(0, int), np.zeros(0, int))
        self.texture = gpu.texture(self._entries, "u4")
        self.texture.filter = (gpu.ctx.NEAREST, gpu.ctx.NEAREST)

    def write(self, cache: TileCache, keys: Array, slots: Array, parents: Array, fades: Array) -> None:
        """Replace every entry. Other sheets' tiles are passed over, and the first to claim an entry keeps it."""
        sheet = parts_of(keys)[0]
        own = np.flatnonzero((slots >= 0) & (sheet >= self.sheets.start) & (sheet < self.sheets.stop))[::-1]
        sheet, level, x, y = parts_of(keys[own])
        bits, mask, tags = self.bits, (1 << self.bits) - 1, (1 << TAG_BITS) - 1
        column = (sheet - self.sheets.start) << bits | (x + (y >> bits) * SHEARS[0]) & mask
        row = level << bits | (y + (x >> bits) * SHEARS[1]) & mask
        places = _place(cache, slots[own]) | _place(cache, parents[own]) << 16
        marks = (x >> bits) & tags | ((y >> bits) & tags) << TAG_BITS | fades[own] << 2 * TAG_BITS
        self._entries[self._filled] = 0
        self._filled = (row, column)
        self._entries[row, column, 0], self._entries[row, column, 1] = places, marks
        self.texture.write(self._entries)


def _place(cache: TileCache, slots: Array) -> Array:
    return np.where(slots < 0, NO_SLOT, slots % cache.columns | slots // cache.columns << 8)
