"""`warp` beside OpenCV's bilinear warpPerspective, with equal threads."""

from collections.abc import Iterator
from pathlib import Path

import cv2

from benchmarks.figures import Figure, Headline, Race
from benchmarks.measure import race
from benchmarks.quads import QUADS, SIZE, opencv, ours, source


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    image, cores = source(), cv2.getNumberOfCPUs()
    baseline = f"OpenCV {cv2.__version__}, bilinear, equal threads"
    note = f"{len(QUADS)} slopes, at {SIZE[0]} x {SIZE[1]}"

    def cases(filter_: str, threads: int, rounds: int) -> dict[str, list[float]]:
        cv2.setNumThreads(threads)
        return {
            name: race(ours(image, quad, filter_, threads), opencv(image, quad, "bilinear"), rounds=rounds)
            for name, quad in QUADS.items()
        }

    for threads in dict.fromkeys((1, cores)):
        work = f"`warp --filter bilinear`, {threads} thread{'s' * (threads > 1)}"
        yield (bilinear := Race(work, baseline, cases("bilinear", threads, 41), 1, 0.6, note))
    note += "; ours builds mipmaps, and averages each pixel's footprint"
    yield (best := Race(f"`warp`, the default filter, {cores} threads", baseline, cases("best", cores, 11), note=note))
    yield Headline(
        "`warp`", f"It takes {best} the time of OpenCV's bilinear filter; `--filter bilinear` takes {bilinear}."
    )
