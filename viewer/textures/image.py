"""The two simplest textures: an ordinary mipmapped image, and one colour."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, decode, to_bytes
from viewer.core.tone import Tone
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.images import EXPOSED, RASTER_FILTERS, bind_image, ignores_gradients, upload_colours
from viewer.gpu.shaders import Variant
from viewer.textures.texture import AlphaMode, Texture, material_shader


class ImageTexture(Texture):
    """`pixels` are sRGB bytes, or linear floats, which go through a tone curve.

    `repeat` may differ along u and v. An atlas has only so many `reductions` before its charts would mix.
    """

    controls = Controls(RASTER_FILTERS)
    uses_tangents = False

    def __init__(
        self,
        pixels: Array,
        repeat: bool | tuple[bool, bool] = False,
        name: str = "an image",
        reductions: int | None = None,
    ) -> None:
        self.pixels, self.name, self._reductions = pixels, name, reductions
        self.size = pixels.shape[1], pixels.shape[0]
        self._repeat = repeat if isinstance(repeat, tuple) else (repeat, repeat)
        if pixels.dtype != np.uint8:
            from viewer.core.exposure import image_tone

            self.tone, self.holds_light, self.controls = image_tone(pixels), True, self.controls | EXPOSED
        self._toned: tuple[Tone, Array] | None = None

    def upload(self, gpu: Gpu) -> None:
        self.texels = upload_colours(gpu, self.pixels, repeat=True, name=self.name)
        self.texels.repeat_x, self.texels.repeat_y = self._repeat
        if self._reductions is not None:
            self.texels.build_mipmaps(0, self._reductions)

    def variant(self, frame: Frame, finest: float) -> Variant:
        area = frame.filter == "best" and frame.settings["probes"] == "area"
        return material_shader("textures/image.glsl") | Variant({"FILTER_AREA_PROBES": area})

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        bind_image(program, frame, self.texels, anchor)

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        return "opaque" if self._opaque else "blend"

    def can_defer(self, frame: Frame) -> bool:
        return not ignores_gradients(frame)

    def as_image(self) -> tuple[Array, bool]:
        return self._bytes, any(self._repeat)

    def toned(self, tone: Tone) -> Array:
        """Its light as sRGB bytes."""
        if self._toned is None or self._toned[0] != tone:
            self._toned = tone, tone.pixels(self.pixels)
        return self._toned[1]

    @cached_property
    def _bytes(self) -> Array:
        return self.toned(self.tone) if self.tone else self.pixels

    @cached_property
    def _opaque(self) -> bool:
        return bool(self.pixels[..., 3].min() == (1 if self.holds_light else 255))


class SolidColour(Texture):
    """`colour` is sRGB with straight alpha."""

    controls = Controls(RASTER_FILTERS)
    uses_tangents = False

    def __init__(self, colour: Rgba = (1.0, 1.0, 1.0, 1.0)) -> None:
        self._pixels = to_bytes(np.array([[colour]]))
        self._linear = decode(self._pixels[0, 0])

    def variant(self, frame: Frame, finest: float) -> Variant:
        return material_shader("textures/solid.glsl")

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        program.set(solid_colour=self._linear)

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        return "opaque" if self._linear[3] >= 1 else "blend"

    def can_defer(self, frame: Frame) -> bool:
        return False

    def as_image(self) -> tuple[Array, bool]:
        return self._pixels, True
