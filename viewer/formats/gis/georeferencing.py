"""Where a raster lies: by its own geotransform and CRS, by the files beside it, or by its name."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.errors import InputError, warn
from viewer.core.grid import MERCATOR_REACH, Grid, affine, as_crs
from viewer.formats.gis import sidecars

# EXIF orientations, as the change in upright (right, down) for a step along a stored row and down a stored column.
_TURNS = {2: (-1, 0, 0, 1), 3: (-1, 0, 0, -1), 4: (1, 0, 0, -1), 5: (0, 1, 1, 0)}
_TURNS |= {6: (0, -1, 1, 0), 7: (0, -1, -1, 0), 8: (0, 1, -1, 0)}


def georeference(dataset: Any, name: str, path: Path | None) -> tuple[Grid, list[Path]]:
    """The grid, and the files beside the raster that it was read from."""
    matrix, crs, beside = affine(*dataset.transform[:6]), dataset.crs or None, []
    unplaced = dataset.transform.is_identity
    if path and (unplaced or dataset.driver != "GTiff") and (world := sidecars.world_file_of(path)):
        matrix, unplaced, beside = sidecars.read_world_file(world), False, [world]
    if unplaced:
        if dataset.gcps[0] or dataset.rpcs or dataset.tags(ns="GEOLOCATION"):
            warn(
                f"{name}: control points and RPCs are not applied, nor are arrays of longitude and latitude. "
                "Rectify it with gdalwarp to see it in place."
            )
        return _named_tile(path, dataset.width, dataset.height) or _upright(dataset), []
    if not (np.abs(matrix).max() < 1e15 and 1e-40 < abs(np.linalg.det(matrix)) < 1e40):
        raise InputError(
            f"{name}: its geotransform gives the pixels no usable size or place. Correct it with gdal_edit."
        )
    if path and (not crs or dataset.driver == "AAIGrid") and (prj := sidecars.beside(path, f"{path.stem}.prj")):
        crs, beside = crs or sidecars.read_prj(prj), [*beside, prj]
    if crs and not (crs.is_geographic or crs.is_projected):
        crs = None
    grid = Grid(dataset.width, dataset.height, matrix, crs)
    x0, y0, x1, y1 = grid.box()
    small = abs(np.linalg.det(matrix)) < 0.005**2 or (x1 - x0 > 359 and y1 - y0 > 100)
    small = small or any(text.startswith("degree") and text[-4:] == "east" for text in dataset.tags().values())
    if not crs and small and -181 <= x0 < x1 <= 361 and -91 <= y0 < y1 <= 91:
        grid = replace(grid, crs=as_crs(4326))
    return grid, beside


def _named_tile(path: Path | None, width: int, height: int) -> Grid | None:
    """A lone web tile whose name ends in its zoom, column and row."""
    found = path and re.search(r"(?:^|\D)(\d{1,2})[_-](\d{1,7})[_-](\d{1,7})$", path.stem)
    if not found or width != height or width not in (256, 512):
        return None
    zoom, x, y = map(int, found.groups())
    if zoom > 22 or max(x, y) >> zoom:
        return None
    side = 2 * MERCATOR_REACH / 2**zoom
    matrix = affine(side / width, 0, x * side - MERCATOR_REACH, 0, -side / width, MERCATOR_REACH - y * side)
    return Grid(width, height, matrix, as_crs(3857))


def _upright(dataset: Any) -> Grid:
    """A plain image's grid, turned as its EXIF data says."""
    turn = re.match(r"\d", dataset.tags().get("EXIF_Orientation", ""))
    a, b, c, d = _TURNS.get(int(turn[0]) if turn else 1, (1, 0, 0, 1))
    turned = Grid(dataset.width, dataset.height, affine(a, b, 0, -c, -d, 0))
    x0, y0, _, _ = turned.box()
    return replace(turned, matrix=affine(a, b, -x0, -c, -d, -y0), placed=False)
