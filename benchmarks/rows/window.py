"""The tour of demo:world in the real window. With no display it starts one, through xvfb-run."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, Passage, spread, table
from benchmarks.measure import on_a_display


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    command = on_a_display(sys.executable, "-m", "benchmarks.window", "demo:world")
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    laps, rate = found["flying_ms"], found["frames_a_second"]
    slowest = float(np.percentile(laps, 99) / np.median(laps))
    rows = [
        ["frames a second", f"{rate:.1f}", _target("15", rate >= 15)],
        ["a frame, ms", spread(laps, ".0f", max), ""],
        ["the 99th percentile, over the median", f"{slowest:.2f}", _target("2", slowest < 2)],
        ["pixels textured afresh", spread(found["shares"], ".2%"), ""],
        [
            "a key's first response, ms",
            spread(found["key_ms"], ".0f", max),
            _target("150", max(found["key_ms"]) <= 150),
        ],
    ]
    idle = f"With nothing to draw, the window uses {found['idle_cpu_percent']:.1f}% of a core."
    yield Passage("window", f"{table(['`demo:world`', 'median (worst)', 'target'], rows)}\n\n{idle}")


def _target(value: str, met: bool) -> str:
    return value + " (missed)" * (not met)
