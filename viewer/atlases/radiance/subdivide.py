"""Halving triangles' longest edges until none is longer than a spacing.

Whether an edge is halved depends on its ends alone, so neighbours agree and no crack opens, welded or not.
Spacings are rounded down to a fixed series of preferred numbers, and subdivision goes through every step of it. A finer
subdivision therefore continues every coarser one, and the number of vertices tells which spacing was used.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.core.topology import face_areas

_R10 = (1.0, 1.25, 1.6, 2.0, 2.5, 3.15, 4.0, 5.0, 6.3, 8.0)  # ISO 3
_VERTICES_TO_A_SQUARE = 4.0  # of the spacing's side, as measured on rooms


def round_spacing(length: float) -> float:
    """The greatest preferred number that is no more than `length`."""
    decade = math.floor(math.log10(length))
    series = (float(f"{step}e{power}") for power in range(decade - 1, decade + 2) for step in _R10)
    return max(value for value in series if value <= length)


def spacing_for(meshes: Iterable[Mesh], vertices: int, resolution: float = 2000) -> float:
    """A spacing that adds about so many vertices to meshes. It goes at most `resolution` times into their length."""
    area = length = 0.0
    for mesh in meshes:
        area += face_areas(mesh.positions, mesh.triangles).sum()
        length = max(length, float(np.ptp(mesh.positions, axis=0).max()))
    return round_spacing(max(math.sqrt(_VERTICES_TO_A_SQUARE * area / vertices), length / resolution, 1e-30))


class Subdivision:
    """New vertices follow the old ones. `origin` is the triangle that each piece was cut from."""

    def __init__(self, positions: Array, triangles: Array) -> None:
        self.positions, self.triangles = positions, triangles
        self.origin = np.arange(len(triangles))
        self._squares = self._sides(triangles)
        self._parents: list[Array] = []

    @property
    def longest(self) -> float:
        return math.sqrt(self._squares.max())

    def reaches(self, spacing: float) -> bool:
        return self.longest <= round_spacing(spacing) * (1 + 1e-6)

    def refine(self, spacing: float) -> Subdivision:
        """Subdivide until no edge is longer than `spacing`, rounded down."""
        while not self.reaches(spacing):
            self.descend()
        return self

    def descend(self) -> None:
        """Subdivide to the next preferred number that some edge is longer than."""
        # The margin spares edges that are exactly that long but for rounding.
        limit = (round_spacing(self.longest / (1 + 1e-6)) * (1 + 5e-7)) ** 2
        while (long := self._squares.max(axis=1) > limit).any():
            self._halve(long, limit)

    def carry(self, values: Array) -> Array:
        """Values at the first vertices, interpolated to all."""
        for ends in self._parents:
            values = np.concatenate([values, (values[ends[0]] + values[ends[1]]) / 2])
        return values

    def _halve(self, long: Array, limit: float) -> None:
        """Halve every edge that is over the limit, in each triangle the longest first."""
        triangles, origin, squares = self.triangles[long], self.origin[long], self._squares[long]
        done = [(self.triangles[~long], self.origin[~long], self._squares[~long])]
        count, over = len(self.positions), squares > limit
        ends = np.sort([triangles[over], np.roll(triangles, -1, axis=1)[over]], axis=0).astype(np.int64)
        edges, which = np.unique(ends[0] * count + ends[1], return_inverse=True)
        self._parents.append(np.array(np.divmod(edges, count)))
        self.positions = np.concatenate([self.positions, self.positions[self._parents[-1]].sum(axis=0) / 2])
        middles = np.full(triangles.shape, -1, triangles.dtype)  # of side k, from corner k to the next
        middles[over] = count + which
        while len(triangles):
            turn = (np.where(middles >= 0, squares, 0).argmax(axis=1)[:, None] + (0, 1, 2)) % 3
            (a, b, c), (ab, bc, ca) = (np.take_along_axis(each, turn, axis=1).T for each in (triangles, middles))
            none = np.full_like(a, -1)
            triangles, middles = (
                np.hstack([(a, ab, c), (ab, b, c)]).T,
                np.hstack([(none, none, ca), (none, bc, none)]).T,
            )
            origin, squares = np.tile(origin, 2), self._sides(triangles)
            more = (middles >= 0).any(axis=1)
            done.append((triangles[~more], origin[~more], squares[~more]))
            triangles, origin, squares, middles = triangles[more], origin[more], squares[more], middles[more]
        self.triangles, self.origin, self._squares = (np.concatenate(each) for each in zip(*done, strict=True))

    def _sides(self, triangles: Array) -> Array:
        """Squared lengths, summed in a fixed order so that every machine cuts alike."""
        x, y, z = (np.square(corners - np.roll(corners, -1, axis=1)) for corners in self.positions.T[:, triangles])
        return x + y + z
