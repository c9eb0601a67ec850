"""Strokes as contours of offset curves and joins, to be filled by the non-zero rule.

A contour keeps to the left of its path. A closed subpath gives two, one each way; an open one gives a single
contour there and back, in which a cap is a join through half a turn.

Why it leaves no holes: the winding number at a point is the number of places within the stroke's radius where
the path is locally nearest to the point, less those where it is locally farthest (folds of the offset, and
inner joins that are cut short). The two alternate along the path, so the sum is positive unless a nearest place
is lost, to a butt cap or a bevel, or the whole of a closed path is within reach. Pieces near such a place are
EXPOSED: their inner joins go through the pivot, and their folds are turned the right way out when fitted.
"""

import math
from typing import Any

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.outline.curves import (
    cross,
    direction,
    dot,
    line,
    norm,
    offset_point,
    pace,
    reverse,
    size_of,
    unit,
)
from viewer.textures.vector.outline.tables import (
    AFTER_CUSP,
    BEVEL,
    CLOSED,
    EXPOSED,
    FIRST,
    MITER_CLIP,
    ROOT_TOLERANCE,
    ROUND,
    SQUARE,
    STRAIGHT,
    WIDTH_TOLERANCE,
    Curve,
    curve_of,
    put,
    subpath_end,
)

_LOOK_AHEAD = 12
"""Segments searched on each side of a piece before it is taken to be exposed."""


@compiled
def _within_limit(before: complex, after: complex, limit: float) -> bool:
    """The miter is 1 / cos(half the turn) radii long."""
    return limit * limit * (1 + dot(before, after)) >= 2


@compiled
def _is_blunt(path: Array, index: int, style: Any) -> bool:
    """Whether the join at the start of a segment covers less than a round one."""
    if style.join == ROUND or path[index].marks & AFTER_CUSP:
        return False
    before, after = direction(curve_of(path, index - 1), 1.0), direction(curve_of(path, index), 0.0)
    if style.join == BEVEL:
        return norm(after - before) > 1e-9
    return not _within_limit(before, after, style.miter_limit)


@compiled
def _is_exposed(path: Array, index: int, style: Any) -> bool:
    """Whether the path, either way from a segment, meets a blunt corner before it is a stroke's width away."""
    curve = curve_of(path, index)
    reach = 2 * style.radius + size_of(curve)
    for step in (-1, 1):
        vertex, centre = (index, curve[3]) if step < 0 else (index + 1, curve[0])
        clear = False
        for _ in range(min(_LOOK_AHEAD, len(path))):
            if not path[0].marks & CLOSED and (vertex == 0 or vertex == len(path)):
                clear = style.cap != BEVEL
                break
            clear = norm(path[vertex % len(path)].p0 - centre) > reach
            if clear or _is_blunt(path, vertex % len(path), style):
                break
            vertex += step
        if not clear:
            return True
    return False


@compiled
def _is_round_all_over(path: Array, style: Any) -> bool:
    """A quick proof that no part of a subpath is exposed."""
    if style.join != ROUND:
        return False
    if not path[0].marks & CLOSED:
        return style.cap != BEVEL
    for index in range(len(path)):  # noqa: SIM110 (compiled code has no generator expressions)
        if norm(path[index].p0 - path[0].p0) > 2 * style.radius:
            return True
    return False


@compiled
def _crossing(before: Curve, after: Curve, radius: float) -> tuple[float, float]:
    """Where two inner offsets cross, by Newton's method; (1, 0) unless it is safe to trim both there.

    Each curve may lose half of itself, so that trims from its two ends never meet.
    """
    pivot = after[0]
    # What is cut away must be covered by both curves: the corner of each has to lie beside the other.
    for curve, other, side in ((before, after, radius), (reverse(after), reverse(before), -radius)):
        corner = offset_point(other, 0.0, side)
        if norm(curve[0] - pivot) < 2 * radius and dot(corner - curve[0], direction(curve, 0.0)) < 0:
            return 1.0, 0.0
    s, t = 1.0, 0.0
    for _ in range(8):
        gap = offset_point(after, t, radius) - offset_point(before, s, radius)
        if norm(gap) <= 1e-13 * radius + 1e-15 * norm(pivot):
            return s, t
        u, v = direction(before, s), direction(after, t)
        pace_s, pace_t, sine = pace(before, s, radius), pace(after, t, radius), cross(u, v)
        if not (pace_s > 0 and pace_t > 0 and sine > 0):
            break
        s += cross(gap, v) / (sine * pace_s)
        t += cross(gap, u) / (sine * pace_t)
        if not (0.5 <= s <= 1 and 0 <= t <= 0.5):
            break
    return 1.0, 0.0


@compiled
def _arc(centre: complex, radius: float, first: complex, last: complex) -> Curve:
    """The circular arc between two unit normals less than half a turn apart."""
    weight = norm(first + last) / 2
    control = centre + (first + last) * (radius / (2 * weight * weight))
    return centre + first * radius, control, control, centre + last * radius, weight


