"""Buildings in the camera's way: each is a solid prism, which the eye slides along."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from viewer.core.arrays import Array
from viewer.geometry.buildings.extrusion import Extrusion

_SLIDES = 3
"""One for each of the faces that meet in a corner."""


class _Block:
    """The prisms of one block of buildings, relative to a point."""

    def __init__(self, shape: Extrusion, block: int, point: Array, exaggeration: float) -> None:
        first, end = shape.block_starts[block : block + 2]
        starts = shape.wall_starts[first : end + 1]
        walls = shape.walls["in_place"][4 * starts[0] : 4 * starts[-1]].reshape(-1, 4, 4)
        self._starts, self._counts = starts[:-1] - starts[0], np.diff(starts)
        self._lefts = walls[:, 0, :2] + (shape.origins[block] - point[:2])
        self._along = walls[:, 2, :2] - walls[:, 0, :2]
        self._lengths = np.maximum(np.hypot(*self._along.T), 1e-12)
        floors, raised = walls[self._starts, 0, 2] * exaggeration - point[2], shape.min_heights[first:end]
        self._tops, self._bottoms = floors + shape.heights[first:end], np.where(raised > 0, floors + raised, -np.inf)

    def distance(self) -> float:
        """To the nearest building that the point is not inside."""
        shares = np.clip(-(self._lefts * self._along).sum(axis=1) / self._lengths**2, 0, 1)
        across = np.minimum.reduceat(np.hypot(*(self._lefts + self._along * shares[:, None]).T), self._starts)
        gaps = np.hypot(across * ~self._holds(np.zeros(2)), np.maximum(np.maximum(self._bottoms, -self._tops), 0))
        return float(gaps[gaps > 0].min(initial=math.inf))

    def hits(self, step: Array, margin: float) -> Iterator[tuple[float, Array]]:
        """The share of a step at which it comes within `margin` of a face from outside, and that face's normal."""
        normals = self._along[:, ::-1] * (1, -1) / self._lengths[:, None]
        gaps, closing = -(self._lefts * normals).sum(axis=1), -normals @ step[:2]
        shares = np.maximum(gaps - margin, 0) / np.maximum(closing, 1e-300)
        hit = (gaps >= 0) & (closing > 1e-9 * margin) & (shares < 1)
        met = np.zeros(len(gaps), bool)
        for share in (np.where(hit, shares, 0), np.minimum(gaps, closing) / np.where(hit, closing, np.inf)):
            at = step * share[:, None]  # where it enters the margin, and where it comes nearest
            along = ((at[:, :2] - self._lefts) * self._along).sum(axis=1) / self._lengths
            within = (at[:, 2] < self._tops.repeat(self._counts)) & (at[:, 2] > self._bottoms.repeat(self._counts))
            met |= within & (along > -margin / 2) & (along < self._lengths + margin / 2)
        for wall in np.flatnonzero(hit & met):
            yield float(shares[wall]), np.append(normals[wall], 0)

        if step[2]:
            gaps, closing = -self._tops if step[2] < 0 else self._bottoms, abs(step[2])
            near = (gaps >= 0) & (gaps - margin < closing)
            nearest = np.where(near, np.minimum(gaps / closing, 1), 0)
            for building in np.flatnonzero(near & self._holds((step[:2] * nearest[:, None]).repeat(self._counts, 0))):
                yield max(float(gaps[building]) - margin, 0) / closing, np.array([0, 0, -np.sign(step[2])])

    def _holds(self, points: Array) -> Array:
        """Whether each footprint holds a point, by the even-odd rule. Give one point, or one for each wall."""
        (x, y), (dx, dy) = (self._lefts - points).T, self._along.T
        crossed = ((y > 0) != (y + dy > 0)) & ((x * dy - y * dx) * dy > 0)
        return np.logical_xor.reduceat(crossed, self._starts)


class Obstacles:
    """The eye keeps `margin` away from them. One that is inside a building already may leave it."""

    def __init__(self, shape: Extrusion, margin: float) -> None:
        self._shape, self._margin = shape, margin

    def clearance(self, eye: Array, exaggeration: float, at_most: float) -> float:
        for gap, block in self._blocks_within(eye, exaggeration, at_most):
            if gap < at_most:
                distance = _Block(self._shape, block, eye, exaggeration).distance()
                at_most = min(at_most, max(distance, 4 * self._margin))  # or the eye could hardly move away again
        return at_most

    def allowed(self, start: Array, goal: Array, exaggeration: float) -> Array:
        for _ in range(_SLIDES + 1):
            step = goal - start
            near = self._blocks_within(start, exaggeration, float(np.linalg.norm(step)) + 2 * self._margin)
            blocks = (_Block(self._shape, block, start, exaggeration) for _, block in near)
            if not (hits := [hit for block in blocks for hit in block.hits(step, self._margin)]):
                return goal
            share, normal = min(hits, key=lambda hit: hit[0])
            start = start + step * share
            goal = goal - normal * ((goal - start) @ normal)
        return start

    def _blocks_within(self, point: Array, exaggeration: float, reach: float) -> list[tuple[float, int]]:
        """With their distances, nearest first. Walls go down without end."""
        shape = self._shape
        across = np.maximum(np.maximum(shape.boxes[:, 0] - point, point - shape.boxes[:, 1]), 0)[:, :2]
        above = point[2] - shape.boxes[:, 1, 2] * exaggeration - shape.heights[shape.block_starts[:-1]]
        gaps = np.hypot(np.hypot(*across.T), np.maximum(above, 0))
        return sorted((float(gaps[block]), block) for block in np.flatnonzero(gaps < reach).tolist())
