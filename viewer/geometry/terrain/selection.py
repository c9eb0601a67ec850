"""What a view needs: one walk down a quadtree over the terrain's grid of pixels, a whole depth at a time.

A node is at once a tile of the grid, a tile of heights and a patch of the mesh, each at its own level.

After Yang, Li and Shi 2003, "Research on multi-resolution texture model in three-dimensional GIS": a texel of side
h at distance d covers f h / d pixels, and the level is the one at which that meets the threshold.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.geometry.terrain.heights import TILE_CELLS
from viewer.geometry.terrain.resident import ResidentHeights
from viewer.streaming.keys import key_of
from viewer.streaming.requests import MIN_PRIORITY, ROOT_PRIORITY, LodCriteria, Requests

PATCH_CELLS = 8
MAX_PATCHES = 12_000

_SLACK = 0.125
"""Coarse heights are means, so a node's box is widened by this share of its side before it is culled."""
_QUADRANTS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


Roofs = tuple[Array, float]
"""The lowest and highest pixel of whatever stands on the ground and takes its texture, and how tall that is."""


@dataclass(frozen=True, eq=False)
class Quadtree:
    """Sides are in pixels of the imagery, and are powers of two."""

    size: tuple[int, int]
    from_pixels: Array  # 3 x 3, to the world's x and y
    tile: int  # the side of an imagery tile of level 0
    cell: float  # that of a mesh cell of level 0
    roofs: Roofs | None = None

    @property
    def top(self) -> int:
        """The root's level: the finest at which the imagery is one tile."""
        return ((max(self.size) - 1) // self.tile).bit_length()

    @property
    def ground_top(self) -> int:
        return round(math.log2((self.tile << self.top) / (self.cell * TILE_CELLS)))

    @property
    def pixel_sides(self) -> Array:
        return np.hypot(*self.from_pixels[:2, :2])


@dataclass(frozen=True, eq=False)
class SelectionParams:
    criteria: LodCriteria  # of the texture that lies on the grid
    slope_pixels: float  # pixels to a sample of the ground's slope
    lod_range: float  # how far out, in its own cells, each level of the mesh is used
    clearance: float  # the eye's distance from the ground
    exaggeration: float
    max_height_tiles: int  # the most tiles of heights


@dataclass(frozen=True, eq=False)
class Selection:
    view: View
    params: SelectionParams  # with `lod_range` reduced, if the patches were too many
    tiles: Requests  # of the grid
    heights: Requests
    patches: Array  # rows of column, row and level, in cells of level 0; none of them overlap


class _RequestCollector:
    """Gathers one cache's tiles, and stops the walk from going on into more than the cache can hold."""

    def __init__(self, max_tiles: int) -> None:
        self._limit, self._bias = max_tiles, 0.0
        self._keys: list[Array] = []
        self._priorities: list[Array] = []

    def add(self, level: int, places: Array, priority: Array) -> tuple[Array, Array]:
        """Which of the nodes are wanted, and their keys."""
        if len(priority) > self._limit:
            self._bias = max(self._bias, float(np.partition(priority, -self._limit - 1)[-self._limit - 1]))
        wanted = priority > max(self._bias, MIN_PRIORITY)
        self._keys.append(key_of(0, level, *places[wanted].T))
        self._priorities.append(priority[wanted])
        return wanted, self._keys[-1]

    def total(self) -> Requests:
        return Requests.within(self._limit, self._keys, self._priorities, self._bias)


class _TreeView:
    """The view in the quadtree's own space: pixels of the imagery across, and world units up."""

    def __init__(self, tree: Quadtree, view: View, params: SelectionParams) -> None:
        self.view, self.params, self.sides = view, params, tree.pixel_sides
        self.pixel = float(self.sides.max())
        to_world = np.eye(3)
        to_world[:2, :2] = tree.from_pixels[:2, :2]
        self.eye = np.linalg.solve(to_world, view.eye - (*tree.from_pixels[:2, 2], 0))
        planes = view.frustum()
        self.planes, self.offsets = (planes[:, :3] @ to_world).T, planes[:, 3]
        self.spans = np.abs(self.planes)
        self.corner = 1 / math.hypot(1, *view.half)  # the cosine of the widest ray
        steps = np.linalg.solve(to_world, (view.axes[:2].T * view.half) * 2 / view.size)[:2]
        self.stretch = float(np.hypot(*steps).max()) * view.focal * self.pixel  # of a pixel seen from straight above

    def measure(self, centres: Array, halves: Array, side: float) -> tuple[Array, Array, Array, Array]:
        """Of each box: whether it shows, whether it may, the least depth at which it does, and its mesh distance."""
        inside = centres @ self.planes + self.offsets
        radius = halves @ self.spans
        slack = _SLACK * side * self.spans * ((1,), (1,), (self.pixel * self.params.exaggeration,))
        shows = (inside + radius + slack[2]).min(axis=1) > 0
        may_show = (inside + radius + slack.sum(axis=0)).min(axis=1) > 0
        if self.view.orthographic:
            return shows, may_show, np.ones(len(centres)), np.ones(len(centres))
        gaps = np.maximum(np.abs(centres) - halves, 0)
        across = np.hypot(gaps[:, 0] * self.sides[0], gaps[:, 1] * self.sides[1])
        nearest = np.maximum(np.hypot(across, gaps[:, 2]), self.params.clearance / 2)
        depth = np.maximum(inside[:, 0] - radius[:, 0], nearest * self.corner)
        return shows, may_show, depth, np.hypot(across, self.params.clearance)

    def slant(self, centres: Array, halves: Array, depth: Array, side: float) -> Array | float:
        """How much coarser the probes' limit makes a box's texels. Its slope is guessed from its range of height."""
        if not (most := self.params.criteria.anisotropy):
            return 1.0
        if self.view.orthographic:
            return max(self.stretch / most, 1.0)
        rise = (np.abs(centres[:, 2]) + halves[:, 2]) / depth + halves[:, 2] * (6 / (side * self.pixel))
        return np.maximum(self.corner / (most * rise + 1e-9), 1.0)


def select(tree: Quadtree, heights: ResidentHeights | None, view: View, params: SelectionParams) -> Selection:
    """It depends on the view, and on which of the height tiles that it asks for are held: on nothing else."""
    seen = _TreeView(tree, view, params)
    imagery, ground = _RequestCollector(params.criteria.max_tiles), _RequestCollector(params.max_height_tiles)
    for extra in range(params.criteria.mip_tail, 0, -1):
        imagery.add(tree.top + extra, np.zeros((1, 2), np.int64), np.array([ROOT_PRIORITY + extra]))
    patches, patch_count = [], 0
    cell = tree.cell * seen.pixel

    # Each node's priorities so far, its place, whether it is part of the mesh, and where its range of height is kept.
    imagery_priority, height_priority = np.array([ROOT_PRIORITY]), np.array([ROOT_PRIORITY])
    places, meshed, ranges = np.zeros((1, 2), np.int64), np.ones(1, bool), np.zeros(1, np.int64)
    side, level, ground_level = float(tree.tile << tree.top), tree.top, tree.ground_top
    while len(places):
        centres, halves = _boxes(tree, places, side, heights.spans[ranges] * params.exaggeration if heights else None)
        centres -= seen.eye
        shows, may_show, depth, distance = seen.measure(centres, halves, side)
        root = level == tree.top

        # The paper's rule, with h / (d / f) as a level.
        fineness = np.log2(depth / view.focal)
        wanted = np.zeros(len(places), bool)
        if level >= 0:
            slant = seen.slant(centres, halves, depth, side)
            own = level + 1 - fineness - np.log2(slant * params.criteria.threshold / seen.pixel)
            imagery_priority = imagery_priority if root else np.minimum(imagery_priority, own) * shows
            wanted = imagery.add(level, places, imagery_priority)[0]
            imagery_priority = imagery_priority * wanted - 0.25
            wanted &= level > 0

        # Heights serve both shading and vertices. Those under the eye are kept too, to hold it above the ground.
        if heights and ground_level >= 0:
            beneath = (np.abs(centres[:, :2]) <= halves[:, :2]).all(axis=1) & (not view.orthographic)
            for_shading = ground_level + 1 - fineness - math.log2(params.slope_pixels / cell)
            own = np.maximum(for_shading, ground_level + 0.5 - np.log2(distance / (params.lod_range * cell)))
            height_priority = height_priority if root else np.minimum(height_priority, own) * (may_show | beneath)
            held, keys = ground.add(ground_level, places, height_priority)
            ranges[held] = heights.ranges_of(keys, ranges[held])
            height_priority = height_priority * held - 0.25
            wanted |= held & (ground_level > 0)

        # A patch is split wherever its children's level reaches into it; the vertex shader counts on that.
        patch_level = round(math.log2(side / (tree.cell * PATCH_CELLS)))
        meshed &= may_show
        split = meshed & (distance < params.lod_range * cell * 2.0 ** (patch_level - 1)) & (patch_level > 0)
        if patch_count + np.count_nonzero(meshed) + 3 * np.count_nonzero(split) > MAX_PATCHES:
            return select(tree, heights, view, replace(params, lod_range=params.lod_range / 2))
        if len(leaves := places[meshed & ~split]):
            patches.append(np.column_stack([leaves * (PATCH_CELLS << patch_level), np.full(len(leaves), patch_level)]))
            patch_count += len(leaves)

        side, level, ground_level = side / 2, level - 1, ground_level - 1
        parents = np.flatnonzero(wanted | split)
        children = 2 * places[parents, None] + _QUADRANTS
        parent, quadrant = np.nonzero((children * side < tree.size).all(axis=2))
        places, parent = children[parent, quadrant], parents[parent]
        imagery_priority, height_priority, meshed = imagery_priority[parent], height_priority[parent], split[parent]
        ranges = heights.children[ranges[parent], quadrant] if heights else ranges
    every_patch = np.concatenate([np.zeros((0, 3)), *patches[::-1]]).astype(np.int32)
    return Selection(view, params, imagery.total(), ground.total(), every_patch)


def _boxes(tree: Quadtree, places: Array, side: float, spans: Array | None) -> tuple[Array, Array]:
    """Centres and half sides, cut to the imagery and raised to hold the roofs."""
    low, high = np.zeros((2, len(places), 3))
    low[:, :2] = places * side
    high[:, :2] = np.minimum(low[:, :2] + side, tree.size)
    if spans is not None:
        low[:, 2], high[:, 2] = spans.T
    if tree.roofs:
        (first, last), tallest = tree.roofs
        high[:, 2] += tallest * ((high[:, :2] > first) & (low[:, :2] < last)).all(axis=1)
    return (low + high) / 2, (high - low) / 2
