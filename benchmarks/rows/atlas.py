"""`atlas` on the staircase subdivided to 1.75M triangles, beside xatlas unwrapping it. xatlas takes minutes."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.atlas import CORNELL, coverage, run_command, write_staircase
from benchmarks.measure import Row
from viewer.lightmap.readers.gltf import read_gltf_model

_TRIANGLES = 1_750_000


def rows(data: Path, scratch: Path) -> Iterator[Row]:
    import xatlas

    path, source = write_staircase(data, scratch, _TRIANGLES)
    output = scratch / "atlas.glb"
    run_command(data / CORNELL, output)  # numba compiles once after an install
    ours, cpu, peak = run_command(path, output)
    model = read_gltf_model(output)

    # The peer is given the mesh in memory, with its default options, and neither bakes nor writes.
    peer = xatlas.Atlas()
    began, cpu_began = time.perf_counter(), time.process_time()
    peer.add_mesh(source.positions.astype(np.float32), source.triangles.astype(np.uint32))
    peer.generate()
    theirs, their_cpu = time.perf_counter() - began, time.process_time() - cpu_began
    note = (
        f"ours reads, bakes and writes in {peak / 1e9:.1f} GB and {cpu:.0f} s of CPU, keeps {model.triangle_count:,} "
        f"triangles and covers {coverage(model):.0%}; xatlas takes {their_cpu:.0f} s of CPU and keeps every triangle"
    )
    yield Row("`atlas`, 1.75M triangles", "xatlas unwrapping alone", ours, theirs, must=0.25, aim=0.05, note=note)
