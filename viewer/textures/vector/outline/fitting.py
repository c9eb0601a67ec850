"""Cubics and offsets as tangent-continuous conics in root coordinates.

A conic is fixed by two ends, their tangents and one more point. With barycentric coordinates (a, b, c) in the
triangle of start, control and end, it is b^2 = 4 w^2 a c (Farin, Curves and Surfaces for CAGD). Its error falls
with the fifth power of its length, and is nil for a circle, whose offsets therefore stay exact.
"""

import math
from typing import Any

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.outline.curves import (
    cross,
    direction,
    dot,
    hodograph,
    is_circular,
    norm,
    offset_point,
    pace,
    reverse,
    roots,
    size_of,
)
from viewer.textures.vector.outline.tables import (
    EXPOSED,
    FIRST,
    ROOT_TOLERANCE,
    SIZE_TOLERANCE,
    STRAIGHT,
    WIDTH_TOLERANCE,
    Curve,
    curve_of,
)

_FIT_SHARE = 0.8
"""Of the tolerance. The rest is for error between the probes, and for clamping controls."""
_PROBES = (0.1, 0.28, 0.72, 0.9)
"""The error goes as t^2 (1 - t)^2 (t - 1/2), which peaks at the inner two; the outer two catch uneven curves."""
_MAX_TRIALS = 2000
"""For one span of a curve. Real ones take under ten."""
_FOLD_PROBES = 6
_MAX_CUTS = 8 + 7 * _FOLD_PROBES


@compiled
def _emit(out: Array, count: int, start: complex, control: complex, end: complex, weight: float) -> int:
    if count < len(out):
        row = out[count]
        row.start, row.control, row.end, row.weight = start, control, end, weight
    return count + 1


@compiled
def _line_error(curve: Curve, offset: float, t0: float, t1: float, start: complex, end: complex) -> float:
    chord = end - start
    length = norm(chord)
    along = chord * (1 / length) if length > 0 else 0j
    error = 0.0
    for share in (0.0, 0.2, 0.5, 0.8, 1.0):
        t = t0 + (t1 - t0) * share
        if 0 < share < 1:
            probe = offset_point(curve, t, offset) - start
            error = max(error, norm(probe - along * min(max(dot(probe, along), 0.0), length)))
        elif offset != 0:  # a sharp turn at an end bulges before any probe
            error = max(error, min(abs(offset) * (1 - abs(dot(direction(curve, t), along))), length))
    return error


@compiled
def _conic(
    curve: Curve, offset: float, t0: float, t1: float, start: complex, end: complex
) -> tuple[complex, float, float]:
    """Control, weight and error of the conic through the middle point. The error is infinite if there is none."""
    u, v, chord = direction(curve, t0), direction(curve, t1), end - start
    leg = u * (cross(chord, v) / cross(u, v))
    area = cross(leg, chord)
    if not (0 < abs(area) < math.inf and cross(chord, v) * cross(u, chord) > 0):
        return start, STRAIGHT, math.inf
    to_b, to_c = chord * complex(0.0, -1 / area), leg * complex(0.0, 1 / area)  # the gradients of b and c
    probe = offset_point(curve, (t0 + t1) / 2, offset) - start
    b, c = dot(probe, to_b), dot(probe, to_c)
    a = 1 - b - c
    # Probes that crowd at one end say nothing of the other.
    if not (b > 0 and a > 0.01 * c and c > 0.01 * a and a > 0):
        return start, STRAIGHT, math.inf
    k = b * b / (a * c)
    error = 0.0
    for share in _PROBES:
        probe = offset_point(curve, t0 + (t1 - t0) * share, offset) - start
        b, c = dot(probe, to_b), dot(probe, to_c)
        a = 1 - b - c
        # With the root taken, the conic's far side is no solution, however thin the triangle.
        mean = math.sqrt(k * max(a * c, 1e-30))
        gradient = to_b - (to_c * (a - c) - to_b * c) * (k / (2 * mean))
        if a > 0 and c > 0:
            error = max(error, abs(b - mean) / norm(gradient))
        else:
            error = max(error, min(norm(probe), norm(probe - chord)))
    return start + leg, math.sqrt(k) / 2, error


