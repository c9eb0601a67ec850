"""Keeping what lies across the antimeridian in one piece."""

from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.formats.gis.geo_shapes import GeoShape, wound

TURN = 360.0
_LONGEST_EDGE = 340.0
"""Degrees. A longer edge is taken to go the short way round, unless its shape is then still as large as the world."""
_WORTH_TURNING = 0.75
"""Longitudes are moved by a turn only where that leaves at most this share of the map's width."""


def unwrap(shapes: list[GeoShape]) -> None:
    """Let lines and rings that jump from 179 to -179 run on to 181."""
    for shape in shapes:
        for index, part in enumerate(shape.parts if shape.kind != "Point" else ()):
            steps = np.diff(part[:, 0], prepend=part[0, 0])
            if not (jumps := np.abs(steps) > _LONGEST_EDGE).any():
                continue
            turns = np.cumsum(np.sign(steps) * jumps)
            x = part[:, 0] + TURN * (turns.max() - turns)
            is_line = shape.kind == "LineString"
            local = 0 < np.ptp(x) < TURN / 2 and np.ptp(part[:, 1]) < 90
            if (is_line and len(part) > 2 and np.abs(np.diff(x)).min(initial=1, where=jumps[1:]) > 0) or (
                local and (is_line or not turns[-1])
            ):
                moved = np.column_stack([x, part[:, 1]])
                shape.parts[index] = moved if is_line else wound(moved, outer=not _is_hole(shape, index, moved))


def _is_hole(shape: GeoShape, index: int, ring: Array) -> bool:
    """A ring's winding meant nothing while it went the long way round. A hole lies within an earlier ring."""
    return any(
        (outer.min(axis=0) <= ring.min(axis=0)).all() and (ring.max(axis=0) <= outer.max(axis=0)).all()
        for outer in shape.parts[:index]
    )


def seam(spans: Array) -> float:
    """The longitude west of which spans (n x 2, west and east) should move a turn east; -inf if none should."""
    spans = spans[np.argsort(spans[:, 0])]
    reach = np.maximum.accumulate(spans[:, 1])
    widths = np.maximum(reach[:-1] + TURN, reach[-1]) - spans[1:, 0]
    widths[spans[1:, 0] <= reach[:-1]] = np.inf
    if not len(widths) or widths.min() > _WORTH_TURNING * (reach[-1] - spans[0, 0]):
        return -np.inf
    return float(reach[widths.argmin()] + spans[widths.argmin() + 1, 0]) / 2


def gather(shapes: list[GeoShape]) -> list[GeoShape]:
    """With the parts west of the widest gap moved a turn east, if the map is then much narrower."""
    spans = [
        part[:, [0, 0]] if shape.kind == "Point" else [(part[:, 0].min(), part[:, 0].max())]
        for shape in shapes
        for part in shape.parts
    ]
    west = seam(np.concatenate(spans))
    return [replace(each, parts=[part + (part[:, :1] < west) * (TURN, 0) for part in each.parts]) for each in shapes]


def turned(shapes: list[GeoShape], turns: int) -> list[GeoShape]:
    return [replace(shape, parts=[np.add(part, (turns * TURN, 0)) for part in shape.parts]) for shape in shapes]


def without_cuts(ring: Array) -> list[Array]:
    """A ring's outline, less its edges along the antimeridian, where its file had to cut it."""
    closed = ring if (ring[0] == ring[-1]).all() else np.vstack([ring, ring[:1]])
    on_it = np.abs(np.abs(closed[:, 0]) - TURN / 2) < 1e-6
    cuts = np.flatnonzero(on_it[:-1] & on_it[1:] & (np.abs(np.diff(closed[:, 0])) < 1))
    return [piece for piece in np.split(closed, cuts + 1) if len(piece) > 1]
