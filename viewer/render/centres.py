"""What the first pass of a frame leaves for those that antialias it: each pixel's centre, and where outlines are."""

from __future__ import annotations

from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu, Program
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target
from viewer.render.gbuffer import GBuffer

BLOCK = 4
"""The side of the squares of pixels over which contrast and change are measured."""


class Centres:
    """The colour and the facet at each pixel's centre, wherever a deferred surface lies there."""

    def __init__(self, gpu: Gpu, target: Target, gbuffer: GBuffer) -> None:
        """`target` is where the first pass draws."""
        self._gpu, self._target, self._gbuffer = gpu.scope(), target, gbuffer
        ctx, keep = gpu.ctx, self._gpu.keep
        self._colours = keep(ctx.texture(target.size, 4, dtype="f2"))
        self._facets = keep(ctx.texture(target.size, 2, dtype="u4"))
        self._facets.filter = (ctx.NEAREST, ctx.NEAREST)
        self._both = keep(gpu.stencil.framebuffer([self._colours, self._facets], target.depth_stencil))
        self._facets_alone = keep(ctx.framebuffer([self._facets]))
        self._blocks = keep(ctx.framebuffer([keep(ctx.texture(_in_blocks(*target.size), 1, dtype="f4"))]))

    def release(self) -> None:
        self._gpu.release()

    def clear(self) -> None:
        self._use(self._facets_alone)
        self._gpu.stencil.clear_integer_attachment()

    def keep(self) -> None:
        """After the first pass has textured a batch of surfaces."""
        self._use(self._both)
        self._gpu.stencil.clear_where_set()
        self._program("keep", facets=self._gbuffer.facets, colours=self._target.colour).draw_fullscreen()

    def forget_outlines(self) -> None:
        """Once the first pass is whole."""
        self._use(self._facets_alone)
        self._program("outlines", headers=self._gbuffer.slots[0], facets=self._gbuffer.facets).draw_fullscreen()

    def reuse(self) -> None:
        """Before a later pass textures a batch. The stencil is cleared at each pixel that is given its colour."""
        self._gpu.stencil.clear_where_set()
        kept = {"kept_facets": self._facets, "kept_colours": self._colours}
        self._program("reuse", facets=self._gbuffer.facets, **kept).draw_fullscreen()

    def contrast(self) -> Array:
        """The greatest across an outline, from 0 to 1, in each block of the scissor box. The bottom row is first."""
        return self._measure(self._program("contrast", kept_facets=self._facets, colours=self._target.colour))

    def change(self, total: Target, weight: float) -> Array:
        """Likewise, the sum of the squared differences between the target's picture and the mean of more samples."""
        program = self._program("change", picture=self._target.colour, total=total.colour)
        program.set(change_weight=weight)
        return self._measure(program)

    def _use(self, framebuffer: Any) -> None:
        framebuffer.scissor = self._target.framebuffer.scissor
        framebuffer.use()

    def _measure(self, program: Program) -> Array:
        columns, rows = _in_blocks(*self._target.framebuffer.scissor[2:])
        self._blocks.use()
        program.draw_fullscreen()
        values = np.frombuffer(self._blocks.read((0, 0, columns, rows), components=1, dtype="f4"), np.float32)
        return np.nan_to_num(values.reshape(rows, columns))

    def _program(self, name: str, **textures: object) -> Program:
        """That of shaders/render/NAME.frag, whose uniforms begin with its name."""
        gpu, (left, bottom, width, height) = self._gpu, self._target.framebuffer.scissor
        gpu.ctx.enable_only(gpu.ctx.NOTHING)
        program = gpu.program("common/screen.vert", f"render/{name}.frag", Variant({"BLOCK": BLOCK}))
        program.set(**{f"{name}_box": (left, bottom, left + width, bottom + height)})
        for role, texture in textures.items():
            program.bind(f"{name}_{role}", texture)
        return program


def _in_blocks(width: int, height: int) -> tuple[int, int]:
    return max(-(-width // BLOCK), 1), max(-(-height // BLOCK), 1)
