"""The last step of packing: numbering the faces, and giving every node its mean colour."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import encode, premultiply
from viewer.core.drawing import Gradient, Picture
from viewer.core.view import sample_offsets
from viewer.textures.vector import walk
from viewer.textures.vector.locating import faces_in
from viewer.textures.vector.means import areas_right_of, average_upwards, edge_nodes, leaf_means, under_layers
from viewer.textures.vector.packed import BRANCH, CHILDREN, FULL, Packed, Program, Tree, quantise, split_colour
from viewer.textures.vector.packer.faces import HASH_LIMIT

_SAMPLES = 1 << 18
"""Points at which a tree's paints are sampled, shared among its leaves by the root of their size."""
_LEAST_SAMPLES, _MOST_SAMPLES = 16, 1 << 14


def number_faces(trees: list[Tree], programs: dict[int, Program]) -> tuple[list[Tree], Array, tuple[Program, ...]]:
    """Trees with numbers in place of codes, the faces' colours, and their programs."""
    codes = np.unique(np.concatenate([codes for tree in trees for codes in (tree.backs, tree.sides.ravel())]))
    varies = (codes > 0) & (codes < HASH_LIMIT)
    order = np.argsort(varies, kind="stable")
    numbers = np.argsort(order)
    numbered = [
        replace(tree, backs=numbers[codes.searchsorted(tree.backs)], sides=numbers[codes.searchsorted(tree.sides)])
        for tree in trees
    ]
    return numbered, split_colour(np.where(varies, 0, codes)[order]), tuple(programs[c] for c in codes[varies].tolist())


def fill_means(packed: Packed) -> None:
    """Set, in place, the mean of every node and of every face that has a program."""
    flat = packed.colours / FULL
    for tree in packed.trees:
        means = leaf_means(tree, flat)
        if packed.programs:
            _add_paints(packed, tree, means)
        tree.means[:] = quantise(average_upwards(tree, under_layers(tree, flat, means)))


def paint_mean(paint: Gradient | Picture) -> Array:
    """A rough mean in premultiplied sRGB."""
    if isinstance(paint, Gradient):
        return premultiply(np.array([colour for _, colour in paint.stops], float)).mean(axis=0)
    rows, columns = (slice(None, None, side // 64 + 1) for side in paint.pixels.shape[:2])
    return premultiply(paint.pixels[rows, columns] / 255).mean(axis=(0, 1))


def tile_mean(tree: Tree) -> Array:
    """The same for a pattern's tree, whose faces are still codes. Those with programs count as clear."""
    (tree,), colours, _ = number_faces([tree], defaultdict(tuple))
    return premultiply(encode(average_upwards(tree, leaf_means(tree, colours / FULL))[0]))


def _add_paints(packed: Packed, tree: Tree, means: Array) -> None:
    """Add each varying face's exact area in a leaf, times its colour as sampled there."""
    owners, right_areas, total = edge_nodes(tree), areas_right_of(tree.edges), len(packed.colours)
    nodes = np.concatenate([tree.leaves, owners, owners])
    faces = np.concatenate([tree.backs, *tree.sides.T])
    areas = np.concatenate([np.ones(len(tree.leaves)), -right_areas, right_areas])
    spots = np.concatenate([np.zeros((len(tree.leaves), 2)), tree.edges[:, 2:4], tree.edges[:, 2:4]])
    if not (varies := faces >= packed.flat_faces).any():
        return
    regions, first, region_of = np.unique((nodes * total + faces)[varies], return_index=True, return_inverse=True)
    region_nodes, region_faces = np.divmod(regions, total)
    corners, sizes = _cells(tree)

    # A region too thin for any sample to land in takes the colour at one of its edges.
    sample_nodes, local = _samples(np.unique(region_nodes), sizes)
    sample_faces = faces_in(tree, sample_nodes, local)
    landed = sample_faces >= packed.flat_faces
    weights = np.concatenate([np.ones(landed.sum()), np.full(len(regions), 1e-6)])
    sample_nodes = np.concatenate([sample_nodes[landed], region_nodes])
    sample_faces = np.concatenate([sample_faces[landed], region_faces])
    points = corners[sample_nodes] + np.concatenate([local[landed], spots[varies][first]]) * sizes[sample_nodes, None]
    colours = walk.face_colours(packed, sample_faces, points)

    colours = _weighted_means(regions.searchsorted(sample_nodes * total + sample_faces), colours, weights)
    region_areas = np.maximum(np.bincount(region_of, areas[varies]), 1e-12)
    np.add.at(means, region_nodes, colours * region_areas[:, None])
    used, face_of = np.unique(region_faces, return_inverse=True)
    packed.colours[used] = quantise(_weighted_means(face_of, colours, region_areas * sizes[region_nodes] ** 2))


def _weighted_means(groups: Array, values: Array, weights: Array) -> Array:
    sums = np.stack([np.bincount(groups, column * weights) for column in values.T], axis=1)
    return sums / np.bincount(groups, weights)[:, None]


def _samples(nodes: Array, sizes: Array) -> tuple[Array, Array]:
    """Jittered points within leaves: an even lattice would alias with a pattern."""
    shares, random = np.sqrt(sizes[nodes]), np.random.default_rng(0)
    wanted = np.clip(_SAMPLES * shares / shares.sum(), _LEAST_SAMPLES, _MOST_SAMPLES)
    counts = np.exp2(np.floor(np.log2(wanted))).astype(np.int64)
    owners, points = [], []
    for count in np.unique(counts).tolist():
        owners.append(np.repeat(nodes[counts == count], count))
        lattice = np.tile(sample_offsets(count), (len(owners[-1]) // count, 1))
        points.append((lattice + random.random(lattice.shape) / math.sqrt(count)) % 1)
    return np.concatenate(owners), np.concatenate(points)


def _cells(tree: Tree) -> tuple[Array, Array]:
    """Each node's top-left corner and size in the root square."""
    corners = np.zeros((len(tree.kinds), 2))
    for level in range(tree.depth):
        here, below = (slice(*tree.starts[n : n + 2]) for n in (level, level + 1))
        parents = corners[here][tree.kinds[here] == BRANCH]
        corners[below] = (parents[:, None] + CHILDREN / 2 ** (level + 1)).reshape(-1, 2)
    return corners, np.repeat(0.5 ** np.arange(len(tree.levels)), tree.levels)
