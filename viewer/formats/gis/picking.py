"""Which feature lies at a position."""

import numpy as np

from viewer.core.arrays import Array
from viewer.formats.gis.geo_shapes import GeoShape


class FeatureIndex:
    def __init__(self, shapes: list[GeoShape]) -> None:
        self._shapes = shapes
        starts = np.cumsum([0, *(sum(map(len, shape.parts)) for shape in shapes[:-1])])
        points = np.concatenate([part for shape in shapes for part in shape.parts])
        self._low, self._high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)

    def at(self, position: Array, reach: Array) -> GeoShape | None:
        """The nearest point within `reach` (in x and y), else the nearest line, else the topmost area around it."""
        near = ((self._low - reach <= position) & (position <= self._high + reach)).all(axis=1)
        ranked = []
        for index in np.flatnonzero(near).tolist():
            shape = self._shapes[index]
            parts = [(part - position) / reach for part in shape.parts]
            if shape.kind == "Point":
                rank, distance = 0, min(np.hypot(*part.T).min() for part in parts)
            elif shape.kind == "Polygon" and sum(_winding(part) for part in parts) != 0:
                rank, distance = 2, 0.0
            else:
                rank, distance = (3 if shape.kind == "Polygon" else 1), min(map(_distance, parts))
            if distance <= 1:
                ranked.append((rank, distance, -index))
        return self._shapes[-min(ranked)[2]] if ranked else None


def _winding(ring: Array) -> int:
    """Around the origin."""
    (x0, y0), (x1, y1) = ring.T, np.roll(ring, -1, axis=0).T
    side = x0 * y1 - x1 * y0
    return int(((y0 <= 0) & (y1 > 0) & (side > 0)).sum() - ((y0 > 0) & (y1 <= 0) & (side < 0)).sum())


def _distance(line: Array) -> float:
    """From the origin."""
    steps = np.diff(line, axis=0, append=line[-1:])
    along = np.clip(-(line * steps).sum(axis=1) / np.maximum((steps * steps).sum(axis=1), 1e-300), 0, 1)
    return float(np.hypot(*(line + along[:, None] * steps).T).min())
