"""Each interpolation method's error, divisions and time, beside OpenCV and Pillow: python -m benchmarks.perspective"""

import math
import time
from collections.abc import Callable, Iterable
from functools import partial

import cv2
import numpy as np

from benchmarks.rows.warp import QUADS, SIDE, SIZE, opencv, ours, pillow, source
from viewer.core.arrays import Array
from viewer.perspective import quadrilateral
from viewer.perspective.clipping import fan
from viewer.perspective.constant_z import Lines
from viewer.perspective.jit.function import processor
from viewer.perspective.jit.memory import Layout, Record
from viewer.perspective.jit.values import where
from viewer.perspective.painters import study
from viewer.perspective.rasteriser import Brush, cores, rasterise
from viewer.perspective.runs import Run, painter
from viewer.perspective.settings import METHODS

_NOTES = Layout(errors="float *", lines="i32 *")
_NO_LINE = -(2**31)


def _note(run: Run, notes: Record) -> None:
    errors, lines, row = study.Errors(run, notes.errors), Lines(run.face), notes.lines + run.y * SIZE[0]
    for block in run.blocks():
        errors.measure(block, block.inside)
        row[block.x] = where(block.inside, lines.through(block.columns, run.y), row.load(block.x))


def polygon(corners: list[tuple[int, int]]) -> tuple[Array, Array]:
    """The vertices and triangles that `warp` draws."""
    to_image = np.linalg.inv(quadrilateral.from_rectangle(quadrilateral.checked(corners), (SIDE, SIDE)))
    vertices = quadrilateral.outline(to_image, quadrilateral.image_edges(to_image, (SIDE, SIDE)), SIZE, 0, guard=True)
    return vertices, np.array(fan(len(vertices)))


def fastest(*sides: Callable[[], object], rounds: int = 80) -> list[float]:
    """Each side's best time in milliseconds: the best, since some differ by less than the noise.

    They take turns in random order, because each leaves the caches in its own state.
    """
    best, rng = [math.inf] * len(sides), np.random.default_rng(0)
    for _ in range(rounds):
        for index in rng.permutation(len(sides)).tolist():
            began = time.perf_counter()
            sides[index]()
            best[index] = min(best[index], 1000 * (time.perf_counter() - began))
    return best


def table(head: list[str], rows: Iterable[list[str]]) -> None:
    print(*(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows)), "", sep="\n")


def accuracy() -> None:
    noting, rows, line_count = painter(_NOTES, _note), [], 0
    for method in METHODS:
        errors, divisions = study.error_rows(SIZE[1]), 0
        for vertices, triangles in map(polygon, QUADS.values()):
            for triangle in triangles:
                lines = np.full(SIZE[::-1], _NO_LINE, np.int32)
                brush = Brush(noting, _NOTES(errors=errors, lines=lines))
                divisions += rasterise(vertices, triangle[None], SIZE, method, brush).divisions
                line_count += len(np.unique(lines[lines != _NO_LINE])) if method == "constant-z" else 0
        rows.append([f"`{method}`", *(f"{error:.3g}" for error in study.summarise(errors)), f"{divisions:,}"])
    table(["method", "greatest error (texels)", "mean error", f"divisions in {len(QUADS)} frames"], rows)
    print(f"Lines of constant depth that hold a pixel: {line_count:,}\n")


def speed() -> None:
    image, idle = source(), Brush(painter(_NOTES, lambda run, notes: None), _NOTES())
    columns = {}
    by_slope = [
        fastest(*(partial(rasterise, *polygon(quad), SIZE, method, idle, threads=1) for method in METHODS), rounds=100)
        for quad in QUADS.values()
    ]
    columns["coordinates alone"] = [*np.mean(by_slope, axis=0), math.nan, math.nan]
    for filter_, threads in dict.fromkeys((("nearest", 1), ("bilinear", 1), ("bilinear", cores()))):
        cv2.setNumThreads(threads)
        times = [
            [
                *fastest(
                    *(ours(image, quad, filter_, threads, name) for name in METHODS), opencv(image, quad, filter_)
                ),
                *(fastest(pillow(image, quad, filter_), rounds=8) if threads == 1 else [math.nan]),
            ]
            for quad in QUADS.values()
        ]
        columns[f"{filter_}, {threads} thread{'s' * (threads > 1)}"] = list(np.mean(times, axis=0))
    names = [*(f"`{method}`" for method in METHODS), f"OpenCV {cv2.__version__}", "Pillow"]
    cells = [["" if math.isnan(ms) else f"{ms:.2f}" for ms in column] for column in columns.values()]
    table(["ms a frame", *columns], map(list, zip(names, *cells, strict=True)))

    pair = [METHODS.index(method) for method in ("constant-z", "exact")]
    table(["coordinates alone, ms", *QUADS], ([names[at], *(f"{times[at]:.2f}" for times in by_slope)] for at in pair))
    best = np.mean([fastest(ours(image, quad, "best", 1), rounds=5) for quad in QUADS.values()])
    print(f"The default filter, mipmaps included, one thread: {best:.0f} ms")


if __name__ == "__main__":
    print(f"{SIDE} x {SIDE} RGB noise into {SIZE[0]} x {SIZE[1]}, on {processor()[0]} with {cores()} cores\n")
    accuracy()
    speed()
