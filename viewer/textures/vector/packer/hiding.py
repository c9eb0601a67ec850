"""Which stretches of strokes' centre lines show, and in what colour, under later figures and their own clips.

Lines are drawn after everything else, so the packer settles the order: it cuts each where it crosses the edge of
a later figure, and composites the figures over each stretch. A quadtree of its own keeps the pairs few. Where
translucent figures pile up, a line is not cut at their edges, and takes the tint of its middle.
"""

import math
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.blending import Colour
from viewer.textures.vector.packer.cells import clip
from viewer.textures.vector.packer.conic import Conic, crossings_along, load, reaches, store, value_at, x_at
from viewer.textures.vector.packer.faces import (
    EVEN_ODD,
    GROUP,
    IN_MASK,
    LAYERING,
    TRANSLUCENT,
    Layers,
    Scratch,
    composite,
)
from viewer.textures.vector.packer.ordered import first_seen, is_tangled
from viewer.textures.vector.packer.sweep import FIGURE, STEP, WINDING

# A root a little larger than the drawing's, so that no line runs along a cell's side.
_CORNER, _SIDE = -0.0137035999, 1.0314159265
_FEW_EDGES = 16
_MOST_PAIRS = 4096
_MOST_TANGLED = 400
_MOST_DEPTH = 24


class CentreLines(NamedTuple):
    conics: Array  # monotone, in painter's order, running either way
    figures: Array
    margins: Array  # how far to each side a line is probed: one on a figure's very edge is not hidden by it
    inks: Array  # for each figure: one with the same number as a line leaves its colour as it is


@compiled
def _within(v0: float, v1: float, v2: float, w: float, low: float, high: float) -> tuple[float, float]:
    """The parameters between which a monotone coordinate lies in a range; (1, 0) if it never does."""
    if max(v0, v2) < low or min(v0, v2) > high:
        return 1.0, 0.0
    near, far = (low, high) if v0 < v2 else (high, low)
    t0 = 0.0 if low <= v0 <= high else reaches(v0, v1, v2, w, near)
    return t0, 1.0 if low <= v2 <= high else reaches(v0, v1, v2, w, far)


@compiled
def _span(e: Conic, left: float, top: float, right: float, bottom: float) -> tuple[float, float]:
    w = e[6] if e[6] > 0 else 1.0
    across, down = _within(e[0], e[2], e[4], w, left, right), _within(e[1], e[3], e[5], w, top, bottom)
    return max(across[0], down[0]), min(across[1], down[1])


@compiled
def _with_line(layers: Layers, inside: Array, count: int, figure: int, colour: Colour, scratch: Scratch) -> Colour:
    """The composite of figures over a line of this colour."""
    colours, values = layers.colours, scratch.values
    own = colours[figure, 0], colours[figure, 1], colours[figure, 2], colours[figure, 3]
    colours[figure, 0], colours[figure, 1], colours[figure, 2], colours[figure, 3] = colour
    inside[count] = figure
    composite(layers, inside, count + 1, scratch)
    colours[figure, 0], colours[figure, 1], colours[figure, 2], colours[figure, 3] = own
    return values[0, 0], values[0, 1], values[0, 2], values[0, 3]


@compiled
def _shown(layers: Layers, inside: Array, count: int, figure: int, scratch: Scratch) -> tuple[float, Colour]:
    """How much of a line shows through the figures over it, and the straight sRGB colour to draw it in."""
    alpha = layers.colours[figure, 3]
    r, g, b = layers.colours[figure, 0] / alpha, layers.colours[figure, 1] / alpha, layers.colours[figure, 2] / alpha
    masks = int64(0)
    for n in range(count):
        if layers.figures[inside[0, n], IN_MASK]:
            inside[1, masks] = inside[0, n]
            masks += 1
    kept = 1.0
    if layers.figures[figure, GROUP]:
        kept = _with_line(layers, inside[1], masks, figure, (r, g, b, 1.0), scratch)[3]
    if masks == count or kept == 0:
        return kept, (r, g, b, alpha * kept)
    own = _with_line(layers, inside[0], count, figure, (r, g, b, 1.0), scratch)
    opposite = (1.0 * (r < 0.5), 1.0 * (g < 0.5), 1.0 * (b < 0.5), 1.0)
    other = _with_line(layers, inside[0], count, figure, opposite, scratch)
    bare, rest = _with_line(layers, inside[0], count, figure, (0.0, 0.0, 0.0, 0.0), scratch), 1 - kept
    through = max(abs(own[0] - other[0]), abs(own[1] - other[1]), abs(own[2] - other[2])) / 2
    r, g, b = (own[0] - rest * bare[0]) / kept, (own[1] - rest * bare[1]) / kept, (own[2] - rest * bare[2]) / kept
    return through, (r, g, b, alpha * kept)


