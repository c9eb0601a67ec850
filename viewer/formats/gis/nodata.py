"""Which pixels of imagery are empty: as the user says, as the file says, or as it must have meant."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import warn
from viewer.core.settings import Settings
from viewer.formats.gis.bands import colour_bands
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.raster import FRINGE_PIXELS, Opened, Raster, dilated
from viewer.formats.gis.sampling import sample, sample_places, spread

_FILLS = (-9999, -99999, -32768, -32767, -999)
_NEARLY, _PARTLY = 12, 32
"""Of 255 levels: how close to nodata a pixel is nearly clipped, and how close if one of its bands is clipped."""


def with_nodata(raster: Raster, chosen: str) -> Raster:
    """`chosen` is auto, file, none or a value."""
    if chosen in ("auto", "file"):
        return raster
    palette = raster.palette
    if palette is not None and raster.nodata is not None and 0 <= raster.nodata < len(palette):
        palette = palette.copy()
        palette[int(raster.nodata), 3] = 255  # GDAL clears that entry.
    value = None if chosen == "none" else float(chosen)
    return replace(raster, nodata=value, nodata_chosen=True, palette=palette)


def choose_nodata(sheets: Sequence[Opened], settings: Settings) -> list[Opened]:
    """For sheets of one kind. A guess is tried on a few, and on the rest only if it bears on those."""
    chosen, tolerance = settings["terrain.nodata"], settings["terrain.nodata_tolerance"]
    sheets = [(_with_tolerance(with_nodata(raster, chosen), tolerance, chosen), each) for raster, each in sheets]
    if chosen != "auto" or sheets[0][0].tolerance:
        return list(sheets)
    guessed = {raster: _guess(raster, datasets, settings) for raster, datasets in spread(sheets, 4)}
    if all(before is after for before, after in guessed.items()):
        return list(sheets)
    after = [(guessed.get(raster) or _guess(raster, datasets, settings), datasets) for raster, datasets in sheets]
    old, new = next((old, new) for old, new in guessed.items() if old is not new)
    if old.nodata is None:
        warn(f"{old.name}: {new.nodata:g} is taken for nodata, though the file does not say so. See terrain.nodata.")
    else:
        warn(
            f"{old.name}: its nodata value, {old.nodata:g}, is also a tone of the picture, so it is drawn. "
            "To hide it, add --set terrain.nodata=file."
        )
    return after


def _with_tolerance(raster: Raster, tolerance: str, chosen: str) -> Raster:
    if tolerance == "auto":
        lossy = raster.driver in ("JPEG", "WEBP", "JP2OpenJPEG") or any(
            method in raster.compression for method in ("JPEG", "WEBP")
        )
        fringed = lossy and raster.dtype == "uint8" and raster.nodata is not None and raster.palette is None
        return replace(raster, fringed=True) if fringed else raster
    if not float(tolerance) or chosen == "none":
        return raster
    return replace(raster, tolerance=float(tolerance), nodata=raster.nodata or 0, nodata_chosen=True)


def _guess(raster: Raster, datasets: Handles, settings: Settings) -> Raster:
    bands = colour_bands(raster, settings["terrain.bands"])
    if raster.masked or raster.palette is not None:
        return raster
    if raster.nodata is None and np.dtype(raster.dtype).kind != "u" and raster.dtype != "int8":
        return _with_undeclared(raster, sample(raster, datasets, bands))
    if raster.dtype == "uint8" and raster.nodata in (0, 255) and len(bands) == 3:
        return _unclipped(raster, sample(replace(raster, fringed=False), datasets, bands), datasets)
    return raster


def _with_undeclared(raster: Raster, values: Array) -> Raster:
    """A usual fill value, far below all else."""
    distinct = np.unique(values[values[..., -1] > 0][:, :-1]).astype(float)
    if len(distinct) > 1 and distinct[0] in _FILLS and distinct[1] > distinct[0] / 2:
        return replace(raster, nodata=float(distinct[0]))
    return raster


def _unclipped(raster: Raster, values: Array, datasets: Handles) -> Raster:
    """Dark water and bright cloud are often clipped to the very value that is tagged as nodata.

    A collar meets the picture at a sharp edge; clipped pixels are scattered among others that are nearly as dark.
    Where that is so, nodata counts only beyond the straight, sharp edges of the picture's convex hull.
    """
    empty = values[..., -1] == 0
    distance = np.abs(values[..., :-1] - np.float32(raster.nodata))
    nearly = ~empty & (distance.max(axis=-1) <= np.where(distance.min(axis=-1) == 0, _PARTLY, _NEARLY))
    if not (empty.any() and nearly.any()):
        return raster
    points = np.stack(np.meshgrid(*sample_places(raster, datasets)), axis=-1)
    solid = ~empty & ~nearly
    edges = _collar_edges(points, empty, solid, max(raster.grid.width, raster.grid.height) / len(values))
    for a, b, c in edges:
        empty &= points @ (a, b) + c > 0
    rim = nearly[dilated(empty, 1) & (values[..., -1] > 0)]
    if empty.mean() < 0.002 or len(rim) < 32 or rim.mean() < 0.6:
        return raster
    # A collar that has been through JPEG is speckled too, but only beside the picture.
    spacing = float(np.median(np.diff(points[:, 0, 1]))) if len(points) > 1 else 1.0
    if np.count_nonzero(nearly & ~dilated(solid, math.ceil(FRINGE_PIXELS / spacing))) < 0.05 * empty.sum():
        return raster
    return replace(raster, footprint=tuple(edges)) if edges else replace(raster, nodata=None)


def _collar_edges(points: Array, empty: Array, solid: Array, step: float) -> list[tuple[float, float, float]]:
    """Lines with ax + by + c > 0 on the picture's side, in pixels."""
    rows = np.flatnonzero(~empty.all(axis=1))
    left = points[rows, empty[rows].argmin(axis=1)]
    right = points[rows, -1 - empty[rows, ::-1].argmin(axis=1)]
    hull, edges = [*_chain(right), *_chain(left[::-1])], []
    for start, end in itertools.pairwise([*hull, hull[0]]):
        if (length := float(np.hypot(*(end - start)))) < 4 * step:
            continue
        along = (end - start) / length
        inward = np.array([-along[1], along[0]])
        depth, run = (points - start) @ inward, (points - start) @ along
        lining = solid[(depth > step) & (depth < 4 * step) & (run > 0) & (run < length)]
        if (depth < -step).any() and len(lining) and lining.mean() > 0.4:
            edges.append((float(inward[0]), float(inward[1]), float(-start @ inward - step)))
    return edges


def _chain(points: Array) -> list[Array]:
    """One side of a convex hull, from points in order along it (Andrew's monotone chain)."""
    chain: list[Array] = []
    for point in points:
        while len(chain) > 1 and np.linalg.det([chain[-1] - chain[-2], point - chain[-2]]) <= 1e-6:
            chain.pop()
        chain.append(point)
    return chain
