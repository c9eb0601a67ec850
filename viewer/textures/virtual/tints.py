"""Imagery for elevation that has none: a colour for each height. The shader adds the hill shading."""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.core.false_colour import Legend, ramp_colours
from viewer.core.pyramid import Pyramid
from viewer.core.settings import Settings

_STEPS = 1024
_SHALLOWS = 50.0
"""Metres. Water no deeper than this keeps to the paler blues."""


class HypsometricTints(Pyramid):
    """From green at the DEM's lowest land to white at its highest, and blue below sea level; clear in its voids."""

    def __init__(self, dem: Pyramid, settings: Settings | None = None) -> None:
        super().__init__(dem.name, dem.grid, False, dem.cache)
        self.dem, self.remote = dem, dem.remote
        overview = dem.whole(dem.level_within(512))
        known = overview[np.isfinite(overview)]
        low, rise = (float(known.min()), float(np.ptp(known)) or 1.0) if len(known) else (0.0, 1.0)
        ramp = settings["terrain.ramp"] if settings else "auto"
        if settings and ramp != "plain" and settings["terrain.stretch"]:
            low, high = map(float, settings["terrain.stretch"].split(","))
            rise = high - low
        with_sea = ramp == "auto" and dem.grid.placed and low < 0
        self._low, self._rise = (0.0, max(low + rise, 1.0)) if with_sea else (low, rise)
        self._depth = max(-low, _SHALLOWS) if with_sea else 0.0

        # The land's colours, the sea's, and one for voids.
        shares, own = np.linspace(0, 1, _STEPS), "land" if ramp in ("auto", "plain", "classes") else ramp
        self._ramp = np.vstack([ramp_colours(own, shares), ramp_colours("sea_r", shares), np.zeros(4, np.uint8)])
        self.legend = Legend.of_ramp("height (m)", self._tinted(np.linspace(low, low + rise, 256)), low, low + rise)

    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        """Nothing is kept: the DEM's own blocks are."""
        return self.make_block(level, x, y, width, height)

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        return self._tinted(self.dem.read(level, x, y, width, height))

    def _tinted(self, metres: Array) -> Array:
        steps = np.clip((metres - self._low) / self._rise, 0, 1) * (_STEPS - 1)
        if self._depth:
            steps = np.where(metres < 0, _STEPS + np.minimum(metres / -self._depth, 1) * (_STEPS - 1), steps)
        return self._ramp.take(np.nan_to_num(steps, nan=2 * _STEPS).astype(np.intp), axis=0)
