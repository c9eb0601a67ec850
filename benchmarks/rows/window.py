"""The tour of demo:world in the real window. With no display it starts one, through xvfb-run."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure, Passage, spread, table


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    headless = sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    display = ["xvfb-run", "-a", "-s", "-screen 0 1280x720x24"] if headless else []
    command = [*display, sys.executable, "-m", "benchmarks.window", "demo:world"]
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])
    rows = [
        ["a frame in flight, ms", spread(found["flying_ms"], ".0f", max)],
        ["its height, as a share of the window's", spread(found["scales"], ".0%")],
        ["a full frame at rest, ms", spread(found["full_ms"], ".0f", max)],
    ]
    idle = f"With nothing to draw, the window uses {found['idle_cpu_percent']:.1f}% of a core."
    yield Passage("window", f"{table(['`demo:world`', 'median (worst)'], rows)}\n\n{idle}")
