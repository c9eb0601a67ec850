"""Clip paths, and gathering consecutive objects under the clips that they share."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pypdfium2.raw as raw

from viewer.core.drawing import (
    BLACK,
    CLOSE,
    CUBIC,
    LINE,
    MOVE,
    Box,
    Figure,
    Group,
    Node,
    Path,
    Transform,
    transform_points,
)
from viewer.formats.pdf.objects import PageObject, address, box_of, read_path

MAX_NESTING = 64
"""Clips inside clips, past which the rest are combined into one mask."""

Mask = tuple[Figure, ...]
Clipped = tuple[tuple[Mask, ...], Sequence[Node]]
"""Nodes, after their clips from the outermost in."""


class Clips:
    """Gives one Mask object for equal clips, and none for a clip that cuts nothing from the page."""

    def __init__(self, page: Box) -> None:
        self._page = page
        self._by_address: dict[tuple[int, Transform], Mask | None] = {}
        self._by_shape: dict[tuple[bytes, bytes, bool], Mask] = {}

    def of(self, item: PageObject) -> tuple[Mask, ...]:
        clip = raw.FPDFPageObj_GetClipPath(item.handle)
        masks: dict[int, Mask] = {}
        for index in range(raw.FPDFClipPath_CountPaths(clip)):
            # Objects under one clip share its points, which need reading only once.
            key = address(raw.FPDFClipPath_GetPathSegment(clip, index, 0)), item.outer
            if key not in self._by_address:
                count = raw.FPDFClipPath_CountPathSegments(clip, index)
                path = read_path(raw.FPDFClipPath_GetPathSegment, count, clip, index)
                self._by_address[key] = (
                    self._mask(Path(path.verbs, transform_points(path.numbers, item.outer))) if path else ()
                )
            if (mask := self._by_address[key]) is not None:
                masks[id(mask)] = mask
        return tuple(masks.values())

    def _mask(self, path: Path) -> Mask | None:
        path, even_odd = _without_tag(path)
        if _is_rectangle(path) and _contains(box_of(path.numbers), self._page):
            return None
        key = path.verbs.tobytes(), path.numbers.tobytes(), even_odd
        return self._by_shape.setdefault(key, (Figure(path, BLACK, even_odd=even_odd),))


def _contains(outer: Box, inner: Box) -> bool:
    return all(outer[k] - 1e-3 <= inner[k] and inner[k + 2] <= outer[k + 2] + 1e-3 for k in (0, 1))


def _is_rectangle(path: Path) -> bool:
    points = path.numbers.reshape(-1, 2)
    if len(points) not in (4, 5) or CUBIC in path.verbs or np.count_nonzero(path.verbs == MOVE) > 1:
        return False
    sides = points - np.roll(points, 1, axis=0)
    return bool((sides == 0).any(axis=1).all()) and len(np.unique(points, axis=0)) == 4


def _without_tag(path: Path) -> tuple[Path, bool]:
    """A clip as its file has it, and whether the prepass tagged it as even-odd."""
    sign = path.numbers[-8:].reshape(-1, 2)
    if len(path.verbs) > 5 and path.verbs[-5:].tolist() == [MOVE, LINE, LINE, LINE, CLOSE] and (sign == sign[0]).all():
        return Path(path.verbs[:-5], path.numbers[:-8]), True
    return path, False


def nest(entries: Sequence[Clipped], depth: int = 0) -> tuple[Node, ...]:
    """One Group for each run of entries that have the same clip at this depth."""
    nodes: list[Node] = []
    for _, same in groupby(entries, lambda entry: id(entry[0][depth]) if depth < len(entry[0]) else None):
        run = list(same)
        if depth >= len(run[0][0]):
            nodes += (node for _, own in run for node in own)
        elif depth < MAX_NESTING:
            nodes.append(Group(nest(run, depth + 1), mask=run[0][0][depth]))
        else:
            nodes += (Group(tuple(own), mask=_intersection(masks[depth:])) for masks, own in run)
    return tuple(nodes)


def _intersection(masks: Sequence[Mask]) -> tuple[Node, ...]:
    half = len(masks) // 2
    return (Group(_intersection(masks[:half]), mask=_intersection(masks[half:])),) if half else masks[0]
