"""A texture inside another's coordinates: cropped, repeated, or kept to a region of a drawing."""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.shaders import Variant
from viewer.textures.texture import Texture
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.uploaded import Uploaded

_REGION_UNIT = 14


class Inlay(Texture):
    """The unit square shows `inner` between the two corners `span`, in its own uv.

    With a `region`, whose uv runs between the corners `extent`, it shows only there. `inner` is then no drawing:
    a shader holds one quadtree.
    """

    def __init__(self, inner: Texture, span: Array, region: Packed | None = None, extent: Array | None = None) -> None:
        self._inner, self._span, self._region = inner, span, region
        self._extent = np.array([(0.0, 0.0), (1.0, 1.0)]) if extent is None else extent
        self.filters, self.debug_views, self.groups = inner.filters, inner.debug_views, inner.groups

    def upload(self, gpu: Gpu) -> None:
        self._inner.upload(gpu)
        if self._region:
            self._tree = Uploaded(gpu, self._region, "a filled region", (0.0, 0.0, 0.0, 0.0), "texture")

    def variant(self, frame: Frame, finest: float) -> Variant:
        inner = self._inner.variant(frame, finest * float(np.abs(self._span[1] - self._span[0]).min()))
        variant = inner | Variant({"TEXTURE": "textures/inlay.glsl", "INLAY": inner.defines["TEXTURE"]})
        if not self._region:
            return variant
        own = Variant({"INLAY_REGION": "textures/vector/region.glsl", "INLAY_HAS_REGION": True})
        return variant | self._tree.variant | own | Variant({"VQT_POINT": frame.filter == TRUTH})

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        self._inner.bind(program, frame, _between(self._span, anchor))
        program.set(inlay_scale=self._span[1] - self._span[0])
        if self._region:
            self._tree.bind(program, _between(self._extent, anchor), _REGION_UNIT)
            program.set(region_scale=self._extent[1] - self._extent[0])

    def status(self, frame: Frame, point: Array | None) -> str:
        return self._inner.status(frame, self._inside(point))

    def panel(self, frame: Frame, point: Array | None) -> Array | None:
        return self._inner.panel(frame, self._inside(point))

    def close(self) -> None:
        self._inner.close()

    def _inside(self, uv: Array | None) -> Array | None:
        return None if uv is None or np.abs(uv - 0.5).max() > 0.5 else _between(self._span, uv)


def _between(corners: Array, shares: Array) -> Array:
    return corners[0] + shares * (corners[1] - corners[0])
