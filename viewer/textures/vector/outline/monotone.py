"""The last pass: contours joined to the bit and cut into edges that are monotone in x and y."""

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.outline.curves import dot, hodograph, roots, section
from viewer.textures.vector.outline.tables import FIRST, STRAIGHT, Curve

MIN_WEIGHT, MAX_WEIGHT = 0.2, 3.9
_FAR = 1e100
"""A contour that reaches this far is left out, as squares of its coordinates would soon overflow."""
_STACK = 32


@compiled
def _clamp(value: float, a: float, b: float) -> float:
    return min(max(value, min(a, b)), max(a, b))


@compiled
def _put_edge(edges: Array, count: int, start: complex, control: complex, end: complex, weight: float) -> int:
    if start.imag == end.imag:
        return count
    if count < len(edges):
        if weight == STRAIGHT or start.real == end.real:
            control, weight = (start + end) * 0.5, STRAIGHT
        edges[count, 0], edges[count, 1] = start.real, start.imag
        edges[count, 2] = _clamp(control.real, start.real, end.real)
        edges[count, 3] = _clamp(control.imag, start.imag, end.imag)
        edges[count, 4], edges[count, 5] = end.real, end.imag
        edges[count, 6] = weight if weight == STRAIGHT else _clamp(weight, MIN_WEIGHT, MAX_WEIGHT)
    return count + 1


@compiled
def _cut(conic: Curve, slack: float) -> float:
    """Where a conic has to be cut, or 0 if it will do."""
    start, control, _, end, weight = conic
    if weight > MAX_WEIGHT:
        return 0.5
    for axis in (1 + 0j, 1j):
        first, middle, last = dot(start, axis), dot(control, axis), dot(end, axis)
        if abs(middle - _clamp(middle, first, last)) > slack + 2e-15 * max(abs(first), abs(last), 0.25):
            a, b, c = hodograph(conic)
            for t in roots(dot(a, axis), dot(b, axis), dot(c, axis)):
                if 0 < t < 1:
                    return t
    return 0.5 if weight < MIN_WEIGHT else 0.0


@compiled
def _put_conic(edges: Array, count: int, conic: Curve, slack: float, stack: Array) -> int:
    """`stack` holds the control, end and weight of the parts still to come."""
    depth = 0
    for _ in range(8 * _STACK):
        t = _cut(conic, slack) if depth < _STACK else 0.0
        if t > 0:
            rest = section(conic, t, 1.0)
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = rest[1], rest[3], rest[4]
            conic, depth = section(conic, 0.0, t), depth + 1
            continue
        count = _put_edge(edges, count, conic[0], conic[1], conic[3], conic[4])
        if depth == 0:
            return count
        depth -= 1
        conic = (conic[3], stack[depth, 0], stack[depth, 0], stack[depth, 1], stack[depth, 2].real)
    return _put_edge(edges, count, conic[0], conic[0], stack[0, 1] if depth else conic[3], STRAIGHT)


@compiled
def _joint(arcs: Array, before: int, after: int) -> complex:
    """The point shared by two arcs that nearly meet. An exact curve keeps its own."""
    return arcs[after].start if arcs[after].weight != STRAIGHT and arcs[after].slack == 0 else arcs[before].end


@compiled
def _is_near(point: complex) -> bool:
    return abs(point.real) < _FAR and abs(point.imag) < _FAR


@compiled
def cut_open(arcs: Array, counts: Array, edges: Array) -> int:
    """Centre lines as monotone conics. Horizontal ones and points stay. `counts` receives how many each arc gives."""
    count = int64(0)
    stack = np.empty((_STACK, 3), np.complex128)
    for index in range(len(arcs)):
        arc, before = arcs[index], count
        if _is_near(arc.start) and _is_near(arc.control) and _is_near(arc.end) and arc.weight < _FAR:
            if arc.weight != STRAIGHT:
                conic = (arc.start, arc.control, arc.control, arc.end, arc.weight)
                count = _put_conic(edges, count, conic, arc.slack, stack)
            if count == before:
                if count < len(edges):
                    for column, point in enumerate((arc.start, (arc.start + arc.end) * 0.5, arc.end)):
                        edges[count, 2 * column], edges[count, 2 * column + 1] = point.real, point.imag
                    edges[count, 6] = STRAIGHT
                count += 1
        counts[index] = count - before
    return count


@compiled
def cut_monotone(arcs: Array, counts: Array, fitted: Array, edges: Array) -> int:
    """Write the edges, and for each figure how many it has and whether any is fitted."""
    count = first = int64(0)
    stack = np.empty((_STACK, 3), np.complex128)
    for figure in range(len(counts)):
        counts[figure] = 0
    while first < len(arcs):
        end, finite = first, True
        while end < len(arcs) and (end == first or not arcs[end].marks & FIRST):
            arc = arcs[end]
            finite &= _is_near(arc.start) and _is_near(arc.control) and _is_near(arc.end) and arc.weight < _FAR
            end += 1
        pen, before = _joint(arcs, end - 1, first), count
        for index in range(first, end if finite else first):
            arc = arcs[index]
            joint = _joint(arcs, index, index + 1 if index + 1 < end else first)
            if arc.weight == STRAIGHT:
                count = _put_edge(edges, count, pen, pen, joint, arc.weight)
            else:
                count = _put_conic(edges, count, (pen, arc.control, arc.control, joint, arc.weight), arc.slack, stack)
            fitted[arc.figure] |= arc.slack > 0
            pen = joint
        counts[arcs[first].figure] += count - before
        first = end
    return count
