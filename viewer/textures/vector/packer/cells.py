"""Subdividing from the top: the edges of each cell, in its own unit square, until it can be a leaf or a list.

A cell's items are in painter's order. What lies to its left is kept only as steps in winding number.
"""

from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.packed import MAX_DEPTH, MAX_LAYERED_EDGES, MAX_LEAF_EDGES
from viewer.textures.vector.packer.conic import cut_y, load, split_x, store
from viewer.textures.vector.packer.faces import EVEN_ODD, HIDES_FROM, Layers, Scratch
from viewer.textures.vector.packer.ordered import first_seen, keep_pieces, sweep_layers, wants_layers
from viewer.textures.vector.packer.sweep import FIGURE, STEP, WINDING, SweepResult, sweep

# Columns of the stack of cells to do, and of a finished leaf.
DEPTH, X, Y, FIRST, END, BUSY, STALLS = range(7)
BACK, EDGES, COARSE = range(3, 6)
STACK_HEIGHT = 3 * MAX_DEPTH + 8

# Why `subdivide_cells` returned.
DONE, ITEMS_FULL, OUTPUT_FULL = range(3)

_HIDDEN_SHARE = 3
"""A cell is swept once it has at most this many times a leaf's edges: many will turn out to be hidden."""
_MOST_SWEPT = 4096


class Limits(NamedTuple):
    leaf_edges: int
    least_depth: int
    most_depth: int
    cover_x: float
    cover_y: float
    translucent: bool  # whether enough figures are translucent for any cell to need an ordered list


class Output(NamedTuple):
    leaves: Array
    edges: Array
    sides: Array
    counts: Array  # leaves, edges, cells left on the stack


@compiled
def _add_step(rows: Array, windings: Array, count: int, y: float, winding: int) -> int:
    """Insert into the sorted steps. The two ends of a shared vertex cancel here, so the list stays short."""
    low, high = 0, count
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if rows[middle] < y else (low, middle)
    if low == count or rows[low] != y:
        for i in range(count, low, -1):
            rows[i], windings[i] = rows[i - 1], windings[i - 1]
        rows[low], windings[low] = y, winding
        return count + 1
    windings[low] += winding
    if windings[low]:
        return count
    for i in range(low, count - 1):
        rows[i], windings[i] = rows[i + 1], windings[i + 1]
    return count - 1


@compiled
def _count_edges(items: Array) -> int:
    """An edge that enters from the left brings a step with it, and must not count twice."""
    edges, partial_steps = 0, 0
    for i in range(len(items)):
        edges += items[i, 6] != STEP
        partial_steps += items[i, 6] == STEP and items[i, 1] > 0
    return max(edges, partial_steps)


@compiled
def clip(
    items: Array, tags: Array, square: tuple[float, float, float], figures: Array, into: Array, into_tags: Array
) -> tuple[int, int]:
    """Write the items of a square, given by its left, top and size: at most three times as many.

    Gives how many there are, and about how many edges cross the square.
    """
    left, top, size = square
    right, bottom, scale, end = left + size, top + size, 1 / size, len(items)
    rows, windings = np.empty(2 * end), np.empty(2 * end, np.int64)
    steps, out, figure_start, from_top = int64(0), int64(0), 0, 0
    for i in range(end):
        figure, winding = tags[i, FIGURE], tags[i, WINDING]
        if items[i, 5] > top and items[i, 1] < bottom and min(items[i, 0], items[i, 4]) < right:
            e = load(items, i)
            y0, y2 = max(e[1], top), min(e[5], bottom)
            if max(e[0], e[4]) > left and (e[1] < top or e[5] > bottom):
                e = cut_y(e, top, bottom)
            # From here y0 to y2 are the rows of the part that lies to the left.
            if max(e[0], e[4]) > left:
                y2 = y0
                if min(e[0], e[4]) < left:
                    outside, e = split_x(e, left)
                    y0, y2 = outside[1], outside[5]
                if min(e[0], e[4]) < right < max(e[0], e[4]):
                    e = split_x(e, right)[0]
                if e[1] < e[5] and min(e[0], e[4]) < right:
                    x0, cx, x2 = (e[0] - left) * scale, (e[2] - left) * scale, (e[4] - left) * scale
                    high, cy, low = (e[1] - top) * scale, (e[3] - top) * scale, (e[5] - top) * scale
                    store(into, out, (x0, high, cx, cy, x2, low, e[6]))
                    into_tags[out, FIGURE], into_tags[out, WINDING] = figure, winding
                    out += 1
            if y0 < y2:
                if y0 == top:
                    from_top += winding
                else:
                    steps = _add_step(rows, windings, steps, y0, winding)
                if y2 < bottom:
                    steps = _add_step(rows, windings, steps, y2, -winding)
        if i + 1 < end and tags[i + 1, FIGURE] == figure:
            continue

        # The figure ends. If it covers the square opaquely, so does the list of what can be seen.
        from_top = from_top & 1 if figures[figure, EVEN_ODD] else from_top
        if from_top and steps == 0 and out == figure_start:
            while out > 0 and into_tags[out - 1, FIGURE] >= figures[figure, HIDES_FROM]:
                out -= 1
        for s in range(-1 if from_top else 0, steps):
            y = 0.0 if s < 0 else (rows[s] - top) * scale
            store(into, out, (0.0, y, 0.0, y, 0.0, 1.0, STEP))
            into_tags[out, FIGURE], into_tags[out, WINDING] = figure, from_top if s < 0 else windings[s]
            out += 1
        steps, figure_start, from_top = int64(0), out, 0
    return out, _count_edges(into[:out])


