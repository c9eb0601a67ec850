"""Which leaf of a quadtree, and which face, a point lies in."""

import numpy as np

from viewer.core.arrays import Array
from viewer.textures.vector.packed import BRANCH, Tree


def descend(tree: Tree, points: Array) -> tuple[Array, Array]:
    """The leaf under each point of the root square, and the point within that leaf's cell."""
    nodes, local = np.zeros(len(points), np.int64), np.clip(points, 0, np.nextafter(1, 0))
    going = np.arange(len(points))
    while len(going := going[tree.kinds[nodes[going]] == BRANCH]):
        side = local[going] >= 0.5
        local[going] = local[going] * 2 - side
        nodes[going] = tree.pointers[nodes[going]] + side[:, 0] + 2 * side[:, 1]
    return nodes, local


def faces_in(tree: Tree, nodes: Array, local: Array, layer: int = 0) -> Array:
    """The face at points within leaves: the right one of the nearest edge to the left. -1 where they lack the layer."""
    faces, nearest = np.full(len(nodes), -1) if layer else tree.node_backs[nodes], np.full(len(nodes), -1.0)
    going, step = np.arange(len(nodes)), 0
    while len(going := going[tree.kinds[nodes[going]] > step]):
        edges, y = tree.pointers[nodes[going]] + step, local[going, 1]
        level = (tree.edges[edges, 1] <= y) & (y < tree.edges[edges, 5]) & (tree.edge_layers[edges] == layer)
        edges, points = edges[level], going[level]
        x = _x_at(tree.edges[edges], y[level])
        closer = (x <= local[points, 0]) & (x >= nearest[points])
        nearest[points[closer]], faces[points[closer]] = x[closer], tree.sides[edges[closer], 1]
        step += 1
    return faces


def _x_at(edges: Array, y: Array) -> Array:
    x0, y0, cx, cy, x2, y2, w = edges.T
    w = np.where(w == 0, 1, w)
    a, b, c = y0 - y, w * (cy - y), y2 - y
    root = np.sqrt(b * b - a * c)
    t = np.where(b >= 0, -a, root - b) / np.maximum(np.where(b >= 0, b + root - a, root - b + c), 1e-300)
    k0, k1, k2 = (1 - t) ** 2, 2 * w * t * (1 - t), t * t
    return (k0 * x0 + k1 * cx + k2 * x2) / (k0 + k1 + k2)
