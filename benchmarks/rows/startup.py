"""The time to a first picture just after an install, when everything is still to be compiled or generated."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from tempfile import mkdtemp

from benchmarks.atlas import CORNELL
from benchmarks.figures import Figure, Passage, spread, table
from benchmarks.measure import on_a_display, seconds, texelscope

TARGET_SECONDS = 8
_CACHES = ("TEXELSCOPE_CACHE", "NUMBA_CACHE_DIR", "MESA_SHADER_CACHE_DIR")
_LAUNCHER = """import subprocess, sys, time
print("began", time.time(), flush=True)
subprocess.run(sys.argv[1:], check=True)"""
_SMALL_DRAWINGS = (
    "road/regulatory--stop--g1.svg",
    "editors/figma_flag_BR.svg",
    "editors/matplotlib_plot.svg",
    "cad/microcontroller.pdf",
    "geojson/ne_110m_countries.geojson",
)


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    def empty_caches() -> Mapping[str, str]:
        return os.environ | {variable: mkdtemp(dir=scratch) for variable in _CACHES}

    def measure(source: Path | str) -> list[float]:
        first, whole = _in_the_window(source, empty_caches())
        render = partial(texelscope, "render", source, "-o", scratch / "frame.png", env=empty_caches())
        return [first, whole, seconds(render), seconds(render)]

    cases: dict[str, list[Path | str]] = {
        f"{len(_SMALL_DRAWINGS)} small drawings": [data / "vector" / name for name in _SMALL_DRAWINGS],
        "an airport diagram": [data / "vector/airports/faa_BOS.pdf"],
        "the Cornell box's light, on 215,040 triangles": [data / CORNELL],
        "`demo:world`": ["demo:world"],
    }
    rows = []
    for name, sources in cases.items():
        columns = list(zip(*map(measure, sources), strict=True))
        # The demo's target is for its first picture. A file's is for `render` too.
        held = (0,) if sources == ["demo:world"] else (0, 2)
        cells = [spread(times, ".1f", max) if len(times) > 1 else f"{times[0]:.1f}" for times in columns]
        rows.append(
            [
                name,
                *(
                    cell + " (missed)" * (n in held and max(columns[n]) > TARGET_SECONDS)
                    for n, cell in enumerate(cells)
                ),
            ]
        )
    head = ["seconds: median (worst)", "the window's first picture", "its whole one", "`render`", "`render` again"]
    yield Passage("startup", table(head, rows))


def _in_the_window(source: Path | str, env: Mapping[str, str]) -> list[float]:
    """From the start of the process, which a launcher notes once any display server is up."""
    command = on_a_display(
        sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "benchmarks.first_picture", str(source)
    )
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, env=env).stdout
    times = {words[0]: float(words[1]) for words in map(str.split, printed.splitlines())}
    return [times[moment] - times["began"] for moment in ("first", "whole")]
