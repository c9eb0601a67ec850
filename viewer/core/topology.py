"""Operations on indexed triangles: connected components, normals, and values spread between neighbours."""

import math

import numpy as np

from viewer.core.arrays import Array

_BATCH = 8192  # triangles: few enough to stay in the processor's cache


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """For rows given as columns: one row of each kind, in sorted order, and every row's kind."""
    order = np.lexsort(columns[::-1])
    new = np.zeros(len(order), bool)
    new[:1] = True
    for column in columns:
        ordered = column[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    kind = np.empty(len(order), np.int64)
    kind[order] = np.cumsum(new) - 1
    return order[new], kind


def _union_find(count: int, first: Array, second: Array) -> Array:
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


def connected_components(vertex_count: int, triangles: Array) -> Array:
    """Each vertex's connected component, numbered from 0."""
    return _numbered(_union_find(vertex_count, triangles[:, :2].ravel(), triangles[:, 1:].ravel()))


def _numbered(label: Array) -> Array:
    return (np.cumsum(label == np.arange(len(label))) - 1)[label]


def unit(vectors: Array) -> Array:
    """Zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


def face_normals(positions: Array, triangles: Array) -> Array:
    """Each triangle's normal, as long as twice its area."""
    normals = np.empty((len(triangles), 3), positions.dtype)
    for first in range(0, len(triangles), _BATCH):
        a, b, c = positions.take(triangles[first : first + _BATCH].T, axis=0)
        normals[first : first + _BATCH] = np.cross(b - a, c - a)
    return normals


def face_areas(positions: Array, triangles: Array) -> Array:
    return np.linalg.norm(face_normals(positions, triangles), axis=1) / 2


def orthonormal_bases(normals: Array) -> Array:
    """For each unit normal, the rows of a right-handed basis whose third is the normal."""
    tangents = unit(np.cross(np.eye(3)[np.abs(normals).argmin(axis=1)], normals))
    return np.stack([tangents, np.cross(normals, tangents), normals], axis=1)


def sum_rows(index: Array, rows: Array, count: int) -> Array:
    return np.stack([np.bincount(index, column, count) for column in rows.T], axis=1)


def mean_rows(index: Array, rows: Array, count: int) -> Array:
    """For each number below `count`, the mean of the rows that have it as their index, or zero."""
    return sum_rows(index, rows, count) / np.bincount(index, minlength=count).clip(1)[:, None]


def inpaint(values: Array, known: Array, triangles: Array, rings: int, positions: Array | None = None) -> Array:
    """Ring by ring, each unknown vertex takes the mean of its known neighbours. `positions` favours the nearer."""
    values, known = values.copy(), known.copy()
    triangles = triangles[~known[triangles].all(axis=1)]
    to, source = triangles.repeat(2, axis=1).ravel(), triangles[:, (1, 2, 0, 2, 0, 1)].ravel()
    for _ in range(rings):
        to, source = to[~known[to]], source[~known[to]]
        taker, giver = to[known[source]], source[known[source]]
        weights = np.ones((len(taker), 1))
        if positions is not None:
            weights /= np.linalg.norm(positions[taker] - positions[giver], axis=1, keepdims=True) + 1e-30
        sums = sum_rows(taker, np.column_stack([values[giver] * weights, weights]), taker.max(initial=0) + 1)[taker]
        values[taker], known[taker] = sums[:, :-1] / sums[:, -1:], True
    return values


def crease_normals(positions: Array, triangles: Array, crease: float) -> tuple[Array, Array, Array]:
    """Split vertices where faces meet at over `crease` radians. Gives each new vertex's old one, triangles, normals."""
    areas = face_normals(positions, triangles)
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
    fan = _union_find(triangles.size, np.concatenate([low[a], high[a]]), np.concatenate([low[b], high[b]]))
    first, corners = distinct_rows(fan)
    return vertex[first], corners.reshape(-1, 3), unit(sum_rows(corners, areas.repeat(3, axis=0), len(first)))


def weld_points(positions: Array) -> tuple[Array, Array]:
    """The places that vertices have, to a millionth of the model's size, and each vertex's place."""
    offsets = positions - positions.min(axis=0)
    x, y, z = (offsets * ((1 << 20) / (offsets.max() or 1)) + 0.5).astype(np.int64).T
    _, first, point_of = np.unique(x << 42 | y << 21 | z, return_index=True, return_inverse=True)
    return positions[first], point_of


def smooth_patches(triangles: Array, facing: Array, kinds: Array, crease: float) -> Array:
    """Each triangle's patch, from 0: triangles of one kind that meet and turn there by under `crease` radians."""
    ends = np.roll(triangles, -1, axis=1)
    edges = (np.minimum(triangles, ends).astype(np.int64) << 32 | np.maximum(triangles, ends)).ravel()
    order = np.argsort(edges)
    edges, owner = edges[order], order // 3
    # Up to four triangles on one edge are compared, as where a wall stands on a floor.
    shared = [(np.flatnonzero(edges[gap:] == edges[:-gap]), gap) for gap in (1, 2, 3)]
    a, b = (np.concatenate([owner[at + gap * side] for at, gap in shared]) for side in (0, 1))
    cosines = np.einsum("ij,ij->i", facing.take(a, axis=0), facing.take(b, axis=0))
    joined = (cosines > math.cos(crease)) & (kinds[a] == kinds[b])
    return _numbered(_union_find(len(triangles), a[joined], b[joined]))
