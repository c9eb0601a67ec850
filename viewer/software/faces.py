"""Triangle set-up: which pixels a triangle covers, and the planes that everything is interpolated from.

The barycentrics s and t name the point corner 0 + s (corner 1 - corner 0) + t (corner 2 - corner 0). Every attribute
is linear in them. On the screen q = 1 / w is linear, and so are s q and t q. A method's whole job is to find s and t.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from viewer.software.jit.flow import Variable, loop, when
from viewer.software.jit.memory import Layout, Pointer, Record
from viewer.software.jit.values import Value, clamp, floor, fma, maximum, minimum, where

# The first columns of a vertex: its pixel is at (X / W, Y / W), Z is its depth, and U and V are in texels.
X, Y, W, Z, U, V = range(6)

SUBPIXELS = 256
"""Corners snap to this grid, as on a GPU. Edge functions are then whole numbers, exact in float64."""

LARGEST_FRAME = 32768
"""With the guard band, this keeps the edge functions below 2**53."""

FACE = Layout(
    corners="i32 3",  # vertices, the nearest first
    left="i32",
    right="i32",
    top="i32",
    bottom="i32",
    origin="double 2",  # corner 0, where pixel centres are whole numbers
    # Planes: the change with x, the change with y, and the value at the origin.
    q="double 3",
    sq="double 3",
    tq="double 3",
    b="double 3",  # the weights of corners 1 and 2 on the screen
    c="double 3",
    corner_q="double 3",
    # For footprints: the changes of sq, tq and q with x, then with y; and w at corner 0, with its changes with s and t.
    slopes="float 6",
    w="float 3",
    spans="i32 *",  # the first pixel and the end of each row
    tables="float *",  # what the method worked out for this face
)


@dataclass(frozen=True)
class _Corner:
    vertex: Value
    x: Value  # in subpixels
    y: Value
    w: Value
    q: Value

    def unless(self, condition: Value, other: _Corner) -> _Corner:
        return _Corner(
            *(where(condition, b, a) for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


def plane_at(face: Record, plane: Pointer, x: Value, y: Value) -> Value:
    """A plane's float64 value at a pixel's centre."""
    return fma(plane[0], x.to("double") - face.origin[0], fma(plane[1], y.to("double") - face.origin[1], plane[2]))


def span_of(face: Record, y: Value) -> tuple[Value, Value]:
    row = face.spans + 2 * (y - face.top)
    return row[0], row[1]


def rows_of(face: Record) -> Iterator[tuple[Value, Value, Value]]:
    """Each row that holds a pixel, with its first pixel and its end."""
    for y in loop(face.top, face.bottom):
        first, end = span_of(face, y)
        with when(first < end):
            yield y, first, end


def vertex_of(job: Record, index: Value) -> Pointer:
    return job.vertices + index.to("i64") * job.columns.to("i64")


@contextmanager
def set_up(job: Record, triangle: Pointer, face: Record) -> Iterator[Value]:
    """Fill in a face whose `spans` point at free memory. The block runs if it covers pixels, and is told how many."""
    a, b, c = (_snap(job, triangle[index]) for index in range(3))
    left, right = _pixels_between([a.x, b.x, c.x], job.width)
    top, bottom = _pixels_between([a.y, b.y, c.y], job.height)
    # With y down, a triangle that is anticlockwise to the eye has a negative area.
    area = _area(a, b, c)
    with when((left < right) & (top < bottom) & ((area < 0) | ((area > 0) & job.one_sided.equals(0)))):
        b, c = b.unless(area < 0, c), c.unless(area < 0, b)
        face.left, face.right, face.top, face.bottom = left, right, top, bottom
        pixels = _find_spans(face, [(a, b), (b, c), (c, a)])
        with when(pixels > 0):
            # Rounding grows with s and t, so they start from the corner where it would show most.
            for _ in range(2):
                turn = a.q < maximum(b.q, c.q)
                a, b, c = a.unless(turn, b), b.unless(turn, c), c.unless(turn, a)
            _find_planes(face, a, b, c)
            yield pixels


def _snap(job: Record, index: Value) -> _Corner:
    vertex = vertex_of(job, index)
    q = 1 / vertex[W]
    x, y = (floor(vertex[axis] * q * SUBPIXELS + 0.5) - SUBPIXELS / 2 for axis in (X, Y))
    return _Corner(index, x, y, vertex[W], q)


def _area(a: _Corner, b: _Corner, c: _Corner) -> Value:
    return (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y)


def _pixels_between(places: list[Value], count: Value) -> tuple[Value, Value]:
    """The range of centres from the lowest place up to, but not on, the highest: the top-left rule for a box."""
    ends = (-floor(end * (-1 / SUBPIXELS)) for end in (minimum(*places), maximum(*places)))
    low, high = (clamp(end, 0, count.to("double")).to("i32") for end in ends)
    return low, high


def _find_spans(face: Record, edges: list[tuple[_Corner, _Corner]]) -> Value:
    """A centre on a left edge is inside, and one on a right edge outside. The box has dealt with level edges."""
    sides = []
    for start, end in edges:
        is_left, is_right = end.y < start.y, end.y > start.y
        high, low = start.unless(is_left, end), end.unless(is_left, start)
        across, down = low.x - high.x, low.y - high.y
        sides.append((is_left, is_right, high, across, down, 1 / (down * SUBPIXELS)))
    left, right, spans, top = face.left.to("double"), face.right.to("double"), face.spans, face.top
    pixels = Variable(0)
    for y in loop(top, face.bottom):
        first, stop = left, right
        for is_left, is_right, high, across, down, reciprocal in sides:
            # The first centre on or right of the edge: the nearest to the crossing, or by an exact test the next.
            crossing = high.x * down + (y.to("double") * SUBPIXELS - high.y) * across
            x = floor(crossing * reciprocal + 0.5)
            x = where(x * (down * SUBPIXELS) < crossing, x + 1, x)
            first, stop = maximum(where(is_left, x, left), first), minimum(where(is_right, x, right), stop)
        first = minimum(first, right)
        first, stop = first.to("i32"), maximum(stop, first).to("i32")
        spans[2 * (y - top)], spans[2 * (y - top) + 1] = first, stop
        pixels.add(stop - first)
    return pixels.get()


def _find_planes(face: Record, a: _Corner, b: _Corner, c: _Corner) -> None:
    scale = SUBPIXELS / _area(a, b, c)
    bx, by, cx, cy = (c.y - a.y) * scale, (a.x - c.x) * scale, (a.y - b.y) * scale, (b.x - a.x) * scale
    face.corners, face.corner_q = (a.vertex, b.vertex, c.vertex), (a.q, b.q, c.q)
    face.origin, face.b, face.c = (a.x * (1 / SUBPIXELS), a.y * (1 / SUBPIXELS)), (bx, by, 0), (cx, cy, 0)
    face.q = bx * (b.q - a.q) + cx * (c.q - a.q), by * (b.q - a.q) + cy * (c.q - a.q), a.q
    face.sq, face.tq = (bx * b.q, by * b.q, 0), (cx * c.q, cy * c.q, 0)
    face.slopes = [plane[axis].to("float") for axis in (0, 1) for plane in (face.sq, face.tq, face.q)]
    face.w = [part.to("float") for part in (a.w, b.w - a.w, c.w - a.w)]
