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
SPARE_LEVELS = 2.0
"""A sharper filter may use tiles up to this much finer than the threshold asks for. They have the lowest priorities,
and all others' are raised by this much. So a budget that is too small for them only brings back the plain filter."""
ROOT_PRIORITY = 1e3
"""The priority of the coarsest tiles."""


@dataclass(frozen=True)
class LodCriteria:
    threshold: float  # pixels to a texel
    max_tiles: int
    anisotropy: int = 0  # a footprint that is longer than this, for its width, takes coarser tiles; 0 for never
    mip_tail: int = 0  # levels coarser than one tile, for when the whole image covers less than a tile of the frame
    spare_texel: float = 1.0  # the filter would rather have texels that are this share of the threshold
    steepest: float = 1.0  # and up to so many times finer yet on steep ground, where they are drawn out

    @property
    def spare_levels(self) -> float:
        return SPARE_LEVELS * (self.spare_texel < 1)


@dataclass(frozen=True, eq=False)
class Requests:
    """Tiles, highest priority first. If they were too many, the picture is coarser by `lod_bias` levels."""

    keys: Array
    priorities: Array
    lod_bias: float = 0.0

    @classmethod
    def within(cls, max_tiles: int, keys: list[Array], priorities: list[Array], lod_bias: float = 0.0) -> Requests:
        every = np.concatenate([np.zeros(0), *priorities])
        order = np.argsort(-every, kind="stable")
        if len(order) > max_tiles:
            lod_bias = max(lod_bias, float(every[order[max_tiles]]))
        order = order[every[order] > lod_bias]
        return cls(np.concatenate([np.zeros(0, np.int64), *keys])[order], every[order], lod_bias)
