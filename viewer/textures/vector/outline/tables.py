"""The records that the passes hand to one another. Points are complex numbers."""

import numpy as np

from viewer.core.arrays import Array, compiled

Curve = tuple[complex, complex, complex, complex, float]
"""Start, two controls, end and weight.

A conic has a positive weight and its control twice. A straight line holds its unit direction and the opposite
one in place of controls, so that it keeps a direction at zero length and reverses like any other curve.
"""

ROOT_TOLERANCE = 4e-7
"""The most that a fitted edge strays from its curve, in root units. The two below may allow less."""
SIZE_TOLERANCE = 0.003
"""As a share of the curve's own size."""
WIDTH_TOLERANCE = 0.01
"""As a share of the stroke's width."""

STRAIGHT = 0.0
CUBIC_WEIGHT = -1.0

# Flags of a piece.
FIRST = 1  # it begins a subpath or a contour
CLOSED = 2  # with FIRST: the subpath is closed
AFTER_CUSP = 4  # its join to the piece before is round, whatever the style says
EXPOSED = 8  # where its offset folds over, nothing else is known to cover the fold

PIECE = np.dtype(
    [(name, "c16") for name in ("p0", "p1", "p2", "p3")]
    + [(name, "f8") for name in ("weight", "offset", "t0", "t1")]
    + [("figure", "i4"), ("marks", "i4")]
)
"""The part of a curve from t0 to t1, moved `offset` to its left, in path coordinates."""

ARC = np.dtype(
    [(name, "c16") for name in ("start", "control", "end")]
    + [("weight", "f8"), ("slack", "f8"), ("figure", "i4"), ("marks", "i4")]
)
"""A conic or a line in root coordinates. It may be moved by `slack`, which is zero where it is exact."""

ROUND, MITER, MITER_CLIP, BEVEL, SQUARE = range(5)
CORNERS = {"round": ROUND, "miter": MITER, "miter-clip": MITER_CLIP, "bevel": BEVEL, "butt": BEVEL, "square": SQUARE}
"""A cap is a join between a curve and its own reverse, so both have one set of codes."""

STYLE = np.dtype(
    [(name, "c16") for name in ("row_x", "row_y", "shift")]
    + [(name, "f8") for name in ("scale", "radius", "miter_limit", "dash_offset")]
    + [(name, "i8") for name in ("cap", "join", "dash_start", "dash_end")]
)
"""One figure. Root x is dot(row_x, point) + shift.real, and `scale` is the greatest stretch.

A fill has radius 0, and a stroke too thin to draw a negative one.
"""


@compiled
def curve_of(pieces: Array, index: int) -> Curve:
    row = pieces[index]
    return row.p0, row.p1, row.p2, row.p3, row.weight


@compiled
def put(pieces: Array, count: int, curve: Curve, figure: int, marks: int) -> int:
    """Append a whole curve. Rows past the table's end are only counted, so that the caller can try again."""
    if count < len(pieces):
        row = pieces[count]
        row.p0, row.p1, row.p2, row.p3, row.weight = curve
        row.offset, row.t0, row.t1 = 0.0, 0.0, 1.0
        row.figure, row.marks = figure, marks
    return count + 1


@compiled
def subpath_end(pieces: Array, first: int) -> int:
    end = first + 1
    while end < len(pieces) and not pieces[end].marks & FIRST:
        end += 1
    return end
