"""From a frame's view and settings to the patches and tiles that it needs, now and a moment ahead."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import count, pairwise

import numpy as np

from viewer.core.arrays import Array
from viewer.core.curvature import FLAT, Curvature
from viewer.core.view import View
from viewer.geometry.terrain.altimeter import Altimeter
from viewer.geometry.terrain.quadtree import Quadtree, SelectionParams
from viewer.geometry.terrain.selection import Selecting, Selection, select, selecting
from viewer.geometry.terrain.sweep import Sweep, turned
from viewer.gpu.frame import TRUTH, Frame
from viewer.streaming.requests import LodCriteria

_MIN_LOD_RANGE, _FLAT_LOD_RANGE = 12.0, 6.0
"""How far each level of the mesh reaches, in its own cells: at the least, and on ground with no heights."""
_MIN_FRAME_HEIGHT = 400
"""A smaller frame has the mesh of one this high, so hills keep their shape when the window lowers its resolution."""
_SLOPE_PIXELS, _COARSE_SLOPE_PIXELS, _COARSE_HILLSHADE_PIXELS = 1.25, 3.0, 1.25
"""Pixels to a sample of slope; without terrain.fine_shading, under imagery and where there is only the shading."""
_TRUTH_ERROR, _TRUTH_SLOPE_PIXELS, _TRUTH_PATCHES = 0.25, 0.5, 48_000
_LEAST_ERROR = 0.01
_AHEAD_SECONDS = 0.6
_FORECAST_SECONDS = 0.2
_RELAY_FRAMES = 8
"""In flight, a selection is made over so many frames, and then serves for as many."""


@dataclass(frozen=True)
class Cover:
    """What lies on the ground, and how it is bent."""

    criteria: LodCriteria  # for its tiles
    hillshade: bool = False  # whether it is shaded even in an unlit frame
    opaque: bool = True
    curvature: Curvature = FLAT


@dataclass(frozen=True)
class Detail:
    """How fine a frame's ground should be."""

    error: float
    cell: float
    slope_pixels: float
    max_patches: int = SelectionParams.max_patches

    @classmethod
    def of(cls, frame: Frame, cover: Cover) -> Detail:
        settings = frame.settings
        error, cell = settings["terrain.error"], settings["terrain.cell"]
        if cell != settings.declared["terrain.cell"].default and "terrain.error" not in settings.chosen:
            error = 0.0
        error = error and max(error, _LEAST_ERROR)
        if frame.filter == TRUTH and settings["terrain.fine_truth"]:
            return cls(min(error or _TRUTH_ERROR, _TRUTH_ERROR), cell, _TRUTH_SLOPE_PIXELS, _TRUTH_PATCHES)
        if settings["terrain.fine_shading"] and (frame.lit or cover.hillshade or not frame.view.orthographic):
            return cls(error, cell, _SLOPE_PIXELS * min(settings["lod"], 1))
        return cls(error, cell, _COARSE_HILLSHADE_PIXELS if cover.hillshade else _COARSE_SLOPE_PIXELS)


