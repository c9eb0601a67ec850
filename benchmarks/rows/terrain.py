"""Streaming 65,536 pixels: frames beside one whole texture's, the slowest frames of a flight, and the first frame."""

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.figures import Figure, Headline, Race
from benchmarks.land import Land, write_elevation, write_imagery
from benchmarks.measure import race, runs, texelscope

SIDE = 65536
_FRAMES, _STILLS = 400, 4


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    files = write_imagery(scratch / "land.tif", SIDE), write_elevation(scratch / "hills.tif", SIDE)
    with Land(*files, {"tiles.budget_mb": 128}) as streamed:
        shots = streamed.lap(_FRAMES)
        # From the lowest point of the flight to its highest.
        stills = shots[: _FRAMES // 4 + 1 : _FRAMES // 4 // (_STILLS - 1)]
        with Land(*files, {"tiles.budget_mb": 128, "tiles.single": 4096}) as whole:
            cases = {f"height {n}": race(streamed.aim(shot), whole.aim(shot)) for n, shot in enumerate(stills, 1)}
        baseline = "the same mesh under one resident 4096 px texture"
        note = f"{len(cases)} heights, counted from the lowest"
        yield (frames := Race("terrain frame, 65,536 px streamed", baseline, cases, 1.5, 1.1, note))
        yield Headline("streamed terrain", f"A frame of 65,536 px takes {frames} the time of one 4096 px texture.")

        streamed.aim(shots[0])()
        flown = [(seconds, streamed.late_tiles) for seconds in streamed.fly(shots)]
    laps, late = sorted((seconds for seconds, _ in flown), reverse=True), [tiles for _, tiles in flown]
    cases = {f"frame {n}": [lap, statistics.median(laps)] for n, lap in enumerate(laps[: _FRAMES // 100], 1)}
    note = f"{len(cases)} of {_FRAMES}; tiles still to come in a frame: {statistics.median(late):.0f} ({max(late)})"
    yield Race("slowest 1% of frames in a streaming flight", "the median frame", cases, 2, 1.3, note)

    images = files[0], write_imagery(scratch / "small.tif", 4096)
    cases = runs(*(partial(texelscope, "render", image, "-o", scratch / "frame.png") for image in images), rounds=3)
    yield Race("`render` of a 65,536 px COG, whole command", "the same of a 4096 px one", cases, note="3 runs")
