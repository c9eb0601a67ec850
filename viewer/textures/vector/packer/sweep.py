"""A cell's or a layer's planar map: which pieces of its edges are visible, and the face on either side of each.

The cell is cut into slabs at every end and crossing. Within a slab the edges keep their order, so one pass from
left to right gives every face. A missed crossing can spoil only the sliver between the two edges concerned.
"""

from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.packed import MAX_LEAF_PROGRAMS
from viewer.textures.vector.packer.conic import add_crossings, cut_y, load, store, x_at
from viewer.textures.vector.packer.faces import (
    CODE,
    EVEN_ODD,
    FITTED,
    HASH_LIMIT,
    HIDES_FROM,
    TOKENS,
    Layers,
    Scratch,
    composite,
)

STEP = -1.0
"""In place of a weight: not an edge, but a change of winding along the cell's left side, from y0 down."""

# Columns of an item's tag, and of a piece's.
FIGURE, WINDING = range(2)
LEFT, RIGHT, APPROXIMATE = range(3)

# Not one half: symmetric shapes touch exactly there.
_PROBE = 0.4472135954999579
_MOST_ROWS = 1 << 14
_SEEN_SLOTS = 1 << 12
_MEMO_SLOTS = 61


class SweepResult(NamedTuple):
    """Where a sweep leaves its results."""

    pieces: Array
    tags: Array
    back: Array  # one code
    programs: Array  # rows of two: a (code, length) row before each program's tokens; row 0 holds the first free row
    seen: Array  # codes lately added to `programs`


def new_sweep_result(most_pieces: int) -> SweepResult:
    programs = np.zeros((64 * TOKENS, 2), np.int64)
    programs[0, 0] = 1
    tags, seen = np.zeros((most_pieces, 3), np.int64), np.zeros(_SEEN_SLOTS, np.int64)
    return SweepResult(np.zeros((most_pieces, 7)), tags, np.zeros(1, np.int64), programs, seen)


@compiled
def _slab_rows(items: Array, tiny: float, rows: Array, bounds: Array) -> Array:
    """The part of `bounds` that is given the rows between slabs, from 0 to 1; empty if `rows` cannot hold them."""
    count = int64(0)
    for i in range(len(items)):
        a = load(items, i)
        rows[count], rows[count + 1] = a[1], a[5]
        count += 2
        low, high = min(a[0], a[4]), max(a[0], a[4])
        for j in range(i if a[6] != STEP else 0):
            if items[j, 1] < a[5] and a[1] < items[j, 5] and items[j, 6] != STEP:
                b = load(items, j)
                if min(b[0], b[4]) < high and low < max(b[0], b[4]):
                    count = add_crossings(a, b, rows, count)
        if count >= len(rows) - 2:
            return bounds[:0]

    # Sort by insertion, dropping rows that all but coincide with another.
    bounds[0], bounds[1], kept = 0.0, 1.0, 2
    for i in range(count):
        y, place = rows[i], kept - 1
        while place > 1 and bounds[place - 1] > y:
            place -= 1
        if y - bounds[place - 1] > tiny and bounds[place] - y > tiny:
            for j in range(kept, place, -1):
                bounds[j] = bounds[j - 1]
            bounds[place] = y
            kept += 1
    return bounds[:kept]


@compiled
def _varying_face(layers: Layers, inside: Array, count: int, scratch: Scratch, found: SweepResult) -> int:
    """Composite the figures, and keep the result's program if it has one."""
    code = composite(layers, inside, count, scratch)
    free, length = found.programs[0, 0], scratch.tokens[0, 0]
    if 0 < code < HASH_LIMIT and found.seen[code % _SEEN_SLOTS] != code:
        found.programs[0, 1] |= free + length > len(found.programs)
        if not found.programs[0, 1]:
            for row in range(1, length):
                found.programs[free + row, 0] = scratch.tokens[row, 0]
                found.programs[free + row, 1] = scratch.tokens[row, 1]
            found.programs[free, 0], found.programs[free, 1], found.programs[0, 0] = code, length - 1, free + length
            found.seen[code % _SEEN_SLOTS] = code
    return code


