"""Atlases against the per-vertex originals that they were made from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import viewer
from benchmarks.atlas import CORNELL, STAIRCASE, VIEWS, coverage, frames, surface_psnr
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.truth.colour import psnr
from viewer.formats.mesh.reading import read_document, read_illumination

SIZE = (1280, 720)
WAYS: dict[str, dict[str, Any]] = {"": {}, ", `linear`": {"tone_map": "linear"}, ", `--separate`": {"separate": True}}


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    rows, output = [], scratch / "atlas.glb"
    source = read_illumination(data / CORNELL)
    for way in list(WAYS)[:2]:
        viewer.atlas(data / CORNELL, output, max_atlases=1, atlas_size=512, **WAYS[way])
        model = read_document(output).model
        kept = f"{model.triangle_count:,} of {len(source.triangles):,}"
        rows.append(
            [
                f"Cornell box, one 512 px atlas{way}",
                kept,
                f"{coverage(model):.0%}",
                f"{surface_psnr(source, model):.1f}",
            ]
        )

    triangles = len(read_illumination(data / STAIRCASE).triangles)
    for way, options in WAYS.items():
        viewer.atlas(data / STAIRCASE, output, leak_repair=False, **options)
        model = read_document(output).model
        assert model.tone
        originals = frames(data / STAIRCASE, SIZE, original=True, tone_map=model.tone.curve, white=model.tone.white)
        scores = list(map(psnr, frames(output, SIZE), originals))
        kept = f"{model.triangle_count / triangles:.0%}"
        rows.append(
            [f"staircase, four of 2048 px{way}", f"{kept} of {triangles:,}", f"{coverage(model):.0%}", spread(scores)]
        )
        if not options:
            said = f"{decibels(scores)} against the per-vertex original in {len(VIEWS)} views"
            yield Headline("illumination atlases", f"{said}, with {kept} of its triangles and no leak repair.")
    yield Passage("atlas-quality", table(["scene", "triangles kept", "atlas covered", "dB: median (worst)"], rows))
