"""Verbs and numbers as a table of curves."""

from viewer.core.arrays import Array, compiled, int64
from viewer.core.drawing import CLOSE, CUBIC, LINE, MOVE, VERB_NUMBERS
from viewer.textures.vector.outline.curves import STILL, dot, hodograph, line, norm, roots, section, size_of
from viewer.textures.vector.outline.tables import AFTER_CUSP, CLOSED, CUBIC_WEIGHT, FIRST, STRAIGHT, Curve, put


@compiled
def _cusps(curve: Curve) -> tuple[float, float]:
    """Where the curve stops and turns back; 1 for each that it lacks. Only a flat curve has two."""
    a, b, c = hodograph(curve)
    least = 2 * STILL * (norm(a) + norm(b) + norm(c))
    # The derivative passes through zero, so its component along some axis does. One of these two crosses cleanly.
    for axis in (a, b):
        first, second = roots(dot(a, axis), dot(b, axis), dot(c, axis))
        at_first = 1e-5 < first < 1 - 1e-5 and norm((a * first + b) * first + c) <= least
        at_second = max(first, 0.0) + 1e-5 < second < 1 - 1e-5 and norm((a * second + b) * second + c) <= least
        if at_first:
            return first, second if at_second else 1.0
        if at_second:
            return second, 1.0
    return 1.0, 1.0


@compiled
def _put_between_cusps(pieces: Array, count: int, curve: Curve, figure: int) -> int:
    first, second = _cusps(curve)
    t0 = 0.0
    for t1 in (first, second, 1.0):
        if t1 > t0:
            part = curve
            if first < 1:
                p0, p1, p2, p3, weight = section(curve, t0, t1)
                part = (p0, p0 if t0 > 0 else p1, p3 if t1 < 1 else p2, p3, weight) if weight < 0 else line(p0, p3)
            count = put(pieces, count, part, figure, AFTER_CUSP if t0 > 0 else 0)
        t0 = t1
    return count


@compiled
def _read_curve(verb: int, numbers: Array, at: int, pen: complex) -> Curve:
    first = complex(numbers[at], numbers[at + 1])
    if verb == LINE:
        return line(pen, first)
    second = complex(numbers[at + 2], numbers[at + 3])
    if verb == CUBIC:
        return pen, first, second, complex(numbers[at + 4], numbers[at + 5]), CUBIC_WEIGHT
    if numbers[at + 4] > 0 and first != pen and first != second:
        return pen, first, first, second, numbers[at + 4]
    return line(pen, second)


@compiled
def read_segments(verbs: Array, numbers: Array, verb_ends: Array, styles: Array, pieces: Array) -> int:
    """Fills are closed, strokes are cut at cusps, and a stroked subpath of no length is one line of no length."""
    count = index = at = int64(0)
    for figure in range(len(styles)):
        stroked = styles[figure].radius > 0
        while index < verb_ends[figure]:
            if verbs[index] != MOVE or styles[figure].radius < 0:
                at += VERB_NUMBERS[verbs[index]]
                index += 1
                continue
            pen = origin = complex(numbers[at], numbers[at + 1])
            first, move = count, index
            at, index = at + 2, index + 1
            while index < verb_ends[figure] and LINE <= verbs[index] <= CUBIC:
                curve = _read_curve(verbs[index], numbers, at, pen)
                at, index, pen = at + VERB_NUMBERS[verbs[index]], index + 1, curve[3]
                # Relative coordinates leave specks of rounding, whose direction would throw a miter anywhere.
                if size_of(curve) <= (1e-14 * norm(pen) if stroked else 0.0):
                    continue
                if stroked and curve[4] != STRAIGHT:
                    count = _put_between_cusps(pieces, count, curve, figure)
                else:
                    count = put(pieces, count, curve, figure, int64(0))
            closed = index < verb_ends[figure] and verbs[index] == CLOSE
            if count == first:
                if stroked and (closed or index > move + 1):
                    count = put(pieces, count, line(origin, origin), figure, int64(0))
                closed = False
            elif (closed or not stroked) and norm(pen - origin) > 1e-14 * norm(origin):
                count = put(pieces, count, line(pen, origin), figure, int64(0))
            if first < min(count, len(pieces)):
                pieces[first].marks = FIRST | (CLOSED if closed else 0)
    return count
