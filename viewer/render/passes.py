"""The passes that turn a frame's surfaces into linear light.

1. Visibility. Opaque surfaces write the G-buffer, the depth, and their ID into the stencil buffer.
2. Forward, opaque. A few surfaces are textured as they are rasterised: see `_is_deferred`.
3. Texturing. For each surface of pass 1, its screen bounds are drawn where the stencil holds its ID. So each
   pixel is textured once, however many surfaces lie behind it. Its decals follow it.
4. The sky, where there is still no depth.
5. Forward, blended: the partly covered pixels at the edges of opaque planes, and then translucent surfaces in order.

Fragment shaders write a logarithmic depth, which rules out early depth tests. Pass 3 has the stencil test,
and a forward pass skips its texture wherever the G-buffer holds something nearer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from viewer.core.colour import decode
from viewer.geometry import screen_polygon
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.gpu.stencil import MAX_STENCIL_VALUE
from viewer.gpu.target import Target
from viewer.render.bands import rows_of
from viewer.render.centres import Centres
from viewer.render.draw_list import DrawList
from viewer.render.gbuffer import GBuffer
from viewer.render.history import History
from viewer.render.occlusion import Occlusion
from viewer.render.outline_map import OutlineMap
from viewer.render.sampling import Sampling
from viewer.render.surface import Surface

_NOT_DEFERRED = 0
"""The stencil value of a pixel that the texturing pass has nothing to do with."""
_WORTH_LOOKING = 8
_STRIP_PIXELS = 12_000


class Passes:
    """Draws a frame's first pass into `linear_target`, and those that antialias it into `sample_target`."""

    def __init__(self, gpu: Gpu, linear_target: Target) -> None:
        self._gpu, self.linear_target, self.gbuffer = gpu, linear_target, GBuffer(gpu, linear_target.size)
        self._owned: list[GBuffer | Target | Centres] = [self.gbuffer]
        self._target = linear_target
        self._lone_convex = self._keeps = self._reuses = self._looks = False
        self._history: History | None = None

    @cached_property
    def sample_target(self) -> Target:
        self._owned.append(target := Target(self._gpu, self.linear_target.size, "f2", depth=True))
        return target

    @cached_property
    def centres(self) -> Centres:
        self._owned.append(centres := Centres(self._gpu, self.linear_target, self.gbuffer))
        return centres

    def release(self) -> None:
        while self._owned:
            self._owned.pop().release()

    def draw(self, frame: Frame, listed: DrawList, sampling: Sampling, occlusion: Occlusion | None = None) -> None:
        """`frame` gives the sky. It leaves its target in use, with the depth test and blending on.

        With `occlusion`, it looks for what is hidden and need not be drawn.
        """
        ctx, surfaces = self._gpu.ctx, listed.surfaces
        if not sampling.within and (box := self.linear_target.framebuffer.scissor)[2:] != self.linear_target.size:
            sampling = replace(sampling, within=OutlineMap.all_of(box, self.linear_target.size))
        _sample(surfaces, sampling)
        first, self._history = sampling.textures == "first", sampling.history
        self._lone_convex = listed.is_lone_convex and not self._history
        self._keeps = first and listed.has_outlines and not self._history
        self._reuses, self._looks = sampling.textures == "outlines", occlusion is not None
        self._target = target = self.linear_target if first else self.sample_target
        target.framebuffer.scissor = self.linear_target.framebuffer.scissor
        if self._keeps:
            self.centres.clear()
        target.framebuffer.use()
        target.framebuffer.clear(color=tuple(decode(frame.background).tolist()), depth=1.0)
        ctx.depth_func = "<="
        ctx.blend_func = ctx.ONE, ctx.ONE_MINUS_SRC_ALPHA
        if sky_first := any(surface.alpha == "over-sky" for surface in surfaces):
            self._sky(frame)
        if not self._lone_convex:
            self.gbuffer.clear(target)
        opaque = [surface for surface in surfaces if surface.alpha != "blend"]
        try:
            self._opaque([surface for surface in opaque if surface not in listed.outside])
            if beyond := [surface for surface in opaque if surface in listed.outside]:
                with self._conditional_render():
                    self._opaque(beyond)
            for instance in occlusion.uncovered(listed, target) if occlusion else ():
                _sample(added := listed.add(instance), sampling)
                self._opaque([surface for surface in added if surface.alpha != "blend"])
            self._gpu.stencil.disable()
            target.framebuffer.use()
            if not sky_first:
                self._sky(frame)
            if self._history and listed.has_translucency:
                self._history.note_opaque()
            self._blended(listed.surfaces)
        finally:
            self._gpu.stencil.disable()

    def _is_deferred(self, surface: Surface) -> bool:
        """Not if its texture cuts it out or moves its depth, nor if nothing would be gained. A history always gains."""
        if surface.decals or surface.holes:
            return True
        if surface.alpha == "mask" or surface.thickness or self._lone_convex:
            return False
        return bool(self._history) or surface.texture.can_defer(surface.frame)

    @contextmanager
    def _conditional_render(self) -> Iterator[None]:
        """The driver drops what is drawn meanwhile if every pixel has a depth already. Nothing is read back."""
        gpu, query = self._gpu, self._gpu.occlusion_query
        self._target.framebuffer.use()
        gpu.stencil.disable()
        gpu.stencil.clear()  # A clear under the condition may be dropped while a later draw is not.
        with self._target.testing_only(), query:
            gpu.program("common/screen.vert", "render/nothing.frag").draw_fullscreen()
        if gpu.software:
            gpu.finish()  # A driver that has no answer yet draws everything.
        with query.crender:
            yield

    def _opaque(self, surfaces: Sequence[Surface]) -> None:
        """Eight bits of stencil tell 255 surfaces apart. Each batch is tested against the depths of those before."""
        for first in range(0, len(surfaces), MAX_STENCIL_VALUE):
            self._stencil_batch(surfaces[first : first + MAX_STENCIL_VALUE])

    def _stencil_batch(self, surfaces: Sequence[Surface]) -> None:
        ctx, stencil = self._gpu.ctx, self._gpu.stencil
        deferred = {surface: surface_id for surface_id, surface in enumerate(filter(self._is_deferred, surfaces), 1)}
        self._target.framebuffer.use()
        stencil.clear()
        ctx.enable_only(ctx.DEPTH_TEST)
        for surface in surfaces:
            if surface in deferred or (surface.thickness and not self._lone_convex):
                self._visibility(surface, deferred.get(surface, _NOT_DEFERRED))
        self._target.framebuffer.use()
        if deferred and self._gpu.software and not self._history:
            self._gpu.finish()  # It would wait inside the next call, and keep the tile loaders from running meanwhile.

        stencil.write(_NOT_DEFERRED)
        for surface in surfaces:
            if surface not in deferred:
                ctx.enable_only(ctx.DEPTH_TEST | (ctx.BLEND if surface.alpha == "over-sky" else ctx.NOTHING))
                surface.rasterise(self._forward_program(surface))

        if deferred and self._reuses:
            self.centres.reuse()
        if deferred and self._history:
            self._history.skip()
        for surface, surface_id in self._with_pixels(deferred).items():
            stencil.test_equal(surface_id)
            for layer in (surface, *surface.decals):
                ctx.enable_only(ctx.NOTHING if layer is surface and layer.alpha == "opaque" else ctx.BLEND)
                program = layer.texturing_program()
                program.bind("surface_gbuffer", *self.gbuffer.slots)
                program.set(surface_id=surface_id)
                self._texture(program, layer.geometry.screen_bounds)
                if self._history:  # In a whole frame, many small surfaces share the threads better in one go.
                    self._gpu.hand_over()
        if deferred and self._keeps:
            self.centres.keep()

    def _texture(self, program: Program, bounds: screen_polygon.Polygon) -> None:
        """A software driver finishes one draw before it shows a window, so a large one comes in strips."""
        gpu, framebuffer = self._gpu, self._target.framebuffer
        if self._history or not (gpu.windowed and bounds and gpu.software):
            return screen_polygon.draw(program, bounds)
        whole = left, bottom, width, height = framebuffer.scissor
        if np.ptp(bounds, axis=0).prod() / 4 * width * height < _STRIP_PIXELS:
            return screen_polygon.draw(program, bounds)
        try:
            for low, high in rows_of(height, min(math.ceil(width * height / _STRIP_PIXELS), height), bottom):
                framebuffer.scissor = left, low, width, high - low
                screen_polygon.draw(program, bounds)
                gpu.finish()
        finally:
            framebuffer.scissor = whole

    def _with_pixels(self, deferred: dict[Surface, int]) -> dict[Surface, int]:
        """Those that have pixels left to texture, if it is quicker to look than to draw them all."""
        if not (self._looks and self._gpu.software and len(deferred) >= _WORTH_LOOKING):
            return deferred
        self._gpu.finish()
        counts = np.bincount(self._gpu.stencil.read(self._target.size), minlength=MAX_STENCIL_VALUE + 1)
        return {surface: surface_id for surface, surface_id in deferred.items() if counts[surface_id]}

    def _visibility(self, surface: Surface, surface_id: int) -> None:
        if occluder := surface_id == _NOT_DEFERRED:
            self.gbuffer.use(self._target, 1)
        else:
            self.gbuffer.use(self._target, surface.geometry.slots, surface.frame.antialiased)
        self._gpu.stencil.write(surface_id)
        program = surface.visibility_program(occluder)
        program.set(surface_id=surface_id)
        surface.rasterise(program)

    def _sky(self, frame: Frame) -> None:
        if frame.lit and not frame.settings["background"]:
            self._gpu.ctx.enable_only(self._gpu.ctx.DEPTH_TEST)
            frame.program("common/screen.vert", "render/sky.frag").draw_fullscreen()

    def _blended(self, surfaces: Sequence[Surface]) -> None:
        ctx, stencil, fringes = self._gpu.ctx, self._gpu.stencil, 0
        ctx.enable_only(ctx.DEPTH_TEST | ctx.BLEND)
        for surface in sorted(surfaces, key=lambda surface: surface.alpha == "blend"):
            geometry = surface.geometry
            if not (surface.alpha == "blend" or geometry.fringe):
                continue
            program = self._forward_program(surface)
            if geometry.fringe:
                # Its parts overlap, and must not be blended twice.
                if fringes % MAX_STENCIL_VALUE == 0:
                    stencil.clear()
                stencil.write_once(1 + fringes % MAX_STENCIL_VALUE)
                fringes += 1
                geometry.fringe(program)
            if surface.alpha == "blend":
                geometry.draw(program)
            stencil.disable()

    def _forward_program(self, surface: Surface) -> Program:
        skip_hidden = not self._lone_convex and surface.texture.can_defer(surface.frame)
        program = surface.forward_program(skip_hidden)
        program.bind("surface_gbuffer", *self.gbuffer.slots[:1])
        return program


def _sample(surfaces: Sequence[Surface], sampling: Sampling) -> None:
    for surface in surfaces:
        for layer in (surface, *surface.decals):
            layer.sampling = sampling