class _Relay:
    """The selection that a flight is using, and the next, of which each frame makes a part."""

    def __init__(self) -> None:
        self.current: Selection | None = None
        self._next: Selecting | None = None
        self._steps, self._steps_per_frame = 0, 1

    def successor(self) -> _Relay:
        """One for another detail, which makes do with this one's selection until it has its own."""
        relay = _Relay()
        relay.current, relay._steps_per_frame = self.current, self._steps_per_frame
        return relay

    def advance(self, view: View, begin: Callable[[], Selecting]) -> Selection:
        """If the camera has left what was foreseen, this frame makes a whole selection, so that it has no holes."""
        if self.current:
            self._next = self._next or begin()
            self._work(view, range(self._steps_per_frame))
        if not (self.current and _covers(self.current, view)):
            self.current, self._next, self._steps = None, begin(), 0
            self._work(view, count())
        assert self.current
        return self.current

    def _work(self, view: View, steps: Iterable[int]) -> None:
        assert self._next
        try:
            for _ in steps:
                self._steps += 1
                next(self._next)
        except StopIteration as done:
            self.current = done.value if not self.current or _covers(done.value, view) else self.current
            self._next, self._steps, self._steps_per_frame = None, 0, -(-self._steps // _RELAY_FRAMES)


def _covers(selection: Selection, view: View) -> bool:
    return selection.params.sweep is not None and selection.params.sweep.covers(view)


class Selector:
    """It remembers the last two selections: a split screen takes turns with them, and a frame in bands repeats them."""

    def __init__(self, tree: Quadtree, altimeter: Altimeter, max_height_tiles: int) -> None:
        self._tree, self._altimeter, self._max_height_tiles = tree, altimeter, max_height_tiles
        self._selections: dict[object, Selection] = {}
        self._last: Selection | None = None
        self._frozen: Selection | None = None
        self._unfrozen_calls = 0
        self._before: tuple[float, View] | None = None
        self._forecast: Selection | None = None
        self._trail: deque[View] = deque(maxlen=4)  # the last views that differed
        self._relays: dict[tuple[object, ...], _Relay] = {}

    def select(self, frame: Frame, cover: Cover) -> Selection:
        settings, view, heights = frame.settings, frame.view, self._altimeter.resident
        if settings["tiles.freeze"] and self._last:
            self._frozen, self._unfrozen_calls = self._frozen or self._last, 0
            return self._frozen
        # The other side of a split screen does not unfreeze this one.
        self._unfrozen_calls += 1
        self._frozen = self._frozen if self._unfrozen_calls < 3 else None
        chosen = (Detail.of(frame, cover), settings["terrain.exaggeration"], settings["terrain.buildings"])
        seen = (view.eye.tobytes(), view.axes.tobytes(), view.half, view.size, view.orthographic)
        sweeps = _sweeps(frame, cover)
        if not sweeps:
            self._trail.clear()
            self._relays.clear()
        if not self._trail or (view.eye != self._trail[-1].eye).any() or (view.axes != self._trail[-1].axes).any():
            self._trail.append(view)
        key = (*chosen, *seen, cover, frame.interactive, sweeps, heights and not sweeps and heights.changes)
        self._last = self._selections.pop(key, None) or (
            self._in_flight(frame, cover, chosen) if sweeps else self._select_for(frame, view, cover)
        )
        self._selections = {**dict(list(self._selections.items())[-1:]), key: self._last}
        return self._last

    def forecast(self, frame: Frame, cover: Cover) -> Selection | None:
        """The selection for where the camera will be if it goes on moving and turning as it does. None at rest."""
        if _sweeps(frame, cover):
            return None  # Its selection looks ahead by itself.
        now, view = time.monotonic(), frame.view
        then, before = self._before or (-math.inf, view)
        if now - then < _FORECAST_SECONDS:
            return self._forecast
        self._before, self._forecast, ahead = (now, view), None, _AHEAD_SECONDS / (now - then)
        moved, turn = view.eye - before.eye, view.axes - before.axes
        if ahead > 0.5 and (moved.any() or turn.any()) and not frame.settings["tiles.freeze"]:
            eye = self._altimeter.allowed(view.eye, view.eye + moved * ahead, frame.settings["terrain.exaggeration"])
            later = replace(view, eye=eye, axes=turned(view.axes, turn, ahead))
            self._forecast = self._select_for(frame, later, cover, meshed=False)
        return self._forecast

    def _in_flight(self, frame: Frame, cover: Cover, chosen: tuple[object, ...]) -> Selection:
        view, key = frame.view, (*chosen, cover.criteria, bool(cover.curvature.rate))
        # The detail comes first in the key. It changes with a sparse flight's share; a split screen is never sparse.
        alike = (each.successor() for other, each in self._relays.items() if view.stride > 1 and other[1:] == key[1:])
        relay = self._relays.pop(key, None) or next(alike, _Relay())
        self._relays = {**dict(list(self._relays.items())[-1:]), key: relay}

        def begin() -> Selecting:
            altimeter, params = self._altimeter, self._params(frame, view, cover)
            moved, turn = self._pace()
            eye = altimeter.allowed(view.eye, view.eye + moved * 2 * _RELAY_FRAMES, params.exaggeration)
            clearance = min(
                params.clearance, max(altimeter.height_above(eye, params.exaggeration), params.clearance / 4)
            )
            sweep = Sweep.between(view, eye, turned(view.axes, turn, 2 * _RELAY_FRAMES), clearance)
            params = replace(params, clearance=clearance, occludes=False, sweep=sweep)
            heights = altimeter.resident.snapshot() if altimeter.resident else None
            return selecting(self._tree, heights, replace(view, eye=sweep.view.eye), params)

        return relay.advance(view, begin)

    def _pace(self) -> tuple[Array, Array]:
        """How the eye and the axes change in a frame: the median of the last few, so that a jump does not count."""
        steps = [(after.eye - before.eye, after.axes - before.axes) for before, after in pairwise(self._trail)]
        moves, turns = zip(*steps if len(steps) > 1 else [(np.zeros(3), np.zeros((3, 3)))], strict=True)
        moved, turn = (sorted(each, key=np.linalg.norm)[(len(each) - 1) // 2] for each in (moves, turns))
        return moved, turn

    def _select_for(self, frame: Frame, view: View, cover: Cover, meshed: bool = True) -> Selection:
        return select(self._tree, self._altimeter.resident, view, self._params(frame, view, cover), meshed)

    def _params(self, frame: Frame, view: View, cover: Cover) -> SelectionParams:
        exaggeration, altimeter = frame.settings["terrain.exaggeration"], self._altimeter
        detail, heights = Detail.of(frame, cover), altimeter.resident
        lod_range = view.focal / detail.cell
        if not view.orthographic:
            lod_range *= max(_MIN_FRAME_HEIGHT / view.size[1], 1)
            lod_range = max(lod_range, _MIN_LOD_RANGE) if heights else _FLAT_LOD_RANGE
        exact = not frame.interactive
        above = bool(heights) and not view.orthographic and altimeter.is_above(view.eye, exaggeration, exact)
        return SelectionParams(
            cover.criteria,
            detail.slope_pixels,
            lod_range,
            altimeter.clearance(view.eye, exaggeration, exact),
            exaggeration,
            self._max_height_tiles,
            detail.error,
            detail.max_patches,
            occludes=above and cover.opaque,
            curvature=cover.curvature,
        )


def _sweeps(frame: Frame, cover: Cover) -> bool:
    """Whether one selection may serve several frames. A mesh that goes by distance must follow the eye."""
    return frame.moving and not frame.view.orthographic and Detail.of(frame, cover).error > 0
