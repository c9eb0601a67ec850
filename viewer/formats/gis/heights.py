"""Telling elevation from imagery, and choosing how its numbers are read: packing, direction and voids."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.grid import World
from viewer.core.settings import Settings
from viewer.formats.gis.band_files import scene_and_band
from viewer.formats.gis.band_names import colour_of
from viewer.formats.gis.bands import FILLS, Heights, colour_bands
from viewer.formats.gis.classes import holds_classes
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.nodata import with_nodata
from viewer.formats.gis.raster import Opened, Raster
from viewer.formats.gis.sampling import FEW_SHEETS, PATCH, patches, sample, sample_with, spread
from viewer.formats.gis.settings import numbers
from viewer.formats.gis.units import metres_in
from viewer.formats.gis.variables import names_heights, words_of

PACKINGS = {"terrarium": (-32768.0, 1 / 256), "terrain-rgb": (-10000.0, 0.1)}
"""Height = base + interval x (65536 red + 256 green + blue)."""
LOWEST, HIGHEST = -12000.0, 9000.0
"""The Earth's heights, in metres, for telling them from other numbers."""

_HEIGHT_DRIVERS = ("SRTMHGT", "DTED", "USGSDEM", "JDEM", "BT", "Terragen", "Leveller", "HF2", "SIGDEM", "BAG", "S102")
# Places are called Wind River or Snow Canyon, so a file's name counts for less than a band's.
_OTHER_FILES = {"reflectance", "radiance", "backscatter", "ndvi", "evi", "ndwi", "hillshade", "temperature"}
_OTHER_FILES |= {"precipitation", "rainfall", "population", "prec", "precip", "ppt", "tmin", "tmax", "tavg", "tmean"}
_OTHER_FILES |= {"lst", "sst"}
_OTHER_BANDS = {*_OTHER_FILES, "nir", "swir", "pan", "temp", "density", "slope", "aspect", "intensity"}
_OTHER_BANDS |= {"pressure", "wind", "snow", "wave", "cloud"}
_RARER_FILLS = (-999.0, -999.9, -999.99, -1000.0, -8888.0, -9998.0, 9999.0, 32767.0, 65535.0)
_LEAST_GAP = 1000.0
"""Metres. No real ground leaves so wide a range of heights unused, unless its own range is wider."""
_ZERO_GAP = 300.0


def looks_like_heights(raster: Raster, datasets: Handles) -> bool:
    """By its format, unit and names; failing those, one band of plausible heights that lie as the ground does."""
    if raster.driver in _HEIGHT_DRIVERS:
        return True
    band = raster.bands[raster.main]
    pictured = len(raster.roles) - (raster.alpha is not None) > 1 and not raster.is_series
    if pictured or raster.dtype in ("uint8", "int8") or raster.palette is not None or not raster.grid.placed:
        return False
    label = f"{band.name} {band.title}"
    other_unit = band.unit and metres_in(band.unit) is None and band.name.lower() != "elevation"
    if other_unit or words_of(label) & _OTHER_BANDS or colour_of(band.name):
        return False
    named = names_heights(label) or raster.downward or names_heights(raster.stem)
    derived = names_heights(raster.stem) and raster.stem.lower().endswith(("slope", "aspect"))
    if not names_heights(label) and (derived or words_of(raster.stem) & _OTHER_FILES):
        return False
    values = sample(raster, datasets, (raster.main,))
    stored = values[..., 0].astype(float)
    metres = np.where((values[..., 1] > 0) & ~np.isin(stored, FILLS), stored * band.scale + band.offset, np.nan)
    metres *= raster.metres
    if not np.isfinite(metres).any():
        return False
    if named:
        return True
    low, high = _main_range(np.unique(metres[np.isfinite(metres)]))
    if low < LOWEST or high > HIGHEST or max(-low, high) <= 1.5 * raster.metres or holds_classes(raster, [values]):
        return False
    if band.unit:  # Rain is measured in millimetres.
        return raster.metres > 1e-3
    # Sensors write unsigned 16 bits more often than surveyors do.
    rough = _roughness(np.where((metres >= LOWEST) & (metres <= HIGHEST), metres, np.nan)) >= 0.2
    if rough and (raster.dtype == "uint16" or scene_and_band(raster.name)):
        return False
    return not (rough and _is_too_rugged(raster, datasets))


def choose_heights(sheets: Sequence[Opened], settings: Settings) -> list[tuple[Raster, Heights]]:
    """Each raster comes back with the nodata that was chosen. Where a few sheets agree, the rest are not sampled."""
    few = {raster: _choose(raster, datasets, settings) for raster, datasets in spread(sheets, FEW_SHEETS)}
    model, *others = {heights for _, heights in few.values()}
    if others or model.packing or model.stray_voids:
        return [few.get(raster) or _choose(raster, datasets, settings) for raster, datasets in sheets]
    return [few.get(raster) or (with_nodata(raster, settings["terrain.height_nodata"]), model) for raster, _ in sheets]


