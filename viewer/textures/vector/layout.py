"""A packed drawing as the words that shaders/textures/vector/ reads: the one place where that layout is declared.

An address counts groups of four 32-bit words. A colour is two words of 16-bit components: red | green << 16,
blue | alpha << 16. A face's colour with no alpha and a red-green word that is not 0 is a program's address.

    0           the backdrop, as 4 floats of premultiplied sRGB
    1           the tree of the drawing, and how far after the edges their low parts lie; its lines or 0
    border      left colour, right colour. In an upper layer they are premultiplied sRGB, with no backdrop
    tree        root node; jump table or 0; its level; 0.  Then cover x and y as floats
    node        first child, or its leaf; kind, plus 256 for each edge of its upper layers; mean colour
    leaf        back face's colour; index of left ends.  Then the indices of bottoms and of tops.  Then its edges
    index       which sixteenth of the cell each of the first sixteen edges reaches, as four planes of 16 bits.
                Left ends are counted from the right, and tops from the bottom
    edge        x0 y0 x2 y2 as floats.  Then cx cy w as floats, and its border, plus 2^30 if it begins a layer
    jumps       for each cell of the top levels, by rows: the deepest node over it << 4 | that node's level
    program     length; its first two tilings or 0.  Then one address an operation: op; operand in the last two words
    paint       see viewer/textures/vector/layout_paints.py
    lines       see viewer/textures/vector/layout_lines.py
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, decode, encode, premultiply, unpremultiply
from viewer.gpu.shaders import Define
from viewer.textures.vector import packed as model
from viewer.textures.vector.heap import Heap, as_words
from viewer.textures.vector.jumps import jump_table
from viewer.textures.vector.layout_lines import LINE_CONSTANTS, add_lines
from viewer.textures.vector.layout_paints import PAINT_CONSTANTS, add_programs, paint_features
from viewer.textures.vector.means import CURVATURE, average_upwards, edge_nodes, leaf_means, under_layers
from viewer.textures.vector.packed import BRANCH, FULL, Packed, Tree, quantise

FLAT = 0
"""The kind of a leaf of one colour. Other leaves have one more than their count of edges in the lowest layer."""

_BEGINS_LAYER = 1 << 30
_PLANES = np.array([sum((band >> bit & 1) << 16 * bit for bit in range(4)) for band in range(16)], np.uint64)

CONSTANTS: dict[str, Define] = {
    "VQT_FLAT": f"{FLAT}u",
    "VQT_BRANCH": f"{BRANCH}u",
    "VQT_BITS": model.MAX_DEPTH,
    **{f"VQT_{name}": f"{value}u" for name, value in vars(model).items() if name.startswith("OP_")},
    "VQT_BEGINS_LAYER": f"{_BEGINS_LAYER}u",
    "VQT_MIN_WIDTH": "0.0",
    "VQT_CURVATURE": CURVATURE,
    **PAINT_CONSTANTS,
    **LINE_CONSTANTS,
}


@dataclass(frozen=True)
class GpuLayout:
    words: Array
    defines: dict[str, Define]  # the constants, and which parts of the shader this drawing needs

    @property
    def uniforms(self) -> dict[str, Any]:
        """For VQT_TREE_IN_UNIFORMS, which saves every pixel several fetches."""
        header, lows, lines = self.words[1, :3].tolist()
        cover = self.words[header + 1, :2].view(np.float32).tolist()
        uniforms: dict[str, Any] = {"vqt_header": (*self.words[header, :3].tolist(), lows), "vqt_cover": tuple(cover)}
        if lines:
            widest = float(self.words[lines + 1].view(np.float32)[0])
            uniforms |= {"vqt_lines_header": tuple(self.words[lines].tolist()), "vqt_widest_line": widest}
        return uniforms


def lay_out(
    packed: Packed, backdrop: Rgba = (0.0, 0.0, 0.0, 0.0), deep: bool = False, strokes: bool = False
) -> GpuLayout:
    """Words for the drawing composited over `backdrop`.

    `deep` adds the edges' low bits, for VQT_DEEP. `strokes` adds the centre lines that a least width needs.
    """
    heap = Heap()
    heap.add(as_words(premultiply(np.array([backdrop]))))
    start = heap.reserve(1)
    headers = [heap.reserve(2) for _ in packed.trees]
    programs = add_programs(heap, packed, headers)

    lows = 0
    for number, tree in enumerate(packed.trees):
        colours, means = packed.colours, tree.means
        if number == 0 and backdrop[3] > 0:
            colours, means = _over(backdrop, colours, tree)
        faces = np.ascontiguousarray(colours).view(np.uint32).copy()
        faces[packed.flat_faces :] = np.stack([programs, np.zeros_like(programs)], axis=1)
        places = _leaf_places(tree, packed.flat_faces)
        upper, borders = tree.edge_layers > 0, np.empty(len(tree.sides), np.int64)
        borders[~upper] = _add_borders(heap, tree.sides[~upper], faces)
        if upper.any():
            in_srgb = quantise(premultiply(encode(packed.colours / FULL))).view(np.uint32)
            borders[upper] = _add_borders(heap, tree.sides[upper], in_srgb)
            borders[tree.sides[:, 0] == tree.sides[:, 1]] += _BEGINS_LAYER
        leaves, low_parts = _leaves(tree, places, faces, borders, deep and number == 0)
        first_leaf = heap.add(leaves)
        lows = heap.add(low_parts) - first_leaf if number == 0 else lows
        root = heap.add(_nodes(tree, means, places, heap.size, first_leaf))
        level, jumps = tree.depth, np.zeros((0, 4), np.uint32)
        if tree.layout != "uniform":  # whose addresses need only arithmetic
            level, jumps = jump_table(tree.kinds == BRANCH, tree.pointers, tree.depth, root)
        header = [(root, heap.add(jumps) if len(jumps) else 0, level, 0), as_words(np.array([*tree.cover, 0, 0]))]
        heap.put(headers[number], np.array(header))
    lines = add_lines(heap, packed, strokes)
    heap.put(start, np.array([(headers[0], lows, lines, 0)]))
    features = {"VQT_HAS_LINES": lines > 0, "VQT_HAS_LAYERS": any(tree.edge_layers.any() for tree in packed.trees)}
    full = {"VQT_FULL_TREES": int(any(tree.layout == "uniform" for tree in packed.trees))}
    return GpuLayout(heap.words(), CONSTANTS | paint_features(packed) | features | full)


def _add_borders(heap: Heap, sides: Array, faces: Array) -> Array:
    """Store each different pair of faces once, and give each edge's address among them."""
    keys = sides[:, 0].astype(np.int64) * len(faces) + sides[:, 1]
    distinct = np.unique(keys)
    pairs = np.stack(np.divmod(distinct, len(faces)), axis=1)
    return heap.add(faces[pairs].reshape(-1, 4)) + distinct.searchsorted(keys)


