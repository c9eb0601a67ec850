"""The paper's experiment: the time to a mapped frame with each tile size, and with one whole texture.

`python -m benchmarks.tile_sizes`. Times are the process's CPU time, so loaders and a software renderer count in full.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio

from benchmarks import land
from benchmarks.measure import texelscope
from viewer.gpu.device import Gpu
from viewer.terrain.settings import PAGE_SIZES

IMAGES = ((1024, 1024), (2048, 2048), (6992, 5328))
WAYS = {**{str(side): {"tiles.size": side} for side in PAGE_SIZES}, "whole": {"tiles.single": 16384}}
_ROUNDS, _STILLS = 3, 3


def main() -> None:
    gpu, pattern = Gpu.headless(), land.pattern()
    print(f"{gpu.renderer}. To the first finished frame / {_STILLS} more round a lap / what the first one holds.\n")
    print(f"| image | {' | '.join(WAYS)} |\n" + "| --- " * (len(WAYS) + 1) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for width, height in IMAGES:
            imagery = _write(Path(scratch), pattern, width, height)
            hills = land.write_elevation(Path(scratch, "hills.tif"), width, 256)
            # The least of the rounds leaves out compiling the shaders.
            rounds = [[_trial(gpu, imagery, hills, way) for way in WAYS.values()] for _ in range(_ROUNDS)]
            cells = (f"{first:.2f} s / {lap:.2f} s / {held:.0f} MB" for first, lap, held in np.min(rounds, axis=0))
            print(f"| {width} x {height} | {' | '.join(cells)} |", flush=True)


def _write(scratch: Path, pattern: np.ndarray, width: int, height: int) -> Path:
    place = {"crs": f"EPSG:{land.EPSG}", "transform": rasterio.Affine(1, 0, land.WEST, 0, -1, land.NORTH)}
    with rasterio.open(scratch / "plain.tif", "w", "GTiff", width, height, 3, dtype="uint8", **place) as out:
        out.write(np.tile(pattern, (2, 2, 1))[:height, :width].transpose(2, 0, 1))
    texelscope("tile", scratch / "plain.tif", "-o", scratch / f"{width}.tif")
    return scratch / f"{width}.tif"


def _trial(gpu: Gpu, imagery: Path, hills: Path, way: dict[str, int]) -> tuple[float, float, float]:
    began = time.process_time()
    opened = land.Land(gpu, imagery, hills, way)
    cameras = opened.lap(_STILLS + 1)
    opened.still(cameras[1])
    first, store = time.process_time(), opened.terrain.streamer.store
    held = len(store.colours.slots) * 4 * store.colours.side**2
    held += 4 * np.prod(store.whole[1].size) * 4 / 3 if store.whole else 0
    for camera in (*cameras[2:], cameras[0]):
        opened.still(camera)
    lap = time.process_time() - first
    opened.renderer.release()
    return first - began, lap, held / 2**20


if __name__ == "__main__":
    main()
