"""Band interpretation: a raster's values as colours, through a stretch or a palette, or as heights in metres."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.formats.gis.gdal import Datasets
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.raster import Raster
from viewer.formats.gis.settings import numbers

PACKINGS = {"terrarium": (-32768.0, 1 / 256), "terrain-rgb": (-10000.0, 0.1)}
"""Height = base + interval x (65536 red + 256 green + blue)."""
LOWEST, HIGHEST = -12000.0, 9000.0
"""The Earth's heights, in metres, for telling them from other numbers."""

_SAMPLE_SIDE, _PATCH = 384, 32
_SAMPLED_WHOLE = 1 << 24
_STEPS = 255 * 32
_MIDTONE, _MOST_GAMMA = 0.42, 1.8
_CUT_PERCENT = (0.5, 99.5)


@dataclass(frozen=True)
class Colours:
    """One band as grey or through its palette, or three as red, green and blue. `low` is black and `high` white."""

    bands: tuple[int, ...]
    low: tuple[float, ...] = (0.0,)
    high: tuple[float, ...] = (255.0,)
    gamma: float = 1.0  # above 1, it lightens what lies between

    def read(self, raster: Raster, dataset: Any, window: tuple[int, ...], size: tuple[int, int]) -> Array:
        """RGBA bytes."""
        values = raster.read(dataset, self.bands, window, size)
        if raster.palette is not None:
            rgba = raster.palette.take(values[..., 0].astype(np.intp), axis=0, mode="clip")
            rgba[..., 3] *= values[..., 1] > 0
            return rgba
        if values.dtype != np.uint8 or (self.low, self.high) != ((0,), (255,)):
            values = self._stretched(values)
        rgba = values if len(self.bands) == 3 else values.take((0, 0, 0, 1), axis=2)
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
    """The first band, or three that are packed as `packing` (base, interval) says. `unit` 0 takes the file's."""

    packing: tuple[float, float] | None = None
    unit: float = 0.0

    def read(self, raster: Raster, dataset: Any, window: tuple[int, ...], size: tuple[int, int]) -> Array:
        """Float32 metres, with NaN where there are none."""
        if self.packing:
            return self.unpack(Colours((0, 1, 2)).read(raster, dataset, window, size))
        values = raster.read(dataset, (0,), window, size)
        stored = values[..., 0]
        # Many files leave their nodata value undeclared; these three are never heights.
        known = (values[..., 1] > 0) & ~np.isin(stored, (-32768, -32767, -9999))
        metres = (np.where(known, stored, np.nan) * raster.scale + raster.offset) * (self.unit or raster.metres)
        return metres.astype(np.float32)

    def unpack(self, rgba: Array) -> Array:
        assert self.packing
        count = rgba[..., :3].astype(np.float64) @ (65536.0, 256.0, 1.0)
        metres = (self.packing[0] + self.packing[1] * count) * (self.unit or 1.0)
        return np.where(rgba[..., 3] > 0, metres, np.nan).astype(np.float32)


