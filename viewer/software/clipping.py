"""Clipping triangles at the near plane, and at a guard band round the frame."""

from collections.abc import Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.software.faces import W, X, Y, Z

GUARD = 0.25
"""How far a triangle may reach beyond the frame uncut, as a share of the frame."""

Polygon = list[list[float]]


def clip_polygon(polygon: Polygon, distances: Sequence[float]) -> Polygon:
    """The part of a convex polygon where a linear function, given at its corners, is not negative."""
    if min(distances, default=0) >= 0:
        return polygon
    kept = []
    for index, corner in enumerate(polygon):
        after = (index + 1) % len(polygon)
        if distances[index] >= 0:
            kept.append(corner)
        if (distances[index] >= 0) != (distances[after] >= 0):
            # Always from the inside out, so that two triangles cut the edge they share at the very same point.
            inner, outer = (index, after) if distances[index] >= 0 else (after, index)
            share = distances[inner] / (distances[inner] - distances[outer])
            kept.append([a + (b - a) * share for a, b in zip(polygon[inner], polygon[outer], strict=True)])
    return kept


def fan(corners: int, first: int = 0) -> list[tuple[int, int, int]]:
    return [(first, first + index, first + index + 1) for index in range(1, corners - 1)]


def clip(vertices: Array, triangles: Array, size: tuple[int, int], near: float) -> tuple[Array, Array]:
    """Drop what cannot be seen and cut what reaches too far, keeping the order. New vertices go at the end."""
    finite = np.isfinite(vertices[:, : Z + 1]).all(axis=1)
    with np.errstate(invalid="ignore"):
        unseen, beyond = (_outcodes(vertices, _clip_planes(size, near, guard)) for guard in (0.0, GUARD))
    codes = unseen | beyond << 5 | ~finite * np.uint16(1 << 10)
    a, b, c = (codes[triangles[:, corner]] for corner in range(3))
    kept = ((a & b & c & 31) == 0) & ((a | b | c) < 1 << 10)
    triangles, crossing = triangles[kept], np.flatnonzero((a | b | c)[kept] >> 5)
    if not len(crossing):
        return vertices, triangles

    added: Polygon = []
    planes, pieces = _clip_planes(size, near, GUARD), []
    counts = np.ones(len(triangles), np.intp)
    for index, polygon in zip(crossing.tolist(), vertices[triangles[crossing]].tolist(), strict=True):
        for column, sign, per_w, shift in planes:
            polygon = clip_polygon(polygon, [sign * corner[column] + per_w * corner[W] + shift for corner in polygon])
        pieces += fan(len(polygon), len(vertices) + len(added))
        added += polygon
        counts[index] = max(len(polygon) - 2, 0)
    was_cut = np.zeros(len(triangles), bool)
    was_cut[crossing] = True
    triangles = triangles.repeat(counts, axis=0)
    triangles[was_cut.repeat(counts)] = np.reshape(pieces, (-1, 3))
    return np.concatenate([vertices, np.reshape(added, (-1, vertices.shape[1]))]), triangles


def _clip_planes(size: tuple[int, int], near: float, guard: float) -> list[tuple[int, float, float, float]]:
    """Each is (column, sign, per_w, shift), with sign * column + per_w * W + shift >= 0 inside."""
    planes = [(Z, 1.0, 0.0, -near)]
    for column, extent in zip((X, Y), size, strict=True):
        planes += [(column, 1.0, guard * extent, 0.0), (column, -1.0, (1 + guard) * extent, 0.0)]
    return planes


def _outcodes(vertices: Array, planes: list[tuple[int, float, float, float]]) -> Array:
    codes = np.zeros(len(vertices), np.uint16)
    for bit, (column, sign, per_w, shift) in enumerate(planes):
        codes |= (sign * vertices[:, column] + per_w * vertices[:, W] + shift < 0) * np.uint16(1 << bit)
    return codes
