"""`atlas` on both meshes as they were simulated. The Cornell box is quick to unwrap, so it is our worse case."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.atlas import CORNELL, STAIRCASE
from benchmarks.figures import Figure, Headline
from benchmarks.xatlas_race import beside_xatlas
from viewer.formats.mesh.reading import read_illumination


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    stairs, box = (
        beside_xatlas(work, data, data / path, read_illumination(data / path), scratch / "atlas.glb", 3, *targets)
        for work, path, targets in (("the real staircase", STAIRCASE, (1, 0.5)), ("the Cornell box", CORNELL, ()))
    )
    yield from (stairs, box)
    yield Headline(
        "illumination atlases",
        f"Converting a staircase takes {stairs} the time that xatlas takes to unwrap it, and the Cornell box {box}.",
    )
