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
from viewer.gpu.interfaces import MAX_SHADOW_MAPS, Streamed
from viewer.render import cascades
from viewer.render.cascades import Cascade, Need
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
        self._side, self._next_in_flight, self._frames_unwanted = 0, 0.0, 0
        self._depths: Any = None
        self._framebuffer: Any = None

    def prepare(self, view: View, settings: Settings, interactive: bool, moving: bool) -> bool:
        """Draw what the view lacks. False means that better maps are to come.

        A finished frame gets the same maps whatever was drawn before. A `moving` one makes do with what there is.
        """
        self._frames_unwanted = 0 if _wanted(settings) else self._frames_unwanted + 1
        if self._frames_unwanted:
            if self._frames_unwanted > 2 and self._side:  # Not sooner: the other side of a split may want them.
                self._free()
            return True
        key = {name: value for name, value in settings.chosen.items() if name not in _CHANGES_NO_MAP}
        side = cascades.map_side(view.size)
        if key != self._key or side > self._side:
            self._begin(settings, side)
            self._key = key
        bounds, up = self._scene.bounds(), np.array(self._scene.up)
        needs = cascades.needs(view, view.near / NEAR_SHARE, bounds, self._axes, up)
        if moving and self._maps:
            self._keep_up(needs, side, settings)
            return False
        wanted = dict.fromkeys(need.cascade(side) for need in needs)
        self._maps = [each for each in self._maps if each.cascade in wanted and (interactive or each.final)]
        for cascade in wanted:
            if all(each.cascade != cascade for each in self._maps):
                self._add(cascade, settings, interactive)
        return self._draw_stale()

    def uniforms(self, instance: Instance, view: View, settings: Settings) -> SharedUniforms | None:
        """For an instance and its own view. None if shadows are off."""
        if not _wanted(settings):
            return None
        maps, eye = sorted(self._maps, key=lambda each: each.cascade.texel), instance.to_world(view.eye)
        eyes, boxes, depths = np.zeros((MAX_SHADOW_MAPS, 4)), np.zeros((MAX_SHADOW_MAPS, 4)), np.zeros(MAX_SHADOW_MAPS)
        for row, each in enumerate(maps):
            corner, size, texel = np.array(self._corner(each)), np.array(each.cascade.size), each.cascade.texel
            eyes[row] = *(self._axes @ (eye - each.view.eye) / texel + (*(corner + size / 2), 0)), 1 / texel
            boxes[row], depths[row] = (*corner, *(corner + size)), each.depth / texel
        values = {"count": len(maps), "eyes": eyes, "boxes": boxes, "depths": depths, "border": cascades.BORDER}
        values["from_local"] = self._axes @ instance.placement[:3, :3]
        return SharedUniforms(
            {f"shadows_{name}": value for name, value in values.items()}, {"shadows_maps": self._depths}
        )

    def _keep_up(self, needs: list[Need], side: int, settings: Settings) -> None:
        """If there is time, draw the farthest map that is lacking, a little coarse and with room to move."""
        if (began := time.perf_counter()) < self._next_in_flight:
            return
        used: list[_Map] = []
        lacking = None
        for need in needs:
            wanted = replace(need, texel=need.texel * _FLIGHT_COARSENESS).cascade(side, _FLIGHT_MARGIN)
            found = [each for each in self._maps if need.is_met_by(each.cascade, 1.5 * wanted.texel)]
            used, lacking = used + found[:1], lacking if found else wanted
        if lacking:
            if len(self._maps) == MAX_SHADOW_MAPS:
                self._maps.remove(next(each for each in self._maps if each not in used))
            self._add(lacking, settings, interactive=True)
        self._draw_stale()
        self._gpu.finish()
        self._next_in_flight = began + (time.perf_counter() - began) / _FLIGHT_TIME_SHARE

    def _draw_stale(self) -> bool:
        """Draw the new maps, and once all casters have come, those drawn before that. True if they have."""
        streamed = self._stream()
        for each in self._maps:
            if not each.drawn or (streamed and not each.final):
                self._draw(each)
                each.drawn, each.final = True, streamed
        return streamed

    def _begin(self, settings: Settings, side: int) -> None:
        gpu, ctx = self._gpu, self._gpu.ctx
        self._maps = []
        self._axes = cascades.sun_axes(sun_direction(self._scene, settings), np.array(self._scene.up))
        if side > self._side:
            self._free()
            size = (_COLUMNS * side, MAX_SHADOW_MAPS // _COLUMNS * side)
            self._side, self._depths = side, gpu.keep(ctx.depth_texture(size), 4 * size[0] * size[1])
            self._depths.compare_func = ""
            self._depths.filter = (ctx.NEAREST, ctx.NEAREST)
            self._framebuffer = gpu.keep(ctx.framebuffer(depth_attachment=self._depths))

    def _free(self) -> None:
        self._gpu.free(self._framebuffer, self._depths)
        self._maps, self._side, self._framebuffer, self._depths = [], 0, None, None
        self._stream()

    def _add(self, cascade: Cascade, settings: Settings, interactive: bool) -> None:
        cell = min(set(range(MAX_SHADOW_MAPS)) - {each.cell for each in self._maps})
        view, depth = cascades.sun_view(cascade, self._axes, self._scene.bounds())
        plain = settings.changed({"filter": "best", "debug": "off", "lod": 1, "antialias": False, "probes": "line"})
        unlit = Frame(self._gpu, view, plain, False, (0, 0, 0, 0), -view.axes[2], view.axes[1], of_sun=True)
        frames = [
            replace(unlit, view=view.to_local(each.placement), interactive=interactive)
            for each in self._scene.instances
        ]
        self._maps.append(_Map(cascade, cell, view, depth, frames))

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
