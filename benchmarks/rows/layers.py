"""Three layers from 30 m to 2 cm in two CRSs, beside the 30 m one alone; and how opening grows with the sheets."""

import math
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio import Affine, warp

from benchmarks.figures import Figure, Race
from benchmarks.land import EPSG, NORTH, WEST, pattern, write_elevation, write_imagery
from benchmarks.measure import race, runs, texelscope
from benchmarks.shots import Shot, Still

_SIDE = 4096
_GROUND = 30 * _SIDE
_MIDDLE = (WEST + _GROUND / 2 + 11.3, NORTH - _GROUND / 2 - 7.9)
_HEIGHTS = (20_000, 2_000, 200, 20)
_SHEET = 256


def write_layers(folder: Path) -> tuple[Path, Path]:
    """Scene files of the base alone and of all three layers, over the same hills. The middle layer is in Mercator."""
    (x,), (y,) = warp.transform(f"EPSG:{EPSG}", "EPSG:3857", *zip(_MIDDLE, strict=True))
    placed = {
        "base": (_SIDE, EPSG, Affine(30, 0, WEST, 0, -30, NORTH)),
        "aerial": (_SIDE, 3857, Affine(1, 0, x - _SIDE / 2, 0, -1, y + _SIDE / 2)),
        "drone": (2 * _SIDE, EPSG, Affine(0.02, 0, _MIDDLE[0] - 0.02 * _SIDE, 0, -0.02, _MIDDLE[1] + 0.02 * _SIDE)),
    }
    for name, (side, epsg, transform) in placed.items():
        with rasterio.open(write_imagery(folder / f"{name}.tif", side), "r+") as layer:
            layer.crs, layer.transform = f"EPSG:{epsg}", transform
    write_elevation(folder / "hills.tif", _GROUND)
    for name, count in (("one", 1), ("three", 3)):
        files = [f"{layer}.tif" for layer in placed][:count]
        (folder / f"{name}.toml").write_text(f"[terrain]\nimagery = {files}\nelevation = 'hills.tif'\n")
    return folder / "one.toml", folder / "three.toml"


def descent(still: Still, height: float) -> Shot:
    """Down a slope of 30 degrees, towards the middle of the finest layer."""
    ground = float(still.scene.instances[0].drawable.terrain.height_at(_MIDDLE))  # type: ignore[attr-defined]
    return Shot(eye=(_MIDDLE[0], _MIDDLE[1] - height * math.sqrt(3), ground + height), look_at=(*_MIDDLE, ground))


def write_sheets(folder: Path, across: int) -> list[Path]:
    folder.mkdir()
    pixels, paths = pattern().transpose(2, 0, 1), []
    for row, column in np.ndindex(across, across):
        paths.append(folder / f"{row}_{column}.tif")
        place = {"crs": f"EPSG:{EPSG}", "transform": Affine(1, 0, WEST + column * _SHEET, 0, -1, NORTH - row * _SHEET)}
        with rasterio.open(paths[-1], "w", "GTiff", _SHEET, _SHEET, 3, dtype="uint8", tiled=True, **place) as out:
            out.write(pixels[:, row * _SHEET % _SIDE :, column * _SHEET % _SIDE :][:, :_SHEET, :_SHEET])
    return paths


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    files = write_layers(scratch)
    with Still(files[1], {}) as three, Still(files[0], {}) as one:
        shots = {f"from {height:,} m": descent(one, height) for height in _HEIGHTS}
        cases = {name: race(three.aim(shot), one.aim(shot), rounds=3) for name, shot in shots.items()}
    yield Race("terrain frame, three layers from 30 m to 2 cm", "the 30 m layer alone", cases, 1.3, note="4 heights")

    render = partial(texelscope, "render", "-o", scratch / "frame.png")
    cases = runs(*(partial(render, file) for file in files[::-1]), rounds=3, warm_up=False)
    note = f"3 runs; {statistics.median(times[0] for times in cases.values()):.1f} s"
    yield Race("`render` of three layers, whole command", "the same of the 30 m layer alone", cases, note=note)

    sheets = [write_sheets(scratch / str(across), across) for across in (24, 12)]
    cases = runs(*(partial(render, "--size", "320x180", *paths) for paths in sheets), rounds=3, warm_up=False)
    yield Race("`render` of 576 sheets, whole command", "the same of 144 sheets", cases, 4, note="3 runs, 320 x 180")
