"""`atlas` on the staircase subdivided, which slows xatlas far more than it slows us. One run, of over a minute."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.atlas import write_staircase
from benchmarks.figures import Figure
from benchmarks.xatlas_race import beside_xatlas

TRIANGLES = 1_750_000


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    path, mesh = write_staircase(data, scratch, TRIANGLES)
    yield beside_xatlas("the staircase subdivided", data, path, mesh, scratch / "atlas.glb", rounds=1)