@compiled
def _divide(items: Array, tags: Array, stack: Array, top: int, figures: Array) -> None:
    """Replace the cell on top of the stack with its four children."""
    depth, x, y, first, end = stack[top, DEPTH], stack[top, X], stack[top, Y], stack[top, FIRST], stack[top, END]
    busy, stalls, out, crowded = stack[top, BUSY], stack[top, STALLS], end, 0
    for child in range(4):
        row, across, down = top + child, child & 1, child >> 1
        square = (across / 2, down / 2, 0.5)
        count, stack[row, BUSY] = clip(items[first:end], tags[first:end], square, figures, items[out:], tags[out:])
        stack[row, DEPTH], stack[row, X], stack[row, Y] = depth + 1, 2 * x + across, 2 * y + down
        stack[row, FIRST], stack[row, END] = out, out + count
        out += count
        crowded += 4 * stack[row, BUSY] >= 3 * busy
    # Two children as busy as their parent mean a bundle of edges that run together: dividing only copies it.
    for row in range(top, top + 4):
        stack[row, STALLS] = 0 if 2 * stack[row, BUSY] <= busy else min(stalls + (crowded >= 2), 12)


@compiled
def subdivide_cells(
    items: Array,
    tags: Array,
    stack: Array,
    limits: Limits,
    layers: Layers,
    scratch: Scratch,
    found: SweepResult,
    output: Output,
) -> int:
    """Work through the stack of cells. It can be called again once the caller has made the room it asks for."""
    leaves, counts = output.leaves, output.counts
    while counts[2]:
        top, leaf, used = counts[2] - 1, counts[0], counts[1]
        depth, first, end, stalls = stack[top, DEPTH], stack[top, FIRST], stack[top, END], stack[top, STALLS]
        if leaf == len(leaves) or used + MAX_LAYERED_EDGES > len(output.edges):
            return OUTPUT_FULL
        size, count, last = 1 / (1 << depth), -1, depth >= limits.most_depth
        most = MAX_LEAF_EDGES if last else min(limits.leaf_edges << max(stalls - 1, 0), MAX_LEAF_EDGES)
        swept = _MOST_SWEPT if last else min(_HIDDEN_SHARE * limits.leaf_edges << stalls, _MOST_SWEPT)
        outside = stack[top, X] * size >= limits.cover_x or stack[top, Y] * size >= limits.cover_y
        crowded = limits.translucent and stack[top, BUSY] > limits.leaf_edges
        if crowded:
            first += first_seen(items[first:end], tags[first:end], layers, scratch)
            stack[top, FIRST], stack[top, BUSY] = first, _count_edges(items[first:end])
        own, own_tags, edges, sides = items[first:end], tags[first:end], output.edges[used:], output.sides[used:]
        found.back[0], coarse, tiny = 0, 1, min(max(1e-14 / size, 1e-12), 1e-5)
        if depth >= limits.least_depth and (outside or first == end):
            count = 0
        elif depth >= limits.least_depth:
            if crowded and wants_layers(own, own_tags, layers.figures, stack[top, BUSY]):
                count, coarse = sweep_layers(own, own_tags, tiny, layers, scratch, found, edges, sides)
            if count < 0 and stack[top, BUSY] <= swept:
                count = sweep(own, own_tags, tiny, most, layers, scratch, found)
                coarse = keep_pieces(found, count, edges, sides, int64(0))
            if found.programs[0, 1]:
                return OUTPUT_FULL
        if count < 0 and not last:
            if end + 12 * (end - first) > len(items):
                return ITEMS_FULL
            _divide(items, tags, stack, top, layers.figures)
            counts[2] += 3
            continue

        leaves[leaf, DEPTH], leaves[leaf, X], leaves[leaf, Y] = depth, stack[top, X], stack[top, Y]
        leaves[leaf, BACK], leaves[leaf, EDGES], leaves[leaf, COARSE] = found.back[0], count, coarse
        counts[0], counts[1], counts[2] = leaf + 1, used + max(count, 0), top
    return DONE