@compiled
def _figures_over(items: Array, tags: Array, figures: Array, x: float, y: float, inside: Array) -> int:
    """The figures that hold a point of the cell, top one first."""
    count, winding = 0, 0
    x, y = max(x, 0.0), min(max(y, 0.0), 1 - 1e-15)
    for i in range(len(items) - 1, -1, -1):
        if items[i, 1] <= y < items[i, 5] and min(items[i, 0], items[i, 4]) <= x:  # noqa: SIM102
            if max(items[i, 0], items[i, 4]) <= x or x_at(load(items, i), y) <= x:
                winding += tags[i, WINDING]
        if i == 0 or tags[i - 1, FIGURE] != tags[i, FIGURE]:
            if winding & 1 if figures[tags[i, FIGURE], EVEN_ODD] else winding:
                inside[count] = tags[i, FIGURE]
                count += 1
            winding = 0
    return count


@compiled
def _later(items: Array, tags: Array, figure: int, inks: Array, ink: int, into: Array, into_tags: Array) -> int:
    """Copy the items that lie over a figure, less those in one ink."""
    count = 0
    for i in range(len(items)):
        if tags[i, FIGURE] > figure and inks[tags[i, FIGURE]] != ink:
            store(into, count, load(items, i))
            into_tags[count, FIGURE], into_tags[count, WINDING] = tags[i, FIGURE], tags[i, WINDING]
            count += 1
    return count


@compiled
def _is_continued(items: Array, tags: Array, i: int, x: float, y: float) -> bool:
    """Whether the edge before or after one in its figure shares this end of it."""
    joins = 0
    for j in (i - 1, i + 1):
        if 0 <= j < len(items) and items[j, 6] != STEP and tags[j, FIGURE] == tags[i, FIGURE]:
            joins += (items[j, 0] == x and items[j, 1] == y) or (items[j, 4] == x and items[j, 5] == y)
    return joins == 1 and items[i, 6] != STEP


