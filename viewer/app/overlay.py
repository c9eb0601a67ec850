"""Putting the picture on the screen, with sprites over it."""

from ctypes import c_uint
from dataclasses import dataclass
from typing import Any

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.gpu.shaders import Variant
from viewer.gpu.stencil import driver_function
from viewer.gpu.target import Target

_EMPTY = (0.11, 0.13, 0.16, 1.0)
_CHEQUER_POINTS = 12
_SHARPENING_SECONDS = 0.3
_STILL_UNIT, _FLIGHT_UNIT = 1, 2
_TEXTURE0, _TEXTURE_2D = 0x84C0, 0x0DE1


@dataclass(frozen=True, eq=False)
class Sprite:
    """RGBA bytes in a box: left, top, width and height. The same array stays on the GPU from frame to frame."""

    pixels: Array
    box: tuple[int, int, int, int]

    @property
    def identity(self) -> tuple[int, tuple[int, int, int, int]]:
        return id(self.pixels), self.box


class Overlay:
    """It draws in the window's own context. A picture stays bound there, so it outlasts its owner's release of it."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu.scope()
        self._activate = driver_function(gpu.ctx, "glActiveTexture", c_uint)
        self._bind = driver_function(gpu.ctx, "glBindTexture", c_uint, c_uint)
        self._unit: int | None = None  # of the picture
        self._flown: object = None  # what the last picture of a flight shows
        self._sharp_at = 0.0
        self.sharpening = False  # whether the screen is between that picture and the still one of the same view
        self._textures: dict[int, Any] = {}
        self._sprites: list[Sprite] = []  # held so that no other array can take one of their ids

    def shows(self, sprites: list[Sprite]) -> bool:
        return [sprite.identity for sprite in sprites] == [sprite.identity for sprite in self._sprites]

    def set_picture(self, picture: Target, shown: object, in_flight: bool, now: float) -> None:
        """One of the scene's context. `shown` tells one view from another."""
        if in_flight or shown != self._flown:
            self._sharp_at = now
        elif self._unit == _FLIGHT_UNIT:
            self._sharp_at = now + _SHARPENING_SECONDS
        self._unit, self._flown = _FLIGHT_UNIT if in_flight else _STILL_UNIT, shown if in_flight else self._flown
        self._activate(_TEXTURE0 + self._unit)
        self._bind(_TEXTURE_2D, picture.colour.glo)

    def draw(self, sprites: list[Sprite], size: tuple[int, int], scale: float, now: float) -> None:
        ctx: Any = self._gpu.ctx
        self._upload(sprites)
        ctx.screen.use()
        # moderngl remembers the window's first size as its scissor box.
        ctx.screen.viewport = ctx.screen.scissor = (0, 0, *size)
        ctx.enable_only(ctx.NOTHING)
        self.sharpening = now < self._sharp_at
        if self._unit is None:
            ctx.screen.clear(color=_EMPTY)
        else:
            self._cover(
                Variant({"BACKDROP": True, "SHARPENING": self.sharpening}),
                sprite_texels=self._unit,
                sprite_blurred=_FLIGHT_UNIT,
                sprite_blurred_share=(self._sharp_at - now) / _SHARPENING_SECONDS,
                sprite_chequer=_CHEQUER_POINTS * scale,
            )
        ctx.enable_only(ctx.BLEND)
        ctx.blend_func = ctx.SRC_ALPHA, ctx.ONE_MINUS_SRC_ALPHA, ctx.ONE, ctx.ONE_MINUS_SRC_ALPHA
        for sprite in sprites:
            left, top, width, height = sprite.box
            ctx.screen.viewport = (left, size[1] - top - height, width, height)
            self._textures[id(sprite.pixels)].use(0)
            self._cover(Variant())

    def release(self) -> None:
        self._gpu.release()

    def _upload(self, sprites: list[Sprite]) -> None:
        wanted = {id(sprite.pixels): sprite for sprite in sprites}
        self._gpu.free(*(self._textures.pop(key) for key in self._textures.keys() - wanted.keys()))
        for key in wanted.keys() - self._textures.keys():
            pixels, box = wanted[key].pixels, wanted[key].box
            self._textures[key] = texture = self._gpu.texture(pixels, mipmaps=box[2] < pixels.shape[1])
            texture.repeat_x = texture.repeat_y = False
        self._sprites = sprites

    def _cover(self, variant: Variant, **uniforms: float) -> None:
        program = self._gpu.program("common/screen.vert", "app/sprite.frag", variant)
        program.set(**uniforms)
        program.draw_fullscreen()
