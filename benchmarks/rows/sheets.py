"""How opening grows with the number of sheets, when they have no overviews and are too many for the cache."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine

from benchmarks.figures import Figure, Race
from benchmarks.land import EPSG, NORTH, WEST, pattern
from benchmarks.measure import runs, texelscope

_SHEET = 256


def write_sheets(folder: Path, across: int) -> list[Path]:
    folder.mkdir()
    pixels, paths = pattern().transpose(2, 0, 1), []
    side = pixels.shape[1]
    for row, column in np.ndindex(across, across):
        paths.append(folder / f"{row}_{column}.tif")
        place = {"crs": f"EPSG:{EPSG}", "transform": Affine(1, 0, WEST + column * _SHEET, 0, -1, NORTH - row * _SHEET)}
        with rasterio.open(paths[-1], "w", "GTiff", _SHEET, _SHEET, 3, dtype="uint8", tiled=True, **place) as out:
            out.write(pixels[:, row * _SHEET % side :, column * _SHEET % side :][:, :_SHEET, :_SHEET])
    return paths


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    render = partial(texelscope, "render", "-o", scratch / "frame.png")
    sheets = [write_sheets(scratch / str(across), across) for across in (24, 12)]
    cases = runs(*(partial(render, "--size", "320x180", *paths) for paths in sheets), rounds=3, warm_up=False)
    yield Race("`render` of 576 sheets, whole command", "the same of 144 sheets", cases, 4, note="3 runs, 320 x 180")
