"""The strokes of a drawing as the lines that the shader draws in pixels: their ends and order, and what hides them."""

from collections.abc import Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, unpremultiply
from viewer.core.drawing import Figure, Transform
from viewer.textures.vector.conics import sections
from viewer.textures.vector.outline.batch import CENTRE_TOLERANCE, centre_lines
from viewer.textures.vector.outline.tables import ROOT_TOLERANCE
from viewer.textures.vector.packed import BUTT, CUT, LINE_BITS, MAX_PIXEL_WIDTH, ROUND, SQUARE, Lines
from viewer.textures.vector.packer import faces
from viewer.textures.vector.packer.hiding import CentreLines, visible_stretches
from viewer.textures.vector.packer.layers import Flattened

_CAPS = {"round": ROUND, "butt": BUTT, "square": SQUARE}
_RIGHT_ANGLE = 0.35
"""The cosine up to which a mitred corner is drawn as two square ends. Other corners are round."""
_MOST_TINTED = 2000
"""With more translucent strokes than this, as in a scatter plot, what a least width adds to them is not tinted."""
_ONE_INK = -(1 << 32)


def pack_lines(flat: Flattened, to_root: Transform, cover: tuple[float, float], paint_means: Array) -> Lines:
    """`paint_means` has the premultiplied sRGB colour that stands for each paint."""
    unmasked = (flat.layers.figures[:, faces.IN_MASK] == 0).tolist()
    layers = _without_paints(flat.layers, paint_means)
    stroked = np.array([n for n, f in enumerate(flat.figures) if f.stroke and unmasked[n]], np.int64)
    stroked = stroked[layers.colours[stroked, 3] > 0]
    if not len(stroked):
        return Lines()
    figures = [flat.figures[n] for n in stroked]
    conics, counts, begins = centre_lines(figures, to_root)
    widths, caps, mitred = _styles(figures)
    owners = np.repeat(np.arange(len(figures)), counts)
    ends = _ends(conics, begins, caps[owners], mitred[owners])

    inks = _inks(flat.layers, stroked)
    coats = np.where(layers.colours[stroked, 3] >= 1, inks[stroked], stroked)
    looks = _numbered(np.column_stack([coats, widths, layers.figures[stroked, faces.GROUP]]))
    translucent = (flat.layers.figures[:, faces.LAYERING] == faces.TRANSLUCENT) & (layers.colours[:, 3] < 1)
    if (translucent[stroked] & (widths < 0)).sum() > _MOST_TINTED:
        translucent[stroked[widths > 0]] = False
        inks[translucent & np.array(unmasked)] = _ONE_INK
    kept = _last_of_each(conics, looks[owners] * 16 + ends.sum(axis=1))
    conics, owners, ends = conics[kept], owners[kept], ends[kept]

    true_widths = np.maximum(-widths[owners], 0) * min(abs(to_root[0]), abs(to_root[3]))
    margins = np.maximum(true_widths / 4, np.where(conics[:, 6] > 0, 2.5 * ROOT_TOLERANCE, 1e-10))
    lines = CentreLines(conics, stroked[owners], margins, inks)
    stretches = visible_stretches(*flat.edges, lines, cover, layers, faces.new_scratch(layers))
    picked, t0, t1, codes = _merged(stretches)

    conics, owners, ends = conics[picked], owners[picked], ends[picked]
    cut = np.flatnonzero((t0 > 0) | (t1 < 1))
    conics[cut] = sections(conics[cut], t0[cut], t1[cut])
    # Where a line leaves the drawing, a square cut would show.
    for side, is_cut in enumerate((t0 > 0, t1 < 1)):
        point = conics[:, 4 * side : 4 * side + 2]
        leaves = ((point < 1e-11) | (point > np.subtract(cover, 1e-11))).any(axis=1)
        ends[is_cut, side] = np.where(leaves, ROUND, CUT)[is_cut]
    _round(conics, true_widths[picked])
    # A new coat begins at a new opaque colour, and at each translucent figure or point.
    fresh = (np.diff(coats[owners], prepend=-1) != 0) | ((coats[owners] >= 0) & _is_point(conics))
    return Lines(conics, codes, widths[owners], ends, fresh)


def _inks(layers: faces.Layers, stroked: Array) -> Array:
    """Strokes and translucent fills of one colour share a negative number. Any other figure has its own."""
    inks, shares = np.arange(len(layers.figures)), layers.colours[:, 3] < 1
    shares[stroked] = True
    shares &= (layers.figures[:, faces.LAYERING] != faces.LOWEST_ONLY) & (layers.figures[:, faces.IN_MASK] == 0)
    inks[shares] = -2 - to_bytes(unpremultiply(layers.colours[shares]))[:, :3] @ np.array([1, 1 << 8, 1 << 16])
    return inks


def _without_paints(layers: faces.Layers, means: Array) -> faces.Layers:
    figures, colours = layers.figures.copy(), layers.colours.copy()
    painted = figures[:, faces.PAINT] >= 0
    colours[painted] = means[figures[painted, faces.PAINT]] * colours[painted, :1]
    figures[:, faces.PAINT] = -1
    return layers._replace(figures=figures, colours=colours)


