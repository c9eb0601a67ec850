"""Lines, conics and cubics: points, tangents, offsets and sections."""

import math

from viewer.core.arrays import compiled
from viewer.textures.vector.outline.tables import STRAIGHT, Curve

STILL = 1e-7
"""A derivative this small, relative to the curve's size, counts as zero."""

NO_ROOT = 2.0
"""Stands for a missing root: it is past the end of every curve."""


@compiled
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@compiled
def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@compiled
def norm(a: complex) -> float:
    """Several times as fast as abs, which guards against overflow."""
    return math.sqrt(a.real * a.real + a.imag * a.imag)


@compiled
def unit(a: complex) -> complex:
    size = norm(a)
    return complex(a.real / size, a.imag / size) if size > 0 else 1 + 0j


@compiled
def line(start: complex, end: complex) -> Curve:
    along = unit(end - start)
    return start, along, -along, end, STRAIGHT


@compiled
def reverse(curve: Curve) -> Curve:
    return curve[3], curve[2], curve[1], curve[0], curve[4]


@compiled
def size_of(curve: Curve) -> float:
    """The length of the control polygon, which is no less than the curve's."""
    p0, p1, p2, p3, weight = curve
    return norm(p3 - p0) if weight == STRAIGHT else norm(p1 - p0) + norm(p2 - p1) + norm(p3 - p2)


@compiled
def roots(a: float, b: float, c: float) -> tuple[float, float]:
    """The roots of a t^2 + b t + c in rising order, free of cancellation."""
    discriminant = b * b - 4 * a * c
    if not discriminant >= 0:
        return NO_ROOT, NO_ROOT
    q = -0.5 * (b + math.copysign(math.sqrt(discriminant), b))
    first = q / a if a != 0 else NO_ROOT
    second = c / q if q != 0 else NO_ROOT
    return min(first, second), max(first, second)


@compiled
def point(curve: Curve, t: float) -> complex:
    """Exact at both ends, and summed relative to the start so that large coordinates cost no precision."""
    p0, p1, p2, p3, weight = curve
    s = 1 - t
    if s == 0:
        return p3
    if weight == STRAIGHT:
        return p0 + (p3 - p0) * t
    if weight < 0:
        return p0 + ((p1 - p0) * (3 * s * s * t) + (p2 - p0) * (3 * s * t * t) + (p3 - p0) * (t * t * t))
    middle = 2 * weight * s * t
    return p0 + ((p1 - p0) * middle + (p3 - p0) * (t * t)) * (1 / (s * s + middle + t * t))


@compiled
def hodograph(curve: Curve) -> tuple[complex, complex, complex]:
    """a, b and c such that a t^2 + b t + c is a positive multiple of the derivative."""
    p0, p1, p2, p3, weight = curve
    if weight == STRAIGHT:
        return 0j, 0j, p3 - p0
    if weight < 0:
        first, middle, last = p1 - p0, (p2 - p1) * 2.0, p3 - p2
    else:
        first, middle, last = (p1 - p0) * weight, p3 - p0, (p3 - p1) * weight
    return first - middle + last, middle - first * 2.0, first


@compiled
def direction(curve: Curve, t: float) -> complex:
    """The unit tangent. Where the curve stands still at an end, it is the limit from inside."""
    if curve[4] == STRAIGHT:
        return curve[1]
    a, b, c = hodograph(curve)
    least = STILL * STILL * (dot(a, a) + dot(b, b) + dot(c, c))
    along = (a * t + b) * t + c
    if dot(along, along) <= least:
        along = (a * (2 * t) + b) * (1.0 if t < 0.5 else -1.0)
        if dot(along, along) <= least:
            along = a
    return unit(along)


@compiled
def offset_point(curve: Curve, t: float, offset: float) -> complex:
    if offset == 0:
        return point(curve, t)
    return point(curve, t) + direction(curve, t) * complex(0.0, offset)


@compiled
def pace(curve: Curve, t: float, offset: float) -> float:
    """The speed of the offset point along the tangent: negative where the offset folds over."""
    a, b, c = hodograph(curve)
    weight = curve[4]
    if weight == STRAIGHT:
        return norm(c)
    t = min(max(t, 1e-5), 1 - 1e-5)  # the rate of turn is 0/0 at a handle of no length
    along = (a * t + b) * t + c
    squared = dot(along, along)
    if squared == 0:
        return 0.0
    factor = 3.0 if weight < 0 else 2 / (1 + 2 * (weight - 1) * t * (1 - t)) ** 2
    return factor * math.sqrt(squared) - offset * cross(along, a * (2 * t) + b) / squared


@compiled
def section(curve: Curve, t0: float, t1: float) -> Curve:
    """The same curve from t0 to t1, by blossoming."""
    p0, p1, p2, p3, weight = curve
    start, end = point(curve, t0), point(curve, t1)
    if weight == STRAIGHT:
        return start, p1, p2, end, weight
    if weight < 0:
        a, b, c = hodograph(curve)
        span = t1 - t0
        return start, start + ((a * t0 + b) * t0 + c) * span, end - ((a * t1 + b) * t1 + c) * span, end, weight
    s0, s1 = 1 - t0, 1 - t1
    middle = weight * (s0 * t1 + s1 * t0)
    total = s0 * s1 + middle + t0 * t1
    control = p0 + ((p1 - p0) * middle + (p3 - p0) * (t0 * t1)) * (1 / total)
    ends = (s0 * s0 + 2 * weight * s0 * t0 + t0 * t0) * (s1 * s1 + 2 * weight * s1 * t1 + t1 * t1)
    return start, control, control, end, total / math.sqrt(ends)


@compiled
def is_circular(curve: Curve) -> bool:
    p0, control, _, p3, weight = curve
    first, second = norm(control - p0), norm(p3 - control)
    noise = 1e-11 * first + 1e-14 * norm(p0)
    return 0 < weight <= 1 and abs(first - second) <= noise and abs(norm(p3 - p0) - 2 * weight * first) <= noise
