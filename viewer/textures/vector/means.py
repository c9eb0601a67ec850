"""Areas within leaves, and averages up a tree."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import decode, encode, premultiply, unpremultiply
from viewer.textures.vector.packed import BRANCH, Tree

CURVATURE = 1.14
"""Linear light gained for each unit of variance in sRGB: exact for half black and half white."""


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
    areas, nodes = areas_right_of(tree.edges) * (tree.edge_layers == 0), edge_nodes(tree)
    left, right = np.ascontiguousarray(tree.sides.T)
    for channel, column in enumerate(np.ascontiguousarray(values.T)):
        means[:, channel] += np.bincount(nodes, (column[right] - column[left]) * areas, len(means))
    return means


def under_layers(tree: Tree, colours: Array, means: Array) -> Array:
    """The means of leaves' lowest layers, with their other layers laid over them. All is in premultiplied linear light.

    Layers are taken to be unrelated. Each maps an sRGB value v to c + k v, which gives the new mean and mean square.
    shaders/textures/vector/leaf.glsl does the same over a footprint.
    """
    upper = np.flatnonzero(tree.edge_layers)
    if not len(upper):
        return means
    upper = upper[np.argsort(tree.edge_layers[upper], kind="stable")]
    layered, owners = np.unique(edge_nodes(tree)[upper], return_inverse=True)
    faces, mean = premultiply(encode(colours)), premultiply(encode(means[layered]))
    square = mean**2
    bounds = np.flatnonzero(np.diff(tree.edge_layers[upper])) + 1
    for edges, leaves in zip(np.split(upper, bounds), np.split(owners, bounds), strict=True):
        (left, right), areas = tree.sides[edges].T, areas_right_of(tree.edges[edges])[:, None]
        firsts, before = np.flatnonzero(left == right), (mean[leaves], square[leaves])
        sides = []
        for c in (faces[left], faces[right]):
            k = 1 - c[:, 3:]
            sides.append(np.hstack([c + k * before[0], c * (c + 2 * k * before[0]) + k * k * before[1]]))
        moments = sides[0][firsts] + np.add.reduceat((sides[1] - sides[0]) * areas, firsts)
        mean[leaves[firsts]], square[leaves[firsts]] = np.hsplit(moments, 2)
    light, means = decode(unpremultiply(np.clip(mean, 0, 1))), means.copy()
    light[:, :3] += CURVATURE * np.maximum(square - mean**2, 0)[:, :3] * means[layered, 3:]
    means[layered] = light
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
