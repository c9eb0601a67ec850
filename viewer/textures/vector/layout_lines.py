"""A drawing's lines sorted into a quadtree, as the words that shaders/textures/vector/lines.glsl reads.

    header      root node; jump table; its level; how far after a node its two stand-ins lie, in turn.
                Then the greatest width in pixels, as a float
    node        first child, or its list; VQT_BRANCH, or the list's length; the greatest width in pixels, and the
                least true width in root units, as floats
    list        the addresses of the lines that touch a leaf, four to an address
    line        x0 y0 x2 y2 in cells of the deepest level.  Then its look, after eight more bits of each of those.
                Then, as floats, the control point less the chord's middle, and the weight less 1; and its two ends
    look        colour as four bytes; coat; width as a float: pixels, or a true width in root units, negated
    stand-in    x0 y0 x2 y2 as bytes across its cell; its look

A cell smaller than a pixel is drawn as two straight stand-ins: one for the lines that look like its top one, and one
for the rest. Each is a diagonal of its lines' bounding box, which for a lone line is that line.
"""

from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.shaders import Define
from viewer.textures.vector import packed as model
from viewer.textures.vector.conics import bulges, lengths, sections
from viewer.textures.vector.heap import Heap, as_words
from viewer.textures.vector.jumps import jump_table
from viewer.textures.vector.packed import BRANCH, CHILDREN, LINE_BITS, MAX_DEPTH, Lines, Packed

LONGEST = 2.0**-6
"""Lines are cut to this length, in root units, so that float32 places them well until the zoom is very deep."""

LINE_CONSTANTS: dict[str, Define] = {f"VQT_{name}": f"{getattr(model, name)}u" for name in ("ROUND", "SQUARE", "CUT")}

_MOST_BULGE = 2.0**-14
_BULGE_SHARE = 1 / 16
_MOST_PIECES = 4_000_000
_LEAF_LINES = 8
_LONGEST_LIST = 256
_DEEPEST = 26


class _Pieces(NamedTuple):
    """Parts of lines, or stand-ins for several, each in a cell. They are in order of their nodes."""

    nodes: Array  # within the level
    lines: Array
    boxes: Array  # 4 x n: left, top, right and bottom in the cell
    slants: Array  # positive where they run down to the right
    copies: Array  # how many points lie there


class _Level(NamedTuple):
    branch: Array  # for each node
    listed: _Pieces  # in its leaves


def add_lines(heap: Heap, packed: Packed, strokes: bool) -> int:
    """Lay out the lines in pixels and, with `strokes`, the others too. Gives the header's address, or 0 for none."""
    wanted = np.flatnonzero((packed.lines.widths > 0) | strokes)
    if not len(wanted):
        return 0
    lines, coats = _short_lines(packed.lines, wanted)
    looks = np.stack([lines.colours, coats, as_words(_root_widths(lines, packed))], axis=1)
    first_line = heap.add(_line_words(lines, looks))
    levels = _divide(lines.conics)

    branch = np.concatenate([level.branch for level in levels])
    starts = np.cumsum([0, *(len(level.branch) for level in levels)])
    owners = np.concatenate([start + level.listed.nodes for start, level in zip(starts, levels, strict=False)])
    counts, lists = _lists(owners, np.concatenate([level.listed.lines for level in levels]), len(branch))
    room = (counts + 3) // 4
    first_list = heap.add((first_line + 3 * lists).reshape(-1, 4))

    pointers, root = 4 * np.cumsum(branch) - 3, heap.size
    limits, stand_ins = _summaries(levels, lines, looks)
    links = np.where(branch, root + pointers, first_list + np.cumsum(room) - room)
    heap.add(np.column_stack([links, np.where(branch, BRANCH, counts), as_words(limits)]))
    heap.add(stand_ins.reshape(-1, 4))
    level, jumps = jump_table(branch, pointers, len(levels) - 1, root)
    header = (root, heap.add(jumps), level, len(branch))
    return heap.add(np.array([header, as_words(np.array([limits[0, 0], 0, 0, 0]))]))