def _styles(figures: Sequence[Figure]) -> tuple[Array, Array, Array]:
    """Each one's width as `Lines` has it, its cap, and whether its corners are mitred."""
    rows = [
        (s.width, s.in_pixels, _CAPS[s.cap], s.join.startswith("miter") and s.miter_limit >= 1.5, *f.transform[:4])
        for f in figures
        if (s := f.stroke)
    ]
    width, in_pixels, caps, mitred, a, b, c, d = np.array(rows, float).T
    with np.errstate(all="ignore"):
        true = np.clip(np.nan_to_num(width * np.sqrt(np.abs(a * d - b * c))), 1e-37, 1e37)
    widths = np.where(in_pixels, np.clip(width, 1e-3, MAX_PIXEL_WIDTH), -true)
    return widths.astype(np.float32), caps.astype(np.uint8), mitred > 0


def _ends(conics: Array, begins: Array, caps: Array, mitred: Array) -> Array:
    """How each conic's two ends are drawn: with the cap where its subpath stops, and otherwise as a corner."""
    firsts = np.flatnonzero(begins | (np.arange(len(conics)) == 0))
    lasts = np.append(firsts[1:], len(conics))[: len(firsts)] - 1
    following = np.arange(1, len(conics) + 1)
    following[lasts] = firsts
    corners = np.full(len(conics), ROUND, np.uint8)
    sharp = np.flatnonzero(mitred)
    before, after = (
        conics[sharp, 4:6] - conics[sharp, 2:4],
        np.diff(conics[following[sharp], :4].reshape(-1, 2, 2), axis=1)[:, 0],
    )
    square = np.abs((before * after).sum(axis=1)) < _RIGHT_ANGLE * np.hypot(*before.T) * np.hypot(*after.T)
    corners[sharp[square]] = SQUARE
    ends = np.empty((len(conics), 2), np.uint8)
    ends[following, 0] = ends[:, 1] = corners
    is_open = (firsts == lasts) | (np.abs(conics[firsts, :2] - conics[lasts, 4:6]).max(axis=1) > 1e-13)
    ends[firsts[is_open], 0] = ends[lasts[is_open], 1] = caps[firsts[is_open]]
    return ends


def _numbered(rows: Array) -> Array:
    """A number for each different row."""
    rows = np.ascontiguousarray(rows)
    return np.unique(rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel(), return_inverse=True)[1]


def _last_of_each(conics: Array, looks: Array) -> Array:
    """The lines that no later one repeats, either way round. Neighbouring polygons draw each border twice."""
    first, control, last = (_mix(_mix(_fixed(conics[:, n])) ^ _fixed(conics[:, n + 1])) for n in (0, 2, 4))
    keys = _mix(_mix(looks.astype(np.uint64)) ^ (first + last)) ^ np.where(conics[:, 6] > 0, control, np.uint64(0))
    is_last = np.zeros(len(keys), bool)
    is_last[len(keys) - 1 - np.unique(keys[::-1], return_index=True)[1]] = True
    return np.flatnonzero(is_last | _is_point(conics))


def _fixed(values: Array) -> Array:
    return np.rint(values * 2.0**LINE_BITS).view(np.uint64)


def _mix(values: Array) -> Array:
    """The finaliser of SplitMix64."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        values = (values ^ values >> np.uint64(shift)) * np.uint64(factor)
    return values


def _is_point(conics: Array) -> Array:
    return (conics[:, 0] == conics[:, 4]) & (conics[:, 1] == conics[:, 5])


def _merged(stretches: Array) -> tuple[Array, Array, Array, Array]:
    """Each stretch's line, parameters and colour, in order."""
    numbers, t0, t1, codes = stretches[np.lexsort((stretches[:, 1], stretches[:, 0]))].T
    joined = (np.diff(numbers, prepend=-1) == 0) & (t0 - np.roll(t1, 1) < 1e-9)
    starts = ~joined | (codes != np.roll(codes, 1))
    stops = np.roll(starts, -1)
    return numbers[starts].astype(np.int64), t0[starts], t1[stops], codes[starts].astype(np.uint32)


def _round(conics: Array, true_widths: Array) -> None:
    """In place, to the precision at which each can be seen. A file is the smaller for it."""
    step = np.exp2(np.floor(np.log2(np.maximum(true_widths * CENTRE_TOLERANCE, 0.5**LINE_BITS))))
    for column in conics.T[:6]:
        column[:] = np.clip(np.rint(column / step) * step, 0, 1)
    weight_step = np.where(true_widths > 0, 0.5**16, 0.5**LINE_BITS)
    conics[:, 6] = np.rint(conics[:, 6] / weight_step) * weight_step
    straight = conics[:, 6] == 0
    conics[straight, 2:4] = (conics[straight, :2] + conics[straight, 4:6]) / 2
