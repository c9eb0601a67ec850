"""Relief: `best` beside `aniso`, and the cost of every filter, on four materials in three views."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.cases import RELIEF_VIEWS, materials, relief_filters
from benchmarks.figures import Figure, Headline, Passage, Race, spread, table
from benchmarks.measure import race
from benchmarks.shots import Shot, Still

SIZE = (960, 540)
SMALL = (256, 144)
"""For the table of all filters, since the slowest takes seconds at the full size."""


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    cases, costs, filters = {}, [], relief_filters()
    for folder in materials(data):
        with Still(folder, {}) as still:
            for view in RELIEF_VIEWS:
                still.size = SIZE
                still.aim(Shot(view))
                sides = (partial(still, {"filter": name}) for name in ("best", "aniso"))
                cases[f"{folder.name}, {view}"] = race(*sides, rounds=3)
                still.size = SMALL
                still.aim(Shot(view))
                # Only a material's first view has shaders to compile.
                sides = (partial(still, *way) for way in filters.values())
                costs.append(dict(zip(filters, race(*sides, rounds=1, warm_up=view == RELIEF_VIEWS[0]), strict=True)))
    note = f"{len(cases)} cases: four materials in three views, at {SIZE[0]} x {SIZE[1]}"
    yield (frames := Race("relief frame, `best`", "`aniso`, under our probes", cases, 1.4, 1.2, note))
    yield Headline("relief", f"A frame takes {frames} the time of anisotropic filtering.")
    others = [name for name in filters if name not in ("`aniso`", "`best`")]
    rows = ([name, spread((times[name] / times["`aniso`"] for times in costs), ".1f", max)] for name in others)
    yield Passage("relief-cost", table(["filter", f"time over `aniso`'s: median (worst) of {len(costs)}"], rows))
