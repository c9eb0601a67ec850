"""Where a packed drawing hides what lies under it."""

from __future__ import annotations

import math

import numpy as np

from viewer.core.arrays import Array
from viewer.textures.vector.packed import BRANCH, FULL, Tree

_DEPTH = 8


def opaque_cells(tree: Tree) -> tuple[Array, Array]:
    """Rows by columns of whether a cell is opaque all over; and the drawing's width and height, in cells."""
    nodes = np.zeros((1, 1), np.int64)
    for _ in range(_DEPTH):
        parents = nodes.repeat(2, axis=0).repeat(2, axis=1)
        quadrants = np.tile([(0, 1), (2, 3)], nodes.shape)
        nodes = np.where(tree.kinds[parents] == BRANCH, tree.pointers[parents] + quadrants, parents)
    width, height = size = np.multiply(tree.cover, len(nodes))
    return tree.means[nodes[: math.ceil(height), : math.ceil(width)], 3] == FULL, size
