"""Memory over laps of 65,536 x 65,536 pixels, flown faster than the loaders can follow."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from benchmarks.figures import Figure, Headline, Passage, spread, table
from benchmarks.land import Land, write_elevation, write_imagery

SIDE, LAPS, FRAMES = 65536, 4, 80
BUDGET_MB, MOST_MB, MOST_GROWTH_MB = 128, 600, 10


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    # Another process makes the files, so that the memory measured here is the viewer's alone.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        imagery = pool.submit(write_imagery, scratch / "land.tif", SIDE).result()
        hills = pool.submit(write_elevation, scratch / "hills.tif", SIDE).result()
    process = psutil.Process()
    with Land(imagery, hills, {"tiles.budget_mb": BUDGET_MB}) as land:
        shots = land.lap(FRAMES)
        land.aim(shots[-1])()
        readings = [(land.gpu_bytes / 2**20, process.memory_info().rss / 2**20) for _ in land.fly(shots * LAPS)]
        uploads = land.uploads
    gpu, resident = zip(*readings, strict=True)
    growth = resident[-1] - resident[FRAMES - 1]
    rows = [
        ["GPU memory", spread(gpu, ".1f", max), _limit(max(gpu), BUDGET_MB)],
        ["the process", spread(resident, ".0f", max), _limit(max(resident), MOST_MB)],
        ["its growth after the first lap", f"{growth:+.0f}", _limit(growth, MOST_GROWTH_MB)],
    ]
    head = [f"{len(readings)} frames, {uploads:,} tiles uploaded", "MB: median (worst)", "target"]
    yield Passage("terrain-memory", table(head, rows))
    yield Headline(
        "streamed terrain",
        f"A flight over 65,536 px takes at most {max(gpu):.0f} MB of tiles, and {max(resident):.0f} MB in all.",
    )


def _limit(value: float, most: int) -> str:
    return f"{most}" + " (missed)" * (value > most)
