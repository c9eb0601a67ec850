"""Drawings in perspective beside their rasters, against pdfium and against our own supersampling."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import viewer
from benchmarks.cases import RASTER, TRUE_WIDTHS, page_views, pages
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.truth.colour import psnr
from benchmarks.truth.page import page_in_perspective

SIZE, SAMPLES = (640, 360), 256
SIDES: dict[str, dict[str, object]] = {
    "the quadtree": {},
    "the raster, under our probes": RASTER,
    "the same, sharpened by `lod=0.7`": RASTER | {"lod": 0.7},
    "the same, sharpened by `lod=0.5`": RASTER | {"lod": 0.5},
    "the raster, under the driver's 16x anisotropic filter": RASTER | {"filter": "aniso"},
}
TRUTHS = ("pdfium", f"our own `--samples {SAMPLES}`")


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    scores: dict[tuple[str, str], list[float]] = defaultdict(list)
    for path in pages(data):
        with viewer.open_scene(path, settings=TRUE_WIDTHS | {"unlit": True}) as scene:
            for name, camera in page_views(*scene.bounds[1][:2]).items():
                scene.set_camera(**camera._asdict())
                truths = page_in_perspective(path, camera, SIZE), scene.render(SIZE, samples=SAMPLES)
                for side, settings in SIDES.items():
                    frame = scene.render(SIZE, settings=settings)
                    for source, truth in zip(TRUTHS, truths, strict=True):
                        scores[side, source].append(psnr(frame, truth))
                print(path.name, name, *(f"{found[-1]:.1f}" for found in scores.values()), file=sys.stderr)

    tree, *rasters = SIDES
    strongest = {truth: np.max([scores[side, truth] for side in rasters], axis=0) for truth in TRUTHS}
    gains = [scores[tree, truth] - strongest[truth] for truth in TRUTHS]
    rows = [[side, *(spread(scores[side, truth]) for truth in TRUTHS)] for side in SIDES]
    rows.append(["the quadtree's gain over the best raster of each view", *(spread(gain, "+.1f") for gain in gains)])
    count = len(gains[0])
    yield Passage("vector-quality", table([f"dB: median (worst) of {count}", *(f"against {t}" for t in TRUTHS)], rows))
    yield Headline(
        "drawings in perspective",
        f"{decibels(scores[tree, 'pdfium'])} against pdfium in {count} views; "
        f"their 8192 px rasters score {decibels(strongest['pdfium'])} under the best of our filters.",
    )