def _short_lines(lines: Lines, wanted: Array) -> tuple[Lines, Array]:
    """The wanted lines, cut until they are short and nearly straight, and the coat of each, counted from 1."""
    conics = lines.conics[wanted]
    length, bulge = lengths(conics), bulges(conics)
    parts = np.maximum(np.sqrt(bulge / _MOST_BULGE), bulge / np.maximum(length * _BULGE_SHARE, 1e-300))
    parts = np.maximum(parts, length / LONGEST)
    parts = np.maximum(np.ceil(parts * min(_MOST_PIECES / max(parts.sum(), 1), 1)), 1).astype(np.int64)
    picked, total = np.repeat(wanted, parts), np.repeat(parts, parts)
    place = np.arange(len(picked)) - np.repeat(np.cumsum(parts) - parts, parts)
    conics, cut = lines.conics[picked], np.flatnonzero(total > 1)
    conics[cut] = sections(conics[cut], place[cut] / total[cut], (place[cut] + 1) / total[cut])
    inner = np.where(conics[:, 6:] > 0, model.ROUND, model.CUT)
    ends = np.where(np.stack([place == 0, place == total - 1], axis=1), lines.ends[picked], inner)
    coats = (1 + np.cumsum(lines.fresh))[picked].astype(np.uint32)
    return Lines(conics, lines.colours[picked], lines.widths[picked], ends, lines.fresh[picked]), coats


def _root_widths(lines: Lines, packed: Packed) -> Array:
    """The root square stretches a drawing unevenly, so a true width there depends on the line's direction."""
    sx, sy = np.divide(packed.trees[0].cover, np.subtract(packed.box[2:], packed.box[:2]))
    angle = np.arctan2(lines.conics[:, 5] - lines.conics[:, 1], lines.conics[:, 4] - lines.conics[:, 0])
    true = np.minimum(lines.widths * np.hypot(sy * np.cos(angle), sx * np.sin(angle)), -1e-30)
    return np.where(lines.widths > 0, lines.widths, true)


def _line_words(lines: Lines, looks: Array) -> Array:
    words, conics = np.zeros((len(looks), 3, 4), np.uint32), lines.conics
    for n, column in enumerate((0, 1, 4, 5)):
        fixed = np.rint(conics[:, column] * 2.0**LINE_BITS).astype(np.int64)
        words[:, 0, n] = fixed >> LINE_BITS - MAX_DEPTH
        words[:, 1, 0] |= (fixed & 255).astype(np.uint32) << 8 * n
    words[:, 1, 1:] = looks
    curved = np.flatnonzero(conics[:, 6] > 0)
    words[curved, 2, :2] = as_words(conics[curved, 2:4] - (conics[curved, :2] + conics[curved, 4:6]) / 2)
    words[curved, 2, 2] = as_words(conics[curved, 6] - 1)
    words[:, 2, 3] = lines.ends[:, 0] + 4 * lines.ends[:, 1]
    return words.reshape(-1, 4)


