"""Fences of thin slats against a ray caster."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks import fences
from benchmarks.figures import Figure, Passage, spread, table
from benchmarks.truth.colour import psnr
from benchmarks.truth.panels import panels_in_perspective

SIZE = (320, 180)
SIDES = {"`antialias=false`": False, "the defaults": True}


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    scores = defaultdict(list)
    for lean in fences.LEANS:
        panels = fences.fence(lean)
        truth = panels_in_perspective(panels, fences.BACKGROUND, fences.CAMERA, SIZE, grid=16)
        for side, on in SIDES.items():
            scores[side].append(psnr(fences.drawn(panels, fences.CAMERA, SIZE, scratch, antialias=on), truth))
    head = ["dB", "median (worst)", *(f"{lean}°" for lean in fences.LEANS)]
    rows = ([side, spread(each), *(f"{dB:.1f}" for dB in each)] for side, each in scores.items())
    yield Passage("slats-quality", table(head, rows))
