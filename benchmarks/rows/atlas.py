"""`atlas` on the staircase as it was simulated."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.atlas import STAIRCASE
from benchmarks.figures import Figure, Headline
from benchmarks.xatlas_race import beside_xatlas
from viewer.formats.mesh.reading import read_illumination


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    mesh = read_illumination(data / STAIRCASE)
    yield (race := beside_xatlas("the real staircase", data, data / STAIRCASE, mesh, scratch / "atlas.glb", rounds=3))
    yield Headline(
        "illumination atlases",
        f"Converting {len(mesh.triangles):,} real triangles takes {race} the time that xatlas takes to unwrap them.",
    )
