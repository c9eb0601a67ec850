"""Off-screen frames: drawing in linear light, averaging, encoding to sRGB and reading back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.gpu.device import Gpu
from viewer.gpu.shaders import Variant

if TYPE_CHECKING:
    import moderngl


class Target:
    """A colour texture, with depth and stencil if asked for. `dtype` is moderngl's: f1, f2 or f4."""

    def __init__(self, gpu: Gpu, size: tuple[int, int], dtype: str, depth: bool = False) -> None:
        if max(size) > gpu.max_texture_size:
            raise InputError(
                f"a frame of {size[0]}x{size[1]} is too large: this driver draws at most "
                f"{gpu.max_texture_size} pixels a side. Give a smaller --size."
            )
        self.size, self._gpu = size, gpu.scope()
        ctx, keep = gpu.ctx, self._gpu.keep
        self.colour: Any = keep(ctx.texture(size, 4, dtype=dtype))
        self.colour.repeat_x = self.colour.repeat_y = False
        self.depth_stencil = keep(gpu.stencil.depth_buffer(size)) if depth else None
        self.framebuffer = keep(
            gpu.stencil.framebuffer([self.colour], self.depth_stencil) if depth else ctx.framebuffer([self.colour])
        )

    def release(self) -> None:
        self._gpu.release()

    @contextmanager
    def testing_only(self) -> Iterator[None]:
        """Use it with the depth test alone, and write nothing: for an occlusion query."""
        self._gpu.stencil.disable()
        self._gpu.ctx.enable_only(self._gpu.ctx.DEPTH_TEST)
        try:
            self._write(False)
            yield
        finally:
            self._write(True)

    def add_to(self, total: Target, weight: float) -> None:
        """Add this frame, times `weight`, to another of the same size."""
        ctx = self._gpu.ctx
        total.framebuffer.use()
        ctx.enable_only(ctx.BLEND)
        ctx.blend_func = ctx.ONE, ctx.ONE
        self._copy(weight, Variant())

    def copy_to(self, other: Target, weight: float = 1.0) -> None:
        """Replace the colours of another frame of the same size with this one's, times `weight`."""
        other.framebuffer.use()
        self._gpu.ctx.enable_only(self._gpu.ctx.NOTHING)
        self._copy(weight, Variant())

    def stretch_to(self, other: Target) -> None:
        """Replace the colours of a frame of any size with this one's."""
        other.framebuffer.use()
        self._gpu.ctx.enable_only(self._gpu.ctx.NOTHING)
        self._copy(1.0, Variant({"STRETCH": True}))

    def copy_depth_to(self, other: Target) -> None:
        """Into the red of another frame of the same size."""
        other.framebuffer.use()
        self._gpu.ctx.enable_only(self._gpu.ctx.NOTHING)
        self._copy(1.0, Variant(), self.depth_stencil)

    def encode_to(self, framebuffer: moderngl.Framebuffer, weight: float = 1.0, premultiplied: bool = False) -> None:
        """Encode this frame, times `weight`, as sRGB, stretched over the viewport. Alpha is straight by default."""
        framebuffer.use()
        self._gpu.ctx.enable_only(self._gpu.ctx.NOTHING)
        stretched = tuple(framebuffer.viewport) != (0, 0, *self.size)
        self._copy(weight, Variant({"ENCODE": True, "STRETCH": stretched, "PREMULTIPLIED": premultiplied}))

    def read(self) -> Array:
        """The bytes of an f1 target, top row first."""
        data = np.frombuffer(self.framebuffer.read(components=4), np.uint8)
        return data.reshape(self.size[1], self.size[0], 4)[::-1].copy()

    def read_light(self) -> Array:
        """The floats of any target, top row first."""
        return self._read_floats(4, 0)

    def read_depths(self) -> Array:
        """The depth buffer's values, top row first."""
        return self._read_floats(1, -1)[..., 0]

    def depth_at(self, x: int, y: int) -> float:
        """The depth buffer's value at a pixel counted from the top left."""
        place = (x, self.size[1] - 1 - y, 1, 1)
        return float(np.frombuffer(self.framebuffer.read(place, 1, attachment=-1, dtype="f4"), np.float32)[0])

    def _read_floats(self, channels: int, attachment: int) -> Array:
        data = self.framebuffer.read(components=channels, attachment=attachment, dtype="f4")
        return np.frombuffer(data, np.float32).reshape(self.size[1], self.size[0], channels)[::-1].copy()

    def _write(self, on: bool) -> None:
        self.framebuffer.color_mask, self.framebuffer.depth_mask = (on,) * 4, on
        self.framebuffer.use()  # Only now does moderngl pass the colour mask on.

    def _copy(self, weight: float, variant: Variant, source: Any = None) -> None:
        program = self._gpu.program("common/screen.vert", "render/copy.frag", variant)
        program.bind("copy_source", source or self.colour)
        program.set(copy_weight=weight)
        program.draw_fullscreen()