def _over(backdrop: Rgba, colours: Array, tree: Tree) -> tuple[Array, Array]:
    """Faces and means with the backdrop under them. Opacity composites in sRGB, and coverage in linear light."""
    light, behind = colours / FULL, np.array(backdrop)
    exact = decode(unpremultiply(premultiply(encode(light)) + (1 - light[:, 3:]) * premultiply(behind)))
    means = tree.means + (FULL - tree.means[:, 3:]) * decode(behind)
    shortfall = exact - (light + (1 - light[:, 3:]) * decode(behind))
    if tree.edge_layers.any():
        bare, backed = (under_layers(tree, light, leaf_means(tree, faces)) for faces in (light, exact))
        means += FULL * average_upwards(tree, backed - (bare + (1 - bare[:, 3:]) * decode(behind)))
    elif np.abs(shortfall).max() > 1e-4:
        means += FULL * average_upwards(tree, leaf_means(tree, shortfall))
    return (exact * FULL + 0.5).astype(np.uint16), np.clip(means + 0.5, 0, FULL).astype(np.uint16)


def _leaf_places(tree: Tree, flat_faces: int) -> Array:
    """For each node and one more, how many pairs of addresses the leaves before it take. A flat leaf takes none."""
    stored = (tree.kinds != BRANCH) & ((tree.kinds > 0) | (tree.node_backs >= flat_faces))
    return np.concatenate([[0], np.cumsum(np.where(stored, tree.kinds.astype(np.int64) + 1, 0))])


def _leaves(tree: Tree, places: Array, faces: Array, borders: Array, deep: bool) -> tuple[Array, Array]:
    """The leaves with their edges in float32 and, if `deep`, what that rounding left out."""
    high, low = np.zeros((places[-1], 8), np.float32), np.zeros((places[-1] * deep, 8), np.float32)
    words, stored, owners = high.view(np.uint32), np.flatnonzero(np.diff(places)), edge_nodes(tree)
    ranks = np.arange(len(owners)) - tree.pointers[owners]
    rows = places[owners] + 1 + ranks
    values = np.column_stack([tree.edges[:, [0, 1, 4, 5, 2, 3]], np.where(tree.edges[:, 6] > 0, tree.edges[:, 6], 1)])
    high[rows, :7], words[rows, 7] = values, borders
    if deep:
        low[rows, :7] = values - high[rows, :7]

    words[places[stored], :2] = faces[tree.node_backs[stored]]
    x0, y0, x2, y2 = np.minimum(values[:, :4] * 16, 15).astype(np.uint8).T
    with_edges = stored[tree.kinds[stored] > 0]
    for column, bands in ((2, 15 - np.minimum(x0, x2)), (4, y2), (6, 15 - y0)):
        planes = np.where(ranks < 16, _PLANES[bands] << (ranks & 15).astype(np.uint64), 0)
        index = np.bitwise_or.reduceat(planes, tree.pointers[with_edges])
        words[places[with_edges], column : column + 2] = index.astype("<u8").view("<u4").reshape(-1, 2)
    return words.reshape(-1, 4), low.view(np.uint32).reshape(-1, 4)


def _nodes(tree: Tree, means: Array, places: Array, root: int, first_leaf: int) -> Array:
    nodes, branch = np.empty((len(tree.kinds), 4), np.uint32), tree.kinds == BRANCH
    nodes[:, 0] = np.where(branch, root + tree.pointers, first_leaf + 2 * places[:-1])
    upper = np.bincount(edge_nodes(tree)[tree.edge_layers > 0], minlength=len(nodes))
    nodes[:, 1] = np.where(branch, BRANCH, np.diff(places) - upper + 256 * upper)
    nodes[:, 2:] = np.ascontiguousarray(means).view(np.uint32)
    return nodes
