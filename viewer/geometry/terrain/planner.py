"""From a frame's view and settings to the tiles and patches that it needs, now and a moment ahead."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.geometry.buildings.buildings import Buildings
from viewer.geometry.terrain.altimeter import Altimeter
from viewer.geometry.terrain.selection import Needs, Rules, Selection, Tree, select
from viewer.gpu.frame import TRUTH, Frame
from viewer.textures.virtual.store import TileStore

_TRUTH_THRESHOLD = 1 / 8
"""The truth takes texels this much smaller than its pixels, as far as the budget allows."""
_SHADING_PIXELS, _RELIEF_PIXELS = 3.0, 1.25
"""Pixels to a sample of slope: under imagery, and where the shading is all that there is to see."""
_LEAST_REACH, _LEVEL_REACH = 12.0, 6.0
"""How far each level of the mesh reaches, in its own cells: at the least, and on ground with no heights."""
_FEWEST_LINES = 400
"""A smaller frame has the mesh of one this high, so hills keep their shape when the window lowers its resolution."""
_AHEAD_SECONDS = 0.6
_FORECAST_SECONDS = 0.2


@dataclass(eq=False)
class Plan:
    selection: Selection
    colours: Needs  # the selection's, and the facades'
    eye: Array
    threshold: float  # pixels to a texel, as far as the budget allows
    blocked: int = 0  # frames in a row for which there was no room in the cache


class Planner:
    """It remembers the last two plans: a split screen takes turns with them, and a frame in bands repeats them."""

    def __init__(
        self, tree: Tree, store: TileStore, altimeter: Altimeter, town: Buildings | None, relief: bool
    ) -> None:
        self._tree, self._store, self._altimeter, self._town = tree, store, altimeter, town
        self._shading = _RELIEF_PIXELS if relief else _SHADING_PIXELS
        self._plans: dict[object, Plan] = {}
        self._last: Plan | None = None
        self._frozen: Plan | None = None
        self._thawed = 0
        self._before: tuple[float, View] | None = None
        self._forecast: Plan | None = None

    def plan(self, frame: Frame, streamed: bool) -> Plan:
        """Without `streamed`, the imagery needs no tiles."""
        settings, view, heights = frame.settings, frame.view, self._store.heights
        if settings["tiles.freeze"] and self._last:
            self._frozen, self._thawed = self._frozen or self._last, 0
            return self._frozen
        # The other side of a split screen does not thaw this one.
        self._thawed += 1
        self._frozen = self._frozen if self._thawed < 3 else None
        chosen = (settings[name] for name in ("lod", "terrain.cell", "terrain.exaggeration", "terrain.buildings"))
        seen = (view.eye.tobytes(), view.axes.tobytes(), view.half, view.size, view.orthographic)
        key = (*chosen, *seen, frame.filter, frame.interactive, streamed, heights and heights.changes)
        self._last = self._plans.pop(key, None) or self._made(frame, view, streamed)
        self._plans = {**dict(list(self._plans.items())[-1:]), key: self._last}
        return self._last

    def forecast(self, frame: Frame, streamed: bool) -> Plan | None:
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
            self._forecast = self._made(frame, replace(view, eye=eye, axes=left @ right), streamed)
        return self._forecast

    def _made(self, frame: Frame, view: View, streamed: bool) -> Plan:
        settings, store, truth = frame.settings, self._store, frame.filter == TRUTH
        threshold = _TRUTH_THRESHOLD if truth else settings["lod"]
        exaggeration, (room, ground_room) = settings["terrain.exaggeration"], store.rooms
        reach = view.focal / settings["terrain.cell"]
        if not view.orthographic:
            reach = max(reach * max(_FEWEST_LINES / view.size[1], 1), _LEAST_REACH) if store.heights else _LEVEL_REACH
        rules = Rules(
            threshold=threshold,
            shading=self._shading,
            reach=reach,
            clearance=self._altimeter.clearance(view.eye, exaggeration, exact=not frame.interactive),
            exaggeration=exaggeration,
            rooms=(room if streamed else 1 + self._tree.beyond, ground_room),
            tilt=frame.filter in ("best", "aniso", "trilinear"),
        )
        selection = select(self._tree, store.heights, view, rules)
        colours = selection.colours if streamed else replace(selection.colours, softened=0.0)
        if self._town and settings["terrain.buildings"]:
            keys, needs = self._town.facade_needs(view, threshold, exaggeration)
            colours = Needs.within(room, [colours.keys, *keys], [colours.needs, *needs], colours.softened)
        return Plan(selection, colours, view.eye, threshold * 2 ** min(colours.softened, 40))
