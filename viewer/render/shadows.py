"""The sun's cascaded shadow maps: keeping them, and drawing those that a view lacks.

Their GLSL side is shaders/render/shadows.glsl. They share one depth texture, a square cell each.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from viewer.core.settings import Settings
from viewer.core.view import NEAR_SHARE, View
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame, SharedUniforms
from viewer.gpu.interfaces import Streamed
from viewer.render import cascades
from viewer.render.cascades import MAX_MAPS, Cascade, Need
from viewer.render.drawable import Instance, SceneGraph
from viewer.render.environment import sun_direction

_COLUMNS = 3
_CHANGES_NO_MAP = ("filter", "lod", "debug", "antialias", "probes", "haze", "headlight", "terrain.error")
_FLIGHT_TIME_SHARE = 0.15
"""Of a flight's time, what may go into drawing maps."""
_FLIGHT_COARSENESS, _FLIGHT_MARGIN = 2.0, 0.25


@dataclass(eq=False)
class _Map:
    cascade: Cascade
    cell: int
    view: View
    depth: float  # of the scene in that view
    frames: list[Frame]  # of each instance
    drawn: bool = False
    final: bool = False  # whether all its casters had come when it was drawn


class ShadowMaps:
    def __init__(self, gpu: Gpu, scene: SceneGraph) -> None:
        self._gpu, self._scene = gpu, scene
        self._maps: list[_Map] = []
        self._axes = np.eye(3)
        self._key: object = None  # everything but the camera that the maps depend on
        self._camera: object = None
        self._side, self._next_in_flight = 0, 0.0
        self._depths: Any = None
        self._framebuffer: Any = None

    def prepare(self, view: View, settings: Settings, interactive: bool) -> bool:
        """Draw what the view lacks. False means that better maps are to come.

        A finished frame gets the same maps whatever was drawn before. A window makes do with any that are good enough.
        """
        if not _wanted(settings):
            self._maps, self._key = [], None
            return self._stream()
        key = {name: value for name, value in settings.chosen.items() if name not in _CHANGES_NO_MAP}
        side = cascades.map_side(view.size)
        if key != self._key or side > self._side:
            self._begin(settings, side)
            self._key = key
        camera, before = (view.eye.tolist(), view.axes.tolist()), self._camera
        self._camera = camera
        flying = interactive and camera != before and bool(self._maps)
        bounds, up = self._scene.bounds(), np.array(self._scene.up)
        needs = cascades.needs(view, view.near / NEAR_SHARE, bounds, self._axes, up)
        missing, used = self._match(needs, side, interactive, flying)
        began = time.perf_counter()
        may_draw = not flying or began >= self._next_in_flight
        if not flying:
            self._maps = [each for each in self._maps if each in used]
        for cascade in missing[-1:] * may_draw if flying else missing:
            used.append(self._add(cascade, used, settings, interactive))
        streamed = self._stream()
        stale = [each for each in self._maps if not each.drawn or (streamed and not each.final and may_draw)]
        for each in stale:
            self._draw(each)
            each.drawn, each.final = True, streamed
        if stale and flying:
            self._gpu.finish()
            self._next_in_flight = began + (time.perf_counter() - began) / _FLIGHT_TIME_SHARE
        return not flying and streamed

    def uniforms(self, instance: Instance, view: View, settings: Settings) -> SharedUniforms | None:
        """For an instance and its own view. None if shadows are off."""
        if not _wanted(settings):
            return None
        maps, eye = sorted(self._maps, key=lambda each: each.cascade.texel), instance.to_world(view.eye)
        eyes, boxes, depths = np.zeros((MAX_MAPS, 4)), np.zeros((MAX_MAPS, 4)), np.zeros(MAX_MAPS)
        for row, each in enumerate(maps):
            corner, size, texel = np.array(self._corner(each)), np.array(each.cascade.size), each.cascade.texel
            eyes[row] = *(self._axes @ (eye - each.view.eye) / texel + (*(corner + size / 2), 0)), 1 / texel
            boxes[row], depths[row] = (*corner, *(corner + size)), each.depth / texel
        values = {"count": len(maps), "eyes": eyes, "boxes": boxes, "depths": depths, "border": cascades.BORDER}
        values["from_local"] = self._axes @ instance.placement[:3, :3]
        return SharedUniforms(
            {f"shadows_{name}": value for name, value in values.items()}, {"shadows_maps": self._depths}
        )

    def _begin(self, settings: Settings, side: int) -> None:
        gpu, ctx = self._gpu, self._gpu.ctx
        self._maps = []
        self._axes = cascades.sun_axes(sun_direction(self._scene, settings), np.array(self._scene.up))
        if side > self._side:
            gpu.free(self._framebuffer, self._depths)
            size = (_COLUMNS * side, MAX_MAPS // _COLUMNS * side)
            self._side, self._depths = side, gpu.keep(ctx.depth_texture(size), 4 * size[0] * size[1])
            self._depths.compare_func = ""
            self._depths.filter = (ctx.NEAREST, ctx.NEAREST)
            self._framebuffer = gpu.keep(ctx.framebuffer(depth_attachment=self._depths))

    def _match(self, needs: list[Need], side: int, interactive: bool, flying: bool) -> tuple[list[Cascade], list[_Map]]:
        """The maps that are lacking, the nearest first, and those that serve."""
        missing, used = [], []
        for need in needs:
            if flying:
                wanted = replace(need, texel=need.texel * _FLIGHT_COARSENESS).cascade(side, _FLIGHT_MARGIN)
                found = [each for each in self._maps if need.is_met_by(each.cascade, 1.5 * wanted.texel)]
            else:
                wanted = need.cascade(side)
                found = [each for each in self._maps if each.cascade == wanted and (interactive or each.final)]
            used += found[:1]
            if not found and wanted not in missing:
                missing.append(wanted)
        return missing, used

    def _add(self, cascade: Cascade, used: list[_Map], settings: Settings, interactive: bool) -> _Map:
        if len(self._maps) == MAX_MAPS:
            self._maps.remove(next(each for each in self._maps if each not in used))
        cell = min(set(range(MAX_MAPS)) - {each.cell for each in self._maps})
        view, depth = cascades.sun_view(cascade, self._axes, self._scene.bounds())
        plain = settings.changed({"filter": "best", "debug": "off", "lod": 1, "antialias": False})
        unlit = Frame(self._gpu, view, plain, False, (0, 0, 0, 0), -view.axes[2], view.axes[1], of_sun=True)
        frames = [
            replace(unlit, view=view.to_local(each.placement), interactive=interactive)
            for each in self._scene.instances
        ]
        self._maps.append(_Map(cascade, cell, view, depth, frames))
        return self._maps[-1]

    def _stream(self) -> bool:
        settled = True
        for index, instance in enumerate(self._scene.instances):
            if isinstance(instance.drawable, Streamed):
                settled &= instance.drawable.stream_casters([each.frames[index] for each in self._maps])
        return settled

    def _corner(self, shadow_map: _Map) -> tuple[int, int]:
        row, column = divmod(shadow_map.cell, _COLUMNS)
        return column * self._side, row * self._side

    def _draw(self, shadow_map: _Map) -> None:
        ctx, corner = self._gpu.ctx, self._corner(shadow_map)
        pairs = zip(self._scene.instances, shadow_map.frames, strict=True)
        casters = [(each.scale, surface) for each, frame in pairs for surface in each.drawable.shadow_casters(frame)]
        self._framebuffer.viewport = self._framebuffer.scissor = (*corner, *shadow_map.cascade.size)
        self._framebuffer.use()
        self._framebuffer.clear(depth=1.0)
        ctx.enable_only(ctx.DEPTH_TEST)
        ctx.depth_func = "<="
        for scale, surface in casters:
            program = surface.shadow_program()
            program.set(frame_corner=corner, surface_shadow_depth=shadow_map.depth / scale)
            surface.geometry.draw(program)
            if surface.geometry.fringe:
                surface.geometry.fringe(program)


def _wanted(settings: Settings) -> bool:
    return bool(settings["shadows"]) and not settings["unlit"]