@compiled
def _count_programs(found: SweepResult, count: int) -> int:
    """How many faces of the leaf have a program, counting no further than one too many."""
    codes, distinct = np.empty(MAX_LEAF_PROGRAMS + 1, np.int64), 0
    for i in range(-1, 2 * count):
        code = found.back[0] if i < 0 else found.tags[i // 2, i % 2]
        new = 0 < code < HASH_LIMIT and distinct <= MAX_LEAF_PROGRAMS
        for j in range(distinct):
            new = new and codes[j] != code
        if new:
            codes[distinct] = code
            distinct += 1
    return distinct


@compiled
def sweep(
    items: Array, tags: Array, tiny: float, most: int, layers: Layers, scratch: Scratch, found: SweepResult
) -> int:
    """Fill `found` from a cell's or a layer's items. Gives the number of pieces, or -1 if there are over `most`."""
    n, figures = len(items), layers.figures
    room = min(2 * n * n + 2, _MOST_ROWS) + 2 * n
    bounds = _slab_rows(items, tiny, np.empty(room), np.empty(room + 2))
    if len(bounds) == 0:
        return -1
    # A slot is one figure's winding number. Row n of `latest`, each edge's newest piece, is the cell's left side,
    # which acts as an edge wherever its face is not the back one.
    work, xs, spans = np.zeros((7, n + 1), np.int64), np.empty(n), np.empty((most + 1, 2))
    slot, figure_of, winding, inside = work[0], work[1], work[2], work[3]
    active, latest, coming = work[4], work[5], work[6]
    owner, memo = np.empty(most + 1, np.int64), np.zeros((_MEMO_SLOTS, 2), np.int64)
    slots, count, live, started = 0, 0, 0, 0
    for i in range(n):
        slots += i == 0 or tags[i, FIGURE] != tags[i - 1, FIGURE]
        slot[i], figure_of[slots - 1], latest[i], place = slots - 1, tags[i, FIGURE], -1, i
        while place > 0 and items[coming[place - 1], 1] > items[i, 1]:
            coming[place] = coming[place - 1]
            place -= 1
        coming[place] = i
    latest[n] = -1

    for k in range(len(bounds) - 1):
        top, bottom = bounds[k], bounds[k + 1]
        y = top + _PROBE * (bottom - top)
        while started < n and items[coming[started], 1] <= y:
            i = coming[started]
            started += 1
            if items[i, 6] == STEP:
                winding[slot[i]] += tags[i, WINDING]
            else:
                active[live] = i
                live += 1

        # Drop the edges that have ended, and order the rest from left to right.
        before, live = live, 0
        for j in range(before):
            i = active[j]
            if items[i, 5] > y:
                x, place = x_at(load(items, i), y), live
                while place > 0 and xs[place - 1] > x:
                    xs[place], active[place] = xs[place - 1], active[place - 1]
                    place -= 1
                xs[place], active[place] = x, i
                live += 1

        left, edge = found.back[0], n
        for j in range(live + 1):
            if j > 0:
                winding[slot[active[j - 1]]] += tags[active[j - 1], WINDING]
                # Edges that coincide act as one, the earliest in the list, with no face between them.
                edge = min(edge, active[j - 1])
                if j < live and xs[j] - xs[j - 1] <= tiny:
                    continue
            stacked, hidden_from, key = 0, len(figures), 0
            for s in range(slots - 1, -1, -1):
                figure = figure_of[s]
                if figure < hidden_from and (winding[s] & 1 if figures[figure, EVEN_ODD] else winding[s]):
                    inside[stacked], key = figure, key | 1 << (s & 63)
                    stacked += 1
                    hidden_from = min(hidden_from, figures[figure, HIDES_FROM])
                    if hidden_from == 0:
                        break
            right = figures[inside[0], CODE] if stacked else 0
            if stacked and not right:
                known = key % _MEMO_SLOTS
                if slots > 63 or memo[known, 0] != key:
                    memo[known, 0], memo[known, 1] = key, _varying_face(layers, inside, stacked, scratch, found)
                right = memo[known, 1]
            if k == 0 and j == 0:
                left = found.back[0] = right
            if right != left:
                p = latest[edge]
                if p < 0 or spans[p, 1] != top or found.tags[p, LEFT] != left or found.tags[p, RIGHT] != right:
                    if count == most:
                        return -1
                    p = latest[edge] = count
                    count += 1
                    owner[p], spans[p, 0], found.tags[p, LEFT], found.tags[p, RIGHT] = edge, top, left, right
                spans[p, 1] = bottom
            left, edge = right, n
        for j in range(live):
            winding[slot[active[j]]] -= tags[active[j], WINDING]

    for p in range(count):
        top, bottom, on_side = spans[p, 0], spans[p, 1], owner[p] == n
        e = (
            (0.0, top, 0.0, (top + bottom) / 2, 0.0, bottom, 0.0)
            if on_side
            else cut_y(load(items, owner[p]), top, bottom)
        )
        store(found.pieces, p, (e[0], top, e[2], e[3], e[4], bottom, e[6]))
        found.tags[p, APPROXIMATE] = on_side or figures[tags[owner[p], FIGURE], FITTED] != 0
    return count if _count_programs(found, count) <= MAX_LEAF_PROGRAMS else -1
