"""Cells where translucent figures pile up: a planar map would hold every crossing, so the leaf keeps their order.

Such a leaf is a list of layers from the bottom up, each the planar map of a few consecutive figures. An edge with the
same face on both sides begins a layer. A unit is a figure, or a group that has to be composited as one.
"""

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.packed import MAX_LAYERED_EDGES, MAX_LEAF_EDGES
from viewer.textures.vector.packer.conic import load, store
from viewer.textures.vector.packer.faces import (
    CLIPS_FROM,
    LAYERING,
    LOWEST_ONLY,
    OPAQUE,
    TRANSLUCENT,
    UNIT,
    VEILS,
    Layers,
    Scratch,
    composite,
)
from viewer.textures.vector.packer.sweep import APPROXIMATE, FIGURE, STEP, SweepResult, sweep

_FEW_EDGES = 96
_MOST_EDGES = 320
"""The rest of a leaf's room is for its layers' own crossings."""
_LONG_EDGE = 0.45
_CROSSINGS_AN_EDGE = 2
_LAYER_EDGES = 4
_LEAST_VEILS = 8
_UNSEEN = 1 / 1024
"""What shows through by less than this is a quarter of an 8-bit level."""


@compiled
def first_seen(items: Array, tags: Array, layers: Layers, scratch: Scratch) -> int:
    """The first item that still shows through the translucent figures that cover the whole cell."""
    n, count = len(items), int64(0)
    covering, places = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n - 1, -1, -1):
        figure = tags[i, FIGURE]
        if items[i, 6] == STEP and items[i, 1] == 0 and layers.figures[figure, VEILS]:  # noqa: SIM102
            if (i == 0 or tags[i - 1, FIGURE] != figure) and (i + 1 == n or tags[i + 1, FIGURE] != figure):
                covering[count], places[count] = figure, i
                count += 1
    first, few, many, tried = 0, int64(_LEAST_VEILS - 1), count + 1, count
    while few < tried < many:
        composite(layers, covering, tried, scratch)
        if scratch.values[0, 3] >= 1 - _UNSEEN:
            first, many = places[tried - 1], tried
        else:
            few = tried
        tried = (few + many) // 2
    return first


@compiled
def is_tangled(items: Array, tags: Array, figures: Array) -> bool:
    """Whether translucent figures cross other edges many times, judged by their chords."""
    edges, crossings = 0, 0
    for i in range(len(items)):
        edges += items[i, 6] != STEP
    for i in range(len(items)):
        if crossings > _CROSSINGS_AN_EDGE * edges:
            break
        if items[i, 6] == STEP or figures[tags[i, FIGURE], LAYERING] != TRANSLUCENT:
            continue
        x, y, dx, dy = items[i, 0], items[i, 1], items[i, 4] - items[i, 0], items[i, 5] - items[i, 1]
        for j in range(i):
            u, v, du, dv = items[j, 0] - x, items[j, 1] - y, items[j, 4] - items[j, 0], items[j, 5] - items[j, 1]
            turn, across, along = dx * dv - dy * du, dx * v - dy * u, du * v - dv * u
            crosses = (across * (across + turn) < -1e-12) & (along * (along + turn) < -1e-12)
            crossings += crosses & (items[j, 6] != STEP) & (tags[j, FIGURE] != tags[i, FIGURE])
    return crossings > _CROSSINGS_AN_EDGE * edges


@compiled
def wants_layers(items: Array, tags: Array, figures: Array, edges: int) -> bool:
    """A short list is cheaper to draw, but a long one is kept where dividing would mostly copy its edges."""
    if edges > _MOST_EDGES:
        return False
    length = 0.0
    for i in range(len(items)):
        length += abs(items[i, 4] - items[i, 0]) + items[i, 5] - items[i, 1] if items[i, 6] != STEP else 0.0
    return (edges <= _FEW_EDGES or length > _LONG_EDGE * edges) and is_tangled(items, tags, figures)


@compiled
def _layer_end(items: Array, tags: Array, figures: Array, first: int, least: int) -> int:
    """Where the layer that begins at an item ends. Opaque neighbours stay together, so that they leave no seam."""
    edges, unit, opaque = 0, -1, False
    for i in range(first, len(items)):
        figure = tags[i, FIGURE]
        if figures[figure, CLIPS_FROM] >= 0:
            continue
        if figures[figure, UNIT] != unit:
            joins = items[i, 6] == STEP or (opaque and figures[figure, LAYERING] == OPAQUE)
            if i >= least and edges >= _LAYER_EDGES and not joins:
                return i
            unit, opaque = figures[figure, UNIT], figures[figure, LAYERING] == OPAQUE
        edges += items[i, 6] != STEP
    return len(items)


@compiled
def keep_pieces(found: SweepResult, count: int, edges: Array, sides: Array, at: int) -> int:
    """Copy a sweep's pieces to a leaf's rows. Gives 1 if all of them are approximate."""
    coarse = 1
    for p in range(count):
        store(edges, at + p, load(found.pieces, p))
        sides[at + p, 0], sides[at + p, 1] = found.tags[p, 0], found.tags[p, 1]
        coarse &= found.tags[p, APPROXIMATE]
    return coarse


@compiled
def sweep_layers(
    items: Array,
    tags: Array,
    tiny: float,
    layers: Layers,
    scratch: Scratch,
    found: SweepResult,
    edges: Array,
    sides: Array,
) -> tuple[int, int]:
    """Write a cell's layers. Gives the number of pieces or -1, and whether all are approximate."""
    n, figures, least = len(items), layers.figures, int64(0)
    for i in range(n):
        if figures[tags[i, FIGURE], LAYERING] == LOWEST_ONLY:
            least = i + 1
    own, own_tags = np.empty((n, 7)), np.empty((n, 2), np.int64)
    first, total, coarse, back = int64(0), int64(0), 1, 0
    while first < n:
        end, count = _layer_end(items, tags, figures, first, least), 0
        # A clip comes after what it clips, and each of those layers needs it.
        for i in range(first, n):
            if i < end or 0 <= figures[tags[i, FIGURE], CLIPS_FROM] <= tags[end - 1, FIGURE]:
                store(own, count, load(items, i))
                own_tags[count, 0], own_tags[count, 1] = tags[i, 0], tags[i, 1]
                count += 1
        room = min(MAX_LAYERED_EDGES - 1 - total, MAX_LEAF_EDGES)
        pieces = sweep(own[:count], own_tags[:count], tiny, room, layers, scratch, found) if room > 0 else -1
        if pieces < 0:
            return -1, 0
        if first == 0:
            back = found.back[0]
        elif pieces or found.back[0]:
            store(edges, total, (0.0, 0.0, 0.0, 0.5, 0.0, 1.0, 0.0))
            sides[total, 0] = sides[total, 1] = found.back[0]
            total += 1
        coarse &= keep_pieces(found, pieces, edges, sides, total)
        first, total = end, total + pieces
    found.back[0] = back
    return total, coarse
