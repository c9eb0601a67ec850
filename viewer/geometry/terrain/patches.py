"""Which nodes of the quadtree are the mesh's patches: by their geometric error on the screen, or by distance alone.

Either rule is told of each depth of the walk in turn, and says which nodes it must see the children of.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.geometry.terrain.heights import PATCH_CELLS
from viewer.geometry.terrain.quadtree import QUADRANTS, Boxes, TreeView

_MORPH_OCTAVES = 0.35
"""A node's children morph in while its error on the screen grows by so many octaves past the tolerance."""
_LEAST_TILT = 0.3
"""An error of height hardly shows from above, but picking and shadows meet it. It counts for this share at least."""
_CLIFF_SHARE = 0.3
"""However tall a cliff, a mesh misses it sideways by only about this share of a cell."""
_NEAREST_CELLS = 2.0
"""No cell is nearer than so many times its side, or wider than an orthographic frame. That keeps float32 exact."""
_HASTE = 4.0
"""A node that must split to make room for a finer neighbour does so this many times as fast."""
_DEPTHS_PER_STEP = 4
CULLING_SLACK = 1.25
"""A patch's box grows by this factor before it meets the frustum, since its vertices morph towards its parent's."""
_COLUMN = 1 << 32
"""A node's key is its column times this, plus its row."""


class TooManyPatchesError(Exception):
    """The mesh must be coarser."""


@dataclass(frozen=True, eq=False)
class Patches:
    """None of them overlap."""

    cells: Array  # rows of column, row and level, in cells of level 0
    detail: Array  # how far each has morphed in: inside, on its parent's edges along y and along x, and at their corner

    def __len__(self) -> int:
        return len(self.cells)

    def take(self, which: Array) -> Patches:
        return Patches(self.cells[which], self.detail[which])


class DistanceRule:
    """After Strugar 2009, "Continuous distance-dependent level of detail". The vertex shader does the morphing."""

    def __init__(self, seen: TreeView) -> None:
        self._seen, self._count = seen, 0
        self._leaves: list[Array] = []

    def visit(self, level: int, places: Array, meshed: Array, distance: Array) -> Array:
        """A patch is split wherever its children's level reaches into it; the vertex shader counts on that."""
        params, cell = self._seen.params, self._seen.tree.cell * self._seen.pixel
        split = meshed & (distance < params.lod_range * cell * 2.0 ** (level - 1))
        split &= level > self._seen.tree.base_level
        if self._count + np.count_nonzero(meshed) + 3 * np.count_nonzero(split) > params.max_patches:
            raise TooManyPatchesError
        if len(leaves := places[meshed & ~split]):
            self._leaves.append(_cells(leaves, level))
            self._count += len(leaves)
        return split

    def patches(self) -> Patches:
        cells = np.concatenate([np.zeros((0, 3), np.int32), *self._leaves[::-1]])
        return Patches(cells, np.ones((len(cells), 4), np.float32))


