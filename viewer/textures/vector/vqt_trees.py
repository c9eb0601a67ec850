"""A tree as columns of a .vqt, and back. Reading checks everything that becomes an address on the GPU."""

from functools import partial
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.textures.vector.packed import BRANCH, MAX_DEPTH, MAX_LAYERED_EDGES, MAX_LEAF_EDGES, Tree

MAX_GRID_BITS = 48
_JOIN_REACH = 12
_BRANCH_KIND = 255
"""In a file. A leaf with this many edges or more has one added to its kind."""


def require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(what)


def checked_column(columns: dict[str, Array], name: str, count: int, limit: int) -> Array:
    values = columns.get(name, np.zeros(0, np.uint8))
    require(len(values) == count, f"column {name} has the wrong length")
    require(int(values.max(initial=0)) < limit, f"column {name} has a value out of range")
    return values.astype(np.int64)


def encode_tree(tree: Tree, flat_faces: int) -> tuple[dict[str, Any], dict[str, Array]]:
    grid = _edge_grid(tree.kinds, tree.grids)
    x0, y0, cx, cy, x2, y2, w = (np.rint(column * grid).astype(np.int64) for column in tree.edges.T)
    # Most edges start where one shortly before them ends.
    joins = np.zeros(len(x0), np.uint8)
    for back in range(_JOIN_REACH, 0, -1):
        joins[back:][(y0[back:] == y2[:-back]) & (x0[back:] == x2[:-back])] = back
    loose, curved = joins == 0, w > 0
    means = tree.means[~_is_flat(tree.kinds, tree.backs, flat_faces)]
    columns: dict[str, Any] = {
        "kinds": np.where(tree.kinds == BRANCH, _BRANCH_KIND, tree.kinds + (tree.kinds >= _BRANCH_KIND)),
        "backs": tree.backs,
        **{f"mean_{name}": means[:, channel] for channel, name in enumerate("rgba")},
        "grids": tree.grids,
        "joins": joins,
        "x0": x0[loose],
        "y0": y0[loose],
        "x2": x2,
        "y2": y2,
        "curved": curved,
        "cx": (cx - np.minimum(x0, x2))[curved],
        "cy": (cy - y0)[curved],
        "w": w[curved],
        "left": tree.sides[:, 0],
        "right": tree.sides[:, 1],
        "links": tree.links,
    }
    columns |= {name: None for name in ("mean_g", "mean_b") if np.array_equal(columns[name], columns["mean_r"])}
    fields = {"layout": tree.layout, "cover": tree.cover, "levels": [int(count) for count in tree.levels]}
    return fields, {name: column for name, column in columns.items() if column is not None and len(column)}


def decode_tree(fields: dict[str, Any], columns: dict[str, Array], colours: Array, flat_faces: int) -> Tree:
    column = partial(checked_column, columns)
    layout, levels = fields["layout"], tuple(map(int, fields["levels"]))
    across, down = map(float, fields["cover"])
    require(layout in ("adaptive", "uniform", "palette"), "its layout is unknown")
    require(2**-30 <= across <= 1 and 2**-30 <= down <= 1, "its cover is out of range")
    require(levels[0] == 1 and len(levels) <= MAX_DEPTH + 1, "its levels do not form a tree")
    stored = column("kinds", sum(levels), MAX_LAYERED_EDGES + 2)
    branch = stored == _BRANCH_KIND
    kinds = np.where(branch, BRANCH, stored - (stored > _BRANCH_KIND)).astype(np.uint16)
    counts = kinds[~branch]
    links = column("links", int(branch.sum()), len(kinds)) if "links" in columns else None
    _check_levels(levels, branch, links, full=layout == "uniform")

    backs = column("backs", len(counts), len(colours))
    flat, means = _is_flat(kinds, backs, flat_faces), np.zeros((len(kinds), 4), np.uint16)
    means[~branch] = colours[backs]
    names = ["mean_r", *(name if name in columns else "mean_r" for name in ("mean_g", "mean_b")), "mean_a"]
    means[~flat] = np.stack([column(name, int((~flat).sum()), 1 << 16) for name in names], axis=1)

    total, widest = int(counts.sum()), 1 << MAX_GRID_BITS + 3
    grids = column("grids", int(np.count_nonzero(counts)), MAX_GRID_BITS + 1).astype(np.uint8)
    joins, curved = column("joins", total, 256), np.flatnonzero(column("curved", total, 2))
    earlier, loose = np.arange(total) - joins, np.flatnonzero(joins == 0)
    require(earlier.min(initial=0) >= 0, "an edge joins one before the first")
    edges = np.zeros((7, total))
    for axis, name in enumerate("xy"):
        start, control, end = edges[axis], edges[2 + axis], edges[4 + axis]
        end[:] = column(f"{name}2", total, widest)
        start[:] = end[earlier]
        start[loose] = column(f"{name}0", len(loose), widest)
        control[:] = (start + end) / 2
        control[curved] = np.minimum(start, end)[curved] + column(f"c{name}", len(curved), widest)
        require((control <= np.maximum(start, end)).all(), "an edge is not monotone")
    edges[6, curved] = column("w", len(curved), widest)
    edges /= _edge_grid(kinds, grids)
    require(
        edges[:6].max(initial=0) <= 1 and (edges[1] < edges[5]).all(), "an edge leaves its cell or does not descend"
    )
    sides = np.stack([column(name, total, len(colours)) for name in ("left", "right")], axis=1)
    tree = Tree(layout, (across, down), levels, kinds, means, backs, links, edges.T, sides, grids)
    require(sides[tree.edge_layers > 0].max(initial=-1) < flat_faces, "an upper layer has a face that is not flat")
    beyond = tree.pointers[~branch & (kinds > MAX_LEAF_EDGES)] + MAX_LEAF_EDGES
    require(tree.edge_layers[beyond].all(), "a leaf has too many edges")
    return tree


def _check_levels(levels: tuple[int, ...], branch: Array, links: Array | None, full: bool) -> None:
    """Every branch leads to a whole group of the next level, so no walk can loop or leave the tree."""
    first = linked = 0
    for count, below in zip(levels, (*levels[1:], 0), strict=True):
        branches = int(branch[first : first + count].sum())
        require(count > 0 and below % 4 == 0, "its levels do not form a tree")
        if links is None:
            require(below == 4 * branches, "its levels do not match their branches")
        else:
            require((links[linked : linked + branches] < below // 4).all(), "a link leads out of its level")
        require(not full or (links is None and below in (0, 4 * count)), "its uniform tree is not full")
        first, linked = first + count, linked + branches


def _is_flat(kinds: Array, backs: Array, flat_faces: int) -> Array:
    """For each node, whether it is a leaf of one colour, which needs no mean of its own."""
    flat = kinds == 0
    flat[kinds != BRANCH] &= backs < flat_faces
    return flat


def _edge_grid(kinds: Array, grids: Array) -> Array:
    return np.repeat(np.exp2(grids.astype(float)), kinds[(kinds > 0) & (kinds != BRANCH)])
