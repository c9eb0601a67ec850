"""From a frame's view and settings to the patches and tiles that it needs, now and a moment ahead."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from viewer.core.view import View
from viewer.geometry.terrain.altimeter import Altimeter
from viewer.geometry.terrain.selection import Quadtree, Selection, SelectionParams, select
from viewer.gpu.frame import Frame
from viewer.streaming.requests import LodCriteria

_MIN_LOD_RANGE, _FLAT_LOD_RANGE = 12.0, 6.0
"""How far each level of the mesh reaches, in its own cells: at the least, and on ground with no heights."""
_MIN_FRAME_HEIGHT = 400
"""A smaller frame has the mesh of one this high, so hills keep their shape when the window lowers its resolution."""
_AHEAD_SECONDS = 0.6
_FORECAST_SECONDS = 0.2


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

    def select(self, frame: Frame, criteria: LodCriteria, slope_pixels: float) -> Selection:
        settings, view, heights = frame.settings, frame.view, self._altimeter.resident
        if settings["tiles.freeze"] and self._last:
            self._frozen, self._unfrozen_calls = self._frozen or self._last, 0
            return self._frozen
        # The other side of a split screen does not unfreeze this one.
        self._unfrozen_calls += 1
        self._frozen = self._frozen if self._unfrozen_calls < 3 else None
        chosen = (settings[name] for name in ("terrain.cell", "terrain.exaggeration", "terrain.buildings"))
        seen = (view.eye.tobytes(), view.axes.tobytes(), view.half, view.size, view.orthographic)
        key = (*chosen, *seen, criteria, frame.interactive, heights and heights.changes)
        self._last = self._selections.pop(key, None) or self._select_for(frame, view, criteria, slope_pixels)
        self._selections = {**dict(list(self._selections.items())[-1:]), key: self._last}
        return self._last

    def forecast(self, frame: Frame, criteria: LodCriteria, slope_pixels: float) -> Selection | None:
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
            self._forecast = self._select_for(frame, replace(view, eye=eye, axes=left @ right), criteria, slope_pixels)
        return self._forecast

    def _select_for(self, frame: Frame, view: View, criteria: LodCriteria, slope_pixels: float) -> Selection:
        exaggeration, heights = frame.settings["terrain.exaggeration"], self._altimeter.resident
        lod_range = view.focal / frame.settings["terrain.cell"]
        if not view.orthographic:
            lod_range *= max(_MIN_FRAME_HEIGHT / view.size[1], 1)
            lod_range = max(lod_range, _MIN_LOD_RANGE) if heights else _FLAT_LOD_RANGE
        clearance = self._altimeter.clearance(view.eye, exaggeration, exact=not frame.interactive)
        params = SelectionParams(criteria, slope_pixels, lod_range, clearance, exaggeration, self._max_height_tiles)
        return select(self._tree, heights, view, params)