@compiled
def _cuts(e: Conic, t0: float, t1: float, items: Array, tags: Array, cutting: Array, cuts: Array) -> int:
    """The parameters, in order from t0 to t1, at which a line may cross the edges that `cutting` lists."""
    cuts[0], cuts[1], count = t0, t1, 2
    for i in cutting:
        b = load(items, i)
        if b[6] == STEP or b[1] > max(e[1], e[5]) or b[5] < min(e[1], e[5]):
            continue
        if min(b[0], b[4]) <= max(e[0], e[4]) and max(b[0], b[4]) >= min(e[0], e[4]):
            for t in crossings_along(e, b):
                if t0 < t < t1:
                    count = _insert(cuts, count, t)
    # The edges of a figure that run along a row are not among the items, but others end there.
    for end in range(2 * len(cutting)):
        i = cutting[end // 2]
        x, y = items[i, 4 * (end % 2)], items[i, 4 * (end % 2) + 1]
        if min(e[1], e[5]) < y < max(e[1], e[5]) and not _is_continued(items, tags, i, x, y):
            t = reaches(e[1], e[3], e[5], e[6] if e[6] > 0 else 1.0, y)
            if t0 < t < t1:
                count = _insert(cuts, count, t)
    return count


@compiled
def _insert(cuts: Array, count: int, t: float) -> int:
    place = count - 1
    while cuts[place - 1] > t:
        place -= 1
    if min(t - cuts[place - 1], cuts[place] - t) < 1e-11:
        return count
    for i in range(count, place, -1):
        cuts[i] = cuts[i - 1]
    cuts[place] = t
    return count + 1


@compiled
def _as_bytes(c: Colour) -> int:
    code = 0
    for channel in range(4):
        code |= int(min(max(c[channel], 0.0), 1.0) * 255 + 0.5) << 8 * channel
    return code


@compiled
def _colour_at(
    e: Conic,
    t: float,
    margin: float,
    figure: int,
    items: Array,
    tags: Array,
    layers: Layers,
    inside: Array,
    scratch: Scratch,
) -> int:
    """A line's colour as four bytes, on the side where more of it shows; 0 if it is hidden."""
    w = e[6] if e[6] > 0 else 1.0
    x, y = value_at(e[0], e[2], e[4], w, t), value_at(e[1], e[3], e[5], w, t)
    length = math.sqrt((e[4] - e[0]) ** 2 + (e[5] - e[1]) ** 2)
    dx, dy = ((e[5] - e[1]) / length, (e[0] - e[4]) / length) if length > 0 else (0.8, 0.6)
    most, code = 1e-3, 0
    for side in (margin, -margin):
        count = _figures_over(items, tags, layers.figures, x + side * dx, y + side * dy, inside[0])
        through, colour = _shown(layers, inside, count, figure, scratch)
        if through > most:
            most, code = through, _as_bytes(colour)
        if through == 1:
            break
    return code if code >> 24 else 0


def visible_stretches(
    items: Array, tags: Array, lines: CentreLines, cover: tuple[float, float], layers: Layers, scratch: Scratch
) -> Array:
    """Rows of a line's number, two parameters and a colour, in no order. `layers` may have no paints."""
    # Pages that are never written cost nothing, so the room is generous.
    root, everything, room = (0, 0, 0, 4 * len(items)), np.arange(len(lines.figures)), 16 * len(lines.figures) + 65536
    while True:
        out = np.empty((room, 4))
        room = _in_cell(root, items, tags, everything, lines, cover, layers, scratch, out, 0)
        if room <= len(out):
            return out[:room]


@compiled
def _in_cell(
    cell: tuple[int, int, int, int], above: Array, above_tags: Array, candidates: Array, lines: CentreLines,
    cover: tuple[float, float], layers: Layers, scratch: Scratch, out: Array, used: int,
) -> int:  # fmt: skip
    """Add a cell's stretches to the `used` rows of `out`. Rows past its end are only counted."""
    depth, x, y, busy_above = cell
    size = _SIDE / (1 << depth)
    left, top = _CORNER + x * size, _CORNER + y * size
    right, bottom = min(_CORNER + (x + 1) * size, cover[0] + 1e-12), min(_CORNER + (y + 1) * size, cover[1] + 1e-12)
    here, count, ink = np.empty(len(candidates), np.int64), 0, -1
    for n in candidates:
        e = load(lines.conics, int64(n))
        t0, t1 = _span(e, max(left, -1e-12), max(top, -1e-12), right, bottom)
        if t0 < t1:
            ink = lines.inks[lines.figures[n]] if count == 0 or ink == lines.inks[lines.figures[n]] else -1
            here[count] = n
            count += 1
    if count == 0:
        return used

    square = (_CORNER, _CORNER, _SIDE) if depth == 0 else ((x & 1) / 2, (y & 1) / 2, 0.5)
    items, tags = np.empty((3 * len(above), 7)), np.empty((3 * len(above), 2), np.int64)
    kept = clip(above, above_tags, square, layers.figures, items, tags)[0]
    kept = _later(items[:kept], tags[:kept], lines.figures[here[0]], lines.inks, ink, items, tags)
    first = first_seen(items[:kept], tags[:kept], layers, scratch)
    items, tags, kept, here = items[first:kept], tags[first:kept], kept - first, here[:count]
    while first and len(here) and lines.figures[here[0]] < tags[0, FIGURE]:
        here = here[1:]
    busy, length = 0, 0.0
    for i in range(kept):
        if items[i, 6] != STEP:
            busy, length = busy + 1, length + abs(items[i, 4] - items[i, 0]) + items[i, 5] - items[i, 1]
    # Dividing only copies a bundle of edges that run together right across the cell.
    bundled = 4 * busy >= 3 * busy_above and 2 * length > busy
    tangled = _FEW_EDGES < busy <= _MOST_TANGLED and is_tangled(items, tags, layers.figures)
    few = busy <= _FEW_EDGES or kept * (len(here) + busy) <= _MOST_PAIRS
    if not (few or bundled or tangled or depth == _MOST_DEPTH):
        for child in range(3, -1, -1):
            quarter = (depth + 1, 2 * x + (child & 1), 2 * y + (child >> 1), busy)
            used = _in_cell(quarter, items, tags, here, lines, cover, layers, scratch, out, used)
        return used

    over, over_tags, inside = np.empty((kept, 7)), np.empty((kept, 2), np.int64), np.empty((2, kept + 1), np.int64)
    cuts, cutting, figure, later, cutters = np.empty(6 * kept + 2), np.empty(kept, np.int64), int64(-1), 0, 0
    for n in here:
        if lines.figures[n] != figure:
            figure = lines.figures[n]
            later = _later(items, tags, figure, lines.inks, lines.inks[figure], over, over_tags)
            cutters = 0
            for i in range(later):
                cutting[cutters], row = i, layers.figures[over_tags[i, FIGURE]]
                cutters += not tangled or row[LAYERING] != TRANSLUCENT or row[IN_MASK] != 0
        e, k = load(lines.conics, int64(n)), 1 / size
        t0, t1 = _span(e, max(left, -1e-12), max(top, -1e-12), right, bottom)
        x0, cx, x2 = (e[0] - left) * k, (e[2] - left) * k, (e[4] - left) * k
        e, last = (x0, (e[1] - top) * k, cx, (e[3] - top) * k, x2, (e[5] - top) * k, e[6]), 0
        for c in range(_cuts(e, t0, t1, over[:later], over_tags[:later], cutting[:cutters], cuts) - 1):
            t, margin = (cuts[c] + cuts[c + 1]) / 2, lines.margins[n] * k
            code = _colour_at(e, t, margin, figure, over[:later], over_tags[:later], layers, inside, scratch)
            if code and code != last:
                if used < len(out):
                    out[used, 0], out[used, 1], out[used, 3] = n, cuts[c], code
                used += 1
            if code and used <= len(out):
                out[used - 1, 2] = cuts[c + 1]
            last = code
    return used
