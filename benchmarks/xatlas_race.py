"""The whole `atlas` command beside xatlas, which is given the mesh in memory and neither bakes nor writes."""

from pathlib import Path

import numpy as np
import xatlas

from benchmarks.atlas import CORNELL
from benchmarks.figures import Race
from benchmarks.measure import peak_memory, runs, texelscope
from viewer.core.mesh import Mesh


def beside_xatlas(
    work: str, data: Path, path: Path, mesh: Mesh, output: Path, rounds: int, must: float = 0.25, aim: float = 0.05
) -> Race:
    def unwrap() -> None:
        peer = xatlas.Atlas()
        peer.add_mesh(mesh.positions.astype(np.float32), mesh.triangles.astype(np.uint32))
        peer.generate()

    peaks = []
    texelscope("atlas", data / CORNELL, "-o", output)  # The code is compiled once after an install
    cases = runs(lambda: peaks.append(peak_memory("atlas", path, "-o", output)), unwrap, rounds=rounds, warm_up=False)
    note = f"{rounds} run{'s' * (rounds > 1)}; ours also reads, bakes and writes, in at most {max(peaks) / 1e9:.1f} GB"
    return Race(
        f"`atlas`, {work}, {len(mesh.triangles):,} triangles", "xatlas unwrapping alone", cases, must, aim, note
    )
