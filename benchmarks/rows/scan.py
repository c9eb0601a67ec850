"""A scan of 2 million triangles under forty 8,192 px textures: its frames, and its memory in a flight.

The first run tiles the textures, which takes minutes. The tiles stay in the cache.
"""

import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import psutil

from benchmarks import scans
from benchmarks.figures import Figure, Headline, Passage, Race, decibels
from benchmarks.measure import race, seconds
from benchmarks.shots import Shot, Still
from benchmarks.truth.colour import psnr
from viewer.core.allocator import trim_heap
from viewer.streaming.pool import TilePool

SIDE, CELLS, BUDGET_MB = 8192, 20, 256
_FRAMES, _LAPS, _STILLS, _BURST = 8, 3, 3, 3
_BOTH_HOLD = 1024
"""Forty textures of this side fit on the GPU whole."""
_ABOVE = Shot(eye=(scans.COLUMNS / 2, 8.0, scans.ROWS / 2 + 1), look_at=(scans.COLUMNS / 2, 0.0, scans.ROWS / 2))


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    baseline, smooth = "the same mesh under one resident 4096 px texture", scans.flight(2000)
    # From the lowest point of the flight to its highest. Each is followed by the next few frames of it.
    bursts = [smooth[first : first + 2 * _BURST] for first in range(0, 501, 500 // (_STILLS - 1))]
    with Still(scans.scan(SIDE, CELLS), {"tiles.budget_mb": BUDGET_MB}) as streamed:
        streamed.aim(_ABOVE)()
        sizes = [_lap(streamed) for _ in range(_LAPS)]
        tiles = TilePool.of(streamed.renderer.gpu).bytes
        with Still(scans.scan(4096, CELLS, textures=1), {}) as whole:
            stills, flights = {}, {}
            for number, shots in enumerate(bursts, 1):
                sides = (partial(_still, each, iter(shots)) for each in (streamed, whole))
                stills[f"height {number}"] = race(*sides, rounds=2)
                flights[f"height {number}"] = [_flown(each, shots) for each in (streamed, whole)]
    note = f"{_STILLS} heights, counted from the lowest; each frame is of a new view"
    yield (frames := Race("finished frame of a streamed scan", baseline, stills, 1.3, 1.1, note))
    yield Race("frame of a streamed scan in flight", baseline, flights, 1.3, 1.1, f"the mean of {2 * _BURST}, likewise")

    small = scans.scan(_BOTH_HOLD, CELLS // 4)
    with Still(small, {"tiles.resident_mb": 0}) as streamed, Still(small, {}) as whole:
        shots = [_ABOVE, *(each[0] for each in bursts)]
        scores = [psnr(*(each.aim(shot).pixels()[..., :3] for each in (streamed, whole))) for shot in shots]
    memory = ", ".join(f"{size / 1e6:,.0f}" for size in sizes)
    yield Passage(
        "scan",
        f"Within `tiles.budget_mb={BUDGET_MB}` the tiles and their table take {tiles / 2**20:.0f} MB. After each of "
        f"{_LAPS} laps the process takes {memory} MB. A finished frame takes {frames} the time of {baseline}. With "
        f"textures of {_BOTH_HOLD} px, which can be held whole, a streamed frame scores {decibels(scores)} against a "
        f"resident one, over {len(scores)} views.",
    )
    yield Headline("streamed textures", f"A frame of a scan with forty 8k textures takes {frames} the time of one 4k.")


def _still(scene: Still, shots: Iterator[Shot]) -> None:
    scene.aim(next(shots))()


def _flown(scene: Still, shots: list[Shot]) -> float:
    """The mean time of whole frames as the window draws them, with what has come."""

    def draw(shot: Shot) -> None:
        scene.aim(shot).renderer.draw(scene.view, scene.settings, interactive=True, moving=True)
        scene.renderer.gpu.finish()

    return statistics.mean(seconds(partial(draw, shot)) for shot in shots)


def _lap(scene: Still) -> int:
    """The resident size after it. Each view waits for its tiles, so that the cache turns over; few are drawn."""
    for number, shot in enumerate(scans.flight(_FRAMES)):
        scene.aim(shot)
        while not scene.renderer.prefetch(scene.view, scene.settings.changed({"tiles.uploads": 4096})):
            time.sleep(0.04)
        if number % (_FRAMES // 2) == 0:
            scene.renderer.draw(scene.view, scene.settings, interactive=True)
    trim_heap()
    return int(psutil.Process().memory_info().rss)
