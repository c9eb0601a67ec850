"""What `info` prints of a raster or an archive of web tiles. Nothing is tiled for it."""

import math
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from viewer.core.grid import Grid, as_crs, reproject
from viewer.core.pyramid import BlockCache
from viewer.core.settings import Settings
from viewer.formats.gis import bands
from viewer.formats.gis.archives import open_archive
from viewer.formats.gis.gdal import Datasets
from viewer.formats.gis.raster import Raster, open_rasters
from viewer.formats.gis.source import wants_heights
from viewer.formats.gis.web_tiles import WebPyramid


def describe(source: str, settings: Settings) -> dict[str, Any]:
    of_heights = wants_heights(settings)
    if archive := open_archive(source, settings, bool(of_heights)):
        with closing(archive):
            pyramid = WebPyramid(archive, bool(of_heights), BlockCache(), settings)
        tiles = {"zooms": list(archive.zooms), "tile_size": pyramid.block, "streams": True}
        return {"kind": "tiles", "format": archive.kind, **_georeferencing(pyramid.grid), **tiles}
    with ExitStack() as stack:
        ((raster, datasets),) = open_rasters([source], settings["tiles.allow_remote"], stack)
        if of_heights is None:
            of_heights = bands.looks_like_heights(raster, datasets)
        shown = _heights(raster, datasets, settings) if of_heights else _colours(raster, datasets, settings)
    return {"kind": "raster", "format": raster.driver, **_georeferencing(raster.grid), **_layout(raster), **shown}


def _georeferencing(grid: Grid) -> dict[str, Any]:
    metadata: dict[str, Any] = {"width": grid.width, "height": grid.height, "crs": _crs_name(grid.crs)}
    if grid.placed:
        metadata |= {"bounds": list(grid.box()), "pixel_size": np.linalg.norm(grid.matrix[:2, :2], axis=0).tolist()}
    if grid.crs and np.isfinite(degrees := reproject(grid.outline(16), grid.crs, as_crs(4326))).all():
        west, east = degrees[:, 0].min(), degrees[:, 0].max()
        if not grid.geographic and np.ptp(around := degrees[:, 0] % 360) < min(east - west, 180):
            west, east = (around.min() + 180) % 360 - 180, (around.max() + 180) % 360 - 180  # across the antimeridian
        metadata["degrees"] = np.round([west, degrees[:, 1].min(), east, degrees[:, 1].max()], 7).tolist()
    return metadata


def _crs_name(crs: Any) -> str | None:
    if not crs:
        return None
    return ":".join(authority) if (authority := crs.to_authority()) else crs.to_proj4() or crs.to_wkt()


def _layout(raster: Raster) -> dict[str, Any]:
    nodata = raster.nodata
    return {
        "bands": list(raster.roles),
        "type": raster.dtype,
        "nodata": nodata if nodata is None or math.isfinite(nodata) else str(nodata),  # JSON has no NaN
        "mask": raster.masked,
        "compression": raster.compression,
        "block": list(raster.block),
        "overviews": list(raster.overviews),
        "streams": raster.is_streamable,
    }


def _heights(raster: Raster, datasets: Datasets, settings: Settings) -> dict[str, Any]:
    heights = bands.choose_heights(raster, datasets, settings)
    metres = bands.sample_with(raster, datasets, lambda *place: heights.read(raster, *place))
    known = metres[np.isfinite(metres)].astype(float)
    ends = np.round([known.min(), known.max()], 2).tolist() if known.size else []
    return {"shown_as": "elevation", "sampled_heights": ends}


def _colours(raster: Raster, datasets: Datasets, settings: Settings) -> dict[str, Any]:
    (colours,) = bands.choose_colours([(raster, datasets)], settings)
    metadata = {"shown_as": "imagery", "shown_bands": [band + 1 for band in colours.bands]}
    stretch = {"black": list(colours.low), "white": list(colours.high), "gamma": colours.gamma}
    return metadata if raster.palette is not None else metadata | stretch
