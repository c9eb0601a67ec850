"""The facades as one texture: an array whose layers share a virtual texture's cache."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Program
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.images import RASTER_FILTERS
from viewer.gpu.shaders import Variant
from viewer.streaming.image import StreamedImage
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
        self._rows: tuple[object, Any] = (None, None)  # what was last written for the large pictures, and its texture

    @property
    def streamed_images(self) -> tuple[StreamedImage, ...]:
        return tuple(self._host.pictures.values())

    def added_to(self, others: Requests, pixels: Array, criteria: LodCriteria) -> Requests:
        """Given the most pixels that one repeat of each spans. A facade repeats, so a level is needed whole."""
        assert self._host.streamer
        keys, priorities = [others.keys], [others.priorities]
        for facade in sorted(set(np.flatnonzero(pixels).tolist()) - self._host.pictures.keys()):
            lod = min(math.log2(criteria.threshold * FACADE_SIDE / pixels[facade]), FACADE_TOP)
            spare_lod = lod + math.log2(criteria.spare_texel)
            for level in range(max(math.floor(spare_lod + MIN_PRIORITY), 0), FACADE_TOP + 1):
                keys.append(key_of(1 + facade, level, *self._tiles[level]))
                priority = level + 1 - (lod - criteria.spare_levels if level + 1 > lod else spare_lod)
                priorities.append(np.full(len(keys[-1]), priority))
        return Requests.within(self._host.streamer.max_tiles, keys, priorities, others.lod_bias)

    def variant(self, frame: Frame, finest: float) -> Variant:
        own = Variant({"FACADE_SIDE": FACADE_SIDE, "FACADE_TOP": FACADE_TOP})
        if pictures := self.streamed_images:
            own |= pictures[0].variant(frame) | Variant(
                {"FACADES_HAVE_PICTURES": True, "FACADES_STREAMING": StreamedImage.SHADER}
            )
        return material_shader("textures/virtual/facades.glsl") | self._host.tiles_variant(frame) | own

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        self._host.bind_tiles(program)
        assert self._host.streamer
        table = self._host.streamer.table
        program.set(facades_table=(table.row_bits, *table.place_of(1), table.layout.layers[0].entries))
        if pictures := self.streamed_images:
            pictures[0].bind(program, frame, np.zeros(2), "facades_picture")
            program.bind("facades_pictures", self._picture_rows(frame))

    def _picture_rows(self, frame: Frame) -> Any:
        rows = {number: picture.as_row(frame) for number, picture in self._host.pictures.items()}
        if rows != self._rows[0]:
            texels = np.zeros((len(self._host.layout.layers), 3, 4), np.float32)
            texels[list(rows)] = list(rows.values())
            frame.gpu.free(self._rows[1])
            self._rows = rows, frame.gpu.texture(texels, "f4")
        return self._rows[1]