class ErrorRule:
    """A restricted quadtree (Von Herzen and Barr 1987), which morphs.

    A node's *progress* is 0 while it is a patch, and 1 once its children have morphed in; it goes on growing after
    that. It is at least 1 less than that of every larger node that it touches. Where nodes meet, the vertices take
    the least progress among them. So an edge is the same from both sides, and no patch appears or goes but unseen.
    """

    def __init__(self, seen: TreeView) -> None:
        self._seen, self._count = seen, 1
        self._visited: list[tuple[Array, Array, Array]] = []  # for each depth: sorted keys, progress and spans

    def excess(self, boxes: Boxes, errors: Array, level: int, whole: bool = True) -> Array:
        """By how many octaves a mesh of this level, which misses the heights by `errors`, is out of tolerance.

        Unless it is the `whole` excess, it is only what finer heights could mend.
        """
        seen, view = self._seen, self._seen.view
        cell, errors = seen.tree.cell * seen.pixel * 2.0**level, errors * seen.params.exaggeration
        errors += whole * seen.params.curvature.rate * cell**2 / 2  # the sag of a cell's diagonal
        tilt: Array | float
        scale: Array | float
        least: Array | float
        if view.orthographic:
            tilt, scale, least = math.hypot(*view.axes[:2, 2]), view.focal, cell / (2 * max(view.half))
        else:
            gaps = seen.gaps(boxes)
            nearest = np.maximum(np.hypot(seen.across(gaps), gaps[:, 2]), seen.params.clearance)
            farthest = seen.across(np.abs(boxes.centres) + boxes.halves)
            tilt, least = farthest / np.hypot(farthest, gaps[:, 2]), _NEAREST_CELLS * cell / nearest
            scale = view.focal / math.sqrt(seen.corner) / nearest  # It is the same whichever way the eye turns.
        pixels = np.minimum(errors * np.maximum(tilt, _LEAST_TILT), _CLIFF_SHARE * cell) * scale
        return np.log2(np.maximum(pixels / seen.params.error, least if whole else 1e-9))

    def visit(self, level: int, places: Array, shows: Array, boxes: Boxes, spans: Array) -> Array:
        progress = self.excess(boxes, spans[:, 2], level) / _MORPH_OCTAVES * (shows & (level > 0))
        order = np.argsort(keys := _keys(places))
        self._visited.append((keys[order], progress[order], spans[order, :4]))
        self._count += 3 * int(np.count_nonzero(progress > 0))
        if self._count > self._seen.params.max_patches:
            raise TooManyPatchesError
        return progress > 0

    def patches(self) -> Generator[None, None, tuple[Patches, Boxes]]:
        """Those in the frustum, finest first, and boxes that hold them. It pauses between its steps."""
        seen, tree = self._seen, self._seen.tree
        places, spans, limits = np.zeros((1, 2), np.int64), self._visited[0][2], np.full((1, 4), np.inf)
        found = []
        for depth, (keys, wished) in enumerate(self._wishes()):
            if depth % _DEPTHS_PER_STEP == 0:
                yield
            level, own = tree.patch_top - depth, _keys(places)
            spans = _look_up(self._visited[depth][0], self._visited[depth][2], own, spans)
            progress = np.maximum(np.minimum(_look_up(keys, wished, own, 0.0), limits[:, 3] - 1), 0)
            leaf = progress == 0
            found.append((_cells(places[leaf], level), limits[leaf], spans[leaf]))
            if leaf.all():
                break
            side, split = tree.cell * PATCH_CELLS * 2.0**level, np.flatnonzero(~leaf)
            split = split[np.argsort(own[split])]
            children, parent, _ = tree.children(places[split], side / 2)

            # A child touches its parent, the parent's neighbours on two sides, and the one between those.
            touched = _touched(children)
            off_grid = (touched < 0) | (touched >= np.divide(tree.size, side))
            limits = _look_up(
                own[split], progress[split], _keys(touched), np.where(off_grid[..., 0] | off_grid[..., 1], np.inf, 0.0)
            )
            limits[:, 1:] = np.minimum(limits[:, 1:], limits[:, :1])
            limits[:, 3] = np.minimum(limits[:, 3], np.minimum(limits[:, 1], limits[:, 2]))
            places, spans = children, spans[split[parent]]

        cells, limits, spans = (np.concatenate(parts) for parts in zip(*found[::-1], strict=True))
        sides = PATCH_CELLS * 2.0 ** cells[:, 2:]
        boxes = seen.boxes(
            cells[:, :2] / sides, sides[:, 0] * tree.cell, spans[:, :2] + spans[:, 2:4].sum(axis=1)[:, None] * (-1, 1)
        )
        shown = seen.in_frustum(Boxes(boxes.centres, boxes.halves * CULLING_SLACK))
        return Patches(cells, np.minimum(limits, 1).astype(np.float32)).take(shown), boxes.take(shown)

    def _wishes(self) -> list[tuple[Array, Array]]:
        """For each depth, the nodes that should split and how far: for their own error, or for a finer neighbour."""
        wishes, keys, wished = [], np.zeros(0, np.int64), np.zeros(0)
        for own_keys, progress, _ in self._visited[::-1]:
            touched = _keys(_touched(np.column_stack(np.divmod(keys, _COLUMN))))
            keys = np.concatenate([own_keys[progress > 0], touched.ravel()])
            wished = np.concatenate([progress[progress > 0], np.minimum(wished * _HASTE, wished + 1).repeat(4)])
            keys, which = np.unique(keys, return_inverse=True)
            wished, each = np.zeros(len(keys)), wished
            np.maximum.at(wished, which, each)
            wishes.append((keys, wished))
        return wishes[::-1]


def _cells(places: Array, level: int) -> Array:
    return np.column_stack([places * (PATCH_CELLS << level), np.full(len(places), level)]).astype(np.int32)


def _keys(places: Array) -> Array:
    return places[..., 0] * _COLUMN + places[..., 1]


def _touched(places: Array) -> Array:
    """The four nodes, one depth up, that each node touches. Its parent comes first."""
    return (places >> 1)[:, None] + (2 * (places & 1) - 1)[:, None] * QUADRANTS


def _look_up(keys: Array, values: Array, wanted: Array, otherwise: Array | float) -> Array:
    """`keys` are sorted."""
    if not len(keys):
        return np.broadcast_to(otherwise, (*wanted.shape, *values.shape[1:]))
    at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where((keys[at] == wanted).reshape(wanted.shape + (1,) * (values.ndim - 1)), values[at], otherwise)
