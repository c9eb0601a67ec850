"""How triangles join: connected pieces, and normals that are smooth except across creases."""

import math

import numpy as np

from viewer.core.arrays import Array
from viewer.formats.mesh.common import distinct_rows


def components(count: int, first: Array, second: Array) -> Array:
    """For each of `count` items, the lowest item that the pairs (first, second) join it to."""
    label = np.arange(count)
    while len(first):
        np.minimum.at(label, np.maximum(first, second), np.minimum(first, second))
        while not np.array_equal(jumped := label[label], label):
            label = jumped
        first, second = label[first], label[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return label


def pieces(vertex_count: int, triangles: Array) -> Array:
    """Each vertex's connected piece, numbered from 0."""
    label = components(vertex_count, triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    return (np.cumsum(label == np.arange(vertex_count)) - 1)[label]


def unit(vectors: Array) -> Array:
    """Zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def facets(positions: Array, triangles: Array) -> Array:
    """Each triangle's normal, as long as twice its area."""
    a, b, c = positions.take(triangles.T, axis=0)
    return np.cross(b - a, c - a)


def sum_rows(index: Array, rows: Array, count: int) -> Array:
    return np.stack([np.bincount(index, column, count) for column in rows.T], axis=1)


def crease_normals(positions: Array, triangles: Array, crease: float) -> tuple[Array, Array, Array]:
    """Split vertices where faces meet at over `crease` radians. Gives each new vertex's old one, triangles, normals."""
    areas = facets(positions, triangles)
    facing = unit(areas)
    # Side k of a triangle runs from its corner k to the next. Sorted by their ends, the sides of one edge lie together.
    start = np.arange(triangles.size)
    end = start - start % 3 + (start + 1) % 3
    vertex = triangles.ravel()
    swapped = vertex[start] > vertex[end]
    low, high = np.where(swapped, end, start), np.where(swapped, start, end)
    edge = vertex[low].astype(np.int64) * len(positions) + vertex[high]
    order = np.argsort(edge, kind="stable")
    a, b = order[:-1], order[1:]
    smooth = (edge[a] == edge[b]) & ((facing[a // 3] * facing[b // 3]).sum(axis=1) >= math.cos(crease) - 1e-6)
    a, b = a[smooth], b[smooth]
    fan = components(triangles.size, np.concatenate([low[a], high[a]]), np.concatenate([low[b], high[b]]))
    first, corners = distinct_rows(fan)
    return vertex[first], corners.reshape(-1, 3), unit(sum_rows(corners, areas.repeat(3, axis=0), len(first)))
