"""The region of a packed drawing that shows one colour, as a drawing of its own."""

from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, encode, to_bytes
from viewer.core.errors import InputError
from viewer.textures.vector.means import average_upwards, edge_nodes, leaf_means
from viewer.textures.vector.packed import BRANCH, CHILDREN, FULL, Packed, Tree, quantise

_MOST_CELLS = 1 << 16


def region_of(packed: Packed, colour: Rgba) -> tuple[Packed, Array]:
    """The region in white on clear, and two corners in uv that hold it. What is painted over it is no part of it."""
    shown = to_bytes(encode(packed.colours[: packed.flat_faces] / FULL)).astype(int)
    distance = np.abs(shown - to_bytes(np.array(colour))).max(axis=1)
    inside = np.pad(distance <= 1, (0, len(packed.programs))).astype(np.int64)
    tree = packed.trees[0]
    kept = (inside[tree.sides[:, 0]] != inside[tree.sides[:, 1]]) & (tree.edge_layers == 0)
    counts = np.bincount(edge_nodes(tree)[kept], minlength=len(tree.kinds))
    kinds = np.where(tree.kinds == BRANCH, BRANCH, counts).astype(np.uint16)
    tree = replace(tree, kinds=kinds, backs=inside[tree.backs], edges=tree.edges[kept], sides=inside[tree.sides[kept]])
    shares = average_upwards(tree, leaf_means(tree, np.array([[0.0], [1.0]])))
    if shares[0, 0] <= 0:
        others = shown[(distance > 1) & (shown[:, 3] > 0)]
        nearest = sorted(others.tolist(), key=lambda other: np.abs(other - to_bytes(np.array(colour))).sum())[:1]
        way_out = "".join(f" The nearest is #{bytes(other).hex().removesuffix('ff')}." for other in nearest)
        raise InputError(f"nothing in the drawing shows that colour.{way_out}")
    means = quantise(shares).repeat(4, axis=1)
    colours = np.array([(0,) * 4, (FULL,) * 4], np.uint16)
    return Packed(packed.box, packed.y_up, (replace(tree, means=means),), colours), _extent(tree, shares[:, 0] > 0)


def _extent(tree: Tree, touched: Array) -> Array:
    nodes, cells, size = np.zeros(1, np.int64), np.zeros((1, 2), np.int64), 1.0
    corners = []
    while len(nodes):
        divided = (tree.kinds[nodes] == BRANCH) & (len(nodes) < _MOST_CELLS)
        corners += [cells[~divided] * size, (cells[~divided] + 1) * size]
        nodes = (tree.pointers[nodes[divided], None] + np.arange(4)).ravel()
        cells, size = (2 * cells[divided, None] + CHILDREN).reshape(-1, 2), size / 2
        nodes, cells = nodes[touched[nodes]], cells[touched[nodes]]
    found = np.concatenate(corners) / tree.cover
    return np.clip([found.min(axis=0), found.max(axis=0)], 0, 1)
