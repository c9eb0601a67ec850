"""Loose leaves into a tree: ordered by level, equal siblings merged, and edges rounded to the stored precision."""

from itertools import pairwise

import numpy as np

from viewer.core.arrays import Array
from viewer.textures.vector.packed import BRANCH, Tree
from viewer.textures.vector.packer import cells
from viewer.textures.vector.packer.subdivide import Leaves

# Bits of precision, counted from the root square, and the fewest that any cell gets.
_EXACT_BITS = 40  # a hundredth of a pixel at ten million times zoom
_FITTED_BITS = 26  # a fiftieth of the error of a fitted curve
_LEAST_BITS = 14


def assemble(leaves: Leaves, layout: str, cover: tuple[float, float]) -> Tree:
    """A tree whose faces are still codes and whose means are still 0. It empties `leaves`, to hold each edge once."""
    rows = np.concatenate(leaves.cells)
    bits = np.maximum(np.where(rows[:, cells.COARSE], _FITTED_BITS, _EXACT_BITS) - rows[:, cells.DEPTH], _LEAST_BITS)
    parts = [slice(*ends) for ends in pairwise(np.cumsum([0, *map(len, leaves.cells)]).tolist())]
    counts = np.maximum(rows[:, cells.EDGES], 0)
    for part, edges in zip(parts, leaves.edges, strict=True):
        owners = np.repeat(np.arange(len(counts[part])), counts[part])
        _round(edges, np.exp2(bits[part])[owners])
        counts[part] = np.bincount(owners[edges[:, 1] < edges[:, 5]], minlength=len(counts[part]))

    levels = _order(rows, counts, merge=layout != "uniform")
    nodes = np.concatenate(levels)
    order = nodes[nodes >= 0]
    firsts, lengths = np.zeros(len(rows), np.int64), counts[order]
    firsts[order] = np.cumsum(lengths) - lengths
    edges, sides = np.empty((counts.sum(), 7)), np.empty((counts.sum(), 2), np.int64)
    for part in reversed(parts):
        own_edges, own_sides, own_counts = leaves.edges.pop(), leaves.sides.pop(), counts[part]
        shifts = firsts[part] - (np.cumsum(own_counts) - own_counts)
        places = np.repeat(shifts, own_counts) + np.arange(own_counts.sum())
        kept = own_edges[:, 1] < own_edges[:, 5]
        edges[places], sides[places] = own_edges[kept], own_sides[kept]
    return Tree(
        layout=layout,
        cover=cover,
        levels=tuple(map(len, levels)),
        kinds=np.where(nodes < 0, BRANCH, counts[nodes]).astype(np.uint16),
        means=np.zeros((len(nodes), 4), np.uint16),
        backs=rows[order, cells.BACK],
        edges=edges,
        sides=sides,
        grids=bits[order][lengths > 0].astype(np.uint8),
    )


def _round(edges: Array, grid: Array) -> None:
    """In place. Ends that were equal stay equal, so the faces along a row still add up."""
    curved = edges[:, 6] > 0
    edges *= grid[:, None]
    np.rint(edges, out=edges)
    for axis in (0, 1):
        start, control, end = edges[:, axis], edges[:, 2 + axis], edges[:, 4 + axis]
        held = np.clip(control, np.minimum(start, end), np.maximum(start, end))
        control[:] = np.where(curved, held, (start + end) / 2)
    edges /= grid[:, None]


def _order(rows: Array, counts: Array, merge: bool) -> list[Array]:
    """For each level from the root down, its nodes in order: a leaf's row, or -1 for a branch."""
    depths, keys = rows[:, cells.DEPTH], _spread(rows[:, cells.X]) | _spread(rows[:, cells.Y]) << 1
    levels: list[Array] = []
    parents, parent_keys = np.zeros(0, np.int64), np.zeros(0, np.int64)
    for depth in range(depths.max(), -1, -1):
        here = np.flatnonzero(depths == depth)
        level_keys = np.concatenate([keys[here], parent_keys])
        order = np.argsort(level_keys)
        nodes = np.concatenate([here, parents])[order]
        if depth:
            groups = nodes.reshape(-1, 4)
            backs = rows[groups, cells.BACK]
            alike = ((groups >= 0) & (counts[groups] == 0) & (backs == backs[:, :1])).all(axis=1) & merge
            parents, parent_keys = np.where(alike, groups[:, 0], -1), level_keys[order][::4] >> 2
            nodes = groups[~alike].ravel()
        if len(nodes):
            levels.append(nodes)
    return levels[::-1]


def _spread(values: Array) -> Array:
    """Bit n moved to bit 2 n, for Morton order."""
    masks = (0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF, 0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 0x5555555555555555)
    for shift, mask in zip((16, 8, 4, 2, 1), masks, strict=True):
        values = (values | values << shift) & mask
    return values
