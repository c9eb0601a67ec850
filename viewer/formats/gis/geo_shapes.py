"""Map features as plain shapes, whatever file they came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.drawing import Box
from viewer.core.grid import as_crs

MAX_COORDINATE = 1e15
"""Beyond any CRS, in any unit."""
MAX_NESTING = 32
"""Collections inside collections."""
WGS84 = "EPSG:4326"


@dataclass(slots=True)
class GeoShape:
    """Outer rings run anticlockwise, each before its holes."""

    kind: str  # Point, LineString or Polygon
    parts: list[Array]  # n x 2 each: a set of points, lines, or rings
    properties: dict[str, Any]
    layer: str = ""


@dataclass
class Features:
    """Shapes in painter's order."""

    shapes: list[GeoShape]
    crs: str | None
    skipped: list[str] = field(default_factory=list)  # what the file holds besides

    def extent(self) -> Box:
        points = np.concatenate([part for shape in self.shapes for part in shape.parts])
        (x0, y0), (x1, y1) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return x0, y0, x1, y1


def signed_area(ring: Array) -> float:
    """Twice the area, positive if the ring runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return x[:-1] @ y[1:] - x[1:] @ y[:-1]


def wound(ring: Array, outer: bool) -> Array:
    """Anticlockwise outside and clockwise holes, as the non-zero rule needs; files often have it otherwise."""
    return ring if (signed_area(ring) >= 0) == outer else ring[::-1]


def guess_crs(shapes: list[GeoShape]) -> str | None:
    """For a file that names none: longitude and latitude, unless the numbers cannot be."""
    return WGS84 if shapes and (np.abs(Features(shapes, None).extent()) <= (361, 91, 361, 91)).all() else None


def in_degrees(crs: str | None) -> bool:
    if crs in (None, WGS84):
        return crs is not None
    try:
        return bool((known := as_crs(crs)).is_geographic and known.units_factor[0] == "degree")
    except ValueError:
        return False
