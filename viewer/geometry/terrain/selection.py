"""What a view needs: one walk down a quadtree over the imagery, a whole depth at a time.

A node is at once a tile of imagery, a tile of heights and a patch of the mesh, each at its own level.

After Yang, Li and Shi 2003, "Research on multi-resolution texture model in three-dimensional GIS": a texel of side
h at distance d covers f h / d pixels, and the level is the one at which that meets the threshold. A tile's *need*
is how many levels coarser the threshold could be before no pixel used it. Parents have more than their children.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.geometry.terrain.heights import TILE_CELLS
from viewer.geometry.terrain.resident import ResidentHeights
from viewer.streaming.keys import GROUND, IMAGERY, key_of

MOST_PROBES = 12
"""The greatest anisotropy. Its line of probes fits within a tile's border wherever that level has full weight."""
PATCH_CELLS = 8
MOST_PATCHES = 12_000

_LEAST_NEED = 2e-3
"""A level that adds less than half of 1/255 to any pixel is not read."""
_ALWAYS = 1e3
_SLACK = 0.125
"""Coarse heights are means, so a node's box is widened by this share of its side before it is culled."""
_QUADRANTS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


@dataclass(frozen=True, eq=False)
class Tree:
    """Sides are in pixels of the imagery, and are powers of two."""

    size: tuple[int, int]
    from_pixels: Array  # 3 x 3, to the world's x and y
    tile: int  # the side of an imagery tile of level 0
    cell: float  # that of a mesh cell of level 0
    town: tuple[Array, float] | None = None  # the buildings' lowest and highest pixel, and the tallest one's height
    beyond: int = 0  # levels coarser than `top`, for when the whole image covers less than a tile of the frame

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
class Rules:
    threshold: float  # pixels to a texel of imagery
    shading: float  # pixels to a sample of the ground's slope
    reach: float  # how far out, in its own cells, each level of the mesh is used
    clearance: float  # the eye's distance from the ground
    exaggeration: float
    rooms: tuple[int, int]  # the most tiles of imagery and of heights
    tilt: bool = True  # whether a slanted view asks for coarser tiles


@dataclass(frozen=True, eq=False)
class Needs:
    """Tiles, most needed first. Where they were too many, the picture is `softened` by so many levels."""

    keys: Array
    needs: Array
    softened: float = 0.0

    @classmethod
    def within(cls, room: int, keys: list[Array], needs: list[Array], softened: float = 0.0) -> Needs:
        every = np.concatenate([np.zeros(0), *needs])
        order = np.argsort(-every, kind="stable")
        if len(order) > room:
            softened = max(softened, float(every[order[room]]))
        order = order[every[order] > softened]
        return cls(np.concatenate([np.zeros(0, np.int64), *keys])[order], every[order], softened)


@dataclass(frozen=True, eq=False)
class Selection:
    colours: Needs
    ground: Needs
    patches: Array  # rows of column, row and level, in cells of level 0; none of them overlap
    rules: Rules  # with the mesh's reach as it had to be cut


class _Demand:
    """Gathers one sheet's tiles, and stops the walk from going on into more than the cache can hold."""

    def __init__(self, sheet: int, room: int) -> None:
        self._sheet, self._room, self._softened = sheet, room, 0.0
        self._keys: list[Array] = []
        self._needs: list[Array] = []

    def add(self, level: int, places: Array, need: Array) -> tuple[Array, Array]:
        """Which of the nodes are wanted, and their keys."""
        if len(need) > self._room:
            self._softened = max(self._softened, float(np.partition(need, -self._room - 1)[-self._room - 1]))
        wanted = need > max(self._softened, _LEAST_NEED)
        self._keys.append(key_of(self._sheet, level, *places[wanted].T))
        self._needs.append(need[wanted])
        return wanted, self._keys[-1]

    def total(self) -> Needs:
        return Needs.within(self._room, self._keys, self._needs, self._softened)


class _Sight:
    """The view in the quadtree's own space: pixels of the imagery across, and world units up."""

    def __init__(self, tree: Tree, view: View, rules: Rules) -> None:
        self.view, self.rules, self.sides = view, rules, tree.pixel_sides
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
        reach = halves @ self.spans
        slack = _SLACK * side * self.spans * ((1,), (1,), (self.pixel * self.rules.exaggeration,))
        shows = (inside + reach + slack[2]).min(axis=1) > 0
        may_show = (inside + reach + slack.sum(axis=0)).min(axis=1) > 0
        if self.view.orthographic:
            return shows, may_show, np.ones(len(centres)), np.ones(len(centres))
        gaps = np.maximum(np.abs(centres) - halves, 0)
        across = np.hypot(gaps[:, 0] * self.sides[0], gaps[:, 1] * self.sides[1])
        nearest = np.maximum(np.hypot(across, gaps[:, 2]), self.rules.clearance / 2)
        depth = np.maximum(inside[:, 0] - reach[:, 0], nearest * self.corner)
        return shows, may_show, depth, np.hypot(across, self.rules.clearance)

    def slant(self, centres: Array, halves: Array, depth: Array, side: float) -> Array | float:
        """How much coarser the probes' limit makes a box's texels. Its slope is guessed from its range of height."""
        if not self.rules.tilt:
            return 1.0
        if self.view.orthographic:
            return max(self.stretch / MOST_PROBES, 1.0)
        rise = (np.abs(centres[:, 2]) + halves[:, 2]) / depth + halves[:, 2] * (6 / (side * self.pixel))
        return np.maximum(self.corner / (MOST_PROBES * rise + 1e-9), 1.0)


