"""Whole commands just after an install, when everything is still to be compiled or generated, and afterwards."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.atlas import CORNELL
from benchmarks.figures import Figure, Passage, spread, table
from benchmarks.measure import seconds, texelscope

_CACHES = ("TEXELSCOPE_CACHE", "NUMBA_CACHE_DIR", "MESA_SHADER_CACHE_DIR")
_LATER_RUNS = 3


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    frame, corners = scratch / "frame.png", "300,80,1600,190,1500,1000,260,900"
    commands = {
        "`render demo:world`, which generates its valley": ("render", "demo:world", "-o", frame),
        "`render` of a 1,024 px material": ("render", data / "materials/dark_brick_wall", "-o", frame),
        "`pack` of an airport diagram": ("pack", data / "vector/airports/faa_BOS.pdf", "-o", scratch / "plan.vqt"),
        "`atlas` of the Cornell box, at 512 px": (
            "atlas",
            data / CORNELL,
            "--atlas-size",
            512,
            "-o",
            scratch / "box.glb",
        ),
        "`warp` into 1920 x 1080": (
            "warp",
            frame,
            "--corners",
            corners,
            "--size",
            "1920x1080",
            "-o",
            scratch / "warp.png",
        ),
    }
    rows = []
    for number, (name, words) in enumerate(commands.items()):
        empty = {variable: str(scratch / f"{variable}-{number}") for variable in _CACHES}
        first, *later = (seconds(partial(texelscope, *words, env=os.environ | empty)) for _ in range(1 + _LATER_RUNS))
        rows.append([name, f"{first:.1f}", spread(later, ".1f", max)])
    yield Passage("startup", table(["seconds", "the first run", f"later: median (worst) of {_LATER_RUNS}"], rows))
