"""A streamed image as a texture for any geometry. Its GLSL side is shaders/textures/virtual/streamed_image.glsl."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from viewer.core.arrays import Array
from viewer.core.texture_image import CLAMP, with_mirror_images
from viewer.core.tone import Tone
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.images import EXPOSED, RASTER_FILTERS, bind_image, upload_colours
from viewer.gpu.shaders import Variant
from viewer.streaming.image import StreamedImage
from viewer.streaming.pool import TilePool
from viewer.textures.texture import AlphaMode, Texture, material_shader


class StreamedTexture(Texture):
    """`pixels` gives it whole, for the software rasteriser. An image of high range is shown through its `tone`."""

    controls = Controls(RASTER_FILTERS, groups=("tiles",))
    uses_tangents = False

    def __init__(
        self, image: StreamedImage, pixels: Callable[[], Array] | None = None, tone: Tone | None = None
    ) -> None:
        self.image, self._pixels, self.size = image, pixels, image.size
        self._reduced: Any = None
        if tone:
            self.tone, self.holds_light, self.controls = tone, True, self.controls | EXPOSED

    @property
    def streamed_images(self) -> tuple[StreamedImage, ...]:
        return (self.image,)

    def upload(self, gpu: Gpu) -> None:
        TilePool.of(gpu).add(self.image)
        self._reduced = None

    def close(self) -> None:
        self.image.close()

    def variant(self, frame: Frame, finest: float) -> Variant:
        if self._caster(frame):
            return material_shader("textures/image.glsl")
        own = Variant({"STREAMED_HIGH_RANGE": self.image.kind == "light"})
        return material_shader("textures/virtual/streamed_image.glsl") | self.image.variant(frame) | own

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        if caster := self._caster(frame):
            bind_image(program, frame, caster, anchor)
        else:
            self.image.bind(program, frame, anchor, "streamed_image")

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        """A raster's gaps that are too small to show in its overview are known of once a tile that has them is read."""
        return "blend" if self.image.has_holes else "over-sky" if self.image.has_gaps else "opaque"

    def as_image(self) -> tuple[Array, bool] | None:
        return (self._pixels(), self.image.wrap != (CLAMP, CLAMP)) if self._pixels else None

    def _caster(self, frame: Frame) -> Any:
        """A reduced copy on the GPU, if the frame is a shadow map in which it makes holes."""
        image = self.image
        if not (frame.of_sun and image.has_holes):
            return None
        if self._reduced is None:
            pixels = with_mirror_images(image.for_shadows(), image.wrap)
            self._reduced = upload_colours(frame.gpu, pixels, repeat=True, name=image.name)
            self._reduced.repeat_x, self._reduced.repeat_y = (wrap != CLAMP for wrap in image.wrap)
        return self._reduced
