"""Each interpolation method's error, divisions and time, beside OpenCV and Pillow."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from pathlib import Path

import cv2
import numpy as np

from benchmarks.figures import Figure, Passage, spread, table
from benchmarks.measure import seconds
from benchmarks.quads import QUADS, SIDE, SIZE, opencv, ours, pillow, source
from viewer.core.arrays import Array
from viewer.software import quadrilateral
from viewer.software.clipping import fan
from viewer.software.constant_z import Lines
from viewer.software.jit.memory import Layout, Record
from viewer.software.jit.values import where
from viewer.software.rasteriser import SpanShader, rasterise
from viewer.software.runs import Run, compile_shader
from viewer.software.settings import METHODS
from viewer.software.span_shaders import error_overlay

_NOTES = Layout(errors="float *", lines="i32 *")
_NO_LINE = -(2**31)


def _note(run: Run, notes: Record) -> None:
    errors, lines, row = error_overlay.Errors(run, notes.errors), Lines(run.face), notes.lines + run.y * SIZE[0]
    for block in run.blocks():
        errors.measure(block, block.inside)
        row[block.x] = where(block.inside, lines.through(block.columns, run.y), row.load(block.x))


def polygon(corners: list[tuple[int, int]]) -> tuple[Array, Array]:
    """The vertices and triangles that `warp` draws."""
    to_image = np.linalg.inv(quadrilateral.from_rectangle(quadrilateral.checked(corners), (SIDE, SIDE)))
    vertices = quadrilateral.outline(to_image, quadrilateral.image_edges(to_image, (SIDE, SIDE)), SIZE, 0, guard=True)
    return vertices, np.array(fan(len(vertices)))


def milliseconds(*sides: Callable[[], object], rounds: int = 41) -> list[float]:
    """Each side's median. They take turns in random order, because each leaves the caches in its own state."""
    laps, random = np.zeros((rounds, len(sides))), np.random.default_rng(0)
    for lap in laps:
        for index in random.permutation(len(sides)).tolist():
            lap[index] = 1000 * seconds(sides[index])
    return np.median(laps, axis=0).tolist()


def accuracy() -> str:
    noting, rows, line_count = compile_shader(_NOTES, _note), [], 0
    for method in METHODS:
        errors, divisions = error_overlay.error_rows(SIZE[1]), 0
        for vertices, triangles in map(polygon, QUADS.values()):
            for triangle in triangles:
                lines = np.full(SIZE[::-1], _NO_LINE, np.int32)
                shader = SpanShader(noting, _NOTES(errors=errors, lines=lines))
                divisions += rasterise(vertices, triangle[None], SIZE, method, shader).divisions
                line_count += len(np.unique(lines[lines != _NO_LINE])) if method == "constant-z" else 0
        rows.append([f"`{method}`", *(f"{error:.3g}" for error in error_overlay.summarise(errors)), f"{divisions:,}"])
    head = ["method", "greatest error, texels", "mean error", f"divisions in the {len(QUADS)} frames"]
    return f"{table(head, rows)}\n\nThe frames have {line_count:,} lines of constant depth that hold a pixel."


def speed() -> str:
    image, idle = source(), SpanShader(compile_shader(_NOTES, lambda run, notes: None), _NOTES())
    cv2.setNumThreads(1)

    def alone(quad: list[tuple[int, int]]) -> list[float]:
        return milliseconds(*(partial(rasterise, *polygon(quad), SIZE, name, idle, threads=1) for name in METHODS))

    def filtered(quad: list[tuple[int, int]], filter_: str) -> list[float]:
        sides = *(ours(image, quad, filter_, 1, name) for name in METHODS), opencv(image, quad, filter_)
        return milliseconds(*sides) + milliseconds(pillow(image, quad, filter_), rounds=5)

    ways = alone, partial(filtered, filter_="nearest"), partial(filtered, filter_="bilinear")
    columns = [[spread(times, ".2f", max) for times in zip(*map(way, QUADS.values()), strict=True)] for way in ways]
    names = [*(f"`{method}`" for method in METHODS), f"OpenCV {cv2.__version__}", "Pillow"]
    head = [f"ms: median (worst) of {len(QUADS)} slopes", "coordinates alone", "nearest", "bilinear"]
    return table(head, zip_longest(names, *columns, fillvalue=""))


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    yield Passage("method-errors", accuracy())
    yield Passage("method-times", speed())
