"""What antialiasing, the finer terrain and shadows cost on the nine cameras of demo:world."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure, Race
from benchmarks.measure import race
from benchmarks.shots import Shot, Still

SIZE = (640, 360)


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    new, shadows = {}, {}
    # Each side has a renderer of its own, and so keeps its tiles and its maps.
    with (
        Still("demo:world", {"defaults": "0.1"}, SIZE) as old,
        Still("demo:world", {"shadows": False}, SIZE) as plain,
        Still("demo:world", {}, SIZE) as shaded,
    ):
        for name in old.scene.cameras:
            seconds = race(*(side.aim(Shot(name)) for side in (shaded, plain, old)), rounds=3)
            shadows[name], new[name] = seconds[:2], seconds[1:]
    note = f"{len(new)} cameras, at {SIZE[0]} x {SIZE[1]}"
    yield Race("`demo:world` frame, with no shadows", "`defaults=0.1`", new, 2.5, 1.5, note)
    yield Race("`demo:world` frame, with its shadow maps kept", "no shadows", shadows, 1.25, None, note)
