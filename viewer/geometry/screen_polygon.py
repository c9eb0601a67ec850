"""Convex polygons of the frame that hold a surface's pixels, so that no shader runs outside them.

They are clipped in float64 from the frame's square, which runs from -1 to 1. A line is (a, b, c), with
a x + b y + c >= 0 on its inner side.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.gpu.device import Program
from viewer.gpu.shaders import Variant

Polygon = tuple[tuple[float, float], ...]

WHOLE_FRAME: Polygon = ((-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0))
MARGIN_PIXELS = 1.5
VERTEX_SHADER = "common/polygon.vert"

_MAX_CORNERS = 16
VARIANT = Variant({"POLYGON_CORNERS": _MAX_CORNERS})

# A prism's corners go round its foot, and then round its top.
_EDGES = [(k + low, (k + 1) % 4 + low) for low in (0, 4) for k in range(4)] + [(k, k + 4) for k in range(4)]
_BOX = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], bool)


def clip(polygon: Polygon, lines: Iterable[Sequence[float]], size: tuple[int, int], margin: float) -> Polygon:
    """The part inside all the lines, once each has moved out by `margin` pixels."""
    for a, b, c in lines:
        c += 2 * margin * (abs(a) / size[0] + abs(b) / size[1])
        kept = []
        for (x0, y0), (x1, y1) in zip(polygon, polygon[1:] + polygon[:1], strict=True):
            start, end = a * x0 + b * y0 + c, a * x1 + b * y1 + c
            if start >= 0:
                kept.append((x0, y0))
            if (start >= 0) != (end >= 0):
                kept.append((x0 + (x1 - x0) * start / (start - end), y0 + (y1 - y0) * start / (start - end)))
        polygon = tuple(kept[:_MAX_CORNERS])
    return polygon if len(polygon) > 2 else ()


def hull(points: Iterable[tuple[float, float]]) -> Polygon:
    """The convex hull, by Andrew's monotone chain."""
    ordered, corners = sorted(set(points)), []
    for run in (ordered, ordered[::-1]):
        chain: list[tuple[float, float]] = []
        for x, y in run:
            while len(chain) > 1:
                (x0, y0), (x1, y1) = chain[-2:]
                if (x1 - x0) * (y - y0) > (y1 - y0) * (x - x0):
                    break
                chain.pop()
            chain.append((x, y))
        corners += chain[:-1]
    return tuple(corners) if len(corners) > 2 else ()


def of_prism(view: View, corners: Array) -> Polygon:
    """The screen bounds of a convex body whose eight corners are relative to the eye, in front of it or not."""
    points = []  # in plain floats, which are quicker than arrays this small
    for right, up, depth in (corners @ view.axes.T).tolist():
        x, y, z = right / view.half[0], up / view.half[1], 1.0 if view.orthographic else depth
        length = max(math.hypot(x, y, z), 1e-300)
        points.append((x / length, y / length, z / length))
    if all(z <= 0 for _, _, z in points):
        return ()
    # An edge is on the silhouette if the plane through it and the eye has every corner on one side.
    silhouette, slack = [], 1e-15
    for start, end in _EDGES:
        (x0, y0, z0), (x1, y1, z1) = points[start], points[end]
        a, b, c = y0 * z1 - z0 * y1, z0 * x1 - x0 * z1, x0 * y1 - y0 * x1
        sides = [a * x + b * y + c * z for x, y, z in points]
        if (behind := min(sides) < -slack) != (max(sides) > slack):
            silhouette.append((-a, -b, -c) if behind else (a, b, c))
    return clip(WHOLE_FRAME, silhouette, view.size, MARGIN_PIXELS)


def of_box(view: View, box: Array) -> Polygon:
    """The screen bounds of the box between two corners in the world."""
    return of_prism(view, np.where(_BOX, box[1], box[0]) - view.eye)


def box_extents(view: View, middles: Array, reach: Array) -> tuple[Array, Array]:
    """The corners of a rectangle round each box: looser than `of_box`, and far quicker. Middles are from the eye."""
    middles, reach = middles @ view.axes.T, reach @ np.abs(view.axes.T)
    low, high = (middles - reach)[:, :2], (middles + reach)[:, :2]
    if not view.orthographic:
        near, far = (np.maximum(middles[:, 2:] + side * reach[:, 2:], 1e-100) for side in (-1, 1))
        low, high = low / np.where(low < 0, near, far), high / np.where(high > 0, near, far)
    margin = 2 * MARGIN_PIXELS / np.array(view.size)
    return (low / view.half - margin).clip(-1, 1), (high / view.half + margin).clip(-1, 1)


def of_box_groups(view: View, middles: Array, reach: Array, starts: list[int]) -> list[Polygon]:
    """A rectangle round each group of such boxes."""
    low, high = box_extents(view, middles, reach)
    corners = np.hstack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)])
    return [((x0, y0), (x1, y0), (x1, y1), (x0, y1)) for x0, y0, x1, y1 in corners.tolist()]


def draw(program: Program, polygon: Polygon) -> None:
    """The program's vertex stage must be VERTEX_SHADER."""
    if polygon:
        program.set(polygon_corners=[*polygon, *polygon[:1] * (_MAX_CORNERS - len(polygon))])
        program.draw_fan(len(polygon))
