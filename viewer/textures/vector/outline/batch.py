"""Gathering figures into tables, and running the passes over them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.drawing import MOVE, VERB_NUMBERS, Figure, Path, Transform, compose
from viewer.core.errors import InputError
from viewer.core.workers import parallel_map
from viewer.textures.vector.outline.dashes import count_dashes, cut_dashes
from viewer.textures.vector.outline.fitting import fit_conics
from viewer.textures.vector.outline.monotone import cut_monotone, cut_open
from viewer.textures.vector.outline.segments import read_segments
from viewer.textures.vector.outline.strokes import expand_strokes
from viewer.textures.vector.outline.tables import ARC, CORNERS, FIRST, PIECE, ROOT_TOLERANCE, STYLE

MAX_DASHES = 1_000_000
"""The most dashes in one drawing. A dense airport diagram has a few thousand."""

CENTRE_TOLERANCE = 1 / 16
"""Of a stroke's width. Its centre line is drawn only while that is under a pixel or two."""

_BATCH_VERBS = 8192
"""Figures are taken about this many verbs at a time, so that the tables between passes stay in the cache."""
_EDGE = np.dtype((np.float64, 7))


class Outlines(NamedTuple):
    """Closed contours of monotone conics, less their horizontal edges. A line has weight 0."""

    edges: Array  # (n, 7): x0 y0 cx cy x2 y2 w
    starts: Array  # figure i owns edges[starts[i] : starts[i + 1]]
    fitted: Array  # for each figure: some of its edges only approximate the true curve


class _Batch(NamedTuple):
    pieces: Array
    styles: Array
    dashes: Array


def outline(figures: Sequence[Figure], to_root: Transform) -> Outlines:
    """The boundary of each figure, after its own transform and then `to_root`. Fill a stroke's by the non-zero rule."""
    if not figures:
        return Outlines(np.empty(0, _EDGE), np.zeros(1, np.int64), np.zeros(0, bool))
    edges, counts, fitted = _in_batches(_trace, figures, to_root, centred=False)
    return Outlines(edges, np.concatenate([[0], np.cumsum(counts)]), fitted)


def centre_lines(figures: Sequence[Figure], to_root: Transform) -> tuple[Array, Array, Array]:
    """Stroked figures' paths as monotone conics, how many each figure has, and which begin a subpath or a dash."""
    parts = [_in_parts(figure) for figure in figures]
    conics, counts, begins = _in_batches(_trace_centres, [*chain.from_iterable(parts)], to_root, centred=True)
    return conics, np.add.reduceat(counts, np.cumsum([0, *map(len, parts[:-1])])), begins


