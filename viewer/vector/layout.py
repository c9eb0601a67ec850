"""A packed drawing as the words that shaders/vector/ reads: the one place where that layout is declared.

An address counts groups of four 32-bit words. A colour is two words of 16-bit components: red | green << 16,
blue | alpha << 16. In a border, a colour with no alpha and a red-green word that is not 0 is a program's address.

    0           the backdrop, as 4 floats of premultiplied sRGB
    1           the tree of the drawing, and where the low parts of the edges lie after the edges: 2 addresses
    border      left colour, right colour
    tree        root node; jump table or 0; its level; 0.  Then cover x and y as floats
    node        first child or first edge; kind | back border << 8; mean colour
    edge        x0 y0 x2 y2 as floats.  Then cx cy w as floats, and its border
    jumps       for each cell of one level, by rows: the deepest node over it << 4 | that node's level
    program     length; its first two tilings or 0.  Then one address an operation: op; operand in the last two words
    paint       see viewer/vector/layout_paints.py
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, decode, encode, premultiply, unpremultiply
from viewer.core.errors import InputError
from viewer.gpu.shaders import Define
from viewer.vector import packed as model
from viewer.vector.heap import Heap, as_words
from viewer.vector.layout_paints import PAINT_CONSTANTS, add_programs, paint_features
from viewer.vector.means import average_upwards, leaf_means
from viewer.vector.packed import BRANCH, FULL, Packed, Tree

FLAT = 0
"""The kind of a leaf of one colour. Other leaves have one more than their count of edges."""

_JUMP_LEVELS = 9

CONSTANTS: dict[str, Define] = {
    "VQT_FLAT": f"{FLAT}u",
    "VQT_BRANCH": f"{BRANCH}u",
    "VQT_BITS": model.MAX_DEPTH,
    **{f"VQT_{name}": f"{value}u" for name, value in vars(model).items() if name.startswith("OP_")},
    **PAINT_CONSTANTS,
}


@dataclass(frozen=True)
class Laid:
    words: Array
    defines: dict[str, Define]  # the constants, and which parts of the shader this drawing needs


def lay_out(packed: Packed, backdrop: Rgba = (0.0, 0.0, 0.0, 0.0), deep: bool = False) -> Laid:
    """Words for the drawing composited over `backdrop`. `deep` adds the edges' low bits, for VQT_DEEP."""
    heap = Heap()
    heap.add(as_words(premultiply(np.array([backdrop]))))
    start = heap.reserve(1)
    borders = [_Borders(heap, tree, len(packed.colours)) for tree in packed.trees]
    if heap.size > 1 << 24:
        raise InputError("the drawing has over 16 million different pairs of neighbouring colours. Simplify it.")
    headers = [heap.reserve(2) for _ in packed.trees]
    programs = add_programs(heap, packed, headers)

    lows = 0
    for number, tree in enumerate(packed.trees):
        colours, means = packed.colours, tree.means
        if number == 0 and backdrop[3] > 0:
            colours, means = _over(backdrop, colours, tree)
        faces = np.ascontiguousarray(colours).view(np.uint32).copy()
        faces[packed.flat_faces :] = np.stack([programs, np.zeros_like(programs)], axis=1)
        heap.put(borders[number].address, faces[borders[number].pairs].reshape(-1, 4))

        edges, low_parts = _edges(tree, borders[number].of_edges, deep and number == 0)
        first_edge = heap.add(edges)
        lows = heap.add(low_parts) - first_edge if number == 0 else lows
        root = heap.add(_nodes(tree, means, borders[number].of_leaves, packed.flat_faces, heap.size, first_edge))
        level, jumps = _jumps(tree, root)
        header = [(root, heap.add(jumps) if len(jumps) else 0, level, 0), as_words(np.array([*tree.cover, 0, 0]))]
        heap.put(headers[number], np.array(header))
    heap.put(start, np.array([(headers[0], lows, 0, 0)]))
    return Laid(heap.words(), CONSTANTS | paint_features(packed))


