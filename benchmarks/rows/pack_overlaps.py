"""`pack` of many figures: a scatter plot of translucent markers, and a map of small polygons."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, Passage, Race
from benchmarks.measure import peak_memory, race, texelscope

_POLYGONS = 100_000


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    def pack(path: Path) -> None:
        texelscope("pack", path, "-o", scratch / "packed.vqt")

    pack(_scatter(10, ["#000"], scratch))  # so that no side waits for the compiler
    cases = {}
    for name, colours in (("one colour", ["#1f77b4"]), ("three colours", ["#1f77b4", "#ff7f0e", "#2ca02c"])):
        sides = (partial(pack, _scatter(count, colours, scratch)) for count in (20_000, 2_000))
        cases[name] = race(*sides, rounds=1, warm_up=False)
    note = "whole commands; normally distributed, at an opacity of 0.3, each with a fill and an outline"
    yield Race("`pack`, 20,000 translucent markers", "2,000 of them", cases, 12, 10, note)

    slowest = max(many for many, _ in cases.values())
    memory = peak_memory("pack", _polygons(scratch), "-o", scratch / "packed.vqt") / 1e6
    yield Passage(
        "vector-many",
        f"A scatter plot of 20,000 translucent markers packs in at most {slowest:.0f} s, against a target of 20. "
        f"A map of {_POLYGONS:,} hexagons packs in {memory:.0f} MB, against a target of 700.",
    )


def _scatter(count: int, colours: list[str], folder: Path) -> Path:
    """Laid out as matplotlib saves `scatter(x, y, alpha=0.3)`."""
    points = np.random.default_rng(0).normal(size=(count, 2))
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0) * (325, 242) + (74, 53)
    knots = 3 * np.exp(0.25j * np.pi * np.arange(9))
    arcs = np.stack([knots[:-1] * (1 + 0.2652j), knots[1:] * (1 - 0.2652j), knots[1:]], axis=1)
    disc = "M3 0C" + " ".join(f"{z.real:.6f} {z.imag:.6f}" for z in arcs.ravel()) + "z"
    uses = "".join(
        f'<use href="#m" x="{x:.6f}" y="{y:.6f}" color="{colours[n % len(colours)]}"/>'
        for n, (x, y) in enumerate(points)
    )
    (path := folder / f"scatter-{count}.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 460.8 345.6"><defs><path id="m" d="{disc}" '
        'fill="currentColor" stroke="currentColor" fill-opacity="0.3" stroke-opacity="0.3" stroke-linejoin="round"/>'
        '<clipPath id="c"><path d="M57.6 41.5h357v266h-357z"/></clipPath></defs>'
        f'<path d="M0 0h461v346H0z" fill="#fff"/><g clip-path="url(#c)">{uses}</g></svg>'
    )
    return path


def _polygons(folder: Path) -> Path:
    angles = np.sort(np.random.default_rng(0).random((_POLYGONS, 6)), axis=1)[:, [*range(6), 0]] * 2 * np.pi
    centres = np.stack(np.divmod(np.arange(_POLYGONS), 316), axis=1) * 0.001 + (5, 50)
    rings = centres[:, None] + 0.00045 * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    features = [
        {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for ring in rings.round(7).tolist()
    ]
    (path := folder / "polygons.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
