"""What `info` prints of a raster or an archive of web tiles. Nothing is tiled for it."""

import math
from contextlib import ExitStack
from typing import Any

import numpy as np

from viewer.core.grid import Grid, as_crs, reproject
from viewer.core.pyramid import BlockCache
from viewer.core.settings import Settings
from viewer.formats.gis.bands import Colours, Heights
from viewer.formats.gis.raster import Raster
from viewer.formats.gis.sampling import sample_with
from viewer.formats.gis.source import RasterSource, open_sources
from viewer.formats.gis.web_tiles import WebPyramid


def describe(name: str, settings: Settings) -> dict[str, Any]:
    """Of a bundle of several rasters, the first is described."""
    with ExitStack() as stack:
        sources = open_sources([name], None, settings, BlockCache())
        for each in sources:
            stack.callback(each.close)
        source = sources[0]
        if isinstance(source, WebPyramid):
            archive = source.archive
            tiles = {"zooms": list(archive.zooms), "tile_size": source.block, "streams": True}
            layers = {"layers": list(archive.layers), "shown_layer": archive.layer} if archive.layers else {}
            return {"kind": "tiles", "format": archive.kind, **_georeferencing(source.grid), **tiles, **layers}
        assert isinstance(source, RasterSource)
        raster, read_as = source.raster, source.interpretation
        shown = _heights(source, read_as) if isinstance(read_as, Heights) else _colours(source, read_as)
    members = {"members": [each.name for each in sources]} if len(sources) > 1 else {}
    layout = _georeferencing(raster.grid) | _layout(raster)
    return {"kind": "raster", "format": raster.driver, **members, **layout, **shown}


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
    nodata, names = raster.nodata, [band.name for band in raster.bands]
    return {
        **({"variables": list(raster.variables), "shown_variable": raster.variable} if raster.variables else {}),
        "bands": list(raster.roles),
        **({"band_names": names} if any(names) and len(set(names)) == len(names) else {}),
        **({"unit": raster.unit} if raster.unit else {}),
        "type": raster.dtype,
        "nodata": nodata if nodata is None or math.isfinite(nodata) else str(nodata),  # JSON has no NaN
        "mask": raster.masked,
        "compression": raster.compression,
        "block": list(raster.block),
        "overviews": list(raster.overviews),
        "streams": raster.is_streamable,
    }


def _heights(source: RasterSource, heights: Heights) -> dict[str, Any]:
    metres = sample_with(source.raster, source.datasets, lambda *place: heights.read(source.raster, *place))
    known = metres[np.isfinite(metres)].astype(float)
    ends = np.round([known.min(), known.max()], 2).tolist() if known.size else []
    return {"shown_as": "elevation", "sampled_heights": ends}


def _colours(source: RasterSource, colours: Colours) -> dict[str, Any]:
    metadata = {"shown_as": "imagery", "shown_bands": [band + 1 for band in colours.bands]}
    if source.raster.palette is not None:
        return metadata | ({"classes": [label for _, label in source.legend.labels]} if source.legend else {})
    stretch = {"black": list(colours.low), "white": list(colours.high), "gamma": colours.gamma}
    return metadata | stretch | ({"ramp": colours.ramp} if colours.ramp else {})
