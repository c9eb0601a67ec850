"""A packed drawing as a texture: the upload, and the choice of shader variant."""

from __future__ import annotations

from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.image import RASTER_FILTERS, bind_image
from viewer.gpu.layer import Texture
from viewer.gpu.shaders import Variant
from viewer.gpu.words import Words, faster_store
from viewer.vector.layout import lay_out
from viewer.vector.packed import BRANCH, MAX_DEPTH, Packed
from viewer.vector.raster import rasterise
from viewer.vector.settings import DEBUG_VIEWS

_CLEAR: Rgba = (0.0, 0.0, 0.0, 0.0)
_FLOAT32_PIXELS = 2.0**19
"""Across a leaf of this many pixels, float32 still places an edge to a thirtieth of one."""


def set_anchor(program: Program, packed: Packed, anchor: Array) -> None:
    """Give the shader a float64 uv as a cell of the deepest level and the rest."""
    place = anchor * packed.trees[0].cover * 2.0**MAX_DEPTH
    cell = np.clip(np.floor(place), 0, 2**MAX_DEPTH - 1)
    program.set(vector_anchor=cell.astype(np.int64), vector_anchor_rest=(place - cell) / 2.0**MAX_DEPTH)


class VectorTexture(Texture):
    """On `paper`, the frame's background lies under the drawing; otherwise what is unpainted is clear."""

    filters = RASTER_FILTERS
    debug_views = DEBUG_VIEWS
    groups = ("vector",)

    def __init__(self, packed: Packed, name: str, *, paper: bool = True, repeat: bool = False) -> None:
        self.packed, self.name, self.paper, self.repeat = packed, name, paper, repeat
        tree = packed.trees[0]
        first_with_edges = np.flatnonzero((tree.kinds > 0) & (tree.kinds != BRANCH))[:1]
        levels = tree.starts.searchsorted(first_with_edges, side="right") - 1
        self._largest_leaf = 0.5 ** int(levels[0]) if len(levels) else 0.0

    def upload(self, gpu: Gpu) -> None:
        """The words depend on the background and the store, so they go up when a frame first needs them."""
        self._gpu = gpu
        self._trees: dict[tuple[Rgba, str], tuple[Words, Variant, bool]] = {}
        self._rasters: dict[tuple[Rgba, int], Any] = {}

    def variant(self, frame: Frame, finest: float) -> Variant:
        if self._raster(frame) is not None:
            return Variant({"TEXTURE": "common/image.glsl"})
        deep = finest * _FLOAT32_PIXELS < self._largest_leaf
        own = {"VQT_POINT": frame.filter in ("nearest", TRUTH), "VQT_DEEP": deep, "VQT_REPEAT": self.repeat}
        return self._tree(frame, deep)[1] | Variant({"TEXTURE": "vector/texture.glsl", **own})

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        if (raster := self._raster(frame)) is not None:
            bind_image(program, frame, raster, anchor)
            return
        self._tree(frame)[0].bind(program)
        set_anchor(program, self.packed, anchor % 1 if self.repeat else anchor)

    def _backdrop(self, frame: Frame) -> Rgba:
        return frame.background if self.paper and frame.background[3] >= 1 else _CLEAR

    def _tree(self, frame: Frame, deep: bool = False) -> tuple[Words, Variant, bool]:
        key = (self._backdrop(frame), frame.settings["vector.store"])
        if key in self._trees and deep and not self._trees[key][2]:
            self._gpu.free(self._trees.pop(key)[0].held)
        if key not in self._trees:
            words, variant = self._upload_tree(*key, deep)
            self._trees[key] = (words, variant, deep)
        return self._trees[key]

    def _upload_tree(self, backdrop: Rgba, store: str, deep: bool = False) -> tuple[Words, Variant]:
        laid = lay_out(self.packed, backdrop, deep)
        store = faster_store(self._gpu, len(laid.words)) if store == "auto" else store
        words = Words(self._gpu, laid.words, store, self.name)
        return words, words.variant | Variant(laid.defines)

    def _raster(self, frame: Frame) -> Any:
        """The mipmapped raster that stands in for the tree, if `vector.as_raster` asks for one."""
        key = (self._backdrop(frame), frame.settings["vector.as_raster"])
        if key[1] and key not in self._rasters:
            words, variant = self._upload_tree(key[0], "auto")
            self._rasters[key] = rasterise(self._gpu, self.packed, words, variant, key[1], self.name)
            self._rasters[key].repeat_x = self._rasters[key].repeat_y = self.repeat
            self._gpu.free(words.held)
        return self._rasters.get(key)