def select(tree: Tree, heights: ResidentHeights | None, view: View, rules: Rules) -> Selection:
    """It depends on the view, and on which of the height tiles that it asks for are held: on nothing else."""
    sight = _Sight(tree, view, rules)
    colours, ground = _Demand(IMAGERY, rules.rooms[0]), _Demand(GROUND, rules.rooms[1])
    for extra in range(tree.beyond, 0, -1):
        colours.add(tree.top + extra, np.zeros((1, 2), np.int64), np.array([_ALWAYS + extra]))
    patches, patch_count = [], 0
    cell = tree.cell * sight.pixel

    # Each node's place, its needs so far, whether it is part of the mesh, and where its range of height is kept.
    places, colour_need, ground_need = np.zeros((1, 2), np.int64), np.array([_ALWAYS]), np.array([_ALWAYS])
    meshed, ranges = np.ones(1, bool), np.zeros(1, np.int64)
    side, level, ground_level = float(tree.tile << tree.top), tree.top, tree.ground_top
    while len(places):
        centres, halves = _boxes(tree, places, side, heights.spans[ranges] * rules.exaggeration if heights else None)
        centres -= sight.eye
        shows, may_show, depth, distance = sight.measure(centres, halves, side)
        root = level == tree.top

        # The paper's rule, with h / (d / f) as a level.
        fineness = np.log2(depth / view.focal)
        wanted = np.zeros(len(places), bool)
        if level >= 0:
            slant = sight.slant(centres, halves, depth, side)
            own = level + 1 - fineness - np.log2(slant * rules.threshold / sight.pixel)
            colour_need = colour_need if root else np.minimum(colour_need, own) * shows
            wanted = colours.add(level, places, colour_need)[0]
            colour_need = colour_need * wanted - 0.25
            wanted &= level > 0

        # Heights serve both shading and vertices. Those under the eye are kept too, to hold it above the ground.
        if heights and ground_level >= 0:
            beneath = (np.abs(centres[:, :2]) <= halves[:, :2]).all(axis=1) & (not view.orthographic)
            for_shading = ground_level + 1 - fineness - math.log2(rules.shading / cell)
            own = np.maximum(for_shading, ground_level + 0.5 - np.log2(distance / (rules.reach * cell)))
            ground_need = ground_need if root else np.minimum(ground_need, own) * (may_show | beneath)
            held, keys = ground.add(ground_level, places, ground_need)
            ranges[held] = heights.ranges_of(keys, ranges[held])
            ground_need = ground_need * held - 0.25
            wanted |= held & (ground_level > 0)

        # A patch is split wherever its children's level reaches into it; the vertex shader counts on that.
        patch_level = round(math.log2(side / (tree.cell * PATCH_CELLS)))
        meshed &= may_show
        split = meshed & (distance < rules.reach * cell * 2.0 ** (patch_level - 1)) & (patch_level > 0)
        if patch_count + np.count_nonzero(meshed) + 3 * np.count_nonzero(split) > MOST_PATCHES:
            return select(tree, heights, view, replace(rules, reach=rules.reach / 2))
        if len(leaves := places[meshed & ~split]):
            patches.append(np.column_stack([leaves * (PATCH_CELLS << patch_level), np.full(len(leaves), patch_level)]))
            patch_count += len(leaves)

        side, level, ground_level = side / 2, level - 1, ground_level - 1
        parents = np.flatnonzero(wanted | split)
        children = 2 * places[parents, None] + _QUADRANTS
        parent, quadrant = np.nonzero((children * side < tree.size).all(axis=2))
        places, parent = children[parent, quadrant], parents[parent]
        colour_need, ground_need, meshed = colour_need[parent], ground_need[parent], split[parent]
        ranges = heights.children[ranges[parent], quadrant] if heights else ranges
    every_patch = np.concatenate([np.zeros((0, 3)), *patches[::-1]]).astype(np.int32)
    return Selection(colours.total(), ground.total(), every_patch, rules)


def _boxes(tree: Tree, places: Array, side: float, spans: Array | None) -> tuple[Array, Array]:
    """Centres and half sides, cut to the imagery and raised to hold the roofs."""
    low, high = np.zeros((2, len(places), 3))
    low[:, :2] = places * side
    high[:, :2] = np.minimum(low[:, :2] + side, tree.size)
    if spans is not None:
        low[:, 2], high[:, 2] = spans.T
    if tree.town:
        (first, last), tallest = tree.town
        high[:, 2] += tallest * ((high[:, :2] > first) & (low[:, :2] < last)).all(axis=1)
    return (low + high) / 2, (high - low) / 2
