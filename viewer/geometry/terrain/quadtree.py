"""The quadtree over the terrain's grid of pixels, and how a view sees the boxes of its nodes.

A node is at once a tile of the grid, a tile of heights and a patch of the mesh, each at its own level.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.curvature import FLAT, Curvature
from viewer.core.view import View
from viewer.geometry.terrain.heights import PATCH_CELLS, TILE_CELLS
from viewer.geometry.terrain.roofs import Roofs
from viewer.geometry.terrain.sweep import Sweep
from viewer.streaming.requests import LodCriteria

QUADRANTS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])

_SLACK = 0.125
"""Coarse heights are means, so a node's box is widened by this share of its side before it is culled."""

AddsDetail = Callable[[int, Array, int], Array]
"""The imagery's `Pyramid.adds_detail`."""


@dataclass(frozen=True, eq=False)
class Quadtree:
    """Sides are in pixels of the imagery, and are powers of two."""

    size: tuple[int, int]
    from_pixels: Array  # 3 x 3, to the world's x and y
    tile: int  # the side of an imagery tile of level 0
    cell: float  # that of a mesh cell of level 0
    roofs: Roofs | None = None
    adds_detail: AddsDetail | None = None
    base_level: int = 0  # the finest level of heights that shading and a mesh by distance take

    @property
    def top(self) -> int:
        """The root's level: the finest at which the imagery is one tile."""
        return ((max(self.size) - 1) // self.tile).bit_length()

    @property
    def ground_top(self) -> int:
        return round(math.log2((self.tile << self.top) / (self.cell * TILE_CELLS)))

    @property
    def patch_top(self) -> int:
        return round(math.log2((self.tile << self.top) / (self.cell * PATCH_CELLS)))

    @property
    def pixel_sides(self) -> Array:
        return np.hypot(*self.from_pixels[:2, :2])

    def children(self, places: Array, side: float) -> tuple[Array, Array, Array]:
        """Those of this side that lie on the grid: their places, the index of each one's parent, and its quadrant."""
        children = 2 * places[:, None] + QUADRANTS
        parent, quadrant = np.nonzero(
            (children[..., 0] < self.size[0] / side) & (children[..., 1] < self.size[1] / side)
        )
        return children[parent, quadrant], parent, quadrant


@dataclass(frozen=True, eq=False)
class SelectionParams:
    criteria: LodCriteria | None  # of the texture that lies on the grid; None asks for none of its tiles
    slope_pixels: float  # pixels to a sample of the ground's slope; infinite if it is not shaded
    lod_range: float  # how far out, in its own cells, each level of the mesh is used, unless `error` is set
    clearance: float  # the eye's distance from the ground
    exaggeration: float
    max_height_tiles: int  # the most tiles of heights
    error: float = 0.0  # the most pixels by which the mesh may miss the ground
    max_patches: int = 12_000
    occludes: bool = False  # whether hills hide what lies behind them
    curvature: Curvature = FLAT
    sweep: Sweep | None = None  # the views to select for, if not just one. It needs an `error`, and no `occludes`.


class Boxes(NamedTuple):
    """Centres from the eye, and half sides: in pixels of the imagery across, and world units up."""

    centres: Array
    halves: Array

    def take(self, which: Array) -> Boxes:
        return Boxes(self.centres[which], self.halves[which])


class TreeView:
    """The view in the quadtree's own space."""

    def __init__(self, tree: Quadtree, view: View, params: SelectionParams) -> None:
        self.tree, self.view, self.params, self.sides = tree, view, params, tree.pixel_sides
        self.pixel = float(self.sides.max())
        self._to_world = to_world = np.eye(3)
        to_world[:2, :2] = tree.from_pixels[:2, :2]
        self.eye = np.linalg.solve(to_world, view.eye - (*tree.from_pixels[:2, 2], 0))
        sweep = params.sweep
        planes = (sweep.view if sweep else view).frustum()
        self._leeway = (sweep.leeway if sweep else np.zeros(len(planes)))[:, None]
        self._reach = np.linalg.solve(to_world, sweep.reach) if sweep else np.zeros(3)
        self._along = sweep.reach @ to_world / max(float(sweep.reach @ sweep.reach), 1e-300) if sweep else None
        self.planes, self.offsets = (planes[:, :3] @ to_world).T, planes[:, 3]
        self.spans = np.abs(self.planes)
        self.corner = 1 / math.hypot(1, *view.half)  # the cosine of the widest ray
        steps = np.linalg.solve(to_world, (view.axes[:2].T * view.half) * 2 / view.size)[:2]
        self.stretch = float(np.hypot(*steps).max()) * view.focal * self.pixel  # of a pixel seen from straight above

    def boxes(self, places: Array, side: float | Array, spans: Array, roofed: bool = False) -> Boxes:
        """Cut to the imagery, and as they are drawn. `spans` begin with the lowest and the highest true height."""
        # A row for each axis, since numpy is slow along short ones.
        low, high = np.empty((2, 3, len(places)))
        low[:2] = places.T * side
        high[:2] = np.minimum(low[:2] + side, np.reshape(self.tree.size, (2, 1)))
        low[2], high[2] = spans.T[:2] * self.params.exaggeration
        if roofed and self.tree.roofs:
            high[2] += self.tree.roofs.heights(places, float(side))
        low, high = low - self.eye[:, None], high - self.eye[:, None]
        if (curvature := self.params.curvature).rate:
            farthest, nearest = np.maximum(-low, high), np.maximum(np.maximum(low, -high), 0)
            low[2] -= curvature.drop(self.across(farthest.T))
            high[2] -= curvature.drop(self.across(nearest.T))
        return Boxes(((low + high) / 2).T, ((high - low) / 2).T)

    def measure(self, boxes: Boxes, side: float) -> tuple[Array, Array, Array, Array]:
        """Of each box: whether it shows, whether it may, the least depth at which it does, and its mesh distance."""
        centres, halves = boxes
        inside, radius = self.planes.T @ centres.T + self.offsets[:, None], self.spans.T @ halves.T + self._leeway
        slack = (_SLACK * side * self.spans * ((1,), (1,), (self.pixel * self.params.exaggeration,)))[..., None]
        shows = (inside + radius + slack[2]).min(axis=0) > 0
        may_show = (inside + radius + slack.sum(axis=0)).min(axis=0) > 0
        if self.view.orthographic:
            return shows, may_show, np.ones(len(centres)), np.ones(len(centres))
        gaps = self.gaps(boxes)
        across = self.across(gaps)
        nearest = np.maximum(np.hypot(across, gaps[:, 2]), self.params.clearance / 2)
        depth = np.maximum(inside[0] - radius[0], nearest * self.corner)
        return shows, may_show, depth, np.hypot(across, self.params.clearance)

    def gaps(self, boxes: Boxes) -> Array:
        """Along each axis, between each box and the eye."""
        return np.maximum(np.abs(self._passed(boxes)) - boxes.halves.T, 0).T

    def _passed(self, boxes: Boxes) -> Array:
        """A row for each axis of their centres, from where a moving eye comes nearest to each."""
        if self._along is None:
            return boxes.centres.T
        return boxes.centres.T - self._reach[:, None] * np.minimum(np.maximum(boxes.centres @ self._along, -1), 1)

    def is_beneath(self, boxes: Boxes) -> Array:
        """Whether the eye is over each box, or may soon be."""
        over: Array = np.abs(boxes.centres) <= boxes.halves + np.abs(self._reach)
        return over[:, 0] & over[:, 1]

    def corner_rays(self) -> Array:
        """The directions of a perspective frame's corners, in the space of `Boxes`."""
        rays = np.array([self.view.ray(x, y)[1] for x, y in QUADRANTS * self.view.size])
        return np.linalg.solve(self._to_world, rays.T).T

    def in_world(self, boxes: Boxes) -> Array:
        """The lowest and the highest corner of each, from the eye along the world's axes."""
        centres, halves = boxes.centres @ self._to_world.T, boxes.halves @ np.abs(self._to_world.T)
        return np.stack([centres - halves, centres + halves], axis=1)

    def in_frustum(self, boxes: Boxes) -> Array:
        radius = self.spans.T @ boxes.halves.T + self._leeway
        return (self.planes.T @ boxes.centres.T + self.offsets[:, None] + radius).min(axis=0) > 0

    def across(self, steps: Array) -> Array:
        """The lengths of steps, seen from above, in world units."""
        return np.sqrt(np.square(steps[:, 0] * self.sides[0]) + np.square(steps[:, 1] * self.sides[1]))

    def foreshortening(self, boxes: Boxes, slopes: Array) -> Array:
        """How many times fewer texels a pixel spans up a slope that faces the eye than on ground seen from above."""
        dip = np.arctan2(-boxes.centres[:, 2], self.across(boxes.centres))
        return np.sin(dip) + slopes * self.params.exaggeration * np.cos(dip)

    def slant(self, boxes: Boxes, depth: Array, side: float, anisotropy: int) -> Array | float:
        """The finest texel that a limit on probes allows, in pixels. A slope is guessed from the range of height."""
        if not anisotropy:
            return 1e-9
        if self.view.orthographic:
            return self.stretch / anisotropy
        halves = boxes.halves
        farthest = np.abs(self._passed(boxes)[2]) + halves[:, 2]
        rise = farthest / depth + halves[:, 2] * (6 / (side * self.pixel))
        return self.corner / (anisotropy * rise + 1e-9)
