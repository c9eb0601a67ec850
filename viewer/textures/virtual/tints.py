"""Imagery for elevation that has none: a colour for each height. The shader adds the hill shading."""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.core.pyramid import Pyramid

_STOPS = {
    0.0: (104, 146, 98),
    0.2: (148, 172, 112),
    0.4: (204, 198, 138),
    0.6: (198, 166, 118),
    0.8: (174, 146, 128),
    1.0: (232, 228, 224),
}
_STEPS = 1024


class HypsometricTints(Pyramid):
    """From green at the DEM's lowest to white at its highest; clear where it has no heights."""

    def __init__(self, dem: Pyramid) -> None:
        super().__init__(dem.name, dem.grid, False, dem.cache)
        self.dem, self.remote = dem, dem.remote
        overview = dem.whole(dem.level_within(512))
        known = overview[np.isfinite(overview)]
        self._low, self._rise = (float(known.min()), float(np.ptp(known)) or 1.0) if len(known) else (0.0, 1.0)
        shares = np.linspace(0, 1, _STEPS)
        self._ramp = np.zeros((_STEPS + 1, 4), np.uint8)
        self._ramp[:_STEPS, 3] = 255
        for channel, values in enumerate(zip(*_STOPS.values(), strict=True)):
            self._ramp[:_STEPS, channel] = np.interp(shares, list(_STOPS), values).round()

    def read(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        """Nothing is kept: the DEM's own blocks are."""
        return self.make_block(level, x, y, width, height)

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        shares = np.clip((self.dem.read(level, x, y, width, height) - self._low) / self._rise, 0, 1)
        return self._ramp.take(np.nan_to_num(shares * (_STEPS - 1), nan=_STEPS).astype(np.intp), axis=0)
