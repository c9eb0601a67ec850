"""The GPU's side of streaming: the budget shared out among caches and page tables, and their uniforms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.geometry.terrain.heights import SLOPE_KNEE, TILE_CELLS, HeightTile
from viewer.geometry.terrain.resident import ResidentHeights
from viewer.geometry.terrain.selection import MOST_PROBES, Tree
from viewer.gpu.device import Gpu, Program
from viewer.gpu.shaders import Variant
from viewer.streaming import page_table as table
from viewer.streaming.cache import Format, TileCache
from viewer.streaming.keys import GROUND, WHOLE, parts_of
from viewer.streaming.page_table import PageTable, bits_for
from viewer.textures.virtual.facades import FACADE_SIDE, FACADE_TOP
from viewer.textures.virtual.texture import BORDER, Sheets, Tile

VARIANT = Variant(
    {
        **table.DEFINES,
        "TILES_BORDER": BORDER,
        "TILES_MOST_PROBES": MOST_PROBES,
        "FACADE_SIDE": FACADE_SIDE,
        "FACADE_TOP": FACADE_TOP,
        "LATTICE_SLOPE_KNEE": SLOPE_KNEE,
    }
)

_GROUND_SHARE = 0.15
_IN_VIEW = 0.9
"""The share of a cache that one view may fill. The rest lets the next view's tiles in before these go."""


class TileStore:
    """Imagery and facades share one cache; heights have a second. Together with the tables they fit in `budget`."""

    def __init__(self, gpu: Gpu, sheets: Sheets, tree: Tree, budget: int) -> None:
        self._gpu, self._tile_bits = gpu, sheets.side.bit_length() - 1
        self.ground: TileCache | None = None
        self.heights: ResidentHeights | None = None
        self.tables: dict[TileCache, PageTable] = {}
        self.whole: tuple[int, Any] | None = None  # a level, and its texture
        before = gpu.bytes
        if sheets.field:
            side, tiles = TILE_CELLS + 1, _tile_counts(tree.size, TILE_CELLS * tree.cell)
            formats = (Format(1, "f4"), Format(4, "f1"))
            self.ground = TileCache(gpu, side, formats, int(_GROUND_SHARE * budget), math.ceil(tiles[1] / _IN_VIEW))
            bits = bits_for(self.ground.capacity, tiles[0])
            self.tables[self.ground] = PageTable(gpu, bits, tree.ground_top)
            self.heights = ResidentHeights(sheets.field, tree.ground_top, self.ground.slots, self.ground.capacity)

        stride, (across, useful) = sheets.side + 2 * BORDER, _tile_counts(tree.size, sheets.side)
        facades, facade_tiles = len(sheets.facades), _tile_counts((FACADE_SIDE, FACADE_SIDE), sheets.side)
        useful += tree.beyond + facades * (facade_tiles[1] + FACADE_TOP)
        bits = bits_for(budget // (4 * stride**2), across)
        pages = PageTable(gpu, bits, tree.top + tree.beyond, (facade_tiles[0] - 1).bit_length(), facades)
        left = budget - (gpu.bytes - before)
        self.colours = TileCache(gpu, stride, [Format(4, "f1", srgb=True)], left, math.ceil(useful / _IN_VIEW))
        self.tables[self.colours] = pages

    @property
    def rooms(self) -> tuple[int, int]:
        """How many tiles of colours and of heights one view may ask for."""
        colours, ground = (
            max(int(_IN_VIEW * cache.capacity), 1) if cache else 0 for cache in (self.colours, self.ground)
        )
        return colours, ground

    def cache_of(self, key: int) -> TileCache:
        return self.ground if self.ground and parts_of(key)[0] == GROUND else self.colours

    def put(self, slot: int, key: int, tile: Tile, moment: float, arrived: float = -math.inf) -> None:
        """Upload a tile into a slot of its cache. A WHOLE level takes none."""
        cache, (sheet, level, _, _) = self.cache_of(key), parts_of(key)
        if isinstance(tile, HeightTile):
            assert self.heights
            cache.put(slot, key, (tile.heights, tile.slopes), moment, arrived)
            self.heights.hold(slot, tile)
        elif sheet == WHOLE:
            self._put_whole(level, tile)
        else:
            cache.put(slot, key, (np.ascontiguousarray(tile),), moment, arrived)

    def drop_whole(self) -> None:
        if self.whole:
            self._gpu.free(self.whole[1])
        self.whole = None

    def bind_colours(self, program: Program, threshold: float) -> None:
        """For shaders/textures/virtual/tiles.glsl."""
        cache, pages = self.colours, self.tables[self.colours]
        program.bind("tiles_atlas", cache.atlases[0], 8)
        program.bind("tiles_table", pages.texture, 9)
        program.set(
            tiles_pages=(pages.bits, pages.top, self._tile_bits),
            tiles_facade_bits=pages.facade_bits,
            tiles_texel=(1 / cache.size[0], 1 / cache.size[1]),
            tiles_stride=cache.side,
            tiles_threshold=threshold,
        )

    def bind_ground(self, program: Program) -> None:
        """The textures of shaders/geometry/terrain/lattice.glsl."""
        if cache := self.ground:
            pages = self.tables[cache]
            program.bind("lattice_table", pages.texture, 10)
            program.bind("lattice_heights", cache.atlases[0], 11)
            program.bind("lattice_slopes", cache.atlases[1], 12)
            layout = (pages.bits, pages.top, TILE_CELLS.bit_length() - 1)
            program.set(lattice_pages=layout, lattice_texel=(1 / cache.size[0], 1 / cache.size[1]))

    def _put_whole(self, level: int, texels: Array) -> None:
        self.drop_whole()
        texture = self._gpu.texture(texels, srgb=True, mipmaps=True)
        texture.repeat_x = texture.repeat_y = False
        self.whole = (level, texture)


def _tile_counts(size: tuple[int, int], side: float) -> tuple[int, int]:
    """The tiles along the finest level's longer side, and those of all levels."""
    columns, rows = (math.ceil(each / side) for each in size)
    levels = range((max(columns, rows) - 1).bit_length() + 1)
    return max(columns, rows), sum(-(-columns >> level) * -(-rows >> level) for level in levels)
