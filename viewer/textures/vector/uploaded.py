"""The upload of a packed drawing."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.gpu.device import Gpu, Program
from viewer.gpu.shaders import Variant
from viewer.gpu.words import Words, faster_store
from viewer.textures.vector.layout import lay_out
from viewer.textures.vector.packed import MAX_DEPTH, Packed


class Uploaded:
    """A drawing's words on the GPU, over a backdrop."""

    def __init__(
        self, gpu: Gpu, packed: Packed, name: str, backdrop: Rgba, store: str, deep: bool = False, strokes: bool = False
    ) -> None:
        laid = lay_out(packed, backdrop, deep, strokes)
        self.words = Words(gpu, laid.words, faster_store(gpu, len(laid.words)) if store == "auto" else store, name)
        self.variant = self.words.variant | Variant({**laid.defines, "VQT_TREE_IN_UNIFORMS": True})
        self.deep, self._uniforms, self._cover = deep, laid.uniforms, packed.trees[0].cover

    def bind(self, program: Program, anchor: Array, min_width: float = 0.0) -> None:
        """The shader gets the float64 uv `anchor` as a cell of the deepest level and the rest."""
        self.words.bind(program)
        place = anchor * self._cover * 2.0**MAX_DEPTH
        cell = np.clip(np.floor(place), 0, 2**MAX_DEPTH - 1)
        rest = (place - cell) / 2.0**MAX_DEPTH
        program.set(
            vector_anchor=cell.astype(np.int64), vector_anchor_rest=rest, vqt_min_width=min_width, **self._uniforms
        )
