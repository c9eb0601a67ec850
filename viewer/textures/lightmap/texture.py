"""Baked light over another texture, and the debug views of an atlas. Their GLSL side is shaders/textures/lightmap/."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.false_colour import Scale
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.images import ignores_gradients, set_filter
from viewer.gpu.shaders import Variant
from viewer.textures.texture import Texture, Wrapper

if TYPE_CHECKING:
    from viewer.streaming.image import StreamedImage

_HALF_FLOAT = {1: 0x822D, 4: 0x881A}  # GL_R16F and GL_RGBA16F
_LARGEST_HALF = 6e4


class LightPage:
    """Illuminance over one atlas: height x width x 1 or 3. It goes to the GPU when a frame first needs it.

    There it is held in `white`s, since sunlight in lux is past the range of half floats. Past so many `reductions`
    its charts would mix.
    """

    def __init__(self, lux: Array, white: float = 1.0, reductions: int = 1000) -> None:
        self.lux, self._white, self._reductions = lux, white, reductions
        self._held: tuple[Gpu | None, Any] = (None, None)

    def texels(self, gpu: Gpu) -> Any:
        if self._held[0] is not gpu:
            lux = self.lux
            while max(lux.shape[:2]) > gpu.max_texture_size:
                lux = lux[::2, ::2]
            height, width, channels = lux.shape
            values = np.ones((height, width, 1 if channels == 1 else 4), np.float32)
            np.minimum(lux / np.float32(self._white), _LARGEST_HALF, out=values[..., :channels])
            channels = values.shape[2]
            page = gpu.ctx.texture((width, height), channels, values, dtype="f4", internal_format=_HALF_FLOAT[channels])
            page.repeat_x = page.repeat_y = False
            page.build_mipmaps(0, self._reductions)
            self._held = gpu, gpu.keep(page, values.nbytes * 2 // 3)
        return self._held[1]


class Lightmap(Wrapper):
    """A streamed `page` holds light in whites, too."""

    def __init__(self, base: Texture, page: LightPage | StreamedImage) -> None:
        super().__init__(base)
        self.page, self.fades_at_border = page, base.fades_at_border
        if not isinstance(page, LightPage):
            self.controls |= Controls(groups=("tiles",))

    @property
    def streamed_images(self) -> tuple[StreamedImage, ...]:
        return self.inner.streamed_images + (() if isinstance(self.page, LightPage) else (self.page,))

    def upload(self, gpu: Gpu) -> None:
        super().upload(gpu)
        if not isinstance(self.page, LightPage):
            from viewer.streaming.pool import TilePool

            TilePool.of(gpu).add(self.page)

    def variant(self, frame: Frame, finest: float) -> Variant:
        if isinstance(self.page, LightPage):
            own = Variant({"LIGHTMAP_IS_GREY": self.page.lux.shape[2] == 1})
        else:
            own = self.page.variant(frame) | Variant(
                {"LIGHTMAP_IS_STREAMED": True, "LIGHTMAP_STREAMING": self.page.SHADER}
            )
        return self.wrapping("textures/lightmap/lightmap.glsl", "LIGHTMAP_BASE", frame, finest) | own

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        self.inner.bind(program, frame, anchor)
        if not isinstance(self.page, LightPage):
            return self.page.bind(program, frame, np.zeros(2), "lightmap_page")
        texels = self.page.texels(frame.gpu)
        # Light varies slowly, so the sampler's own filters serve.
        set_filter(texels, frame.filter)
        program.bind("lightmap_page", texels)

    def thickness(self, frame: Frame) -> float:
        return self.inner.thickness(frame)

    def can_defer(self, frame: Frame) -> bool:
        return not ignores_gradients(frame) and super().can_defer(frame)


class AtlasView(Wrapper):
    """The charts of an atlas of this size, or with a `scale` its density of texels."""

    def __init__(self, base: Texture, size: tuple[int, int], scale: Scale | None) -> None:
        super().__init__(base)
        self._size, self._scale = size, scale
        self.controls |= Controls(debug_views=("charts", "density"))

    def variant(self, frame: Frame, finest: float) -> Variant:
        variant = self.wrapping("textures/lightmap/atlas_view.glsl", "ATLAS_VIEW_BASE", frame, finest)
        return variant | Variant(self._scale.defines if self._scale else {})

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        self.inner.bind(program, frame, anchor)
        program.set(atlas_view_size=self._size, **(self._scale.uniforms if self._scale else {}))
