"""Choosing how imagery is shown: its bands, and a stretch, a ramp or a colour for each class."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import warn
from viewer.core.false_colour import Legend, ramp_table
from viewer.core.settings import Settings
from viewer.formats.gis.alpha import choose_alpha
from viewer.formats.gis.bands import Colours, colour_bands, unstretched
from viewer.formats.gis.classes import class_palette, holds_classes
from viewer.formats.gis.nodata import choose_nodata
from viewer.formats.gis.raster import Opened, Raster
from viewer.formats.gis.sampling import sample, spread
from viewer.formats.gis.settings import numbers
from viewer.formats.gis.variables import words_of

_MIDTONE, _MOST_GAMMA = 0.42, 1.8
_CUT_PERCENT = (0.5, 99.5)
_MOST_LISTED = 32
_INDEX_WORDS = {"ndvi", "evi", "savi", "gndvi", "ndre"}

Shown = tuple[Raster, Colours, Legend | None]
"""The raster comes back with the nodata, alpha and palette that were chosen for it."""


def choose_colours(sheets: Sequence[Opened], settings: Settings) -> list[Shown]:
    """For sheets of one kind. They share one stretch or set of classes, so a mosaic shows no joins."""
    sheets = choose_nodata(choose_alpha(sheets, settings), settings)
    rasters = [raster for raster, _ in sheets]
    bands = [colour_bands(raster, settings["terrain.bands"]) for raster in rasters]
    first, ramp, ends = rasters[0], settings["terrain.ramp"], numbers(settings["terrain.stretch"])
    if first.palette is not None and ramp not in ("auto", "plain"):
        rasters = [replace(raster, palette=None) for raster in rasters]
        first = rasters[0]
    single = len(bands[0]) == 1 and ramp != "plain"
    samples = []
    if first.dtype != "uint8" or (single and (ramp != "auto" or _may_be_classes(first))):
        few = spread(range(len(sheets)), 4 if first.dtype == "uint8" else 32)
        samples = [sample(*sheets[index], bands[index]) for index in few]
    known = [some[some[..., -1] > 0][:, :-1].astype(float) for some in samples]
    values = np.concatenate(known) if known else np.empty((0, len(bands[0])))

    if first.palette is not None:
        legend = _class_legend(first, bands[0][0], values) if single else None
        return [(raster, unstretched(raster, own), legend) for raster, own in zip(rasters, bands, strict=True)]
    if single and (ramp == "classes" or (ramp == "auto" and samples and not ends and holds_classes(first, samples))):
        if (palette := class_palette(values)) is not None:
            rasters = [replace(raster, palette=palette) for raster in rasters]
            legend = _class_legend(rasters[0], bands[0][0], values)
            return [(raster, Colours(own), legend) for raster, own in zip(rasters, bands, strict=True)]
        warn(f"{first.name}: its values are not whole numbers from 0 to 65,535, so they are not shown as classes.")

    ramp = "" if not single else _ramp_for(first, bands[0][0]) if ramp in ("auto", "classes") else ramp
    if ends:
        model = Colours(bands[0], *_as_stored(ends, first, bands[0][0], values), ramp=ramp)
    elif first.dtype == "uint8" and not ramp:
        model = unstretched(first, bands[0])
    else:
        low, high, gamma = _stretch(values, first, of_light=not ramp)
        model = Colours(bands[0], low, high, gamma, ramp)
    if first.white_is_zero and not ramp and (ends or first.dtype != "uint8"):
        model = replace(model, low=model.high, high=model.low, gamma=1.0)
    legend = _ramp_legend(first, model) if ramp else None
    return [(raster, replace(model, bands=own), legend) for raster, own in zip(rasters, bands, strict=True)]


def _may_be_classes(raster: Raster) -> bool:
    """A sample would decode the whole of a large photograph or scan, each time that it is opened."""
    large = raster.grid.width * raster.grid.height > 1 << 22
    return not (large and (raster.driver == "JPEG" or not raster.grid.placed))


def _class_legend(raster: Raster, band: int, values: Array) -> Legend | None:
    """Of a map of classes. A picture in a palette has too many."""
    assert raster.palette is not None
    seen = np.unique(values).astype(int)
    if not 0 < len(seen) <= _MOST_LISTED or raster.bits == 1:
        return None
    names = dict(raster.categories)
    labels = [f"{value}  {names.get(value, '')}".strip()[:40] for value in seen.tolist()]
    return Legend.of_classes(_title(raster, band), raster.palette.take(seen, axis=0, mode="clip"), labels)


def _ramp_for(raster: Raster, index: int) -> str:
    """Light is grey, and has no ramp; a measured quantity has one."""
    band = raster.bands[index]
    if words_of(band.name or raster.stem) & _INDEX_WORDS and raster.dtype != "uint8":
        return "brown-green"
    measured = band.unit.lower() not in ("", "1", "dn", "reflectance", "db") or raster.is_series
    return "viridis" if measured and raster.dtype != "uint8" else ""


def _ramp_legend(raster: Raster, colours: Colours) -> Legend | None:
    band = raster.bands[colours.bands[0]]
    low, high = (end[0] * band.scale + band.offset for end in (colours.low, colours.high))
    usable = low != high and math.isfinite(high - low)
    return Legend.of_ramp(_title(raster, colours.bands[0]), ramp_table(colours.ramp), low, high) if usable else None


def _title(raster: Raster, index: int) -> str:
    band = raster.bands[index]
    return (band.title or band.name or raster.stem)[:32] + (f" ({band.unit[:16]})" if band.unit else "")


def _as_stored(ends: list[float], raster: Raster, index: int, values: Array) -> tuple[tuple[float], tuple[float]]:
    """The user's range is of stored values, unless more of them fall in it once they are scaled."""
    band = raster.bands[index]
    if band.scale:
        unscaled = [(end - band.offset) / band.scale for end in ends]
        ends = max(ends, unscaled, key=lambda pair: np.count_nonzero((values >= min(pair)) & (values <= max(pair))))
    return (ends[0],), (ends[1],)


def _stretch(values: Array, raster: Raster, of_light: bool) -> tuple[tuple[float, ...], tuple[float, ...], float]:
    """The natural range of what is a picture already; otherwise each band between percentiles, with a gamma."""
    if of_light and len(values) and not raster.nodata and (values == 0).all(axis=1).mean() < 0.999:
        values = values[(values != 0).any(axis=1)]  # an undeclared black collar
    if not len(values):
        return (0.0,), (1.0,), 1.0
    least, most, coloured = values.min(), values.max(), values.shape[1] == 3
    if of_light and raster.dtype == "uint16" and not raster.grid.placed and (raster.driver == "PNG" or most > 32767):
        return (0.0,), (65535.0,), 1.0
    for white in (1.0, 255.0):
        if coloured and least >= 0 and white * 0.6 < np.percentile(values, 99.5) and most <= white:
            return (0.0,), (white,), 1.0
    low, high = np.percentile(values, _CUT_PERCENT, axis=0)
    low, high = np.where(high > low, (low, high), (np.minimum(values.min(axis=0), 0), values.max(axis=0)))
    high = np.where(high > low, high, low + 1)
    # Sensors measure linear light, and a few clouds or cliffs would leave the rest dark.
    middle = np.clip(np.median((values - low) / (high - low)), 0.01, _MIDTONE)
    gamma = round(min(math.log(middle, _MIDTONE), _MOST_GAMMA), 2) if of_light else 1.0
    return tuple(low.tolist()), tuple(high.tolist()), gamma
