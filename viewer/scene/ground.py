"""Where a map's world lies on the Earth: longitudes and latitudes, true north, and distances on the ground."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.grid import apply, as_crs, reproject
from viewer.scene.scene import Scene

_SEMI_AXES = np.array([6378137.0, 6378137.0, 6356752.314245])  # of WGS 84


@dataclass(frozen=True, eq=False)
class Ground:
    """Distances are on the WGS 84 ellipsoid, whatever the projection does to them."""

    crs: Any
    to_crs: Array  # 3 x 3, from world x and y
    step: float  # in world units: short beside the map, and long beside rounding errors

    @classmethod
    def of(cls, scene: Scene) -> Ground | None:
        """None unless the scene is a map with a CRS that is tied to the Earth."""
        plane = scene.source_plane
        named = next(filter(None, (each.drawable.crs for each in scene.instances)), None)
        if plane is None or plane.y_down or named is None:
            return None
        with suppress(ValueError):  # A CRS that PROJ does not know.
            crs, (x0, y0, x1, y1) = as_crs(named), plane.box
            corners = np.array([(x0, y0, 1), (x1, y0, 1), (x0, y1, 1)])
            placed = np.array([(*plane.to_world(x, y)[:2], 1) for x, y, _ in corners.tolist()])
            if crs.is_geographic or crs.is_projected:
                return cls(crs, np.linalg.solve(placed, corners).T, 1e-5 * math.dist(placed[1], placed[2]))
        return None

    def degrees(self, points: Array) -> Array:
        """The longitudes and latitudes of world points. NaN for those off the Earth."""
        found = reproject(apply(self.to_crs, points[..., :2]), self.crs, as_crs(4326))
        return np.where(np.abs(found[..., 1:]) <= 90, found, np.nan)

    def metres_per_unit(self, point: Array) -> Array:
        """The 2 x 2 matrix that takes a short step in world x and y to metres east and north."""
        longitude, latitude = np.radians(self.degrees(point[:2] + self.step * np.array([(0, 0), (1, 0), (0, 1)]))).T
        normals = np.column_stack([np.cos(longitude), np.sin(longitude), np.tan(latitude)]) * np.cos(latitude)[:, None]
        places = normals * _SEMI_AXES**2 / np.linalg.norm(normals * _SEMI_AXES, axis=1, keepdims=True)
        east = np.array([-np.sin(longitude[0]), np.cos(longitude[0]), 0])
        return np.array([east, np.cross(normals[0], east)]) @ (places[1:] - places[0]).T / self.step

    def geodesic(self, start: Array, end: Array) -> tuple[float, float]:
        """The metres between two world points, and the first bearing in degrees. NaN if either is off the Earth."""
        first, second = self.degrees(np.array([start, end]))
        if np.isnan([first, second]).any():
            return math.nan, math.nan
        # PROJ's azimuthal equidistant projection keeps every geodesic from its centre.
        centred = as_crs(f"+proj=aeqd +lon_0={first[0]:.14f} +lat_0={first[1]:.14f} +datum=WGS84")
        east, north = reproject(second, as_crs(4326), centred).tolist()
        return math.hypot(east, north), math.degrees(math.atan2(east, north)) % 360
