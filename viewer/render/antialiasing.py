"""Antialiased outlines: where a pixel's samples lie, how many a frame needs, and what they share.

The first pass samples each pixel's centre. Each further pass draws the geometry again, shifted by a fraction of a
pixel. A sample that lies on the same facet as the centre takes its colour, so only outlines are textured again.
"""

from __future__ import annotations

import math

import numpy as np

from viewer.gpu.device import Gpu
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target
from viewer.render.gbuffer import GBuffer

ROUND = 5
"""Samples to a round. Each round covers the pixel evenly, with one sample to a row and a column."""

FRAME_DB, REST_DB = 40.0, 52.0
"""How near to the truth outlines are brought: in a finished frame, and in a window that is left at rest."""

_LATTICE, _GENERATOR = 125, 57
"""A square lattice, turned so that no two points share a row or a column. Every fifth point is such a lattice too."""
_ROUNDS = (0, 10, -10, 5, -5, 2, -2, 7, -7, 12, -12, 4, -4)
"""The first point of each round. Pairs mirror each other, so an odd number of rounds is centred on the pixel."""
_CONVERGENCE = 1.75
"""The squared error falls as this power of the samples: 2 on a level or upright edge, and 1.5 on a slanted one."""
_BLOCK = 8


def round_offsets(number: int) -> list[tuple[float, float]]:
    """From the pixel's centre, which is the first sample of round 0."""
    points = _ROUNDS[number] + np.arange(ROUND) * (_LATTICE // ROUND)
    offsets = (np.outer(points, (1, _GENERATOR)) + _LATTICE // 2) % _LATTICE - _LATTICE // 2
    return [(x / _LATTICE, y / _LATTICE) for x, y in offsets.tolist()]


def rounds_needed(aliasing: float, decibels: float) -> int:
    """`aliasing` is the mean squared error of one sample a pixel."""
    samples = (aliasing * 10 ** (decibels / 10)) ** (1 / _CONVERGENCE)
    return min(math.ceil(samples / ROUND) | 1, len(_ROUNDS))


def measure_aliasing(gpu: Gpu, centres: Target, total: Target, weight: float) -> float:
    """The mean squared difference between the pixels' centres and the mean of their samples, in the scissor box."""
    left, bottom, width, height = centres.framebuffer.scissor
    sums = Target(gpu, (-(-width // _BLOCK) or 1, -(-height // _BLOCK) or 1), "f4")
    try:
        sums.framebuffer.use()
        gpu.ctx.enable_only(gpu.ctx.NOTHING)
        program = gpu.program("common/screen.vert", "render/aliasing.frag", Variant({"BLOCK": _BLOCK}))
        program.bind("aliasing_centres", centres.colour)
        program.bind("aliasing_total", total.colour)
        program.set(aliasing_weight=weight, aliasing_box=(left, bottom, left + width, bottom + height))
        program.draw_fullscreen()
        errors = np.frombuffer(sums.framebuffer.read(components=1, dtype="f4"), np.float32)
    finally:
        sums.release()
    return float(np.nansum(errors, dtype=float)) / max(width * height, 1)


class Centres:
    """The colour and the facet at each pixel's centre, wherever a deferred surface lies there."""

    def __init__(self, gpu: Gpu, target: Target) -> None:
        """`target` is where the first pass draws."""
        self._gpu, self._target, ctx = gpu.scope(), target, gpu.ctx
        self._colours = self._gpu.keep(ctx.texture(target.size, 4, dtype="f2"))
        self._facets = self._gpu.keep(ctx.texture(target.size, 2, dtype="u4"))
        self._facets.filter = (ctx.NEAREST, ctx.NEAREST)
        self._framebuffer = self._gpu.keep(gpu.stencil.framebuffer([self._colours, self._facets], target.depth_stencil))

    def clear(self) -> None:
        self._use()
        self._gpu.stencil.clear_integer_attachment(1)

    def keep(self, gbuffer: GBuffer) -> None:
        """After the first pass has textured a batch of surfaces."""
        self._use()
        self._draw("keep", headers=gbuffer.slots[0], facets=gbuffer.facets, colours=self._target.colour)

    def reuse(self, gbuffer: GBuffer) -> None:
        """Before a later pass textures them. The stencil is cleared at each pixel that is given its colour."""
        self._draw("reuse", facets=gbuffer.facets, kept_facets=self._facets, kept_colours=self._colours)

    def release(self) -> None:
        self._gpu.release()

    def _use(self) -> None:
        self._framebuffer.scissor = self._target.framebuffer.scissor
        self._framebuffer.use()

    def _draw(self, shader: str, **textures: object) -> None:
        gpu = self._gpu
        gpu.ctx.enable_only(gpu.ctx.NOTHING)
        gpu.stencil.clear_where_set()
        program = gpu.program("common/screen.vert", f"render/{shader}.frag")
        for name, texture in textures.items():
            program.bind(f"{shader}_{name}", texture)
        program.draw_fullscreen()
