"""Every relief filter against the truth: python -m benchmarks.relief [--size WxH] [--unlit] [FOLDER...]

Prints a Markdown table for each view. A cell is PSNR in dB / mean FLIP / flicker / time as a multiple of `aniso`'s.
Flicker is how much the error changes from frame to frame of a slow flight: its root mean square, in 8-bit levels.
The last row is plain supersampling, given at least the time of `best`.
"""

import argparse
import math
import statistics
import time
from dataclasses import dataclass, replace
from pathlib import Path

import flip_evaluator
import numpy as np

from benchmarks.measure import DATA
from benchmarks.shots import Still
from viewer.core.arrays import Array
from viewer.core.compare import psnr
from viewer.core.view import View
from viewer.gpu.device import Gpu
from viewer.scene.settings import FILTERS
from viewer.scene.shot import Shot

VIEWS = ("steep", "middle", "grazing")
TRUTH_SAMPLES = 256
FLIGHT_FRAMES = 2
SUPERSAMPLED = "supersampled"


@dataclass(frozen=True)
class Score:
    psnr: float
    flip: float
    flicker: float
    seconds: float
    samples: int


def flight(view: View) -> list[View]:
    """Forward and to the right, by about half a pixel a frame at the bottom of the picture."""
    pace = view.eye[2] / view.focal * np.array([0.5, 1.0, 0.0])
    return [replace(view, eye=view.eye + pace * index) for index in range(FLIGHT_FRAMES)]


def timed(still: Still, sides: dict[str, tuple[str, int]], rounds: int) -> dict[str, float]:
    """Median seconds of each (filter, samples), taking turns. A software renderer is timed by its processor time."""
    clock = time.process_time if still.renderer.gpu.software else time.perf_counter
    laps: dict[str, list[float]] = {name: [] for name in sides}
    for _ in range(rounds + 1):
        for name, (chosen, samples) in sides.items():
            settings, began = still.settings.changed({"filter": chosen}), clock()
            still.renderer.render(still.view, settings, samples)
            laps[name].append(clock() - began)
    return {name: statistics.median(times[1:]) for name, times in laps.items()}


def study(still: Still, filters: list[str]) -> dict[str, Score]:
    def frames(chosen: str, samples: int) -> Array:
        settings = still.settings.changed({"filter": chosen})
        return np.array([still.renderer.render(view, settings, samples).read()[..., :3] for view in flight(still.view)])

    rivals = timed(still, {"best": ("best", 0), "four": ("best", 4)}, rounds=3)
    sides = {name: (name, 0) for name in filters}
    sides[SUPERSAMPLED] = ("best", math.ceil(4 * rivals["best"] / rivals["four"]))
    seconds, truth, scores = timed(still, sides, rounds=3), frames("best", TRUTH_SAMPLES), {}
    for name, (chosen, samples) in sides.items():
        drawn = frames(chosen, samples)
        flip = flip_evaluator.evaluate(*(np.float32(side[0] / 255) for side in (truth, drawn)), "LDR")[1]
        flicker = np.sqrt(np.mean(np.square(np.diff(drawn.astype(float) - truth, axis=0))))
        scores[name] = Score(psnr(drawn, truth), flip, flicker, seconds[name], samples)
    return scores


def print_table(view: str, columns: dict[str, dict[str, Score]]) -> None:
    print(f"\n| {view} | {' | '.join(columns)} |\n|{' --- |' * (len(columns) + 1)}")
    for name in next(iter(columns.values())):
        cells = []
        for scores in columns.values():
            own, unit = scores[name], scores["aniso"].seconds
            extra = f" ({unit * 1000:.0f} ms)" if name == "aniso" else f" ({own.samples} rays)" if own.samples else ""
            cells.append(f"{own.psnr:.1f} / {own.flip:.3f} / {own.flicker:.1f} / {own.seconds / unit:.1f}{extra}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--size", default="256x144", metavar="WxH")
    parser.add_argument("--unlit", action="store_true")
    parser.add_argument("--filters", nargs="+", choices=FILTERS, default=[*FILTERS[1:], "best"])
    arguments, gpu = parser.parse_args(), Gpu.headless()
    width, height = map(int, arguments.size.split("x"))
    folders = arguments.folders or sorted(path for path in (DATA / "materials").iterdir() if path.is_dir())
    print(f"{gpu.renderer}, {arguments.size}, {'unlit' if arguments.unlit else 'lit'}")
    for view in VIEWS:
        columns = {}
        for folder in folders:
            still = Still(gpu, folder, Shot(view), {"unlit": arguments.unlit}, (width, height))
            columns[folder.name] = study(still, list(dict.fromkeys([*arguments.filters, "aniso"])))
            still.renderer.release()
        print_table(view, columns)


if __name__ == "__main__":
    main()