def sample_with(
    raster: Raster, datasets: Datasets, read: Callable[[Any, tuple[int, ...], tuple[int, int]], Array]
) -> Array:
    """An even scatter of pixels, which `read` gives from a dataset, a window and a size."""

    def whole(dataset: Any) -> Array:
        size = (min(dataset.width, _SAMPLE_SIDE), min(dataset.height, _SAMPLE_SIDE))
        if dataset.width * dataset.height <= _SAMPLED_WHOLE or min(dataset.shape) < _SAMPLE_SIDE:
            return read(dataset, (0, 0, dataset.width, dataset.height), size)
        # Single pixels would touch every block of a large file, so patches are taken.
        count = _SAMPLE_SIDE // _PATCH
        xs, ys = ([(2 * n + 1) * (side - _PATCH) // (2 * count) for n in range(count)] for side in dataset.shape[::-1])
        patches = [[read(dataset, (x, y, _PATCH, _PATCH), (_PATCH, _PATCH)) for x in xs] for y in ys]
        return np.concatenate([np.concatenate(row, axis=1) for row in patches])

    side = max(raster.grid.width, raster.grid.height)
    enough = [index for index, factor in enumerate(raster.overviews) if side / factor >= _SAMPLE_SIDE]
    return with_retries(lambda: datasets.use(whole, max(enough, default=None)))


def sample(raster: Raster, datasets: Datasets, bands: tuple[int, ...]) -> Array:
    """A scatter of pixels as `Raster.read` gives them; those that alpha hides count as empty."""

    def read(dataset: Any, window: tuple[int, ...], size: tuple[int, int]) -> Array:
        values = raster.read(dataset, bands, window, size)
        if raster.alpha is not None and raster.alpha not in bands:
            values[..., -1] *= raster.read(dataset, (raster.alpha,), window, size)[..., 0] > 0
        return values

    return sample_with(raster, datasets, read)


def colour_bands(raster: Raster, chosen: str = "") -> tuple[int, ...]:
    if chosen:
        bands = tuple(int(band) - 1 for band in numbers(chosen))
        if max(bands) >= len(raster.roles):
            raise InputError(f"{raster.name}: it has no band {max(bands) + 1}. Give 1 to {len(raster.roles)}.")
        return bands
    if {"red", "green", "blue"} <= set(raster.roles):
        return tuple(raster.roles.index(role) for role in ("red", "green", "blue"))
    return (0, 1, 2) if len(raster.roles) - (raster.alpha is not None) >= 3 else (0,)


def unstretched(raster: Raster, bands: tuple[int, ...]) -> Colours:
    """With no stretch, for a raster of up to eight bits."""
    return Colours(bands, high=(2.0 ** min(raster.bits, 8) - 1,))


def choose_colours(opened: list[tuple[Raster, Datasets]], settings: Settings) -> list[Colours]:
    """For each raster. Those of more than eight bits share one stretch, so a mosaic shows no joins."""
    bands = [colour_bands(raster, settings["terrain.bands"]) for raster, _ in opened]
    if ends := numbers(settings["terrain.stretch"]):
        return [Colours(own, (ends[0],), (ends[1],)) for own in bands]
    deep = [index for index, (raster, _) in enumerate(opened) if raster.dtype != "uint8" and raster.palette is None]
    chosen = [unstretched(raster, own) for (raster, _), own in zip(opened, bands, strict=True)]
    for count in {len(bands[index]) for index in deep}:
        group = [index for index in deep if len(bands[index]) == count]
        samples = [sample(*opened[index], bands[index]) for index in group[:: -(-len(group) // 32)]]
        values = np.concatenate([some[some[..., -1] > 0][:, :-1].astype(float) for some in samples])
        stretch = _stretch(values, opened[group[0]][0])
        for index in group:
            chosen[index] = Colours(bands[index], *stretch)
    return chosen


def _stretch(values: Array, raster: Raster) -> tuple[tuple[float, ...], tuple[float, ...], float]:
    """The natural range of what is a picture already; otherwise each band between percentiles, with a gamma."""
    if len(values) and not raster.nodata and (values == 0).all(axis=1).mean() < 0.999:
        values = values[(values != 0).any(axis=1)]  # an undeclared black collar
    if not len(values):
        return (0.0,), (1.0,), 1.0
    least, most, coloured = values.min(), values.max(), values.shape[1] == 3
    if raster.dtype == "uint16" and not raster.grid.placed and (raster.driver == "PNG" or most > 32767):
        return (0.0,), (65535.0,), 1.0
    for white in (1.0, 255.0):
        if coloured and least >= 0 and white * 0.6 < np.percentile(values, 99.5) and most <= white:
            return (0.0,), (white,), 1.0
    low, high = np.percentile(values, _CUT_PERCENT, axis=0)
    low, high = np.where(high > low, (low, high), (np.minimum(values.min(axis=0), 0), values.max(axis=0)))
    high = np.where(high > low, high, low + 1)
    # Sensors measure linear light, and a few clouds or cliffs would leave the rest dark.
    middle = np.clip(np.median((values - low) / (high - low)), 0.01, _MIDTONE)
    return tuple(low.tolist()), tuple(high.tolist()), round(min(math.log(middle, _MIDTONE), _MOST_GAMMA), 2)


def choose_packing(name: str, rgba: Array, settings: Settings) -> Heights:
    """For heights packed in colours: the user's packing, or the one that gives plausible heights."""
    chosen, unit = settings["terrain.packing"], settings["terrain.height_unit"]
    if chosen != "auto":
        base, interval = PACKINGS.get(chosen) or numbers(chosen)
        return Heights((base, interval), unit)
    for packing in PACKINGS.values():
        metres = Heights(packing).unpack(rgba)[rgba[..., 3] > 0]
        if np.count_nonzero((metres < LOWEST) | (metres > HIGHEST)) <= 0.001 * metres.size:
            return Heights(packing, unit)
    raise InputError(
        f"{name}: its colours are not Terrarium or Terrain-RGB heights. "
        "Give a one-band DEM, or --set terrain.packing=BASE,INTERVAL."
    )


def choose_heights(raster: Raster, datasets: Datasets, settings: Settings) -> Heights:
    if raster.dtype == "uint8" and len(colour_bands(raster)) == 3:
        rgba = sample(raster, datasets, (0, 1, 2))
        if (rgba[..., :1] != rgba[..., 1:3]).any():  # A grey height map may be saved as RGB.
            return choose_packing(raster.name, rgba, settings)
    return Heights(None, settings["terrain.height_unit"])


def looks_like_heights(raster: Raster, datasets: Datasets) -> bool:
    """One band of plausible heights. Sensors also write unsigned 16 bits, so those must be smooth too."""
    if raster.driver in ("SRTMHGT", "DTED"):
        return True
    if len(raster.roles) > 1 or raster.dtype in ("uint8", "int8") or raster.palette is not None:
        return False
    values = sample(raster, datasets, (0,))
    known = (values[..., 1] > 0) & (values[..., 0] > -9999)
    if not raster.grid.placed or not known.any():
        return False
    field = np.where(known, values[..., 0], np.nan).astype(float) * raster.scale + raster.offset
    low, high = np.nanmin(field), np.nanmax(field)
    if low * raster.metres < LOWEST or high * raster.metres > HIGHEST or max(-low, high) <= 1.5:
        return False
    bends = np.abs(np.diff(field, 2, axis=1))
    return raster.dtype != "uint16" or bool(np.nansum(bends) < 0.2 * np.nanstd(field) * np.isfinite(bends).sum())
