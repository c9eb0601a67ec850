"""The criteria by which a geometry selects a texture's tiles, and the tiles that it then requests.

Tiles load in order of screen-space error: the one whose absence blurs the picture most comes first. That error is a
tile's priority: the LOD bias, in levels, at which no pixel would use the tile. A parent's is greater than its
children's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array

MIN_PRIORITY = 2e-3
"""A level that adds less than half of 1/255 to any pixel is not read."""
SPARE_PRIORITY = 0.03
"""Tiles with no more than this are read only if the budget has room for them, and are not missed."""
ROOT_PRIORITY = 1e3
"""The priority of the coarsest tiles."""


@dataclass(frozen=True)
class LodCriteria:
    threshold: float  # pixels to a texel
    max_tiles: int
    anisotropy: int = 0  # a footprint that is longer than this, for its width, takes coarser tiles; 0 for never
    mip_tail: int = 0  # levels coarser than one tile, for when the whole image covers less than a tile of the frame
    steepest: float = 1.0  # steep ground, whose texels are drawn out, takes tiles up to so many times finer


@dataclass(frozen=True, eq=False)
class Requests:
    """Tiles, highest priority first. If they were too many, the picture is coarser by `lod_bias` levels."""

    keys: Array
    priorities: Array
    lod_bias: float = 0.0

    @property
    def softened(self) -> bool:
        return self.lod_bias > SPARE_PRIORITY

    @classmethod
    def within(cls, max_tiles: int, keys: list[Array], priorities: list[Array], lod_bias: float = 0.0) -> Requests:
        every = np.concatenate([np.zeros(0), *priorities])
        order = np.argsort(-every, kind="stable")
        if len(order) > max_tiles:
            lod_bias = max(lod_bias, float(every[order[max_tiles]]))
        order = order[every[order] > lod_bias]
        return cls(np.concatenate([np.zeros(0, np.int64), *keys])[order], every[order], lod_bias)
