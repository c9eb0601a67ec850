"""What a view needs: one walk down the terrain's quadtree, a whole depth at a time.

After Yang, Li and Shi 2003, "Research on multi-resolution texture model in three-dimensional GIS": a texel of side
h at distance d covers f h / d pixels, and the level is the one at which that meets the threshold.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.geometry.terrain.horizon import Horizon
from viewer.geometry.terrain.patches import CULLING_SLACK, DistanceRule, ErrorRule, Patches, TooManyPatchesError
from viewer.geometry.terrain.quadtree import Boxes, Quadtree, SelectionParams, TreeView
from viewer.geometry.terrain.resident import HeldSpans
from viewer.streaming.keys import key_of, parent_of
from viewer.streaming.requests import MIN_PRIORITY, ROOT_PRIORITY, LodCriteria, Requests

_PARENT_LEAD = 0.25
"""A tile's priority is at least this much less than its parent's."""
_MESH_LEAD, _MESH_WEIGHT = 0.5, 2.0
"""Heights come so many octaves before the mesh is expected to need them. A tight budget costs the shading more."""
_HIDDEN_MARGIN = 0.06
"""A tile is hidden only if it would still be so with peaks this share of its side higher than any that are known."""


@dataclass(frozen=True, eq=False)
class Selection:
    view: View
    params: SelectionParams  # with `error` raised or `lod_range` reduced, if the patches were too many
    tiles: Requests  # of the grid
    heights: Requests
    patches: Patches
    boxes: Array | None  # the lowest and highest corner of each patch, from the eye, if they were chosen by error

    @property
    def criteria(self) -> LodCriteria:
        assert self.params.criteria
        return self.params.criteria

    @property
    def views(self) -> list[View]:
        """Between them they see about all that it was made for."""
        return self.params.sweep.ends if self.params.sweep else [self.view]

    def patches_in(self, view: View) -> Patches:
        """Those that one of the views that it was made for may see."""
        if not self.params.sweep or self.boxes is None:
            return self.patches
        lows, highs, normals = self.boxes[:, 0], self.boxes[:, 1], view.frustum()[:, :3]
        centres, halves = (lows + highs) / 2 + (self.view.eye - view.eye), (highs - lows) * (CULLING_SLACK / 2)
        return self.patches.take((normals @ centres.T + np.abs(normals) @ halves.T).min(axis=0) > 0)


Selecting = Generator[None, None, Selection]
"""A selection that is being made, a short step at a time."""


class _RequestCollector:
    """Gathers one cache's tiles, and stops the walk from going on into more than the cache can hold."""

    def __init__(self, max_tiles: int, bias: float = 0.0) -> None:
        self._limit, self.bias = max_tiles, bias
        self._keys: list[Array] = []
        self._priorities: list[Array] = []

    def add(self, level: int, places: Array, priority: Array) -> tuple[Array, Array]:
        """Which of the nodes are wanted, and their keys."""
        if len(priority) > self._limit:
            self.bias = max(self.bias, float(np.partition(priority, -self._limit - 1)[-self._limit - 1]))
        wanted = priority > max(self.bias, MIN_PRIORITY)
        self._keys.append(key_of(0, level, *places[wanted].T))
        self._priorities.append(priority[wanted])
        return wanted, self._keys[-1]

    def drop(self, hidden: Array) -> None:
        """Of the last tiles that were added, forget those that are hidden and have no child that is not."""
        needed = np.zeros(0, np.int64)
        for depth in range(len(self._keys) - 1, -1, -1):
            keys = self._keys[depth]
            if len(hidden) <= len(keys):
                break
            hidden, own = np.split(hidden, [len(hidden) - len(keys)])
            kept = ~own | np.isin(keys, needed) if own.any() else ~own
            self._keys[depth], self._priorities[depth] = keys[kept], self._priorities[depth][kept]
            needed = parent_of(keys[kept])

    def total(self) -> Requests:
        return Requests.within(self._limit, self._keys, self._priorities, self.bias)