def _divide(conics: Array) -> list[_Level]:
    """The tree from the top down. A line is not cut at a cell's side, but listed in every leaf that it may touch."""
    starts, spans = np.ascontiguousarray(conics[:, :2].T), np.ascontiguousarray((conics[:, 4:6] - conics[:, :2]).T)
    length, slack = lengths(conics), bulges(conics)
    lines, nodes, corners = np.arange(len(conics)), np.zeros(len(conics), np.int64), np.zeros((2, 1))
    levels: list[_Level] = []
    for depth in range(_DEEPEST + 1):
        # A line far longer than the cell counts for little: dividing would only copy it.
        size = 0.5**depth
        weights = np.where(length < 32 * size, 4 * size / np.maximum(length, 4 * size), 0)
        branch = (np.bincount(nodes, weights[lines], corners.shape[1]) > _LEAF_LINES) & (depth < _DEEPEST)
        goes_on = branch[nodes]
        stay = np.flatnonzero(~goes_on)
        stay = stay[np.argsort(nodes[stay], kind="stable")]
        local = (starts[:, lines[stay]] - corners[:, nodes[stay]]) / size
        levels.append(_Level(branch, _clipped(nodes[stay], lines[stay], local, spans[:, lines[stay]] / size)))
        if not branch.any():
            break
        lines, nodes = lines[goes_on], nodes[goes_on]
        from_middle = starts.take(lines, axis=1) - (corners + size / 2).take(nodes, axis=1)
        pairs, children = np.nonzero(_touched(from_middle, spans.take(lines, axis=1), slack[lines], size))
        lines, nodes = lines[pairs], 4 * (np.cumsum(branch) - 1)[nodes[pairs]] + children
        corners = (corners[:, branch, None] + CHILDREN.T[:, None] * (size / 2)).reshape(2, -1)
    return levels


def _touched(start: Array, span: Array, slack: Array, size: float) -> Array:
    """n x 4: the children of its cell that each line may touch. `start` is from the cell's middle."""
    before, after = start + np.minimum(span, 0) - slack < 0, start + np.maximum(span, 0) + slack >= 0
    touched = np.stack([(after if x else before)[0] & (after if y else before)[1] for x, y in CHILDREN], axis=1)
    both = np.flatnonzero((before & after).any(axis=0))
    (x, y), (dx, dy) = start[:, both], span[:, both]
    across, down = (CHILDREN.T[..., None] - 0.5) * (size / 2)
    reach = (np.abs(dx) + np.abs(dy)) * (size / 4 * (1 + 1e-9) + slack[both])
    touched[both] &= (np.abs((across - x) * dy - (down - y) * dx) <= reach).T
    return touched


def _clipped(nodes: Array, lines: Array, start: Array, span: Array) -> _Pieces:
    """The parts of chords inside the unit square."""
    safe = np.where(span == 0, 1e-30, span)
    at_0, at_1 = -start / safe, (1 - start) / safe
    t0 = np.clip(np.where(span == 0, 0, np.minimum(at_0, at_1)).max(axis=0), 0, 1)
    t1 = np.clip(np.where(span == 0, 1, np.maximum(at_0, at_1)).min(axis=0), t0, 1)
    a, b = (np.clip(start + t * span, 0, 1).astype(np.float32) for t in (t0, t1))
    boxes = np.concatenate([np.minimum(a, b), np.maximum(a, b)])
    return _Pieces(nodes, lines, boxes, (b - a).prod(axis=0), (span == 0).all(axis=0).astype(np.float32))


def _lists(owners: Array, lines: Array, nodes: int) -> tuple[Array, Array]:
    """Each node's count, and the lists, each padded to a multiple of four. A list that is too long keeps its top."""
    every = np.bincount(owners, minlength=nodes)
    counts, from_top = np.minimum(every, _LONGEST_LIST), np.cumsum(every)[owners] - 1 - np.arange(len(owners))
    room, kept = (counts + 3) // 4 * 4, from_top < _LONGEST_LIST
    lists = np.zeros(room.sum(), np.int64)
    lists[((np.cumsum(room) - room)[owners] + from_top)[kept]] = lines[kept]
    return counts, lists


