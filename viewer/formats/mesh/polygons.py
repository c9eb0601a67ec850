"""Cutting polygons into triangles."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.topology import face_normals, sum_rows

MAX_CONCAVE_CORNERS = 2000
"""A concave polygon with more corners than this is cut as a fan: ear clipping takes quadratic time or worse."""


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
    kept = np.ones(len(triangles), bool)
    with np.errstate(all="ignore"):
        areas = face_normals(positions, corners[triangles])
        normals = sum_rows(polygon, areas, len(counts))
        for index in np.unique(polygon[(areas * normals[polygon]).sum(axis=1) < 0]):
            if counts[index] <= MAX_CONCAVE_CORNERS and np.isfinite(normals[index]).all():
                ears = _clip_ears(positions[corners[starts[index] : starts[index] + counts[index]]], normals[index])
                if counts[index] == 4 and len(ears) < 2:
                    continue  # A twisted quadrilateral keeps its fan, or it would leave a hole in the surface.
                # Repeated corners and outlines that cross themselves give fewer triangles than a fan.
                triangles[firsts[index] : firsts[index] + len(ears)] = starts[index] + ears
                kept[firsts[index] + len(ears) : firsts[index] + pieces[index]] = False
    return triangles[kept], polygon[kept]


def _clip_ears(outline: Array, normal: Array) -> Array:
    """Triangles that face along `normal`."""
    from mapbox_earcut import triangulate_float64

    flat = np.ascontiguousarray(np.delete(outline - outline[0], np.abs(normal).argmax(), axis=1))
    ears = triangulate_float64(flat, np.array([len(flat)], np.uint32)).reshape(-1, 3)
    return ears if face_normals(outline, ears).sum(axis=0) @ normal > 0 else ears[:, ::-1]
