"""A region of a drawing as the mask of another texture, which is then no drawing: a shader holds one quadtree."""

from __future__ import annotations

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.shaders import Variant
from viewer.textures.texture import Mask
from viewer.textures.vector.locating import descend, faces_in
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.uploaded import Uploaded


class RegionMask(Mask):
    """The unit square shows `region` between the two corners `extent`, in the drawing's uv."""

    def __init__(self, region: Packed, extent: Array) -> None:
        self._region, self._corner, self._scale = region, extent[0], extent[1] - extent[0]

    def covers(self, uv: Array) -> Array:
        """Whether each of n x 2 points of the unit square is in the region."""
        tree = self._region.trees[0]
        return faces_in(tree, *descend(tree, (self._corner + uv * self._scale) * tree.cover)) > 0

    def upload(self, gpu: Gpu) -> None:
        self._tree = Uploaded(gpu, self._region, "a filled region", (0.0, 0.0, 0.0, 0.0), "texture")

    def variant(self, frame: Frame) -> Variant:
        own = Variant({"INLAY_MASK": "textures/vector/region.glsl", "VQT_POINT": frame.filter == TRUTH})
        return self._tree.variant | own

    def bind(self, program: Program, anchor: Array) -> None:
        self._tree.bind(program, self._corner + anchor * self._scale)
        program.set(region_scale=self._scale)
