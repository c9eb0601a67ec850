"""Two quads under JPEGs of 16,384 px: the time and peak memory of a whole `render`, beside f3d's."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

from benchmarks import scans
from benchmarks.figures import Figure, Headline, Passage, Race, decibels, table
from benchmarks.rows.interior import F3D
from benchmarks.shots import DEFAULT_SIZE, Shot, Still
from benchmarks.truth.colour import psnr

SIDE = 16384
_SHOT = Shot(eye=(0.0, 0.5, 1.6), look_at=(0.0, 0.5, 0.0), fov=45)
_LATER_RUNS, _CROP = 3, 512
_CORNERS = ((0, 0), (5000, 9001), (SIDE - _CROP, SIDE - _CROP))


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    model, frame = scans.two_quads(SIDE), scratch / "ours.png"
    eye, look_at = (",".join(map(str, point or ())) for point in (_SHOT.eye, _SHOT.look_at))
    ours = ["-m", "viewer", "render", model, "--eye", eye, "--look-at", look_at, "--fov", _SHOT.fov, "-o", frame]
    os.environ["TEXELSCOPE_CACHE"] = str(scratch / "cache")
    first, later = measured(ours), [measured(ours) for _ in range(_LATER_RUNS)]
    peer = measured(["-c", F3D.format(size=DEFAULT_SIZE, shot=_SHOT), model, scratch / "f3d.png"])
    cases = {f"run {number}": (seconds, peer[0]) for number, (seconds, _) in enumerate(later, 1)}
    work, baseline = "`render` of two 16,384 px textures, whole command", "f3d doing the same"
    yield Race(f"{work}, first time", baseline, {"run": (first[0], peer[0])}, note="1 run, which tiles them")
    yield Race(work, baseline, cases, 1, 0.2, f"{_LATER_RUNS} runs, against 1 of f3d")

    usual = statistics.median(seconds for seconds, _ in later), max(peak for _, peak in later)
    runs = {"texelscope, the first time": first, "texelscope, from then on": usual, "f3d": peer}
    rows = [(name, f"{seconds:.1f} s", f"{peak / 1e6:,.0f} MB") for name, (seconds, peak) in runs.items()]
    close = f"At one texel to a pixel, a frame scores {decibels(_close_scores(model))} against the file's own texels."
    yield Passage("large_textures", f"{table(('', 'time', 'peak memory'), rows)}\n\n{close}")
    yield Headline(
        "streamed textures",
        f"A model with two 16k textures opens in {usual[1] / 1e6:,.0f} MB, where f3d takes {peer[1] / 1e6:,.0f} MB.",
    )


def measured(words: list[object]) -> tuple[float, int]:
    """The seconds and the greatest resident size of Python with these arguments."""
    command, peak, began = [sys.executable, *map(str, words)], 0, time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss)
        time.sleep(0.01)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, peak


def _close_scores(model: Path) -> Iterator[float]:
    """Of the right quad, against Pillow's decoding of its file."""
    Image.MAX_IMAGE_PIXELS = None
    with Still(model, {}, (_CROP, _CROP)) as still, Image.open(scans.photographs(SIDE, 2)[1]) as image:
        for left, top in _CORNERS:
            x, y, distance = (left + _CROP / 2) / SIDE, 1 - (top + _CROP / 2) / SIDE, _CROP / SIDE / 2
            frame = still.aim(Shot(eye=(x, y, distance), look_at=(x, y, 0.0), fov=90, up=(0.0, 1.0, 0.0))).pixels()
            yield psnr(frame[..., :3], np.asarray(image.crop((left, top, left + _CROP, top + _CROP))))
