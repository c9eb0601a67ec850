"""Cutting polygons into triangles."""

import numpy as np

from viewer.core.arrays import Array

MAX_CONCAVE_CORNERS = 2000
"""A concave polygon with more corners than this is cut as a fan: clipping ears takes quadratic time."""


def triangulate(counts: Array, corners: Array, positions: Array) -> tuple[Array, Array]:
    """Triangles as places in `corners` (the polygons' vertices, end to end), and the polygon that each came from."""
    if (counts == 3).all():
        return np.arange(len(corners)).reshape(-1, 3), np.arange(len(counts))
    starts, pieces = np.cumsum(counts) - counts, np.maximum(counts - 2, 0)
    firsts = np.cumsum(pieces) - pieces
    polygon = np.arange(len(counts)).repeat(pieces)
    apex = starts[polygon]
    second = apex + np.arange(len(polygon)) - firsts[polygon] + 1
    triangles = np.stack([apex, second, second + 1], axis=1)

    # A fan is right unless one of its triangles faces against the polygon.
    with np.errstate(all="ignore"):
        a, b, c = positions[corners[triangles.T]]
        areas = np.cross(b - a, c - a)
        normals = np.stack([np.bincount(polygon, areas[:, k], len(counts)) for k in range(3)], axis=1)
        for index in np.unique(polygon[(areas * normals[polygon]).sum(axis=1) < 0]):
            if counts[index] <= MAX_CONCAVE_CORNERS:
                outline = positions[corners[starts[index] : starts[index] + counts[index]]]
                ears = _clip_ears(outline, normals[index])
                triangles[firsts[index] : firsts[index] + pieces[index]] = starts[index] + ears
    return triangles, polygon


def _clip_ears(outline: Array, normal: Array) -> Array:
    axis = int(np.abs(normal).argmax())
    flat = outline[:, (axis + 1) % 3] + 1j * np.sign(normal[axis]) * outline[:, (axis + 2) % 3]
    ring, ears, at, misses = list(range(len(flat))), [], 0, 0
    while len(ring) > 3:
        at %= len(ring)
        ear = (ring[at - 1], ring[at], ring[(at + 1) % len(ring)])
        # An outline that crosses itself may have no ear left; its corners are then cut off in turn.
        if misses >= len(ring) or _is_ear(flat[list(ear)], flat[ring]):
            ears.append(ear)
            misses = misses if misses >= len(ring) else 0
            del ring[at]
        else:
            at, misses = at + 1, misses + 1
    return np.array([*ears, ring])


def _is_ear(ear: Array, points: Array) -> bool:
    a, b, c = ear
    if ((b - a).conjugate() * (c - a)).imag <= 0:
        return False
    inside = (points != a) & (points != b) & (points != c)
    for start, end in ((a, b), (b, c), (c, a)):
        inside &= ((end - start).conjugate() * (points - start)).imag >= 0
    return not inside.any()
