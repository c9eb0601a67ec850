"""Where the tiles of one zoom lie, as OGC's Two Dimensional Tile Matrix Set describes it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core.grid import MERCATOR_REACH, Grid, affine, as_crs, reproject

Box = tuple[float, float, float, float]
"""West, south, east and north, in a CRS's own units."""


@dataclass(frozen=True)
class TileMatrix:
    left: float
    top: float
    span: tuple[float, float]  # of one tile, in the CRS's units
    count: tuple[int, int]  # columns, rows

    @classmethod
    def mercator(cls, zoom: int) -> "TileMatrix":
        return cls(-MERCATOR_REACH, MERCATOR_REACH, (2 * MERCATOR_REACH / 2**zoom,) * 2, (2**zoom,) * 2)

    @property
    def box(self) -> Box:
        return self.left, self.top - self.span[1] * self.count[1], self.left + self.span[0] * self.count[0], self.top

    def tile_box(self, x: int, y: int) -> Box:
        across, down = self.span
        return self.left + x * across, self.top - (y + 1) * down, self.left + (x + 1) * across, self.top - y * down

    def in_tiles(self, box: Box) -> Box:
        """The left, top, right and bottom of a box, in tiles from the corner."""
        across, down = self.span
        west, south, east, north = box
        return (
            (west - self.left) / across,
            (self.top - north) / down,
            (east - self.left) / across,
            (self.top - south) / down,
        )

    def touching(self, box: Box) -> tuple[range, range]:
        """Columns and rows."""
        edges = self.in_tiles(box)
        columns, rows = (
            range(max(math.floor(low + 1e-6), 0), min(math.ceil(high - 1e-6), count))
            for low, high, count in zip(edges[:2], edges[2:], self.count, strict=True)
        )
        return columns, rows


def overlap(first: Box, second: Box | None) -> Box | None:
    if second is None:
        return first
    west, south, east, north = *map(max, first[:2], second[:2]), *map(min, first[2:], second[2:])
    return (west, south, east, north) if west < east and south < north else None


def box_in(crs: Any, degrees: list[float]) -> Box | None:
    """What holds a box of longitudes and latitudes; None if it is no such box."""
    if not (len(degrees) == 4 and degrees[0] < degrees[2] and degrees[1] < degrees[3]):
        return None
    west, south, east, north = np.clip(degrees, (-180, -90, -180, -90), (180, 90, 180, 90)).tolist()
    if crs.is_projected and crs.to_dict().get("proj") == "merc":
        south, north = max(south, -89), min(north, 89)
    outline = Grid(1, 1, affine(east - west, 0, west, 0, north - south, south)).outline(16)
    points = reproject(outline, as_crs(4326), crs)
    if not len(points := points[np.isfinite(points).all(axis=1)]):
        return None
    (x0, y0), (x1, y1) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return x0, y0, x1, y1
