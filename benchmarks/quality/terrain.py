"""Streamed terrain on flat, real and generated ground against a ray marcher, and Zion against a larger frame."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio

import viewer
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.truth.colour import LINEAR, psnr, srgb_bytes
from benchmarks.truth.ground import ground_in_perspective
from benchmarks.truth.pinhole import Pinhole
from benchmarks.truth.rough import fractal_heights, stripes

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
OLD, TRUTH = "`defaults=0.1`", "`--samples 64`"
SIDES: dict[str, tuple[dict[str, object], int]] = {
    STREAMED: ({}, 0),
    WHOLE: ({"tiles.single": SIDE}, 0),
    OLD: ({"defaults": "0.1"}, 0),
    TRUTH: ({}, 64),
}
FLAT, REAL, GENERATED, ZION = (
    "flat ground",
    "rough ground",
    "stripes on fractal ground",
    "Zion, lit, against a larger frame",
)

ZION_VIEWS = (
    ((322_000, 4_120_000, 4500), (324_000, 4_125_000, 1500)),
    ((318_000, 4_114_000, 9000), (321_000, 4_128_000, 1500)),
    ((323_500, 4_118_500, 2300), (326_000, 4_126_000, 1800)),
)
LARGER = 4

Scores = dict[tuple[str, str], list[float]]


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    with rasterio.open(data / "gis/formats/autzen.jpg") as photograph, rasterio.open(data / "gis/zion/srtm.tif") as dem:
        bands = photograph.read(window=((1200, 1200 + SIDE), (600, 600 + SIDE)))
        zion = dem.read(1, window=((100, 100 + DEM_SIDE),) * 2).astype(np.float32)
    grounds = {
        FLAT: (bands, np.full_like(zion, 1000)),
        REAL: (bands, zion),
        GENERATED: (stripes(SIDE, 32).transpose(2, 0, 1), fractal_heights(DEM_SIDE, 3000, seed=1)),
    }
    scores: Scores = defaultdict(list)
    for ground, (picture, heights) in grounds.items():
        _against_rays(ground, picture, heights, scratch, scores)
    _against_a_larger_frame(data / "gis/zion", scores)

    columns = [*grounds, ZION]
    rows = ([side, *(spread(scores[side, ground]) for ground in columns)] for side in SIDES)
    yield Passage("terrain-quality", table(["dB: median (worst)", *columns], rows))
    yield Headline(
        "streamed terrain",
        f"Against a CPU ray marcher, {decibels(scores[STREAMED, FLAT])} on flat ground and "
        f"{decibels(scores[STREAMED, REAL])} on rough; one whole texture scores "
        f"{spread(scores[WHOLE, FLAT])} and {spread(scores[WHOLE, REAL])}.",
    )


def _against_rays(ground: str, bands: np.ndarray, heights: np.ndarray, scratch: Path, scores: Scores) -> None:
    """The ray marcher's world is flat."""
    imagery = scratch / f"{ground} imagery.tif"
    viewer.tile([_write(scratch / f"{ground} plain.tif", bands)], imagery, compression="deflate")
    elevation = _write(scratch / f"{ground}.tif", heights[None])
    with viewer.open_scene(imagery, elevation=elevation, settings={"unlit": True, "terrain.curvature": False}) as scene:
        for place, above, target in VIEWS:
            camera = Pinhole(_over(heights, place, above), _over(heights, target, 0))
            eye, look_at = ((WEST + x * METRES, SOUTH + y * METRES, z * METRES) for x, y, z in camera[:2])
            scene.set_camera(eye=eye, look_at=look_at, fov=camera.fov)
            _score(
                scene, ground_in_perspective(bands.transpose(1, 2, 0), heights / METRES, camera, SIZE), ground, scores
            )


def _against_a_larger_frame(folder: Path, scores: Scores) -> None:
    with viewer.open_scene(
        folder / "rgb.vrt", elevation=folder / "srtm.tif", settings={"terrain.curvature": False}
    ) as scene:
        for eye, look_at in ZION_VIEWS:
            scene.set_camera(eye=eye, look_at=look_at)
            light = LINEAR[scene.render((LARGER * SIZE[0], LARGER * SIZE[1]))[..., :3]]
            _score(
                scene, srgb_bytes(light.reshape(SIZE[1], LARGER, SIZE[0], LARGER, 3).mean(axis=(1, 3))), ZION, scores
            )


def _score(scene: viewer.Scene, truth: np.ndarray, ground: str, scores: Scores) -> None:
    for side, (settings, samples) in SIDES.items():
        scores[side, ground].append(psnr(scene.render(SIZE, samples=samples, settings=settings), truth))
    print(ground, *(f"{scores[side, ground][-1]:.1f}" for side in SIDES), file=sys.stderr)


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
