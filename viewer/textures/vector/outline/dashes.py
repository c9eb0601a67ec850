"""Cutting subpaths into dashes by arc length."""

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.textures.vector.outline.curves import direction, pace, point, section, size_of
from viewer.textures.vector.outline.tables import CLOSED, FIRST, STRAIGHT, Curve, curve_of, put, subpath_end

_STEPS = 16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@compiled
def _length(curve: Curve, t0: float, t1: float) -> float:
    half = (t1 - t0) / 2
    total = 0.0
    for node in range(len(_NODES)):
        total += _WEIGHTS[node] * pace(curve, t0 + half * (1 + _NODES[node]), 0.0)
    return total * half


@compiled
def _measure(curve: Curve, lengths: Array) -> float:
    """The curve's length. `lengths` receives the length up to each step of the parameter."""
    if curve[4] == STRAIGHT:
        return size_of(curve)
    for step in range(_STEPS):
        lengths[step + 1] = lengths[step] + _length(curve, step / _STEPS, (step + 1) / _STEPS)
    return lengths[_STEPS]


@compiled
def _parameter(curve: Curve, lengths: Array, distance: float, length: float) -> float:
    """The parameter at a distance along the curve that was last measured."""
    if distance <= 0 or distance >= length:
        return 0.0 if distance <= 0 else 1.0
    if curve[4] == STRAIGHT:
        return distance / length
    step = 0
    while lengths[step + 1] < distance:
        step += 1
    low, high = step / _STEPS, (step + 1) / _STEPS
    t = low + (distance - lengths[step]) / (lengths[step + 1] - lengths[step]) / _STEPS
    for _ in range(5):
        speed = pace(curve, t, 0.0)
        if speed > 0:
            t = min(max(t - (lengths[step] + _length(curve, low, t) - distance) / speed, low), high)
    return t


@compiled
def count_dashes(pieces: Array, styles: Array, dashes: Array) -> float:
    """About how many dashes there will be, found without making them."""
    total, density, figure = 0.0, 0.0, -1
    lengths = np.zeros(_STEPS + 1)
    for index in range(len(pieces)):
        if pieces[index].figure != figure:
            figure = pieces[index].figure
            style, period = styles[figure], 0.0
            for entry in range(style.dash_start, style.dash_end):
                period += dashes[entry]
            density = (style.dash_end - style.dash_start) / 2 / period if period > 0 else 0.0
        if density > 0:
            total += _measure(curve_of(pieces, index), lengths) * density
    return total


@compiled
def _phase(pattern: Array, offset: float) -> tuple[int, float]:
    """The entry of the pattern in which a subpath begins, and how much of it is left."""
    period = 0.0
    for length in pattern:
        period += length
    offset %= period
    for entry in range(len(pattern)):
        if offset < pattern[entry] or offset == 0:
            return entry, pattern[entry] - offset
        offset -= pattern[entry]
    return 0, pattern[0]


@compiled
def _dash_subpath(source: Array, pattern: Array, offset: float, lengths: Array, out: Array, count: int) -> int:
    figure, first = int64(source[0].figure), count
    entry, left = _phase(pattern, offset)
    begins_on, fresh, reaches_end = entry % 2 == 0 and left > 0, True, False
    for index in range(len(source)):
        curve = curve_of(source, index)
        length = _measure(curve, lengths)
        noise = 1e-12 * length  # a dash that ends on a corner must not turn it by a rounding error
        done = t0 = 0.0
        while True:
            step = min(left, length - done)
            done, left = done + step, left - step
            at_end = done >= length - noise
            t1 = 1.0 if at_end else _parameter(curve, lengths, done, length)
            reaches_end = entry % 2 == 0 and t1 > t0
            if reaches_end or (entry % 2 == 0 and fresh):
                part = section(curve, t0, t1)
                if size_of(part) <= noise:
                    along, centre = direction(curve, t0), point(curve, t0)
                    part = (centre, along, -along, centre, STRAIGHT)
                count = put(out, count, part, figure, FIRST if fresh else int64(source[index].marks))
                fresh = False
            if left <= noise:
                entry = (entry + 1) % len(pattern)
                left, fresh = pattern[entry], True
            if at_end:
                break
            t0 = t1
    if source[0].marks & CLOSED and begins_on and reaches_end and count <= len(out):
        return _join_across_start(out, first, count)
    return count


@compiled
def _join_across_start(out: Array, first: int, count: int) -> int:
    """Move the first dash behind the last, as its continuation."""
    end = subpath_end(out[:count], first)
    if end == count:
        out[first].marks = FIRST | CLOSED
        return count
    out[first].marks = 0
    for low, high in ((first, end), (end, count), (first, count)):  # three reversals make a rotation
        for step in range((high - low) // 2):
            a, b = low + step, high - 1 - step
            curve, figure, marks = curve_of(out, a), int64(out[a].figure), int64(out[a].marks)
            put(out, a, curve_of(out, b), figure, int64(out[b].marks))
            put(out, b, curve, figure, marks)
    return count


@compiled
def cut_dashes(pieces: Array, styles: Array, dashes: Array, out: Array) -> int:
    """Every dash becomes a subpath. What is not dashed passes through."""
    count = first = int64(0)
    lengths = np.zeros(_STEPS + 1)
    while first < len(pieces):
        end = subpath_end(pieces, first)
        figure = int64(pieces[first].figure)
        style = styles[figure]
        if style.dash_end > style.dash_start:
            pattern = dashes[style.dash_start : style.dash_end]
            count = _dash_subpath(pieces[first:end], pattern, style.dash_offset, lengths, out, count)
        else:
            for index in range(first, end):
                count = put(out, count, curve_of(pieces, index), figure, int64(pieces[index].marks))
        first = end
    return count
