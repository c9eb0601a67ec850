"""Areas within leaves, and averages up a tree."""

import numpy as np

from viewer.core.arrays import Array
from viewer.textures.vector.packed import BRANCH, Tree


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
    """For each node, the mean over its cell of a value that each face has; 0 for a branch."""
    means = np.zeros((len(tree.kinds), values.shape[1]))
    means[tree.leaves] = values[tree.backs]
    areas, nodes = areas_right_of(tree.edges), edge_nodes(tree)
    left, right = np.ascontiguousarray(tree.sides.T)
    for channel, column in enumerate(np.ascontiguousarray(values.T)):
        means[:, channel] += np.bincount(nodes, (column[right] - column[left]) * areas, len(means))
    return means


def average_upwards(tree: Tree, means: Array) -> Array:
    """Fill in the branches of `means`, in place. Children wholly outside the cover do not count."""
    for level in reversed(range(tree.depth)):
        first = tree.starts[level]
        branches = first + np.flatnonzero(tree.kinds[first : tree.starts[level + 1]] == BRANCH)
        across, down = (cover > 0.5 ** (level + 1) for cover in tree.cover)
        covered = np.flatnonzero([True, across, down, across and down])
        means[branches] = means[tree.pointers[branches, None] + covered].mean(axis=1)
    return means
