"""The perspective map between a rectangle and four corners, and the part of a frame that it fills."""

import math

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.software.clipping import GUARD, clip_polygon

NAMES = ("top-left", "top-right", "bottom-right", "bottom-left")

_FLAT = 1e-9
"""The sine of an angle that counts as straight."""
_FURTHEST = 1e9


def checked(corners: npt.ArrayLike) -> list[list[float]]:
    """Four corners that a rectangle can be seen as: convex, and going round either way."""
    try:
        points = np.asarray(corners, float).reshape(4, 2).tolist()
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the corners are not four pairs of numbers. Give x and y of the {', '.join(NAMES)}."
        ) from error
    if not all(abs(number) < _FURTHEST for point in points for number in point):
        raise InputError(f"a corner is not a usable number. Give pixel coordinates within {_FURTHEST:,.0f}.")
    turns = []
    for index, (x, y) in enumerate(points):
        (x0, y0), (x1, y1) = points[index - 1], points[(index + 1) % 4]
        if (x, y) == (x1, y1):
            raise InputError(f"the {NAMES[index]} and {NAMES[(index + 1) % 4]} corners are the same point. Move one.")
        turn = (x - x0) * (y1 - y) - (y - y0) * (x1 - x)
        if abs(turn) <= _FLAT * math.hypot(x - x0, y - y0) * math.hypot(x1 - x, y1 - y) and (x, y) != (x0, y0):
            three = f"{NAMES[index - 1]}, {NAMES[index]} and {NAMES[(index + 1) % 4]}"
            raise InputError(f"the {three} corners are collinear. Move one of them off the line.")
        turns.append(turn > 0)
    if sum(turns) == 2:
        raise InputError(f"the corners are crossed. Give them in order round the shape: {', '.join(NAMES)}.")
    if sum(turns) in (1, 3):
        dent = NAMES[turns.index(sum(turns) == 1)]
        raise InputError(f"the corners are not convex, as a rectangle in perspective is. Move the {dent} one outwards.")
    return points


def from_rectangle(corners: list[list[float]], size: tuple[int, int]) -> Array:
    """The 3 x 3 matrix that takes (x, y, 1) in a rectangle to the corners, with a positive third part inside it."""
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = corners
    skew_x, skew_y = x0 - x1 + x2 - x3, y0 - y1 + y2 - y3
    area = (x1 - x2) * (y3 - y2) - (x3 - x2) * (y1 - y2)
    g, h = (skew_x * (y3 - y2) - skew_y * (x3 - x2)) / area, (skew_y * (x1 - x2) - skew_x * (y1 - y2)) / area
    square = [(x1 - x0 + g * x1, x3 - x0 + h * x3, x0), (y1 - y0 + g * y1, y3 - y0 + h * y3, y0), (g, h, 1.0)]
    return np.array(square) / (*size, 1)


def image_edges(to_image: Array, image_size: tuple[int, int]) -> Array:
    """The image's left, right, top and bottom in the frame: (a, b, c), with a x + b y + c pixels inside each.

    Distances are in widths of a pixel's square as seen along the edge.
    """
    u, v, q = to_image
    edges = np.array([u, image_size[0] * q - u, v, image_size[1] * q - v])
    # An edge that the map sends to infinity has no direction, and the whole frame is on one side of it.
    return edges / [[max(abs(a) + abs(b), 1e-12 * abs(c))] for a, b, c in edges.tolist()]


def outline(to_image: Array, edges: Array, size: tuple[int, int], margin: float, guard: bool) -> Array:
    """The vertices of the polygon that the image covers, grown by `margin` pixels. The first is its top-left."""
    reach = GUARD if guard else 0.0
    (left, right), (top, bottom) = ((-reach * side, (1 + reach) * side) for side in size)
    polygon = [[left, top], [right, top], [right, bottom], [left, bottom]]
    horizon = to_image[2].tolist()

    def distances(line: list[float], shift: float = 0.0) -> list[float]:
        return [line[0] * x + line[1] * y + line[2] + shift for x, y in polygon]

    grown = polygon
    for edge in edges.tolist():
        polygon = clip_polygon(polygon, distances(edge))
    if margin and polygon:
        # The margin must stop short of the horizon.
        least, polygon = min(distances(horizon)), grown
        for edge in edges.tolist():
            polygon = clip_polygon(polygon, distances(edge, margin))
        polygon = clip_polygon(polygon, distances(horizon, -least / 2))
    vertices = []
    for (x, y), u, v, q in zip(polygon, *(distances(row) for row in to_image.tolist()), strict=True):
        if q > 0:
            vertices.append((x / q, y / q, 1 / q, 1 / q, u / q, v / q))
    first = min(range(len(vertices)), key=lambda index: sum(vertices[index][-2:]), default=0)
    return np.array(vertices[first:] + vertices[:first])