def _summaries(levels: list[_Level], lines: Lines, looks: Array) -> tuple[Array, Array]:
    """From the bottom up: each node's greatest width in pixels and least true width, and its two stand-ins."""
    widths = looks[:, 2].view(np.float32)
    # The corners of a square end reach further than its sides.
    pixels = np.maximum(widths, 0) * np.where((lines.ends == model.SQUARE).any(axis=1), 2**0.5, 1)
    true = np.where(widths < 0, -widths, 3e38)
    kinds = lines.colours.astype(np.uint64) << np.uint64(32) | lines.widths.view(np.uint32)
    # Among the rest, the widest in pixels stands for all; or else the thinnest stroke.
    by_width = np.lexsort((-true, pixels))
    ranks = np.argsort(by_width)
    all_limits: list[Array] = []
    all_words: list[Array] = []
    below: list[_Pieces] = []
    for branch, listed in reversed(levels):
        limits, words = np.tile((0, 3e38), (len(branch), 1)), np.zeros((2, len(branch), 4), np.uint32)
        np.maximum.at(limits[:, 0], listed.nodes, pixels[listed.lines])
        np.minimum.at(limits[:, 1], listed.nodes, true[listed.lines])
        if all_limits:
            children = all_limits[-1].reshape(-1, 4, 2)
            limits[branch] = np.column_stack([children[..., 0].max(axis=1), children[..., 1].min(axis=1)])
        parts = [listed, *(_in_parents(each, np.flatnonzero(branch)) for each in below)]
        pieces = _Pieces(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))
        pieces = _chosen(pieces, np.argsort(pieces.nodes, kind="stable"))
        tops = np.zeros(len(branch), np.int64)
        np.maximum.at(tops, pieces.nodes, pieces.lines)
        alike = kinds[pieces.lines] == kinds[tops[pieces.nodes]]
        rest = _joined(_chosen(pieces._replace(lines=ranks[pieces.lines]), np.flatnonzero(~alike)))
        below = [_joined(_chosen(pieces, np.flatnonzero(alike))), rest._replace(lines=by_width[rest.lines])]
        for rows, stand_ins in zip(words, below, strict=True):
            rows[stand_ins.nodes] = _stand_in_words(stand_ins, looks)
        all_limits.append(limits)
        all_words.append(words)
    return np.concatenate(all_limits[::-1]), np.concatenate(all_words[::-1], axis=1)


def _chosen(pieces: _Pieces, which: Array) -> _Pieces:
    return _Pieces(*(column.take(which, axis=-1) for column in pieces))


def _in_parents(pieces: _Pieces, parents: Array) -> _Pieces:
    boxes = (pieces.boxes + np.tile(CHILDREN.T.astype(np.float32), (2, 1))[:, pieces.nodes & 3]) / 2
    return pieces._replace(nodes=parents[pieces.nodes >> 2], boxes=boxes)


def _joined(pieces: _Pieces) -> _Pieces:
    """One piece for each node, with the highest of their lines."""
    if not len(firsts := np.flatnonzero(np.diff(pieces.nodes, prepend=-1))):
        return pieces
    boxes = [
        np.minimum.reduceat(pieces.boxes[:2], firsts, axis=1),
        np.maximum.reduceat(pieces.boxes[2:], firsts, axis=1),
    ]
    # The covariance of all their points says which diagonal of the box they follow.
    middles = (boxes[0] + boxes[1]).repeat(np.diff(firsts, append=len(pieces.nodes)), axis=1)
    own = np.sign(pieces.slants) * (pieces.boxes[2:] - pieces.boxes[:2]).prod(axis=0) / 3
    apart = (pieces.boxes[:2] + pieces.boxes[2:] - middles).prod(axis=0)
    slants, copies = (np.add.reduceat(column, firsts) for column in (own + apart, pieces.copies))
    return _Pieces(
        pieces.nodes[firsts], np.maximum.reduceat(pieces.lines, firsts), np.concatenate(boxes), slants, copies
    )


def _stand_in_words(pieces: _Pieces, looks: Array) -> Array:
    left, top, right, bottom = (pieces.boxes * 255 + 0.5).astype(np.uint32)
    falls = pieces.slants >= 0
    ends = left | np.where(falls, top, bottom) << 8 | right << 16 | np.where(falls, bottom, top) << 24
    words = np.column_stack([ends, looks[pieces.lines]])
    alpha = 1 - (1 - (words[:, 1] >> 24) / 255) ** np.maximum(pieces.copies, 1)
    words[:, 1] = words[:, 1] & 0xFFFFFF | (alpha * 255 + 0.5).astype(np.uint32) << 24
    return words
