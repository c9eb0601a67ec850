"""Shapes for the hall. Every surface is a grid of points, as fine as its light needs."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from viewer.core.arrays import Array
from viewer.core.topology import unit

X, Y, Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class Patch:
    """Rows run up and columns right, seen from the lit side."""

    material: str
    points: Array  # rows x columns x 3
    normals: Array
    uvs: Array  # in metres, or across a picture from 0 to 1
    flat: bool

    @property
    def triangles(self) -> Array:
        rows, columns = self.points.shape[:2]
        first = (np.arange(rows - 1)[:, None] * columns + np.arange(columns - 1)).reshape(-1, 1)
        return (first + np.array([0, 1, columns + 1, 0, columns + 1, columns])).reshape(-1, 3)


def heading(degrees: float) -> Array:
    """Rows: right, ahead and up, turned anticlockwise."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return np.array([(cos, sin, 0), (-sin, cos, 0), Z])


class Builder:
    """`origin` and `axes` place what is added; `at` gives a builder for a piece of furniture."""

    def __init__(self, patches: list[Patch] | None = None, origin: ArrayLike = (0, 0, 0), axes: Array | None = None):
        self.patches = [] if patches is None else patches
        self.origin, self.axes = np.array(origin, float), np.eye(3) if axes is None else axes

    def at(self, x: float, y: float, z: float = 0, turn: float = 0) -> "Builder":
        return Builder(self.patches, self.origin + (x, y, z) @ self.axes, heading(turn) @ self.axes)

    def along(self, start: ArrayLike, end: ArrayLike) -> "Builder":
        """With its z from `start` towards `end`, and its x level."""
        way = unit(np.subtract(end, start, dtype=float))
        right = unit(np.cross(Z, way)) if abs(way[2]) < 0.999 else X
        axes = np.array([right, np.cross(way, right), way])
        return Builder(self.patches, self.origin + np.array(start) @ self.axes, axes @ self.axes)

    def quad(self, material: str, corner: ArrayLike, right: Array, up: Array, step: float = 0.3, picture: bool = False):
        shares = (np.linspace(0, 1, math.ceil(np.linalg.norm(side) / step - 1e-6) + 1) for side in (right, up))
        u, v = np.meshgrid(*shares)
        points = corner + u[..., None] * right + v[..., None] * up
        uvs = np.dstack([u, 1 - v] if picture else [points @ unit(right), -points @ unit(up)])
        self._add(material, points, np.broadcast_to(unit(np.cross(right, up)), points.shape), uvs, True)

    def picture(self, material: str, middle: ArrayLike, width: float, height: float, step: float = 10):
        """Upright, facing -y."""
        self.quad(material, middle - X * width / 2 - Z * height / 2, X * width, Z * height, step, picture=True)

    def box(self, material: str, low: ArrayLike, high: ArrayLike, omit: str = "", step: float = 0.3):
        """`omit` names hidden faces: w, e, s, n, b (bottom) and t."""
        low, high = np.array(low, float), np.array(high, float)
        x, y, z = np.diag(high - low)
        faces = {
            "w": (low + y, -y, z),
            "e": (low + x, y, z),
            "s": (low, x, z),
            "n": (low + x + y, -x, z),
            "b": (low + y, x, -y),
            "t": (low + z, x, y),
        }
        for name, face in faces.items():
            if name not in omit:
                self.quad(material, *face, step)

    def bar(self, material: str, start: ArrayLike, end: ArrayLike, width: float, depth: float, step: float = 0.5):
        reach = (width / 2, depth / 2, math.dist(start, end))
        self.along(start, end).box(material, (-width / 2, -depth / 2, 0), reach, step=step)

    def lathe(self, material: str, profile: ArrayLike, sides: int = 12, step: float = 0.4, smooth: bool = False):
        """Radius and height, from the bottom outwards and up, turned about z."""
        profile = np.array(profile, float)
        if smooth:
            self._turn(material, profile, sides)
            return
        for start, end in pairwise(profile):
            self._turn(material, np.linspace(start, end, math.ceil(math.dist(start, end) / step) + 1), sides)

    def rod(self, material: str, start: ArrayLike, end: ArrayLike, radius: float, sides: int = 6, step: float = 0.6):
        self.along(start, end).lathe(material, [(radius, 0), (radius, math.dist(start, end))], sides, step)

    def ball(self, material: str, radius: float, squash: float = 1.0, sides: int = 10):
        angles = np.linspace(0, math.pi, sides // 2 + 2)
        self.lathe(material, np.c_[np.sin(angles), -np.cos(angles) * squash] * radius, sides, smooth=True)

    def plate(self, material: str, corners: ArrayLike, thickness: ArrayLike):
        """Four corners, anticlockwise, that grow together along the way from the first two to the last two."""
        a, b, c, d = np.array(corners, float)
        rows = np.linspace([a, b], [d, c], 7)
        middle, lift = rows.mean(axis=1), np.linspace(1, 0.3, 7)[:, None] * thickness
        for sign in (1, -1):
            for pair in ((rows[:, 0], middle + sign * lift), (middle + sign * lift, rows[:, 1])):
                points = np.stack(pair[::sign], axis=1)
                normals = unit(np.cross(np.gradient(points, axis=1), np.gradient(points, axis=0)))
                self._add(material, points, normals, points[..., :2], False)

    def _turn(self, material: str, profile: Array, sides: int):
        angles = np.linspace(0, math.tau, sides + 1)
        outwards = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
        (radius, height), (flare, rise) = (each.T[..., None, None] for each in (profile, np.gradient(profile, axis=0)))
        points = radius * outwards + height * Z
        uvs = np.dstack([np.broadcast_to(angles * profile[:, 0].max(), points.shape[:2]), -points[..., 2]])
        self._add(material, points, unit(rise * outwards - flare * Z), uvs, False)

    def _add(self, material: str, points: Array, normals: Array, uvs: Array, flat: bool):
        self.patches.append(Patch(material, self.origin + points @ self.axes, normals @ self.axes, uvs, flat))