class _Borders:
    """The different pairs of faces in a tree. A leaf's back face is paired with itself."""

    def __init__(self, heap: Heap, tree: Tree, faces: int) -> None:
        keys = np.concatenate([tree.backs.astype(np.int64) * (faces + 1), tree.sides[:, 0] * faces + tree.sides[:, 1]])
        distinct = np.unique(keys)
        self.pairs = np.stack(np.divmod(distinct, faces), axis=1)
        self.address = heap.reserve(len(distinct))
        self.of_leaves, self.of_edges = np.split(self.address + distinct.searchsorted(keys), [len(tree.backs)])


def _over(backdrop: Rgba, colours: Array, tree: Tree) -> tuple[Array, Array]:
    """Faces and means with the backdrop under them. Opacity composites in sRGB, and coverage in linear light."""
    light, behind = colours / FULL, np.array(backdrop)
    exact = decode(unpremultiply(premultiply(encode(light)) + (1 - light[:, 3:]) * premultiply(behind)))
    means = tree.means + (FULL - tree.means[:, 3:]) * decode(behind)
    shortfall = exact - (light + (1 - light[:, 3:]) * decode(behind))
    if np.abs(shortfall).max() > 1e-4:
        means += FULL * average_upwards(tree, leaf_means(tree, shortfall))
    return (exact * FULL + 0.5).astype(np.uint16), np.clip(means + 0.5, 0, FULL).astype(np.uint16)


def _edges(tree: Tree, borders: Array, deep: bool) -> tuple[Array, Array]:
    """The edges in float32 and, if `deep`, what that rounding left out."""
    high, low = np.zeros((len(borders), 8), np.float32), np.zeros((len(borders) * deep, 8), np.float32)
    for place, column in enumerate((0, 1, 4, 5, 2, 3, 6)):
        values = tree.edges[:, column] if column < 6 else np.where(tree.edges[:, 6] > 0, tree.edges[:, 6], 1)
        high[:, place] = values
        if deep:
            low[:, place] = values - high[:, place]
    words = high.view(np.uint32)
    words[:, 7] = borders
    return words.reshape(-1, 4), low.view(np.uint32).reshape(-1, 4)


def _nodes(tree: Tree, means: Array, backs: Array, flat_faces: int, root: int, first_edge: int) -> Array:
    nodes, counts = np.empty((len(tree.kinds), 4), np.uint32), tree.kinds[tree.leaves].astype(np.int64)
    nodes[:, 0] = np.where(tree.kinds == BRANCH, root + tree.pointers, first_edge + 2 * tree.pointers)
    nodes[:, 1] = BRANCH
    nodes[tree.leaves, 1] = np.where((counts == 0) & (tree.backs < flat_faces), FLAT, counts + 1) | backs << 8
    nodes[:, 2:] = np.ascontiguousarray(means).view(np.uint32)
    return nodes


def _jumps(tree: Tree, root: int) -> tuple[int, Array]:
    """A level, and a table that skips the walk down to it. A uniform tree's addresses need only arithmetic."""
    if tree.layout == "uniform":
        return tree.depth, np.zeros((0, 4), np.uint32)
    level = min(tree.depth, (len(tree.kinds).bit_length() + 2) // 2, _JUMP_LEVELS)
    nodes, levels = np.zeros((1, 1), np.int64), np.zeros((1, 1), np.int64)
    for side in (2 << n for n in range(level)):
        nodes, levels = (table.repeat(2, axis=0).repeat(2, axis=1) for table in (nodes, levels))
        branch, child = tree.kinds[nodes] == BRANCH, np.tile(((0, 1), (2, 3)), (side // 2, side // 2))
        nodes, levels = np.where(branch, tree.pointers[nodes] + child, nodes), levels + branch
    return level, ((root + nodes) << 4 | levels).reshape(-1, 4) if level else np.zeros((0, 4), np.uint32)
