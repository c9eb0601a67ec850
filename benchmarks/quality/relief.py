"""Every relief filter, on four materials in three views, against 256 rays a pixel."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import flip_evaluator
import numpy as np

from benchmarks.cases import RELIEF_VIEWS, materials, relief_filters
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.shots import Shot, Still
from benchmarks.truth.colour import psnr

SIZE, SAMPLES = (256, 144), 256
MUST_GAIN, AIM_GAIN = 8, 12


def two_frames(still: Still, values: Mapping[str, object], samples: int) -> np.ndarray:
    """The view, and the view from about a pixel further forward and to the right."""
    first = still.view
    still.view = replace(first, eye=first.eye + first.eye[2] / first.focal * np.array([0.5, 1.0, 0.0]))
    moved = still.pixels(values, samples)
    still.view = first
    return np.array([still.pixels(values, samples), moved])[..., :3]


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    psnrs, flips, flickers = (defaultdict[str, list[float]](list) for _ in range(3))
    folders = materials(data)
    for folder in folders:
        with Still(folder, {}, SIZE) as still:
            for view in RELIEF_VIEWS:
                truth = two_frames(still.aim(Shot(view)), {}, SAMPLES)
                for name, (values, samples) in relief_filters().items():
                    drawn = two_frames(still, values, samples)
                    psnrs[name].append(psnr(drawn, truth))
                    flips[name].append(
                        flip_evaluator.evaluate(*np.array([truth[0], drawn[0]], np.float32) / 255, "LDR")[1]
                    )
                    flickers[name].append(np.sqrt(np.mean(np.square(np.diff(drawn.astype(float) - truth, axis=0)))))

    best = np.array(psnrs["`best`"])
    rows = (
        [name, spread(psnrs[name]), spread(flips[name], ".3f", max), spread(flickers[name], ".1f", max)]
        for name in psnrs
    )
    yield Passage("relief-quality", table([f"median (worst) of {len(best)}", "PSNR, dB", "mean FLIP", "flicker"], rows))

    gains = best - psnrs["`aniso`"]
    over_all = best - np.max([scores for name, scores in psnrs.items() if name != "`best`"], axis=0)
    cells = [f"{gain:+.1f}" + " (missed)" * bool(gain < MUST_GAIN) for gain in gains]
    rows = ([folder.name, *row] for folder, row in zip(folders, np.reshape(cells, (len(folders), -1)), strict=True))
    yield Passage(
        "relief-gain",
        f"`best` gains {decibels(gains, '+.1f')} over `aniso`, where the target is +{MUST_GAIN} and the aim "
        f"+{AIM_GAIN}.\nOver whichever other line of the table is best in each case, it gains "
        f"{decibels(over_all, '+.1f')}.\n\n" + table(["gain over `aniso`, dB", *RELIEF_VIEWS], rows),
    )
    yield Headline(
        "relief",
        f"{decibels(gains, '+.1f')} over anisotropic filtering in {len(gains)} cases, against our own {SAMPLES} rays a "
        f"pixel; {decibels(over_all, '+.1f')} over the best other filter or supersampling.",
    )