def _choose(raster: Raster, datasets: Handles, settings: Settings) -> tuple[Raster, Heights]:
    chosen = settings["terrain.height_nodata"]
    if raster.dtype == "uint8" and len(colour_bands(raster)) == 3:
        rgba = sample(raster, datasets, (0, 1, 2))
        if (rgba[..., :1] != rgba[..., 1:3]).any():  # A grey height map may be saved as RGB.
            raster = with_nodata(raster, "none" if chosen == "none" else "file")
            heights = choose_packing(raster.name, rgba, settings)
            heights.unpack(rgba, raster)  # It warns of a collar now, since the cache may spare any other reading.
            return raster, heights
    raster = with_nodata(raster, chosen)
    heights = Heights(None, settings["terrain.height_unit"], fills=() if chosen == "none" else FILLS)
    if chosen in ("none", "file"):
        return raster, heights
    metres = sample_with(raster, datasets, partial(heights.read, raster))
    if not np.isfinite(metres).any():
        return raster, replace(heights, limits=(LOWEST, -LOWEST))
    heights = _with_voids(heights, raster, metres[np.isfinite(metres)].astype(float))
    found = heights.without_absurd(raster, metres.copy())
    return raster, replace(heights, stray_voids=bool(np.isnan(found).sum() > np.isnan(metres).sum()))


def choose_packing(name: str, rgba: Array, settings: Settings) -> Heights:
    """For heights packed in colours: the user's packing, or the one that gives plausible heights."""
    chosen, unit, nodata = (settings[f"terrain.{key}"] for key in ("packing", "height_unit", "height_nodata"))
    model = Heights(None, unit, fills=(), voids=tuple(numbers(nodata)), collar=nodata not in ("none", "file"))
    if chosen != "auto":
        base, interval = PACKINGS.get(chosen) or numbers(chosen)
        return replace(model, packing=(base, interval))
    inside = rgba[(rgba[..., 3] > 0) & rgba[..., :3].any(axis=-1) & (rgba[..., :3] < 255).any(axis=-1)]
    for packing in PACKINGS.values():
        metres = Heights(packing).unpack(inside, None)
        if np.count_nonzero((metres < LOWEST) | (metres > HIGHEST)) <= 0.001 * metres.size:
            return replace(model, packing=packing, limits=(LOWEST, -LOWEST) if model.collar else None)
    raise InputError(
        f"{name}: its colours are not Terrarium or Terrain-RGB heights. "
        "Give a one-band DEM, or --set terrain.packing=BASE,INTERVAL."
    )


def _with_voids(heights: Heights, raster: Raster, metres: Array) -> Heights:
    """A height is absurd if it is beyond the Earth's and far from the file's own, which may be of Mars or in feet."""
    distinct = np.unique(metres)
    low, high = _main_range(distinct)
    reach = max(high - low, _LEAST_GAP)
    floor, ceiling = min(LOWEST, low - reach), max(-LOWEST, high + reach)
    if not raster.grid.placed:  # A bare height map has no unit, and may step from 0 to 65,535.
        return replace(heights, limits=(min(floor, LOWEST) if low >= LOWEST else -np.inf, np.inf))
    # Resampling smears an undeclared void into the heights around it.
    if distinct[0] < floor and np.mean((metres > floor) & (metres < low)) < 0.05:
        floor = low - _LEAST_GAP / 10
    voids, within = [], distinct[(distinct >= floor) & (distinct <= ceiling)]
    if len(within) > 1:
        for end, gap in ((within[0], within[1] - within[0]), (within[-1], within[-1] - within[-2])):
            fill = np.isclose(end, heights.in_metres(raster, np.array(_RARER_FILLS)), rtol=1e-6).any()
            # gdalwarp leaves 0 around a DEM that has no nodata value.
            collar = end == 0 == within[0] and gap >= _ZERO_GAP and len(within) > 64
            if collar or (fill and gap > max(100.0, (np.ptp(within) - gap) / 4)):
                voids.append(float(end))
    return replace(heights, limits=(float(floor), float(ceiling)), voids=tuple(voids))


def _main_range(distinct: Array) -> tuple[float, float]:
    """The ends of the longest run of sorted heights with no wide gap; of runs as long, the one nearest to 0."""
    gap = max(_LEAST_GAP, float(np.ptp(np.percentile(distinct, (25, 75), method="nearest"))) * (len(distinct) > 8))
    runs = np.split(distinct, np.flatnonzero(np.diff(distinct) > gap) + 1)
    main = max(runs, key=lambda run: (len(run), -np.abs(run).min()))
    return float(main[0]), float(main[-1])


def _roughness(field: Array) -> float:
    """The mean second difference along the last axis, in standard deviations."""
    bends = np.abs(np.diff(field, 2))
    deviation = float(np.nanstd(field)) if np.isfinite(bends).any() else 0.0
    return float(np.nanmean(bends)) / deviation if deviation else 0.0


def _is_too_rugged(raster: Raster, datasets: Handles) -> bool:
    """Whether, as heights, neighbouring pixels would mostly be cliffs apart, or have nothing to do with each other."""
    read = partial(Heights().read, raster)
    metres = with_retries(lambda: datasets.use(lambda dataset: patches(dataset, read, 4)))
    rows = np.where(np.abs(metres) < -LOWEST, metres, np.nan).reshape(-1, min(PATCH, raster.grid.width))
    steps = np.abs(np.diff(rows))
    if not np.isfinite(steps).any():
        return False
    world, step = World(raster.grid), float(np.nanmedian(steps))
    slope = step * float(world.per_metre(world.corners[:, 1].mean())) / world.pixel
    roughness = _roughness(rows)
    return (slope > 1.5 and roughness > 0.15) or (roughness > 1 and step > 50)