@compiled
def _round(out: Array, count: int, pivot: complex, u: complex, v: complex, style: Any, figure: int) -> int:
    first, plain = u * 1j, int64(0)
    if dot(u, v) < -0.7:
        # Too wide for one conic. Cut it at an extremum, where it has to be cut anyway.
        middle = unit(u - v)
        for row in (style.row_x, style.row_y):
            cosine = dot(unit(row), middle)
            if abs(cosine) > 0.7:
                middle = unit(row) * math.copysign(1.0, cosine)
                break
        count = put(out, count, _arc(pivot, style.radius, first, middle), figure, plain)
        first = middle
    return put(out, count, _arc(pivot, style.radius, first, v * 1j), figure, plain)


@compiled
def _extension(kind: int, u: complex, v: complex, limit: float) -> tuple[float, bool]:
    """How many radii both offsets run on past an outer corner, and whether they then meet."""
    cosine, sine = norm(u + v) / 2, norm(u - v) / 2  # of half the turn
    if kind == SQUARE:
        return 1.0, False
    if kind != BEVEL and _within_limit(u, v, limit):
        return sine / cosine, True
    return (max(limit - cosine, 0.0) / sine if kind == MITER_CLIP else 0.0), False


@compiled
def _join(
    out: Array, count: int, before: Curve, after: Curve, kind: int, exposed: bool, style: Any, figure: int
) -> tuple[int, float, float]:
    """Append what lies between two offsets. Also returns where the first now ends and the second begins."""
    radius, pivot, plain = style.radius, after[0], int64(0)
    u, v = direction(before, 1.0), direction(after, 0.0)
    start, end = pivot + u * complex(0.0, radius), pivot + v * complex(0.0, radius)
    # Closing a gap moves an end along its tangent, which bends nothing but an arc.
    both_arcs = before[4] > 0 and after[4] > 0
    tolerance = 1e-9 * radius if both_arcs else min(ROOT_TOLERANCE / style.scale, WIDTH_TOLERANCE * radius)
    if norm(end - start) <= tolerance:
        return count, 1.0, 0.0
    s, t = 1.0, 0.0
    if cross(u, v) > (0.0 if dot(u, v) > 0 else 1e-6):  # half a turn is an outer corner, however it rounds
        s, t = _crossing(before, after, radius)
        if s < 1 or t > 0:
            return count, s, t
        corners = (start, pivot if exposed else start, end, end)
    elif kind == ROUND:
        return _round(out, count, pivot, u, v, style, figure), s, t
    else:
        radii, meet = _extension(kind, u, v, style.miter_limit)
        reach = radii * radius
        tip = start + u * reach
        other_tip = tip if meet else end - v * reach
        # A line is lengthened, which saves an edge.
        if before[4] == STRAIGHT and size_of(before) > 1e-3 * reach:
            s, start = 1 + reach / size_of(before), tip
        if after[4] == STRAIGHT and size_of(after) > 1e-3 * reach:
            t, end = -reach / size_of(after), other_tip
        corners = (start, tip, other_tip, end)
    for index in range(3):
        if corners[index] != corners[index + 1]:
            count = put(out, count, line(corners[index], corners[index + 1]), figure, plain)
    return count, s, t


@compiled
def _leg(path: Array, position: int) -> tuple[int, Curve]:
    """A segment's index and curve, on the way there (up to the path's length) or back."""
    if position < len(path):
        return position, curve_of(path, position)
    index = 2 * len(path) - 1 - position
    return index, reverse(curve_of(path, index))


@compiled
def _contour(path: Array, low: int, high: int, style: Any, out: Array, count: int) -> int:
    """The contour along the legs from `low` to `high`, and round to the first again."""
    figure, first, t0 = int64(path[0].figure), count, 0.0
    for position in range(low, high):
        index, curve = _leg(path, position)
        next_index, following = _leg(path, position + 1 if position + 1 < high else low)
        kind = style.join
        if not path[0].marks & CLOSED and index == next_index:
            kind = style.cap
        elif path[next_index if position < len(path) else index].marks & AFTER_CUSP:
            kind = ROUND
        body, exposed = count, path[index].marks & EXPOSED
        count = put(out, count, curve, figure, exposed | (FIRST if position == low else 0))
        count, t1, next_t0 = _join(out, count, curve, following, kind, exposed != 0, style, figure)
        if body < len(out):
            out[body].offset, out[body].t0, out[body].t1 = style.radius, t0, t1
        t0 = next_t0
    if first < len(out):
        out[first].t0 = t0
    return count


@compiled
def _mark_exposed(path: Array, style: Any) -> None:
    if not _is_round_all_over(path, style):
        for index in range(len(path)):
            if _is_exposed(path, index, style):
                path[index].marks |= EXPOSED


@compiled
def expand_strokes(pieces: Array, styles: Array, out: Array) -> int:
    """Replace each stroked subpath with its contours. Fills pass through."""
    count = first = int64(0)
    while first < len(pieces):
        end = subpath_end(pieces, first)
        path, figure = pieces[first:end], int64(pieces[first].figure)
        style, first = styles[figure], end
        if style.radius == 0:
            for index in range(len(path)):
                count = put(out, count, curve_of(path, index), figure, int64(path[index].marks))
        elif len(path) > 1 or style.cap != BEVEL or size_of(curve_of(path, int64(0))) > 0:
            _mark_exposed(path, style)
            legs = len(path) if path[0].marks & CLOSED else 2 * len(path)
            for low in range(0, 2 * len(path), legs):
                count = _contour(path, low, low + legs, style, out, count)
    return count
