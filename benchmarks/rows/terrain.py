"""Streaming 65,536 pixels: a frame beside the same mesh under one texture, and the slowest frames of a flight."""

import statistics
from collections.abc import Iterator
from pathlib import Path

from benchmarks.land import Land, write_elevation, write_imagery
from benchmarks.measure import Row, race
from viewer.gpu.device import Gpu

SIDE = 65536
_FRAMES, _STILLS = 400, 4


def rows(data: Path, scratch: Path) -> Iterator[Row]:
    files = write_imagery(scratch / "land.tif", SIDE), write_elevation(scratch / "hills.tif", SIDE)
    streamed = Land(Gpu.headless(), *files, {"tiles.budget_mb": 128})
    whole = Land(Gpu.headless(), *files, {"tiles.budget_mb": 128, "tiles.single": 4096})
    cameras = streamed.lap(_FRAMES)

    # From the lowest point of the flight to its highest.
    stills = cameras[: _FRAMES // 4 + 1 : _FRAMES // 4 // (_STILLS - 1)]
    times = [race(lambda at=at: streamed.still(at), lambda at=at: whole.still(at)) for at in stills]
    ours, peer = (statistics.mean(side) for side in zip(*times, strict=True))
    note = "from lowest to highest: " + ", ".join(f"{a / b:.2f}x" for a, b in times)
    yield Row(
        "terrain frame, 65,536 px streamed",
        "the same mesh under one resident 4096 px texture",
        ours,
        peer,
        1.5,
        1.1,
        note,
    )
    whole.renderer.release()

    streamer = streamed.terrain.streamer
    streamed.still(cameras[0])
    before = streamer.store.colours.uploads
    frames = [(seconds, streamer.missing) for seconds in streamed.fly(cameras)]
    laps, late = sorted(seconds for seconds, _ in frames), statistics.mean(missing for _, missing in frames)
    uploaded = streamer.store.colours.uploads - before
    note = f"the mean of the slowest 1% of {_FRAMES}; {uploaded:,} tiles uploaded, {late:.0f} still to come in a frame"
    slowest = statistics.mean(laps[-_FRAMES // 100 :])
    yield Row(
        "slowest 1% of frames in a streaming flight", "the median frame", slowest, statistics.median(laps), 2, 1.3, note
    )
    streamed.renderer.release()
