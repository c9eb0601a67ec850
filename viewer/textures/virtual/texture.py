"""What a key stands for: the texels of one tile, read from imagery, heights or a facade."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from viewer.core import kernels
from viewer.core.arrays import Array
from viewer.core.pyramid import Pyramid
from viewer.geometry.terrain.heights import HeightField, HeightTile
from viewer.streaming.keys import FIRST_FACADE, GROUND, IMAGERY, WHOLE, parts_of

BORDER = 8
"""Texels of its neighbours round each tile, so that a filter's probes never leave it."""

Tile = Array | HeightTile


class Levels(Protocol):
    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array: ...


@dataclass(frozen=True, eq=False)
class Sheets:
    imagery: Pyramid
    field: HeightField | None
    facades: Sequence[Levels]
    side: int  # of a tile of colours, without its border

    @property
    def remote(self) -> bool:
        return self.imagery.remote or bool(self.field and self.field.dem.remote)

    def make(self, key: int) -> Tile:
        """Colours come premultiplied. Any thread may call it."""
        sheet, level, x, y = parts_of(key)
        if sheet == GROUND:
            assert self.field
            return self.field.tile(level, x, y)
        if sheet == WHOLE:
            return kernels.premultiplied(self.imagery.whole(level))
        source = self.imagery if sheet == IMAGERY else self.facades[sheet - FIRST_FACADE]
        stride = self.side + 2 * BORDER
        return kernels.premultiplied(source.read(level, x * self.side - BORDER, y * self.side - BORDER, stride, stride))

    def close(self) -> None:
        self.imagery.close()
        if self.field:
            self.field.dem.close()
        self.imagery.cache.clear()
