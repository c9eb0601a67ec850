"""A streamed image as a texture for any geometry. Its GLSL side is shaders/textures/virtual/streamed_image.glsl."""

from __future__ import annotations

from collections.abc import Callable

from viewer.core.arrays import Array
from viewer.core.texture_image import CLAMP, with_mirror_images
from viewer.core.tone import Tone
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.images import EXPOSED, RASTER_FILTERS
from viewer.gpu.shaders import Variant
from viewer.streaming.image import StreamedImage
from viewer.streaming.pool import TilePool
from viewer.textures.image import ImageTexture
from viewer.textures.texture import AlphaMode, Texture, material_shader


class StreamedTexture(Texture):
    """`pixels` gives it whole, for the software rasteriser. An image of high range is shown through its `tone`."""

    controls = Controls(RASTER_FILTERS, groups=("tiles",))
    uses_tangents = False

    def __init__(
        self, image: StreamedImage, pixels: Callable[[], Array] | None = None, tone: Tone | None = None
    ) -> None:
        self.image, self._pixels = image, pixels
        self._reduced: ImageTexture | None = None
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
        if caster := self._caster(frame):
            return caster.variant(frame, finest)
        own = Variant({"STREAMED_HIGH_RANGE": self.image.kind == "light"})
        return material_shader("textures/virtual/streamed_image.glsl") | self.image.variant(frame) | own

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        if caster := self._caster(frame):
            caster.bind(program, frame, anchor)
        else:
            self.image.bind(program, frame, anchor, "streamed_image")

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        """A raster's gaps that are too small to show in its overview are known of once a tile that has them is read."""
        return "blend" if self.image.has_holes else "over-sky" if self.image.has_gaps else "opaque"

    def as_image(self) -> tuple[Array, bool] | None:
        return (self._pixels(), self.image.wrap != (CLAMP, CLAMP)) if self._pixels else None

    def _caster(self, frame: Frame) -> ImageTexture | None:
        image = self.image
        if not (frame.of_sun and image.has_holes):
            return None
        if self._reduced is None:
            repeat = (image.wrap[0] != CLAMP, image.wrap[1] != CLAMP)
            self._reduced = ImageTexture(with_mirror_images(image.for_shadows(), image.wrap), repeat, image.name)
            self._reduced.upload(frame.gpu)
        return self._reduced
