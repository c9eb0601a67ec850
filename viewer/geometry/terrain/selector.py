"""From a frame's view and settings to the patches and tiles that it needs, now and a moment ahead."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from viewer.core.curvature import FLAT, Curvature
from viewer.core.view import View
from viewer.geometry.terrain.altimeter import Altimeter
from viewer.geometry.terrain.quadtree import Quadtree, SelectionParams
from viewer.geometry.terrain.selection import Selection, select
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
        key = (*chosen, *seen, cover, frame.interactive, heights and heights.changes)
        self._last = self._selections.pop(key, None) or self._select_for(frame, view, cover)
        self._selections = {**dict(list(self._selections.items())[-1:]), key: self._last}
        return self._last

    def forecast(self, frame: Frame, cover: Cover) -> Selection | None:
        """The selection for where the camera will be if it goes on moving and turning as it does. None at rest."""
        now, view = time.monotonic(), frame.view
        then, before = self._before or (-math.inf, view)
        if now - then < _FORECAST_SECONDS:
            return self._forecast
        self._before, self._forecast, ahead = (now, view), None, _AHEAD_SECONDS / (now - then)
        moved, turned = view.eye - before.eye, view.axes - before.axes
        if ahead > 0.5 and (moved.any() or turned.any()) and not frame.settings["tiles.freeze"]:
            left, _, right = np.linalg.svd(view.axes + turned * min(ahead, 0.7 / max(np.abs(turned).max(), 1e-9)))
            eye = self._altimeter.allowed(view.eye, view.eye + moved * ahead, frame.settings["terrain.exaggeration"])
            self._forecast = self._select_for(frame, replace(view, eye=eye, axes=left @ right), cover, meshed=False)
        return self._forecast

    def _select_for(self, frame: Frame, view: View, cover: Cover, meshed: bool = True) -> Selection:
        exaggeration, altimeter = frame.settings["terrain.exaggeration"], self._altimeter
        detail, heights = Detail.of(frame, cover), altimeter.resident
        lod_range = view.focal / detail.cell
        if not view.orthographic:
            lod_range *= max(_MIN_FRAME_HEIGHT / view.size[1], 1)
            lod_range = max(lod_range, _MIN_LOD_RANGE) if heights else _FLAT_LOD_RANGE
        exact = not frame.interactive
        above = bool(heights) and not view.orthographic and altimeter.is_above(view.eye, exaggeration, exact)
        params = SelectionParams(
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
        return select(self._tree, heights, view, params, meshed)
