"""Where a raster's pixels lie: in its CRS, and in the world that the camera flies through."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array

EARTH_RADIUS = 6378137.0
MERCATOR_REACH = math.pi * EARTH_RADIUS
_ECCENTRICITY_SQUARED = 0.00669437999014
_CYLINDRICAL = ("merc", "webmerc", "eqc", "cea", "mill", "gall")


@dataclass(frozen=True, eq=False)
class Grid:
    """`matrix` (3 x 3) takes pixel corners to CRS coordinates. A plain image is not `placed`."""

    width: int
    height: int
    matrix: Array
    crs: Any = None  # rasterio's, or None where it is unknown
    placed: bool = True

    @classmethod
    def plain(cls, width: int, height: int) -> Grid:
        return cls(width, height, affine(1, 0, 0, 0, -1, height), placed=False)

    @property
    def geographic(self) -> bool:
        return bool(self.crs and self.crs.is_geographic)

    @cached_property
    def projection(self) -> str:
        """PROJ's name for it, such as merc or utm."""
        return str(self.crs.to_dict().get("proj", "")) if self.crs and self.crs.is_projected else ""

    @cached_property
    def period(self) -> float:
        """How far x goes in one turn of the Earth, in CRS units; 0 where x does not repeat."""
        if self.geographic:
            return round(math.tau / float(self.crs.units_factor[1]), 6)
        if self.projection not in _CYLINDRICAL:
            return 0.0
        xs = reproject(np.array([(-120.0, 0), (0, 0), (120, 0)]), as_crs(4326), self.crs)[:, 0]
        return float(np.nan_to_num(1.5 * np.ptp(xs)))

    @cached_property
    def turn(self) -> float:
        """Likewise in columns; 0 for a rotated grid too."""
        return 0.0 if self.matrix[0, 1] or self.matrix[1, 0] else self.period / abs(float(self.matrix[0, 0]))

    @property
    def goes_round(self) -> bool:
        """Whether its last column is the neighbour of its first."""
        return 0 < self.turn < self.width + 0.5

    def shares_crs(self, other: Grid) -> bool:
        """A grid that names no CRS is taken to be in the other's."""
        return not self.crs or not other.crs or bool(self.crs == other.crs)

    def part(self, x: float, y: float, width: int, height: int, scale: float = 1.0) -> Grid:
        """The grid that starts at a pixel of this one, with pixels `scale` times as wide."""
        return Grid(width, height, self.matrix @ affine(scale, 0, x, 0, scale, y), self.crs, self.placed)

    def outline(self, steps: int = 1) -> Array:
        """Points over the whole grid in CRS coordinates, `steps` apart along each side."""
        shares = np.indices((steps + 1, steps + 1)).reshape(2, -1).T / steps
        return apply(self.matrix, shares * (self.width, self.height))

    def box(self) -> tuple[float, float, float, float]:
        (x0, y0), (x1, y1) = self.outline().min(axis=0).tolist(), self.outline().max(axis=0).tolist()
        return x0, y0, x1, y1

    def pixels(self, points: Array, crs: Any = None) -> Array:
        """The pixel positions of points in `crs`, or in the grid's own. NaN where there is none."""
        own = reproject(points, crs, self.crs)
        if crs and self.period:
            # Longitudes may run from 0 to 360, or across the antimeridian.
            west, _, east, _ = self.box()
            # On an ordinary map of the world, a shape that runs past 180 degrees stays in one piece.
            if not (self.goes_round and abs(west + east) < self.period / 36 and crs == self.crs):
                outside = (own[..., 0] < west) | (own[..., 0] > east)
                own[..., 0] = np.where(outside, wrapped(own[..., 0], (west + east) / 2, self.period), own[..., 0])
        return apply(np.linalg.inv(self.matrix), own)


def wrapped(xs: npt.ArrayLike, middle: float, period: float) -> Array:
    """Moved by whole periods to lie nearest to `middle`. A period of 0 moves nothing."""
    xs = np.asarray(xs, float)
    return xs - period * np.round((xs - middle) / period) if period else xs


def affine(a: float, b: float, c: float, d: float, e: float, f: float) -> Array:
    return np.array([(a, b, c), (d, e, f), (0, 0, 1)], float)


def apply(matrix: Array, points: npt.ArrayLike) -> Array:
    return np.asarray(points, float) @ matrix[:2, :2].T + matrix[:2, 2]


def as_crs(name: Any) -> Any:
    from rasterio.crs import CRS

    return CRS.from_user_input(name)


def reproject(points: Array, source: Any, target: Any) -> Array:
    """Points (... x 2) from one CRS into another; unchanged if either is unknown. NaN where PROJ fails."""
    if not source or not target or source == target:
        return np.array(points, float)
    moved = _reproject_rows(np.reshape(points, (-1, 2)), source, target, splits=8)
    return np.where(np.isfinite(moved), moved, np.nan).reshape(np.shape(points))


def _reproject_rows(rows: Array, source: Any, target: Any, splits: int) -> Array:
    from rasterio.warp import transform

    try:
        return np.transpose(transform(source, target, rows[:, 0], rows[:, 1]))
    except Exception:  # One point outside the projection fails them all, with one of GDAL's private errors.
        if len(rows) == 1 or not splits:
            return np.full(rows.shape, np.nan)
        return np.concatenate([_reproject_rows(half, source, target, splits - 1) for half in np.array_split(rows, 2)])


@dataclass(frozen=True, eq=False)
class World:
    """CRS units where the grid is projected; metres east and north of its middle where it is geographic."""

    grid: Grid

    @cached_property
    def from_crs(self) -> Array:
        if not self.grid.geographic:
            return np.eye(3)
        longitude, latitude = self.grid.outline().mean(axis=0)
        radians = float(self.grid.crs.units_factor[1])
        phi = float(np.clip(latitude * radians, -1.55, 1.55))
        w = 1 - _ECCENTRICITY_SQUARED * math.sin(phi) ** 2
        east = EARTH_RADIUS / math.sqrt(w) * math.cos(phi) * radians
        north = EARTH_RADIUS * (1 - _ECCENTRICITY_SQUARED) / w**1.5 * radians
        return affine(east, 0, -east * longitude, 0, north, -north * latitude)

    @cached_property
    def from_pixels(self) -> Array:
        return self.from_crs @ self.grid.matrix

    @cached_property
    def to_pixels(self) -> Array:
        return np.linalg.inv(self.from_pixels)

    @cached_property
    def pixel(self) -> float:
        """A pixel's longer side, in world units."""
        return float(np.linalg.norm(self.from_pixels[:2, :2], axis=0).max())

    @cached_property
    def corners(self) -> Array:
        return apply(self.from_crs, self.grid.outline())

    @cached_property
    def _units(self) -> tuple[float, bool]:
        crs = self.grid.crs
        if not crs or not crs.is_projected:
            return 1.0, False
        terms = crs.to_dict()
        return 1 / float(crs.linear_units_factor[1]), terms.get("proj") == "merc" and not terms.get("lat_ts")

    def per_metre(self, northing: npt.ArrayLike) -> Array:
        """World units to a metre of height. Mercator enlarges the ground towards the poles, so heights follow."""
        units, mercator = self._units
        return units * np.cosh(np.clip(np.asarray(northing, float) * mercator / EARTH_RADIUS, -3.2, 3.2))