@compiled
def _focus(curve: Curve, t0: float, t1: float, start: complex, end: complex, offset: float) -> tuple[complex, float]:
    """Where the normals at both ends of a fold meet, and by how much those between miss that point."""
    u, v = direction(curve, t0), direction(curve, t1)
    back = dot(end - start, v) / cross(v, u)
    focus = start - u * complex(0.0, back if 0 < back < offset else offset)
    miss = 0.0
    for share in (0.2, 0.5, 0.8):
        t = t0 + (t1 - t0) * share
        miss = max(miss, abs(dot(focus - offset_point(curve, t, offset), direction(curve, t))))
    return focus, miss


@compiled
def _fit_span(
    out: Array, count: int, curve: Curve, offset: float, t0: float, stop: float, tolerance: float, unfold: bool
) -> int:
    """Cover a span that turns one way, in steps sized from the error of a longer one."""
    start, t1 = offset_point(curve, t0, offset), stop
    for trial in range(_MAX_TRIALS + 1):
        end = offset_point(curve, t1, offset)
        control, weight, error = _conic(curve, offset, t0, t1, start, end)
        if not (error <= tolerance and 0.2 <= weight <= 3.9):
            weight = STRAIGHT
            straight = _line_error(curve, offset, t0, t1, start, end)
            error = straight if straight <= tolerance else max(error, 1.01 * tolerance)
        focus = start
        if unfold:
            focus, miss = _focus(curve, t0, t1, start, end, offset)
            error = max(error, tolerance * miss / (WIDTH_TOLERANCE * offset))
        if error > tolerance and trial < _MAX_TRIALS and t1 - t0 > 1e-12:
            parts = min(math.ceil(1.05 * (error / tolerance) ** 0.2), 64) if error < math.inf else 2
            if t1 == stop or error == math.inf:
                t1 = t0 + (t1 - t0) / parts
            else:
                t1 = t0 + (t1 - t0) * max(0.9 * (tolerance / error) ** 0.25, 0.25)
            if trial == _MAX_TRIALS - 1:
                t1 = stop
            continue
        if unfold:
            # Past the focus the stroke winds the wrong way. Go round that part the other way instead.
            for lap in range(2):
                count = _emit(out, count, start, start, focus, STRAIGHT)
                count = _emit(out, count, focus, focus, end, STRAIGHT)
                if lap == 0:
                    count = _emit(out, count, end, control, start, weight)
        else:
            count = _emit(out, count, start, control, end, weight)
        if t1 == stop:
            break
        t0, t1, start = t1, stop, end
    return count


@compiled
def _insert(cuts: Array, count: int, t: float, margin: float) -> int:
    """Add to a sorted list, between its first and last values and not too near to any."""
    if not cuts[0] < t < cuts[count - 1]:
        return count
    place = 1
    while cuts[place] < t:
        place += 1
    if min(t - cuts[place - 1], cuts[place] - t) <= margin:
        return count
    for index in range(count, place, -1):
        cuts[index] = cuts[index - 1]
    cuts[place] = t
    return count + 1


@compiled
def _find_cuts(cuts: Array, curve: Curve, offset: float, t0: float, t1: float, style: Any) -> int:
    """The ends, the extrema in root coordinates, the inflections, and the cusps of the offset."""
    a, b, c = hodograph(curve)
    cuts[0], cuts[1], count = t0, t1, int64(2)
    for row in (style.row_x, style.row_y):
        for t in roots(dot(a, row), dot(b, row), dot(c, row)):
            count = _insert(cuts, count, t, 0.01 if offset == 0 else 1e-6)
    if curve[4] < 0:
        for t in roots(cross(b, a), 2 * cross(c, a), cross(c, b)):
            count = _insert(cuts, count, t, 0.01 if offset == 0 else 1e-4)
    if offset == 0:
        return count
    for span in range(count - 2, -1, -1):  # backwards, as cuts are added
        first, step = cuts[span], (cuts[span + 1] - cuts[span]) / _FOLD_PROBES
        folded = pace(curve, first, offset) < 0
        for probe in range(_FOLD_PROBES):
            low, high = first + probe * step, first + (probe + 1) * step
            if (pace(curve, high, offset) < 0) != folded:
                for _ in range(16):
                    middle = (low + high) / 2
                    low, high = (middle, high) if (pace(curve, middle, offset) < 0) == folded else (low, middle)
                count, folded = _insert(cuts, count, low, 1e-6), not folded
    return count


