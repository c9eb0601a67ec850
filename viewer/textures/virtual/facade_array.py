"""The facades as one texture: an array whose layers share a virtual texture's cache."""

from __future__ import annotations

import math

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Program
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.images import RASTER_FILTERS
from viewer.gpu.shaders import Variant
from viewer.streaming.keys import key_of
from viewer.streaming.requests import MIN_PRIORITY, LodCriteria, Requests
from viewer.textures.texture import Texture, material_shader
from viewer.textures.virtual.facades import FACADE_SIDE, FACADE_TOP
from viewer.textures.virtual.texture import VirtualTexture


class FacadeArray(Texture):
    """`host` has the facades as its layers, and streams them."""

    controls = Controls(RASTER_FILTERS)

    def __init__(self, host: VirtualTexture) -> None:
        self._host = host
        sides = (-(-(FACADE_SIDE >> level) // host.tile) for level in range(FACADE_TOP + 1))
        self._tiles = [np.indices((side, side)).reshape(2, -1) for side in sides]

    def added_to(self, others: Requests, pixels: Array, criteria: LodCriteria) -> Requests:
        """Given the most pixels that one repeat of each spans. A facade repeats, so a level is needed whole."""
        assert self._host.streamer
        keys, priorities = [others.keys], [others.priorities]
        for facade in np.flatnonzero(pixels).tolist():
            lod = min(math.log2(criteria.threshold * FACADE_SIDE / pixels[facade]), FACADE_TOP)
            spare_lod = lod + math.log2(criteria.spare_texel)
            for level in range(max(math.floor(spare_lod + MIN_PRIORITY), 0), FACADE_TOP + 1):
                keys.append(key_of(1 + facade, level, *self._tiles[level]))
                priority = level + 1 - (lod - criteria.spare_levels if level + 1 > lod else spare_lod)
                priorities.append(np.full(len(keys[-1]), priority))
        return Requests.within(self._host.streamer.max_tiles, keys, priorities, others.lod_bias)

    def variant(self, frame: Frame, finest: float) -> Variant:
        own = Variant({"FACADE_SIDE": FACADE_SIDE, "FACADE_TOP": FACADE_TOP})
        return material_shader("textures/virtual/facades.glsl") | self._host.tiles_variant(frame) | own

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        self._host.bind_tiles(program)
        assert self._host.streamer
        table = self._host.streamer.table
        program.set(facades_table=(table.row_bits, *table.place_of(1), table.layout.layers[0].entries))
