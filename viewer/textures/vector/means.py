"""Areas within leaves, and averages up a tree."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import decode, encode, premultiply, unpremultiply
from viewer.textures.vector.packed import BRANCH, Tree

CURVATURE = 1.14
"""Linear light gained for each unit of variance in sRGB: exact for half black and half white."""
_LAYERS_AT_ONCE = 4096


def areas_right_of(edges: Array) -> Array:
    """The share of its cell that lies to the right of each edge."""
    x0, y0, cx, cy, x2, y2, w = edges.T
    triangle = ((cx - x0) * (y2 - y0) - (x2 - x0) * (cy - y0)) / 2
    # A conic fills this share of its control triangle: exact for a parabola, within 0.1% for a quarter circle.
    bulge = 1.1 * w / (1 + 2 * w) + 0.6 * w / (1 + w)
    return (y2 - y0) * (1 - (x0 + x2) / 2) - bulge * triangle


def edge_nodes(tree: Tree) -> Array:
    """The node that each edge lies in."""
    return np.repeat(tree.leaves, tree.kinds[tree.leaves])


def leaf_means(tree: Tree, values: Array) -> Array:
    """For each node, the mean over its lowest layer of a value that each face has; 0 for a branch."""
    means = np.zeros((len(tree.kinds), values.shape[1]))
    means[tree.leaves] = values[tree.backs]
    lowest = np.flatnonzero(tree.edge_layers == 0) if tree.edge_layers.any() else slice(None)
    areas, nodes = areas_right_of(tree.edges[lowest]), edge_nodes(tree)[lowest]
    left, right = np.ascontiguousarray(tree.sides[lowest].T)
    for channel, column in enumerate(np.ascontiguousarray(values.T)):
        means[:, channel] += np.bincount(nodes, (column[right] - column[left]) * areas, len(means))
    return means


def under_layers(tree: Tree, colours: Array, means: Array) -> Array:
    """The means of leaves' lowest layers, with their other layers laid over them. All is in premultiplied linear light.

    Layers are taken to be unrelated. Each maps an sRGB value v to c + k v, which gives the new mean and mean square.
    shaders/textures/vector/leaf.glsl does the same over a footprint.
    """
    begins = np.flatnonzero(tree.sides[:, 0] == tree.sides[:, 1])
    if not len(begins):
        return means
    layered, owners = np.unique(edge_nodes(tree)[begins], return_inverse=True)
    averages, mean = _layer_averages(tree, begins, premultiply(encode(colours))), premultiply(encode(means[layered]))
    square, ranks = mean[:, :3] ** 2, tree.edge_layers[begins]
    for rank in range(1, int(ranks.max()) + 1):
        layers = np.flatnonzero(ranks == rank)
        leaves, (c, cc, ck, kk) = owners[layers], np.hsplit(averages[layers], (4, 7, 10))
        square[leaves] = cc + 2 * ck * mean[leaves, :3] + kk * square[leaves]
        mean[leaves] = c + (1 - c[:, 3:]) * mean[leaves]
    light, means = decode(unpremultiply(np.clip(mean, 0, 1))), means.copy()
    light[:, :3] += CURVATURE * np.maximum(square - mean[:, :3] ** 2, 0) * means[layered, 3:]
    means[layered] = light
    return means


def _layer_averages(tree: Tree, begins: Array, c: Array) -> Array:
    """For each upper layer, the means of its faces' c, c c, c k and k k, where k is 1 less alpha."""
    k = 1 - c[:, 3:]
    terms = np.hstack([c, c[:, :3] ** 2, c[:, :3] * k, k * k]).astype(np.float32)
    averages = terms[tree.sides[begins, 0]]
    for first in range(0, len(begins), _LAYERS_AT_ONCE):
        starts = begins[first : first + _LAYERS_AT_ONCE + 1]
        rows = slice(starts[0], starts[-1] if len(starts) > _LAYERS_AT_ONCE else None)
        areas = (areas_right_of(tree.edges[rows]) * (tree.edge_layers[rows] > 0)).astype(np.float32)
        steps = (terms.take(tree.sides[rows, 1], axis=0) - terms.take(tree.sides[rows, 0], axis=0)) * areas[:, None]
        averages[first : first + _LAYERS_AT_ONCE] += np.add.reduceat(steps, starts[:_LAYERS_AT_ONCE] - starts[0])
    return averages


def average_upwards(tree: Tree, means: Array) -> Array:
    """Fill in the branches of `means`, in place. Children wholly outside the cover do not count."""
    for level in reversed(range(tree.depth)):
        first = tree.starts[level]
        branches = first + np.flatnonzero(tree.kinds[first : tree.starts[level + 1]] == BRANCH)
        across, down = (cover > 0.5 ** (level + 1) for cover in tree.cover)
        covered = np.flatnonzero([True, across, down, across and down])
        means[branches] = means[tree.pointers[branches, None] + covered].mean(axis=1)
    return means
