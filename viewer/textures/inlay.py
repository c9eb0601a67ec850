"""A texture inside another's coordinates: cropped, repeated, or kept to a mask."""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.textures.texture import AlphaMode, Mask, Texture, Wrapper


class Inlay(Wrapper):
    """The unit square shows `inner` between the two corners `span`, in its own uv."""

    def __init__(self, inner: Texture, span: Array, mask: Mask | None = None) -> None:
        super().__init__(inner)
        self._corner, self._scale, self.mask = span[0], span[1] - span[0], mask

    def upload(self, gpu: Gpu) -> None:
        super().upload(gpu)
        if self.mask:
            self.mask.upload(gpu)

    def variant(self, frame: Frame, finest: float) -> Variant:
        variant = self.wrapping("textures/inlay.glsl", "INLAY", frame, finest * float(np.abs(self._scale).min()))
        return variant | self.mask.variant(frame) | Variant({"INLAY_HAS_MASK": True}) if self.mask else variant

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        self.inner.bind(program, frame, self._corner + anchor * self._scale)
        program.set(inlay_scale=self._scale)
        if self.mask:
            self.mask.bind(program, anchor)

    def innermost_uv(self, uv: Array) -> Array:
        return self.inner.innermost_uv(self._corner + uv * self._scale)

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        return "blend" if self.mask else super().alpha_mode(frame)
