"""Two quads under JPEGs of 16,384 px: the time and peak memory of a whole `render`, beside f3d's."""

import os
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks import scans
from benchmarks.figures import Figure, Headline, Passage, Race, decibels, table
from benchmarks.measure import Run, python_run
from benchmarks.rows.interior import F3D
from benchmarks.shots import DEFAULT_SIZE, Shot, Still
from benchmarks.truth.colour import psnr

SIDE = 16384
_SHOT = Shot(eye=(0.0, 0.5, 1.6), look_at=(0.0, 0.5, 0.0), fov=45)
_LATER_RUNS, _CROP = 3, 512
_PEER_SECONDS = 150
_CORNERS = ((0, 0), (5000, 9001), (SIDE - _CROP, SIDE - _CROP))


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    model, photograph, small = scans.two_quads(SIDE), scans.photographs(SIDE, 2)[1], scans.two_quads(256)
    os.environ["TEXELSCOPE_CACHE"] = str(scratch / "cache")
    # An installed package has its bytecode, whatever this shell says. A small model writes it.
    installed = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(scratch / "bytecode")}
    eye, look_at = (",".join(map(str, point or ())) for point in (_SHOT.eye, _SHOT.look_at))
    render = ["-m", "viewer", "render", "--eye", eye, "--look-at", look_at, "--fov", _SHOT.fov, "-o", scratch / "a.png"]
    python_run(*render, small, "--set", "tiles.resident_mb=0", env=installed)
    first, *later = (python_run(*render, model, env=installed) for _ in range(1 + _LATER_RUNS))
    peer = python_run("-c", F3D.format(size=DEFAULT_SIZE, shot=_SHOT), model, scratch / "f3d.png", limit=_PEER_SECONDS)

    work = "`render` of two 16,384 px textures, whole command"
    baseline = "f3d doing the same" + ("" if peer.finished else f", stopped unfinished after {_PEER_SECONDS} s")
    cases = {f"run {number}": (run.seconds, peer.seconds) for number, run in enumerate(later, 1)}
    yield Race(f"{work}, first time", baseline, {"run": (first.seconds, peer.seconds)}, note="1 run, which tiles them")
    yield Race(work, baseline, cases, 1, 0.2, f"{_LATER_RUNS} runs, against 1 of f3d")

    usual = Run(statistics.median(run.seconds for run in later), max(run.peak for run in later), finished=True)
    runs = {"texelscope, the first time": first, "texelscope, from then on": usual, "f3d": peer}
    rows = [(name, _time(run), _memory(run)) for name, run in runs.items()]
    scores = decibels(_close_scores(model, photograph))
    close = f"At one texel to a pixel, a frame scores {scores} against the file's own texels."
    yield Passage("large_textures", f"{table(('', 'time', 'peak memory'), rows)}\n\n{close}")
    yield Headline(
        "streamed textures",
        f"A model with two 16k textures opens in {_memory(usual)}, where f3d takes {_memory(peer)}.",
    )


def _time(run: Run) -> str:
    return f"{run.seconds:.1f} s" if run.finished else f"stopped unfinished after {run.seconds:.0f} s"


def _memory(run: Run) -> str:
    return f"{'' if run.finished else 'at least '}{run.peak / 1e6:,.0f} MB"


def _close_scores(model: Path, photograph: Path) -> Iterator[float]:
    """Of the right quad, against Pillow's decoding of its file."""
    Image.MAX_IMAGE_PIXELS = None
    with Still(model, {}, (_CROP, _CROP)) as still, Image.open(photograph) as image:
        for left, top in _CORNERS:
            x, y, distance = (left + _CROP / 2) / SIDE, 1 - (top + _CROP / 2) / SIDE, _CROP / SIDE / 2
            frame = still.aim(Shot(eye=(x, y, distance), look_at=(x, y, 0.0), fov=90, up=(0.0, 1.0, 0.0))).pixels()
            yield psnr(frame[..., :3], np.asarray(image.crop((left, top, left + _CROP, top + _CROP))))
