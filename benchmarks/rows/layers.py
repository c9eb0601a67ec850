"""Three layers from 30 m to 2 cm in two CRSs, beside the 30 m one alone."""

import math
import os
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import rasterio
from rasterio import Affine, warp

from benchmarks.figures import Figure, Race
from benchmarks.land import EPSG, NORTH, WEST, write_elevation, write_imagery
from benchmarks.measure import race, runs, texelscope
from benchmarks.shots import Shot, Still

_SIDE = 4096
_GROUND = 30 * _SIDE
_MIDDLE = (WEST + _GROUND / 2 + 11.3, NORTH - _GROUND / 2 - 7.9)
_MOST_SECONDS = 5
_HEIGHTS = (20_000, 2_000, 200, 20)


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


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    files = write_layers(scratch)
    with Still(files[1], {}) as three, Still(files[0], {}) as one:
        shots = {f"from {height:,} m": descent(one, height) for height in _HEIGHTS}
        cases = {name: race(three.aim(shot), one.aim(shot), rounds=3) for name, shot in shots.items()}
    yield Race("terrain frame, three layers from 30 m to 2 cm", "the 30 m layer alone", cases, 1.3, note="4 heights")

    # An installed package has its bytecode, whatever this shell says. A small frame writes it.
    installed = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(scratch / "bytecode")}
    render = partial(texelscope, "render", "-o", scratch / "frame.png", env=installed)
    render(files[1], "--size", "16x9")
    cases = runs(*(partial(render, file) for file in files[::-1]), rounds=3, warm_up=False)
    median = statistics.median(times[0] for times in cases.values())
    note = f"3 runs; {median:.1f} s, where the target is {_MOST_SECONDS}" + " (missed)" * (median > _MOST_SECONDS)
    yield Race("`render` of three layers, whole command", "the same of the 30 m layer alone", cases, note=note)
