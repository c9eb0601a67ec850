"""Putting the picture on the screen, with sprites over it."""

from dataclasses import dataclass
from typing import Any

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target

_EMPTY = (0.11, 0.13, 0.16, 1.0)
_CHEQUER_POINTS = 12


@dataclass(frozen=True, eq=False)
class Sprite:
    """RGBA bytes in a box: left, top, width and height. The same array stays on the GPU from frame to frame."""

    pixels: Array
    box: tuple[int, int, int, int]

    @property
    def identity(self) -> tuple[int, tuple[int, int, int, int]]:
        return id(self.pixels), self.box


class Overlay:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu.scope()
        self._textures: dict[int, Any] = {}
        self._sprites: list[Sprite] = []  # held so that no other array can take one of their ids

    def shows(self, sprites: list[Sprite]) -> bool:
        return [sprite.identity for sprite in sprites] == [sprite.identity for sprite in self._sprites]

    def draw(self, picture: Target | None, sprites: list[Sprite], size: tuple[int, int], scale: float) -> None:
        ctx: Any = self._gpu.ctx
        self._upload(sprites)
        ctx.screen.use()
        # moderngl remembers the window's first size as its scissor box.
        ctx.screen.viewport = ctx.screen.scissor = (0, 0, *size)
        ctx.enable_only(ctx.NOTHING)
        if picture is None:
            ctx.screen.clear(color=_EMPTY)
        else:
            self._cover(picture.colour, Variant({"BACKDROP": True}), sprite_chequer=_CHEQUER_POINTS * scale)
        ctx.enable_only(ctx.BLEND)
        ctx.blend_func = ctx.SRC_ALPHA, ctx.ONE_MINUS_SRC_ALPHA, ctx.ONE, ctx.ONE_MINUS_SRC_ALPHA
        for sprite in sprites:
            left, top, width, height = sprite.box
            ctx.screen.viewport = (left, size[1] - top - height, width, height)
            self._cover(self._textures[id(sprite.pixels)], Variant())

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

    def _cover(self, texture: Any, variant: Variant, **uniforms: float) -> None:
        program = self._gpu.program("common/screen.vert", "app/sprite.frag", variant)
        program.bind("sprite_texels", texture)
        program.set(**uniforms)
        program.draw_fullscreen()
