"""Band interpretation: a raster's values as colours, through a stretch or a palette, or as heights in metres."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.errors import warn
from viewer.core.false_colour import ramp_table
from viewer.core.pyramid import Pyramid
from viewer.formats.gis.band_names import RGB, by_colour, chosen_bands
from viewer.formats.gis.raster import Raster

FILLS = (-32768.0, -32767.0, -9999.0)
"""Many files leave their nodata value undeclared; these stored values are never heights."""

_STEPS = 255 * 32
_WHITE = (1 << 24) - 1

absurd_heights: WeakKeyDictionary[Raster | Pyramid, float] = WeakKeyDictionary()
"""One from each source that has been warned of."""


@dataclass(frozen=True)
class Colours:
    """One band as grey or through a ramp or palette, or three as red, green and blue.

    `low` is black, or the start of the ramp, and `high` is white or its end.
    """

    bands: tuple[int, ...]
    low: tuple[float, ...] = (0.0,)
    high: tuple[float, ...] = (255.0,)
    gamma: float = 1.0  # above 1, it lightens what lies between
    ramp: str = ""

    def read(self, raster: Raster, dataset: Any, window: tuple[int, ...], size: tuple[int, int]) -> Array:
        """RGBA bytes."""
        values = raster.read(dataset, self.bands, window, size)
        if raster.palette is not None:
            rgba = raster.palette.take(
                np.where(values[..., 1] > 0, values[..., 0], 0).astype(np.intp), axis=0, mode="clip"
            )
            rgba[..., 3] *= values[..., 1] > 0
            return rgba
        if values.dtype != np.uint8 or (self.low, self.high) != ((0,), (255,)):
            values = self._stretched(values)
        rgba = values if len(self.bands) == 3 else values.take((0, 0, 0, 1), axis=2)
        if self.ramp:
            rgba[..., :3] = ramp_table(self.ramp)[values[..., 0], :3]
        if raster.alpha is None or raster.alpha in self.bands:
            rgba[..., 3] *= 255
        else:
            alpha = raster.read(dataset, (raster.alpha,), window, size)[..., 0]
            wide = alpha.dtype == np.uint16 and (raster.driver == "PNG" or alpha.max() > 255)
            rgba[..., 3] *= (alpha >> 8 if wide else np.clip(np.nan_to_num(alpha), 0, 255)).astype(np.uint8)
            if raster.premultiplied:
                rgba[..., :3] = np.minimum(rgba[..., :3] * np.float32(255) / np.maximum(rgba[..., 3:], 1) + 0.5, 255)
        return rgba

    def _stretched(self, values: Array) -> Array:
        out = np.empty(values.shape, np.uint8)
        gain = (_STEPS / np.subtract(self.high, self.low)).astype(np.float32)
        tones = to_bytes(np.linspace(0, 1, _STEPS + 1) ** (1 / self.gamma))
        ends = (np.broadcast_to(end, len(self.bands)).tolist() for end in (self.low, gain))
        with np.errstate(all="ignore"):
            for band, (low, factor) in enumerate(zip(*ends, strict=True)):
                shares = np.subtract(values[..., band], low, dtype=np.result_type(values.dtype, np.float32))
                shares *= factor
                shares += 0.5
                out[..., band] = tones[np.fmin(np.fmax(shares, 0, out=shares), _STEPS, out=shares).astype(np.uint16)]
        out[..., -1] = values[..., -1]
        return out


@dataclass(frozen=True)
class Heights:
    """The main band, or three that are packed as `packing` (base, interval) says. `unit` 0 takes the file's."""

    packing: tuple[float, float] | None = None
    unit: float = 0.0
    fills: tuple[float, ...] = FILLS  # stored values that are voids
    voids: tuple[float, ...] = ()  # heights that are, in metres
    limits: tuple[float, float] | None = None  # and so are those beyond these
    collar: bool = False  # and so is packed black or white
    stray_voids: bool = field(default=False, repr=False)  # some were seen that the file's overviews know nothing of

    def read(self, raster: Raster, dataset: Any, window: tuple[int, ...], size: tuple[int, int]) -> Array:
        """Float32 metres, with NaN where there are none."""
        if self.packing:
            return self.unpack(Colours((0, 1, 2)).read(raster, dataset, window, size), raster)
        values = raster.read(dataset, (raster.main,), window, size)
        stored = values[..., 0]
        known = (values[..., 1] > 0) & ~np.isin(stored, self.fills)
        if raster.alpha is not None and raster.alpha != raster.main:
            known &= raster.read(dataset, (raster.alpha,), window, size)[..., 0] > 0
        return self.without_absurd(raster, self.in_metres(raster, np.where(known, stored, np.nan)).astype(np.float32))

    def in_metres(self, raster: Raster, stored: Array) -> Array:
        return (stored * raster.scale + raster.offset) * ((self.unit or raster.metres) * (-1 if raster.downward else 1))

    def unpack(self, rgba: Array, source: Raster | Pyramid | None) -> Array:
        assert self.packing
        count = rgba[..., :3].astype(np.float64) @ (65536.0, 256.0, 1.0)
        metres = (self.packing[0] + self.packing[1] * count) * (self.unit or 1.0)
        metres = np.where(rgba[..., 3] > 0, metres, np.nan).astype(np.float32)
        # Black is sea level where the base is 0.
        collar = self.collar and (count == _WHITE) | ((count == 0) & (self.packing[0] < 0))
        return self.without_absurd(source, metres, collar) if source else metres

    def without_absurd(self, source: Raster | Pyramid, metres: Array, absurd: Array | bool = False) -> Array:
        """In place, with one warning for each source."""
        for void in self.voids:
            absurd = absurd | (metres == np.float32(void))
        if self.limits:
            absurd = absurd | (metres < self.limits[0]) | (metres > self.limits[1])
        if np.any(absurd) and (absurd := absurd & np.isfinite(metres)).any():
            warn_of_void(source, float(max(metres[absurd].min(), metres[absurd].max(), key=abs)))
            metres[absurd] = np.nan
        return metres


def warn_of_void(source: Raster | Pyramid, metres: float) -> None:
    if source not in absurd_heights:
        absurd_heights[source] = metres
        warn(
            f"{source.name}: heights such as {metres:g} m are taken for voids, though the file does not say so. "
            "To keep them, add --set terrain.height_nodata=none."
        )


def colour_bands(raster: Raster, chosen: str = "") -> tuple[int, ...]:
    """Names come before roles, which GDAL gives to the first three bands of bytes unasked."""
    if chosen:
        return chosen_bands(raster, chosen)
    if len(raster.bands) >= 3 and set(RGB) <= set(named := by_colour(raster)):
        return tuple(named[colour] for colour in RGB)
    if set(RGB) <= set(raster.roles):
        return tuple(raster.roles.index(role) for role in RGB)
    pictured = len(raster.roles) - (raster.alpha is not None) >= 3 and not raster.is_series
    return (0, 1, 2) if pictured else (raster.main,)


def unstretched(raster: Raster, bands: tuple[int, ...]) -> Colours:
    """With no stretch, for a raster of up to eight bits."""
    ends = ((0.0,), (2.0 ** min(raster.bits, 8) - 1,))
    return Colours(bands, ends[raster.white_is_zero], ends[not raster.white_is_zero])
