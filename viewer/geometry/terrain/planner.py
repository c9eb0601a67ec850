"""From a frame's view and settings to the patches and tiles that it needs, now and a moment ahead."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from viewer.core.view import View
from viewer.geometry.terrain.altimeter import Altimeter
from viewer.geometry.terrain.selection import Plan, Rules, Tree, select
from viewer.gpu.frame import Frame
from viewer.streaming.needs import Demand

_LEAST_REACH, _LEVEL_REACH = 12.0, 6.0
"""How far each level of the mesh reaches, in its own cells: at the least, and on ground with no heights."""
_FEWEST_LINES = 400
"""A smaller frame has the mesh of one this high, so hills keep their shape when the window lowers its resolution."""
_AHEAD_SECONDS = 0.6
_FORECAST_SECONDS = 0.2


class Planner:
    """It remembers the last two plans: a split screen takes turns with them, and a frame in bands repeats them."""

    def __init__(self, tree: Tree, altimeter: Altimeter, height_room: int) -> None:
        self._tree, self._altimeter, self._height_room = tree, altimeter, height_room
        self._plans: dict[object, Plan] = {}
        self._last: Plan | None = None
        self._frozen: Plan | None = None
        self._thawed = 0
        self._before: tuple[float, View] | None = None
        self._forecast: Plan | None = None

    def plan(self, frame: Frame, demand: Demand, slope_pixels: float) -> Plan:
        settings, view, heights = frame.settings, frame.view, self._altimeter.resident
        if settings["tiles.freeze"] and self._last:
            self._frozen, self._thawed = self._frozen or self._last, 0
            return self._frozen
        # The other side of a split screen does not thaw this one.
        self._thawed += 1
        self._frozen = self._frozen if self._thawed < 3 else None
        chosen = (settings[name] for name in ("terrain.cell", "terrain.exaggeration", "terrain.buildings"))
        seen = (view.eye.tobytes(), view.axes.tobytes(), view.half, view.size, view.orthographic)
        key = (*chosen, *seen, demand, frame.interactive, heights and heights.changes)
        self._last = self._plans.pop(key, None) or self._made(frame, view, demand, slope_pixels)
        self._plans = {**dict(list(self._plans.items())[-1:]), key: self._last}
        return self._last

    def forecast(self, frame: Frame, demand: Demand, slope_pixels: float) -> Plan | None:
        """The plan for where the camera will be if it goes on moving and turning as it does. None at rest."""
        now, view = time.monotonic(), frame.view
        then, before = self._before or (-math.inf, view)
        if now - then < _FORECAST_SECONDS:
            return self._forecast
        self._before, self._forecast, ahead = (now, view), None, _AHEAD_SECONDS / (now - then)
        moved, turned = view.eye - before.eye, view.axes - before.axes
        if ahead > 0.5 and (moved.any() or turned.any()) and not frame.settings["tiles.freeze"]:
            left, _, right = np.linalg.svd(view.axes + turned * min(ahead, 0.7 / max(np.abs(turned).max(), 1e-9)))
            eye = self._altimeter.allowed(view.eye, view.eye + moved * ahead, frame.settings["terrain.exaggeration"])
            self._forecast = self._made(frame, replace(view, eye=eye, axes=left @ right), demand, slope_pixels)
        return self._forecast

    def _made(self, frame: Frame, view: View, demand: Demand, slope_pixels: float) -> Plan:
        exaggeration, heights = frame.settings["terrain.exaggeration"], self._altimeter.resident
        reach = view.focal / frame.settings["terrain.cell"]
        if not view.orthographic:
            reach = max(reach * max(_FEWEST_LINES / view.size[1], 1), _LEAST_REACH) if heights else _LEVEL_REACH
        clearance = self._altimeter.clearance(view.eye, exaggeration, exact=not frame.interactive)
        return select(
            self._tree, heights, view, Rules(demand, slope_pixels, reach, clearance, exaggeration, self._height_room)
        )
