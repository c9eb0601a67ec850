"""Laps over 65,536 x 65,536 pixels within a budget, and a COG's first frame: `python -m benchmarks.flight`."""

import argparse
import multiprocessing
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil

from benchmarks.land import Land, write_elevation, write_imagery
from benchmarks.measure import race, texelscope
from viewer.cli import values
from viewer.gpu.device import Gpu

SIDE, BUDGET_MB, MOST_MB = 65536, 128, 600
_MOST_GROWTH_MB = 10


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.flight", description=__doc__)
    parser.add_argument("--laps", type=values.positive, default=4, help="at least 2; the first fills the caches (4)")
    parser.add_argument("--frames", type=values.positive, default=400, help="to a lap (400)")
    parser.add_argument("--size", type=values.size, default=(1280, 720), metavar="WxH")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        # Another process makes the files, so that the memory measured here is the viewer's alone.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            small, large = pool.map(write_imagery, (Path(scratch, "4k.tif"), Path(scratch, "65k.tif")), (4096, SIDE))
            hills = pool.submit(write_elevation, Path(scratch, "hills.tif"), SIDE).result()
        held = _laps(large, hills, max(arguments.laps, 2), arguments.frames, arguments.size)
        _first_frames(small, large, Path(scratch, "frame.png"))
    return not held


def _laps(imagery: Path, hills: Path, laps: int, frames: int, size: tuple[int, int]) -> bool:
    gpu, process = Gpu.headless(), psutil.Process()
    land = Land(gpu, imagery, hills, {"tiles.budget_mb": BUDGET_MB})
    cameras, streamer, ends, peak = land.lap(frames), land.terrain.streamer, [], 0.0
    land.renderer.render(cameras[0].view(size), land.settings)
    print(f"{gpu.renderer}, {size[0]}x{size[1]}\n")
    print("| lap | tiles uploaded | tiles late, a frame | median frame | slowest 1% | GPU | process, at its end |")
    print("| --- " * 7 + "|")
    for lap in range(1, laps + 1):
        before, seconds, late = streamer.store.colours.uploads, [], []
        for took in land.fly([*cameras[1:], cameras[0]], size):
            seconds.append(took * 1000)
            late.append(streamer.missing)
            peak = max(peak, process.memory_info().rss / 2**20)
        ends.append(process.memory_info().rss / 2**20)
        slowest = statistics.mean(sorted(seconds)[-max(frames // 100, 1) :])
        print(
            f"| {lap} | {streamer.store.colours.uploads - before:,} | {statistics.mean(late):.0f} "
            f"| {statistics.median(seconds):.0f} ms | {slowest:.0f} ms "
            f"| {land.renderer.gpu.bytes / 2**20:.1f} MB | {ends[-1]:.0f} MB |",
            flush=True,
        )
    print(f"\nMost memory: {peak:.0f} MB. Growth after the first lap: {ends[-1] - ends[0]:+.0f} MB.")
    held = land.renderer.gpu.bytes <= BUDGET_MB << 20 and peak <= MOST_MB and ends[-1] - ends[0] <= _MOST_GROWTH_MB
    land.renderer.release()
    return held


def _first_frames(small: Path, large: Path, output: Path) -> None:
    """The whole command, by the clock and by the processor."""
    spent: dict[Path, list[float]] = {small: [], large: []}

    def render(path: Path) -> None:
        before = sum(psutil.Process().cpu_times()[2:4])
        texelscope("render", path, "-o", output)
        spent[path].append(sum(psutil.Process().cpu_times()[2:4]) - before)

    times = race(lambda: render(small), lambda: render(large), rounds=3)
    for side, path, took in zip((4096, SIDE), spent, times, strict=True):
        print(f"`render` of {side:,} px: {took:.2f} s, {statistics.median(spent[path]):.2f} s of CPU")


if __name__ == "__main__":
    sys.exit(main())
