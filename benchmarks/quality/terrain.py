"""Streamed terrain beside one whole texture, on flat and on rough ground, against a ray marcher."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio

import viewer
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.truth.colour import psnr
from benchmarks.truth.ground import ground_in_perspective
from benchmarks.truth.pinhole import Pinhole

SIZE, SIDE, DEM_SIDE = (320, 180), 2048, 256
METRES = 10.0
"""To a pixel of the imagery, which gives the DEM about its true cell of 80 m."""
WEST, SOUTH = 300_000.0, 4_100_000.0

# In pixels of the imagery: where the eye is, how far above the ground, and the point of the ground that it looks at.
VIEWS = (
    ((1024, 200), 900, (1024, 900)),
    ((300, 300), 300, (900, 900)),
    ((1800, 500), 150, (1200, 900)),
    ((1000, 1850), 80, (1050, 1350)),
    ((250, 1300), 40, (650, 1200)),
)
STREAMED, WHOLE = "streamed, with the defaults", "the same mesh under one whole texture"
SIDES = {
    STREAMED: ({}, 0),
    WHOLE: ({"tiles.single": SIDE}, 0),
    "streamed, `terrain.cell=4`": ({"terrain.cell": 4}, 0),
    "streamed, `terrain.cell=2`": ({"terrain.cell": 2}, 0),
    "streamed, `terrain.cell=2` and `--samples 16`": ({"terrain.cell": 2}, 16),
}


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    with rasterio.open(data / "gis/formats/autzen.jpg") as photograph, rasterio.open(data / "gis/zion/srtm.tif") as dem:
        bands = photograph.read(window=((1200, 1200 + SIDE), (600, 600 + SIDE)))
        zion = dem.read(1, window=((100, 100 + DEM_SIDE),) * 2).astype(np.float32)
    imagery = scratch / "imagery.tif"
    viewer.tile([_write(scratch / "plain.tif", bands)], imagery, compression="deflate")

    grounds = {"flat": np.full_like(zion, 1000), "rough": zion}
    scores: dict[tuple[str, str], list[float]] = defaultdict(list)
    for ground, heights in grounds.items():
        elevation = _write(scratch / f"{ground}.tif", heights[None])
        with viewer.open_scene(imagery, elevation=elevation, settings={"unlit": True}) as scene:
            for place, above, target in VIEWS:
                camera = Pinhole(_over(heights, place, above), _over(heights, target, 0))
                truth = ground_in_perspective(bands.transpose(1, 2, 0), heights / METRES, camera, SIZE)
                eye, look_at = ((WEST + x * METRES, SOUTH + y * METRES, z * METRES) for x, y, z in camera[:2])
                scene.set_camera(eye=eye, look_at=look_at, fov=camera.fov)
                for side, (settings, samples) in SIDES.items():
                    scores[side, ground].append(psnr(scene.render(SIZE, samples=samples, settings=settings), truth))
                print(ground, place, *(f"{scores[side, ground][-1]:.1f}" for side in SIDES), file=sys.stderr)

    head = [f"dB: median (worst) of {len(VIEWS)} views", *(f"{ground} ground" for ground in grounds)]
    rows = ([side, *(spread(scores[side, ground]) for ground in grounds)] for side in SIDES)
    yield Passage("terrain-quality", table(head, rows))
    yield Headline(
        "streamed terrain",
        f"Against a CPU ray marcher, {decibels(scores[STREAMED, 'flat'])} on flat ground and "
        f"{decibels(scores[STREAMED, 'rough'])} on rough; one whole texture scores "
        f"{spread(scores[WHOLE, 'flat'])} and {spread(scores[WHOLE, 'rough'])}.",
    )


def _over(heights: np.ndarray, place: tuple[int, int], above: float) -> tuple[float, float, float]:
    column, row = np.array(place) * DEM_SIDE // SIDE
    return *place, float(heights[-1 - row, column]) / METRES + above


def _write(path: Path, bands: np.ndarray) -> Path:
    count, side, _ = bands.shape
    cell = SIDE * METRES / side
    place = {"crs": "EPSG:32612", "transform": rasterio.Affine(cell, 0, WEST, 0, -cell, SOUTH + SIDE * METRES)}
    with rasterio.open(path, "w", "GTiff", side, side, count, dtype=bands.dtype, **place) as out:
        out.write(bands)
    return path
