"""A packed drawing as a texture: which upload and which shader variant a frame needs."""

from __future__ import annotations

from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Controls, Frame
from viewer.gpu.images import RASTER_FILTERS, bind_image, ignores_gradients
from viewer.gpu.shaders import Variant
from viewer.textures.texture import AlphaMode, Texture, material_shader
from viewer.textures.vector.layout_lines import LONGEST
from viewer.textures.vector.packed import BRANCH, FULL, Packed
from viewer.textures.vector.raster import rasterise
from viewer.textures.vector.settings import DEBUG_VIEWS
from viewer.textures.vector.uploaded import Uploaded

_CLEAR: Rgba = (0.0, 0.0, 0.0, 0.0)
_FLOAT32_PIXELS = 2.0**19
"""Across a leaf of this many pixels, float32 still places an edge to a thirtieth of one."""


class VectorTexture(Texture):
    """`paper` lies under the drawing: an opaque colour, True for the frame's background, or False for none."""

    controls = Controls(RASTER_FILTERS, DEBUG_VIEWS, ("vector",))
    uses_tangents = False

    def __init__(self, packed: Packed, name: str, *, paper: bool | Rgba = True, repeat: bool = False) -> None:
        self.packed, self.name, self.paper, self.repeat = packed, name, paper, repeat
        self.fades_at_border, tree = not repeat, packed.trees[0]
        # Cells outside the drawing are clear, and lower no mean; any other that is not opaque lowers its parent's.
        alphas = tree.means[:, 3]
        self._painted_all_over = bool(alphas[0] == FULL and ((alphas == 0) | (alphas == FULL)).all())
        first_with_edges = np.flatnonzero((tree.kinds > 0) & (tree.kinds != BRANCH))[:1]
        levels = tree.starts.searchsorted(first_with_edges, side="right") - 1
        self._largest_leaf = 0.5 ** int(levels[0]) if len(levels) else 0.0
        self._has_true_widths = bool((packed.lines.widths < 0).any())
        if (packed.lines.widths > 0).any():
            self._largest_leaf = max(self._largest_leaf, LONGEST)

    def upload(self, gpu: Gpu) -> None:
        """The words depend on the background and the store, so they go up when a frame first needs them."""
        self._gpu = gpu
        self._trees: dict[tuple[Rgba, str, bool], Uploaded] = {}
        self._rasters: dict[tuple[Rgba, int, float], Any] = {}

    def variant(self, frame: Frame, finest: float) -> Variant:
        if self._raster(frame) is not None:
            return material_shader("textures/image.glsl")
        # Apple's own GPUs run a shader with doubles on the processor, so their window waits until half a pixel is lost.
        leeway = 16 if frame.interactive and frame.gpu.renderer.startswith("Apple M") else 1
        deep = finest * _FLOAT32_PIXELS * leeway < self._largest_leaf
        own = {"VQT_POINT": frame.filter in ("nearest", TRUTH), "VQT_DEEP": deep, "VQT_REPEAT": self.repeat}
        return self._tree(frame, deep).variant | material_shader("textures/vector/vector.glsl") | Variant(own)

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        if (raster := self._raster(frame)) is not None:
            bind_image(program, frame, raster, anchor)
            return
        self._tree(frame).bind(program, anchor % 1 if self.repeat else anchor, frame.settings["vector.min_width"])

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        if not self.repeat and frame.filter in ("bilinear", "trilinear", "aniso"):
            return "blend"  # These widen a footprint, so the border fades over many pixels.
        return "opaque" if self._painted_all_over or self._backdrop(frame)[3] >= 1 else "blend"

    def can_defer(self, frame: Frame) -> bool:
        return not (frame.settings["vector.as_raster"] and ignores_gradients(frame))

    def _backdrop(self, frame: Frame) -> Rgba:
        if isinstance(self.paper, tuple):
            return self.paper
        return frame.background if self.paper and frame.background[3] >= 1 else _CLEAR

    def _widens_strokes(self, frame: Frame) -> bool:
        return self._has_true_widths and frame.settings["vector.min_width"] > 0

    def _tree(self, frame: Frame, deep: bool = False) -> Uploaded:
        key = (self._backdrop(frame), frame.settings["vector.store"], self._widens_strokes(frame))
        if key in self._trees and deep and not self._trees[key].deep:
            self._gpu.free(self._trees.pop(key).words.held)
        if key not in self._trees:
            self._trees[key] = Uploaded(self._gpu, self.packed, self.name, *key[:2], deep, strokes=key[2])
        return self._trees[key]

    def _raster(self, frame: Frame) -> Any:
        """The mipmapped raster that stands in for the tree, if `vector.as_raster` asks for one."""
        key = (self._backdrop(frame), frame.settings["vector.as_raster"], frame.settings["vector.min_width"])
        if key[1] and key not in self._rasters:
            tree = Uploaded(self._gpu, self.packed, self.name, key[0], "auto", strokes=self._widens_strokes(frame))
            self._rasters[key] = rasterise(self._gpu, self.packed, tree, *key[1:], self.name)
            self._rasters[key].repeat_x = self._rasters[key].repeat_y = self.repeat
            self._gpu.free(tree.words.held)
        return self._rasters.get(key)
