"""The paper's experiment: the time to a first frame with each tile size, and with one whole texture."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio

from benchmarks import land
from benchmarks.figures import Figure, Passage, spread, table
from benchmarks.measure import seconds, texelscope

IMAGES = ((2048, 2048), (6992, 5328))
WAYS = {f"tiles of {side}": {"tiles.size": side} for side in (64, 128, 256, 512)}
WAYS["one whole texture"] = {"tiles.single": 16384}
_ROUNDS = 3


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    pattern = land.pattern()
    rows: list[list[str]] = []
    for width, height in IMAGES:
        imagery = _write(scratch, pattern, width, height)
        hills = land.write_elevation(scratch / "hills.tif", width, 256)
        # The first image has one more round, which compiles the shaders.
        rounds = [[_trial(imagery, hills, way) for way in WAYS.values()] for _ in range(_ROUNDS + (not rows))]
        for name, (first, second, held) in zip(WAYS, np.transpose(rounds[-_ROUNDS:], (1, 2, 0)), strict=True):
            times = (spread(laps, ".2f", max) for laps in (first, second))
            rows.append([f"{width} x {height}", name, *times, f"{held.max() / 2**20:.0f}"])
    yield Passage("tile-sizes", table(["image", "held as", "first frame, s", "a second view, s", "imagery, MB"], rows))


def _write(scratch: Path, pattern: np.ndarray, width: int, height: int) -> Path:
    place = {"crs": f"EPSG:{land.EPSG}", "transform": rasterio.Affine(1, 0, land.WEST, 0, -1, land.NORTH)}
    with rasterio.open(scratch / "plain.tif", "w", "GTiff", width, height, 3, dtype="uint8", **place) as out:
        out.write(np.tile(pattern, (2, 2, 1))[:height, :width].transpose(2, 0, 1))
    texelscope("tile", scratch / "plain.tif", "-o", scratch / f"{width}.tif")
    return scratch / f"{width}.tif"


def _trial(imagery: Path, hills: Path, way: dict[str, int]) -> tuple[float, float, float]:
    began = time.perf_counter()
    with land.Land(imagery, hills, way) as opened:
        shots = opened.lap(4)
        opened.aim(shots[1])()
        first, held = time.perf_counter() - began, opened.imagery_bytes
        return first, seconds(opened.aim(shots[2])), held
