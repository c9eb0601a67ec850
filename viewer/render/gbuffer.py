"""The G-buffer's textures. shaders/common/gbuffer.glsl says what they hold."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from viewer.gpu.device import Gpu
from viewer.gpu.target import Target


class GBuffer:
    """It has as many slots, of 16 bytes a pixel, as any surface has needed."""

    def __init__(self, gpu: Gpu, size: tuple[int, int]) -> None:
        self._gpu, self._size = gpu.scope(), size
        self.slots: list[Any] = []
        self._framebuffers: dict[object, Any] = {}

    @cached_property
    def facets(self) -> Any:
        """The keys of shaders/common/facet.glsl."""
        return self._words(2)

    def use(self, target: Target, slots: int, facets: bool = False) -> None:
        """Draw into the first so many slots, and then the facets, with a frame's depth, stencil and scissor box."""
        gpu = self._gpu
        while len(self.slots) < slots:
            self.slots.append(self._words(4))
        if (key := (target, slots, facets)) not in self._framebuffers:
            colours = self.slots[:slots] + ([self.facets] if facets else [])
            self._framebuffers[key] = gpu.keep(gpu.stencil.framebuffer(colours, target.depth_stencil))
        framebuffer = self._framebuffers[key]
        if framebuffer.scissor != target.framebuffer.scissor:
            framebuffer.scissor = target.framebuffer.scissor
        if gpu.ctx.fbo is not framebuffer:
            framebuffer.use()

    def clear(self, target: Target) -> None:
        """Slot 0 alone, which says whether the others hold anything."""
        self.use(target, 1)
        self._gpu.stencil.clear_integer_attachment()

    def release(self) -> None:
        self._gpu.release()

    def _words(self, count: int) -> Any:
        ctx = self._gpu.ctx
        texture = self._gpu.keep(ctx.texture(self._size, count, dtype="u4"))
        texture.filter = (ctx.NEAREST, ctx.NEAREST)
        return texture