def _in_parts(figure: Figure) -> list[Figure]:
    """A long path as runs of subpaths, each about a batch. A map's outlines may all be one figure."""
    verbs = figure.path.verbs
    if len(verbs) <= _BATCH_VERBS:
        return [figure]
    moves = np.flatnonzero(verbs == MOVE)
    cuts = moves[1:][np.diff(moves // _BATCH_VERBS) > 0]
    numbers = np.split(figure.path.numbers, np.cumsum(np.take(VERB_NUMBERS, verbs))[cuts - 1])
    return [replace(figure, path=Path(*part)) for part in zip(np.split(verbs, cuts), numbers, strict=True)]


def _in_batches(
    trace: Callable[[_Batch], tuple[Array, Array, Array]], figures: Sequence[Figure], to_root: Transform, centred: bool
) -> tuple[Array, Array, Array]:
    batch_of = np.cumsum([len(figure.path.verbs) for figure in figures]) // _BATCH_VERBS
    bounds = [0, *(np.flatnonzero(np.diff(batch_of)) + 1), len(figures)]
    dashes: list[float] = []

    def work(span: tuple[int, int]) -> tuple[Array, Array, Array]:
        batch = _gather(figures[span[0] : span[1]], to_root, centred)
        dashes.append(count_dashes(*batch) if len(batch.dashes) else 0)
        if not sum(dashes) <= MAX_DASHES:
            raise InputError(
                f"its strokes have more than {MAX_DASHES:,} dashes. Lengthen the dashes or make them solid."
            )
        return trace(batch)

    edges, counts, marks = zip(*parallel_map(work, list(pairwise(bounds)), threads=2), strict=True)
    return np.concatenate(edges), np.concatenate(counts), np.concatenate(marks)


def _run(one_pass: Callable[..., int], dtype: npt.DTypeLike, guess: int, *inputs: Array) -> Array:
    """A pass returns how many rows it has, even where they do not fit; it is then run again."""
    while True:
        out = np.empty(guess, dtype)
        count = one_pass(*inputs, out)
        if count <= guess:
            return out[:count]
        guess = count


def _gather(figures: Sequence[Figure], to_root: Transform, centred: bool) -> _Batch:
    styles, dashes = _styles(figures, to_root, centred)
    paths = [figure.path for figure in figures]
    verbs = np.concatenate([path.verbs for path in paths], dtype=np.uint8, casting="unsafe")
    numbers = np.concatenate([path.numbers for path in paths], dtype=np.float64)
    if np.take(VERB_NUMBERS, verbs).sum() != len(numbers):  # compiled code checks no bounds
        raise ValueError("a path's numbers do not match its verbs")
    verb_ends = np.cumsum([len(path.verbs) for path in paths], dtype=np.int64)
    return _Batch(_run(read_segments, PIECE, len(verbs) + 16, verbs, numbers, verb_ends, styles), styles, dashes)


def _styles(figures: Sequence[Figure], to_root: Transform, centred: bool) -> tuple[Array, Array]:
    styles = np.zeros(len(figures), STYLE)
    with np.errstate(all="ignore"):
        a, b, c, d, e, f = compose(to_root, tuple(np.array([figure.transform for figure in figures], np.float64).T))
        styles["row_x"] = row_x = a + 1j * c
        styles["row_y"] = row_y = b + 1j * d
        styles["shift"] = e + 1j * f
        styles["scale"] = (abs(row_x + 1j * row_y) + abs(row_x - 1j * row_y)) / 2  # the larger singular value
    dashes: list[float] = []
    stroked, rows = [], []
    for index, figure in enumerate(figures):
        if (stroke := figure.stroke) is not None:
            start = len(dashes)
            dashes += stroke.dashes
            radius = stroke.width / 2 if stroke.width / 2 > 0 and (centred or not stroke.in_pixels) else -1.0
            cap, join = CORNERS[stroke.cap], CORNERS[stroke.join]
            stroked.append(index)
            rows.append((radius, stroke.miter_limit, stroke.dash_offset, cap, join, start, len(dashes)))
    names = ("radius", "miter_limit", "dash_offset", "cap", "join", "dash_start", "dash_end")
    for name, column in zip(names, np.array(rows).T, strict=False):
        styles[name][stroked] = column
    if centred:
        # The fit's tolerance is ROOT_TOLERANCE / scale.
        loose = ROOT_TOLERANCE / (CENTRE_TOLERANCE * 2 * styles["radius"])
        in_pixels = [figure.stroke is not None and figure.stroke.in_pixels for figure in figures]
        styles["scale"] = np.where(in_pixels, styles["scale"], np.minimum(styles["scale"], loose))
    return styles, np.array(dashes, np.float64)


def _trace(batch: _Batch) -> tuple[Array, Array, Array]:
    pieces, styles, dashes = batch
    if len(dashes):
        pieces = _run(cut_dashes, PIECE, 8 * len(pieces), pieces, styles, dashes)
    if styles["radius"].any():
        pieces = _run(expand_strokes, PIECE, 8 * len(pieces), pieces, styles)
    arcs = _run(fit_conics, ARC, 8 * len(pieces), pieces, styles)
    counts, fitted = np.zeros(len(styles), np.int64), np.zeros(len(styles), bool)
    return _run(cut_monotone, _EDGE, 3 * len(arcs), arcs, counts, fitted).copy(), counts, fitted


def _trace_centres(batch: _Batch) -> tuple[Array, Array, Array]:
    pieces, styles, dashes = batch
    if len(dashes):
        pieces = _run(cut_dashes, PIECE, 8 * len(pieces), pieces, styles, dashes)
    arcs = _run(fit_conics, ARC, 4 * len(pieces), pieces, styles)
    counts = np.zeros(len(arcs), np.int64)
    conics = _run(cut_open, _EDGE, 2 * len(arcs), arcs, counts).copy()
    begins = np.zeros(len(conics), bool)
    begins[(np.cumsum(counts) - counts)[(arcs["marks"] & FIRST > 0) & (counts > 0)]] = True
    return conics, np.bincount(arcs["figure"], counts, len(styles)).astype(np.int64), begins