@compiled
def _tolerance(curve: Curve, offset: float, scale: float) -> float:
    size = size_of(curve) + offset * norm(direction(curve, 1.0) - direction(curve, 0.0))
    tolerance = min(ROOT_TOLERANCE / scale, SIZE_TOLERANCE * size)
    if offset != 0:
        tolerance = min(tolerance, WIDTH_TOLERANCE * 2 * offset)
    # The floor bounds the work on a curve far larger than the drawing, and stays above rounding.
    return max(tolerance, 1e-10 * size, 1e-14 * (norm(curve[0]) + offset))


@compiled
def _turn_round(out: Array, first: int, count: int) -> None:
    for step in range((count - first + 1) // 2 if count <= len(out) else 0):
        a, b = out[first + step], out[count - 1 - step]
        start, control, end, weight = a.start, a.control, a.end, a.weight
        a.start, a.control, a.end, a.weight = b.end, b.control, b.start, b.weight
        b.start, b.control, b.end, b.weight = end, control, start, weight


@compiled
def _fit_piece(out: Array, count: int, piece: Any, curve: Curve, style: Any, cuts: Array) -> tuple[int, float]:
    """Also returns the tolerance, or 0 where the result is exact."""
    offset, t0, t1, first = piece.offset, piece.t0, piece.t1, count
    if curve[4] > 0 and offset == 0:
        return _emit(out, count, curve[0], curve[1], curve[3], curve[4]), 0.0
    start, end = offset_point(curve, t0, offset), offset_point(curve, t1, offset)
    if curve[4] == STRAIGHT:
        return _emit(out, count, start, start, end, STRAIGHT), 0.0
    exact, tolerance = is_circular(curve), _tolerance(curve, offset, style.scale)
    if not exact and _line_error(curve, offset, t0, t1, start, end) < tolerance / 4:
        return _emit(out, count, start, start, end, STRAIGHT), tolerance
    # Neighbours run along their common border in opposite directions, and must get the same edges.
    backwards = offset == 0 and (end.real < start.real or (end.real == start.real and end.imag < start.imag))
    if backwards:
        curve = reverse(curve)
    for span in range(_find_cuts(cuts, curve, offset, t0, t1, style) - 1):
        t0, t1 = cuts[span], cuts[span + 1]
        unfold = piece.marks & EXPOSED != 0 and pace(curve, (t0 + t1) / 2, offset) < 0
        count = _fit_span(out, count, curve, offset, t0, t1, _FIT_SHARE * tolerance, unfold)
    if backwards:
        _turn_round(out, first, count)
    return count, 0.0 if exact else tolerance


@compiled
def _to_root(point: complex, style: Any) -> complex:
    return complex(dot(style.row_x, point), dot(style.row_y, point)) + style.shift


@compiled
def fit_conics(pieces: Array, styles: Array, out: Array) -> int:
    """Turn pieces into arcs."""
    count = int64(0)
    cuts = np.empty(_MAX_CUTS)
    for index in range(len(pieces)):
        piece, first = pieces[index], count
        style = styles[piece.figure]
        count, tolerance = _fit_piece(out, count, piece, curve_of(pieces, index), style, cuts)
        # A stretch that is not uniform shrinks some directions, so take the slack from the least.
        slack = max(0.2 * tolerance * abs(cross(style.row_x, style.row_y)) / style.scale, 1e-300)
        for position in range(first, min(count, len(out))):
            arc = out[position]
            arc.start, arc.end = _to_root(arc.start, style), _to_root(arc.end, style)
            arc.control = _to_root(arc.control, style)
            arc.slack, arc.figure = slack if tolerance > 0 else 0.0, piece.figure
            arc.marks = piece.marks & FIRST if position == first else 0
    return count
