"""The sun's cascaded shadow maps: keeping them, and drawing those that a view lacks.

Their GLSL side is shaders/render/shadows.glsl. They share one depth texture, a square cell each.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from viewer.core.arrays import Array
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
_CHANGES_NO_MAP = (
    *("filter", "lod", "debug", "antialias", "probes", "haze", "headlight", "reuse"),
    *("terrain.error", "terrain.cell"),
)
_FLIGHT_SECONDS, _SOFTWARE_STEPS = 0.003, 3
"""A frame of a flight begins no further step of work on a map after so long, or on a software driver after so many."""
_FLIGHT_COARSENESS, _FLIGHT_MARGIN = 2.0, 0.25
_FLIGHT_SIDE = 1024
"""A sparse frame's maps are smaller than a whole one's, down to this side."""
_STRIP_TEXELS, _FEWEST_STRIPS = 1 << 17, 4
_LEAST_CASTER = 2.0
_BOX_REACH = 0.65
"""Of a box's size, from its middle. A mesh that morphs may leave its box a little."""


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
        self._side, self._frames_unwanted = 0, 0
        self._job: Iterator[bool] | None = None  # the map that a flight is making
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
        if moving and self._maps:
            self._keep_up(view, settings)
            return False
        self._job, wanted = None, dict.fromkeys(need.cascade(side) for need in self._needs(view))
        exact = (each for each in self._maps if each.final or (interactive and not each.frames[0].moving))
        self._maps = [each for each in exact if each.cascade in wanted]
        for cascade in wanted:
            if all(each.cascade != cascade for each in self._maps):
                self._maps.append(self._new(cascade, settings, interactive))
        return self._draw_stale()

    def uniforms(self, views: list[View], settings: Settings) -> list[SharedUniforms | None]:
        """For each instance, given its own view. None if shadows are off."""
        if not _wanted(settings):
            return [None] * len(views)
        maps, instances = sorted(self._maps, key=lambda each: each.cascade.texel), self._scene.instances
        places = np.array([each.to_world(view.eye) for each, view in zip(instances, views, strict=True)])
        eyes = np.zeros((len(views), MAX_SHADOW_MAPS, 4))
        boxes, depths = np.zeros((MAX_SHADOW_MAPS, 4)), np.zeros(MAX_SHADOW_MAPS)
        for row, each in enumerate(maps):
            corner, size, texel = np.array(self._corner(each)), np.array(each.cascade.size), each.cascade.texel
            eyes[:, row, :3] = (places - each.view.eye) @ self._axes.T / texel + (*(corner + size / 2), 0)
            eyes[:, row, 3], boxes[row], depths[row] = 1 / texel, (*corner, *(corner + size)), each.depth / texel
        shared = {"count": len(maps), "boxes": boxes, "depths": depths, "border": cascades.BORDER}
        return [
            SharedUniforms(
                {f"shadows_{name}": value for name, value in (shared | {"eyes": own, "from_local": turn}).items()},
                {"shadows_maps": self._depths},
            )
            for own, turn in zip(eyes, (self._axes @ each.placement[:3, :3] for each in instances), strict=True)
        ]

    def _needs(self, view: View) -> list[Need]:
        return cascades.needs(view, view.near / NEAR_SHARE, self._scene.bounds(), self._axes, np.array(self._scene.up))

    def _keep_up(self, view: View, settings: Settings) -> None:
        """Work for a moment on the farthest map that is lacking. It is a little coarse, and has room to move."""
        deadline = time.perf_counter() + _FLIGHT_SECONDS
        self._job = self._job or self._next_job(view, settings)
        for steps, waits in enumerate(self._job or (), 1):
            self._gpu.hand_over()
            if waits or time.perf_counter() > deadline or (self._gpu.software and steps == _SOFTWARE_STEPS):
                return
        self._job = None

    def _next_job(self, view: View, settings: Settings) -> Iterator[bool] | None:
        side = min(max(cascades.map_side(view.sparse_size), _FLIGHT_SIDE), cascades.map_side(view.size))
        coarseness, lacking = max(_FLIGHT_COARSENESS, view.stride), None
        worth = dict.fromkeys(self._maps, 0.0)  # how much of some need each one meets
        for need in self._needs(view):
            wanted = replace(need, texel=need.texel * coarseness).cascade(side, _FLIGHT_MARGIN)
            shares = {each: need.share_met_by(each.cascade, 1.5 * wanted.texel) for each in self._maps}
            best = max(shares, key=shares.__getitem__)
            worth[best] = max(worth[best], shares[best])
            lacking = lacking if shares[best] == 1 else wanted
        return self._making(lacking, settings, min(worth, key=worth.__getitem__)) if lacking else None

    def _making(self, cascade: Cascade, settings: Settings, spare: _Map) -> Iterator[bool]:
        """Short steps towards a map, which is used only once it is whole. True after one that waits for data."""
        made = self._new(cascade, settings, interactive=True, moving=True)
        while not self._stream([made]):
            yield True
        if len(self._maps) == MAX_SHADOW_MAPS:
            self._maps.remove(spare)
        made.cell = self._free_cell()
        for _ in self._drawing(made, max(math.ceil(math.prod(cascade.size) / _STRIP_TEXELS), _FEWEST_STRIPS)):
            yield False
        made.drawn = True
        self._maps.append(made)

    def _draw_stale(self) -> bool:
        """Draw the new maps, and once all casters have come, those drawn before that. True if they have."""
        streamed = self._stream(self._maps)
        for each in self._maps:
            if not each.drawn or (streamed and not each.final):
                self._draw(each)
                each.drawn, each.final = True, streamed
        return streamed

    def _begin(self, settings: Settings, side: int) -> None:
        gpu, ctx = self._gpu, self._gpu.ctx
        self._maps, self._job = [], None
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
        self._job = None
        self._stream([])

    def _free_cell(self) -> int:
        return min(set(range(MAX_SHADOW_MAPS)) - {each.cell for each in self._maps})

    def _new(self, cascade: Cascade, settings: Settings, interactive: bool, moving: bool = False) -> _Map:
        """A flight's map is given its cell later."""
        view, depth = cascades.sun_view(cascade, self._axes, self._scene.bounds())
        plain = settings.changed({"filter": "best", "debug": "off", "lod": 1, "antialias": False, "probes": "line"})
        unlit = Frame(self._gpu, view, plain, False, (0, 0, 0, 0), -view.axes[2], view.axes[1], of_sun=True)
        frames = [
            replace(unlit, view=view.to_local(each.placement), interactive=interactive, moving=moving)
            for each in self._scene.instances
        ]
        return _Map(cascade, -1 if moving else self._free_cell(), view, depth, frames)

    def _stream(self, maps: list[_Map]) -> bool:
        settled = True
        for index, instance in enumerate(self._scene.instances):
            if instance.opacity and isinstance(instance.drawable, Streamed):
                settled &= instance.drawable.stream_casters([each.frames[index] for each in maps])
        return settled

    def _corner(self, shadow_map: _Map) -> tuple[int, int]:
        row, column = divmod(shadow_map.cell, _COLUMNS)
        return column * self._side, row * self._side

    def _draw(self, shadow_map: _Map) -> None:
        deque(self._drawing(shadow_map, 1), maxlen=0)

    def _drawing(self, shadow_map: _Map, strips: int) -> Iterator[None]:
        """It pauses after each caster, and after each strip of one that can be drawn in parts."""
        corner, (width, height), view = self._corner(shadow_map), shadow_map.cascade.size, shadow_map.view
        bands = list(pairwise(height * strip // strips for strip in range(strips + 1)))

        def use(bottom: int, top: int) -> None:
            self._framebuffer.viewport = (*corner, width, height)
            self._framebuffer.scissor = (corner[0], corner[1] + bottom, width, top - bottom)
            self._framebuffer.use()
            self._gpu.ctx.enable_only(self._gpu.ctx.DEPTH_TEST)
            self._gpu.ctx.depth_func = "<="

        for band in bands:
            use(*band)
            self._framebuffer.clear(depth=1.0)
            yield
        for instance, frame in zip(self._scene.instances, shadow_map.frames, strict=True):
            if frame.moving and not _is_worth_drawing(instance, view):
                continue
            for surface in instance.shadow_casters(frame):
                geometry = surface.geometry
                draw_within = geometry.draw_within if strips > 1 else None
                for band in bands if draw_within else [(0, height)]:
                    use(*band)
                    program = surface.shadow_program()
                    program.set(frame_corner=corner, surface_shadow_depth=shadow_map.depth / instance.scale)
                    if draw_within:
                        draw_within(program, partial(_reach_rows, frame.view, *band))
                    else:
                        geometry.draw(program)
                    if geometry.fringe:
                        geometry.fringe(program)
                    yield


def _is_worth_drawing(instance: Instance, view: View) -> bool:
    """Whether it lies in a map, and spans a few of its texels."""
    places = view.project(instance.corners())[:, :2]
    low, high = places.min(axis=0), places.max(axis=0)
    return bool((high > 0).all() and (low < view.size).all() and (high - low).max() > _LEAST_CASTER)


def _reach_rows(view: View, bottom: int, top: int, boxes: Array) -> Array:
    """Which boxes reach into some of a map's rows."""
    up = view.axes[1] * view.focal
    middles, reach = boxes.mean(axis=1) @ up + view.size[1] / 2, (boxes[:, 1] - boxes[:, 0]) @ np.abs(up) * _BOX_REACH
    return (middles + reach > bottom) & (middles - reach < top)


def _wanted(settings: Settings) -> bool:
    return bool(settings["shadows"]) and not settings["unlit"]
