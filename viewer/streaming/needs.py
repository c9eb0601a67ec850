"""What a texture asks of a geometry's choice of tiles, and the tiles that the geometry chooses.

Tiles load in order of screen-space error: the one whose absence blurs the picture most comes first. That error is a
tile's *need*, in levels: how much blurrier the frame could be before no pixel used the tile. A parent's is greater
than its children's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array

LEAST_NEED = 2e-3
"""A level that adds less than half of 1/255 to any pixel is not read."""
ALWAYS = 1e3
"""The need of the coarsest tiles."""


@dataclass(frozen=True)
class Demand:
    threshold: float  # pixels to a texel
    room: int  # the most tiles
    anisotropy: int = 0  # a footprint that is longer than this, for its width, takes coarser tiles; 0 for never
    beyond: int = 0  # levels coarser than one tile, for when the whole image covers less than a tile of the frame


@dataclass(frozen=True, eq=False)
class Needs:
    """Tiles, most needed first. Where they were too many, the picture is `softened` by so many levels."""

    keys: Array
    needs: Array
    softened: float = 0.0

    @classmethod
    def within(cls, room: int, keys: list[Array], needs: list[Array], softened: float = 0.0) -> Needs:
        every = np.concatenate([np.zeros(0), *needs])
        order = np.argsort(-every, kind="stable")
        if len(order) > room:
            softened = max(softened, float(every[order[room]]))
        order = order[every[order] > softened]
        return cls(np.concatenate([np.zeros(0, np.int64), *keys])[order], every[order], softened)
