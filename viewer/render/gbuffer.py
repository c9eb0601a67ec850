"""The G-buffer's textures. shaders/common/gbuffer.glsl says what they hold."""

from __future__ import annotations

from typing import Any

from viewer.gpu.device import Gpu
from viewer.gpu.target import Target


class GBuffer:
    """It shares a frame's depth and stencil. It has as many slots, of 16 bytes a pixel, as any surface has needed."""

    def __init__(self, gpu: Gpu, target: Target) -> None:
        self._gpu, self.target = gpu.scope(), target
        self.slots: list[Any] = []
        self._framebuffers: dict[int, Any] = {}

    def use(self, slots: int) -> None:
        """Draw into the first so many slots, within the frame's scissor box."""
        gpu = self._gpu
        while len(self.slots) < slots:
            self.slots.append(gpu.keep(gpu.ctx.texture(self.target.size, 4, dtype="u4")))
            self.slots[-1].filter = (gpu.ctx.NEAREST, gpu.ctx.NEAREST)
        if slots not in self._framebuffers:
            self._framebuffers[slots] = gpu.keep(gpu.stencil.framebuffer(self.slots[:slots], self.target.depth_stencil))
        framebuffer = self._framebuffers[slots]
        if framebuffer.scissor != self.target.framebuffer.scissor:
            framebuffer.scissor = self.target.framebuffer.scissor
        if gpu.ctx.fbo is not framebuffer:
            framebuffer.use()

    def clear(self) -> None:
        """Slot 0 alone, which says whether the others hold anything."""
        self.use(1)
        self._gpu.stencil.clear_integer_attachment()

    def release(self) -> None:
        self._gpu.release()
