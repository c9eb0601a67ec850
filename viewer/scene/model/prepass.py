"""Shading each pixel once.

Layers write a logarithmic depth, and a shader that writes depth runs for hidden surfaces too. In a furnished room
that is most of a software renderer's time. So opaque surfaces go to a frame of their own, with the hardware's depth
of their large triangles laid down first, and that frame is merged into the scene's.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from viewer.geometry.mesh.batches import Batches
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame

_DEEPEST = 1000.0
"""The farthest depth over the nearest. 24 bits then resolve a depth to one part in 16,000, far under a pixel."""

_COSTLY_FILTERS = ("best", "aniso")
_ROOMY = 100.0  # a ratio that is not worth bettering
_LEAST_SHARE = 0.5  # of the way from the eye to the model, that the model's size must be


def near_plane(surfaces: Batches, frame: Frame) -> float | None:
    """One that cuts nothing off. None where the hardware's depth is too coarse, or there is nothing to gain."""
    if not frame.gpu.software or frame.filter not in _COSTLY_FILTERS:
        return None
    view, (low, high) = frame.view, surfaces.bounds
    farthest = float(np.linalg.norm(np.maximum(view.eye - low, high - view.eye)))
    if view.orthographic or np.linalg.norm(high - low) < _LEAST_SHARE * farthest:
        return None
    # The frame's corners are further from the eye than they are deep.
    near = 0.9 * surfaces.room_around(view.eye, farthest / _ROOMY) / float(np.linalg.norm((*view.half, 1)))
    return near if near * _DEEPEST > farthest else None


class Prepass:
    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self._held: tuple[Any, ...] = ()

    @contextmanager
    def apart(self, frame: Frame, near: float) -> Iterator[Any]:
        """Gives the framebuffer that is drawn to meanwhile."""
        gpu, ctx, size = self._gpu, self._gpu.ctx, frame.view.size
        scene = ctx.fbo
        if not self._held or self._held[0].size != size:
            gpu.free(*self._held)
            colours, depths = ctx.texture(size, 4, dtype="f2"), ctx.depth_texture(size)
            depths.compare_func = ""
            self._held = tuple(map(gpu.keep, (ctx.framebuffer([colours], depths), colours, depths)))
        own, colours, depths = self._held
        own.scissor = scene.scissor
        own.use()
        own.clear(depth=1.0)
        yield own
        scene.use()
        ctx.enable_only(ctx.DEPTH_TEST)
        program = frame.program("common/screen.vert", "textures/lightmap/merge.frag")
        program.bind("merge_colours", colours, 0)
        program.bind("merge_depths", depths, 1)
        program.set(merge_near=near)
        program.cover_screen()