def select(
    tree: Quadtree, heights: HeldSpans | None, view: View, params: SelectionParams, meshed: bool = True
) -> Selection:
    """It depends on the view, and on which of the height tiles that it asks for are held: on nothing else.

    One that is not `meshed` is only for reading ahead. It has no patches, and takes about half as long.
    """
    steps = selecting(tree, heights, view, params, meshed)
    while True:
        try:
            next(steps)
        except StopIteration as done:
            return cast(Selection, done.value)


def selecting(
    tree: Quadtree, heights: HeldSpans | None, view: View, params: SelectionParams, meshed: bool = True
) -> Selecting:
    """As `select`. The heights must not change until it is done."""
    bias = 0.0
    while True:
        walk = _Walk(TreeView(tree, view, params), bias, meshed)
        try:
            yield from walk.descend(heights)
        except TooManyPatchesError:
            params = replace(params, lod_range=params.lod_range / 2, error=params.error * 1.5)
            continue
        # Tiles that did not fit may be held all the same. What they told of the ground's error must not count.
        if not (params.error and meshed) or walk.height_requests.lod_bias == bias:
            return (yield from walk.selection())
        bias = walk.height_requests.lod_bias


class _Walk:
    """No tile of heights is wanted whose priority is `bias` or less."""

    def __init__(self, seen: TreeView, bias: float, meshed: bool) -> None:
        self._seen, self._meshed, self._bias, params = seen, meshed, bias, seen.params
        self._mesh = ErrorRule(seen) if params.error else DistanceRule(seen)
        criteria = params.criteria or LodCriteria(1.0, 0)
        # A flight goes without the tiles that only a sharper filter would use.
        self._imagery = _RequestCollector(criteria.max_tiles, criteria.spare_levels if params.sweep else 0.0)
        self._ground = _RequestCollector(params.max_height_tiles, bias)
        self._tile_boxes: list[Boxes] = []

    def descend(self, heights: HeldSpans | None) -> Generator[None, None, None]:
        seen, mesh, meshed, bias = self._seen, self._mesh, self._meshed, self._bias
        tree, params = seen.tree, seen.params
        for extra in range(params.criteria.mip_tail if params.criteria else 0, 0, -1):
            self._imagery.add(tree.top + extra, np.zeros((1, 2), np.int64), np.array([ROOT_PRIORITY + extra]))
        table = heights.spans if heights else np.zeros((1, 5))

        # Each node's priorities so far, its place, whether its parent is split, and where its spans are kept: in the
        # finest tile that has them, in the one before, and how far the former has taken over.
        imagery_priority, height_priority = np.array([ROOT_PRIORITY]), np.array([ROOT_PRIORITY])
        places, split = np.zeros((1, 2), np.int64), np.ones(1, bool)
        ranges, earlier, share = np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones(1)
        side, depth = float(tree.tile << tree.top), 0
        while len(places):
            yield
            spans = table[ranges]
            boxes = seen.boxes(places, side, spans, roofed=True)
            shows, may_show, least_depth, distance = seen.measure(boxes, side)
            wanted = np.zeros(len(places), bool)
            if (level := tree.top - depth) >= 0 and params.criteria:
                if depth:
                    own = self._imagery_priority(level, places, boxes, spans, least_depth)
                    imagery_priority = np.minimum(imagery_priority, own) * shows
                wanted = self._imagery.add(level, places, imagery_priority)[0]
                margin = (0, 0, _HIDDEN_MARGIN * side * seen.pixel * params.exaggeration)
                self._tile_boxes.append(Boxes(boxes.centres[wanted], boxes.halves[wanted] + margin))
                imagery_priority = imagery_priority * wanted - _PARENT_LEAD
                wanted &= level > 0

            # Heights serve both shading and vertices. Those under the eye are kept too, to hold it above the ground.
            if (level := tree.ground_top - depth) >= 0 and heights:
                if depth:
                    beneath = seen.is_beneath(boxes) & (not seen.view.orthographic)
                    own = self._height_priority(level, boxes, spans, least_depth, distance)
                    height_priority = np.minimum(height_priority, own) * (may_show | beneath)
                held, keys = self._ground.add(level, places, height_priority)
                earlier[held], share[held] = ranges[held], np.minimum((height_priority[held] - bias) / _PARENT_LEAD, 1)
                ranges[held] = heights.ranges_of(keys, ranges[held])
                height_priority = height_priority * held - _PARENT_LEAD
                wanted |= held & (level > 0)

            if tree.patch_top < depth or not meshed:
                split = np.zeros(len(places), bool)
            elif isinstance(mesh, ErrorRule):
                spans = table[earlier]
                spans += (table[ranges] - spans) * share[:, None]
                split = mesh.visit(tree.patch_top - depth, places, may_show, seen.boxes(places, side, spans), spans)
            else:
                split = mesh.visit(tree.patch_top - depth, places, split & may_show, distance)

            side, depth, parents = side / 2, depth + 1, np.flatnonzero(wanted | split)
            places, parent, quadrant = tree.children(places[parents], side)
            parent = parents[parent]
            imagery_priority, height_priority = imagery_priority[parent], height_priority[parent]
            ranges, earlier, share, split = ranges[parent], earlier[parent], share[parent], split[parent]
            if heights:
                ranges, earlier = heights.children[ranges, quadrant], heights.children[earlier, quadrant]
        self.height_requests = self._ground.total()

    def selection(self) -> Selecting:
        seen = self._seen
        if not self._meshed:
            patches, corners = Patches(np.zeros((0, 3), np.int32), np.zeros((0, 4), np.float32)), None
        elif isinstance(self._mesh, DistanceRule):
            patches, corners = self._mesh.patches(), None
        else:
            patches, boxes = yield from self._mesh.patches()
            if seen.params.occludes:
                horizon = Horizon(boxes, seen)
                shown = ~horizon.hides(boxes)
                patches, boxes = patches.take(shown), boxes.take(shown)
                self._imagery.drop(horizon.hides(Boxes(*map(np.concatenate, zip(*self._tile_boxes, strict=True)))))
            corners = seen.in_world(boxes)
        return Selection(seen.view, seen.params, self._imagery.total(), self.height_requests, patches, corners)

    def _imagery_priority(self, level: int, places: Array, boxes: Boxes, spans: Array, depth: Array) -> Array:
        """The paper's rule, with h / (d / f) as a level."""
        seen, tree, criteria = self._seen, self._seen.tree, self._seen.params.criteria
        assert criteria
        slant = seen.slant(boxes, depth, tree.tile << level, criteria.anisotropy)
        head_on = level + 1 - np.log2(depth / seen.view.focal) - math.log2(criteria.threshold / seen.pixel)
        priority = head_on - np.log2(np.maximum(slant, 1))
        if criteria.spare_levels:
            steep = np.clip(seen.foreshortening(boxes, spans[:, 4]), 1, criteria.steepest)
            spare = head_on - np.log2(np.maximum(slant, criteria.spare_texel / steep))
            priority = np.where(priority > 0, priority + criteria.spare_levels, spare)
        return priority * tree.adds_detail(level, places, tree.tile) if tree.adds_detail else priority

    def _height_priority(self, level: int, boxes: Boxes, spans: Array, depth: Array, distance: Array) -> Array:
        """`spans` are the parent tile's."""
        seen, params = self._seen, self._seen.params
        cell = seen.tree.cell * seen.pixel
        for_shading = level + 1 - np.log2(depth / seen.view.focal) - math.log2(params.slope_pixels / cell)
        if isinstance(self._mesh, ErrorRule):
            for_mesh = _MESH_WEIGHT * (self._mesh.excess(boxes, spans[:, 3], level + 1, whole=False) + _MESH_LEAD)
        else:
            for_mesh = level + 0.5 - np.log2(distance / (params.lod_range * cell))
        if level < seen.tree.base_level:
            return for_mesh * bool(params.error)
        return np.maximum(for_shading, for_mesh)
