"""A run: one row of one face, cut to a strip. A method fills in its barycentrics, and a span shader colours it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from viewer.software.faces import FACE, plane_at, vertex_of
from viewer.software.jit.flow import Variable, call, loop
from viewer.software.jit.function import Kernel
from viewer.software.jit.memory import Layout, Pointer, Record
from viewer.software.jit.values import LANES, Value, constant, fma, lane_numbers

STRIP = 256
"""Faces are drawn in strips this wide and bands this high, so that the texels in use stay in the cache."""
BAND = 32

JOB = Layout(
    vertices="double *",
    columns="i32",
    triangles="i32 *",
    triangle_count="i32",
    one_sided="i32",
    width="i32",
    height="i32",
    shader="i64",  # a kernel made by `compile_shader`
    uniforms="i8 *",  # and its own record
    # One batch of faces.
    next_triangle="i32",
    next_band="i32",
    faces="i8 *",
    face_rows="i32 *",  # each one's top and bottom again, close together
    face_count="i32",
    face_room="i32",
    arena="i32 *",
    arena_room="i32",
    # Counts.
    drawn="i64",
    pixels="i64",
    divisions="i64",
)


@dataclass(frozen=True)
class Block:
    """LANES pixels of a run, from a multiple of LANES. Lanes outside the run hold anything, NaN included."""

    run: Run
    place: Value  # the distance from the run's `start`, as an index
    along: Value  # each lane's, as a real

    @property
    def x(self) -> Value:
        return self.run.start + self.place.to("i32")

    @property
    def inside(self) -> Value:
        return (self.columns - self.run.first).indexes(self.run.end - self.run.first)

    @property
    def columns(self) -> Value:
        return self.x + lane_numbers()

    def get(self) -> tuple[Value, Value]:
        return self.run.buffer.load(self.place), (self.run.buffer + STRIP).load(self.place)

    def put(self, s: Value, t: Value) -> None:
        self.run.buffer[self.place], (self.run.buffer + STRIP)[self.place] = s, t


@dataclass(frozen=True)
class Attribute:
    """A column of the vertices, over one face."""

    base: Value
    by_s: Value
    by_t: Value

    def at(self, s: Value, t: Value) -> Value:
        return fma(s, self.by_s, fma(t, self.by_t, self.base))

    def change(self, ds: Value, dt: Value) -> Value:
        return fma(ds, self.by_s, dt * self.by_t)


class Run:
    def __init__(self, job: Record, face: Record, buffer: Pointer, y: Value, first: Value, end: Value) -> None:
        self.job, self.face, self.buffer, self.y, self.first, self.end = job, face, buffer, y, first, end
        self.start = first & -LANES

    def blocks(self) -> Iterator[Block]:
        along = Variable(lane_numbers("float"))
        for place in loop(constant(0, "i64"), (self.end - self.start).to("i64"), LANES):
            yield Block(self, place, along.get())
            along.add(LANES)

    def plane(self, plane: Pointer, factor: Value | None = None) -> Callable[[Block], Value]:
        """One of the face's planes. Each run starts afresh from float64, so float32's errors do not add up."""
        slope, at_start = plane[0].to("float"), plane_at(self.face, plane, self.start, self.y).to("float")
        if factor is not None:
            slope, at_start = slope * factor, at_start * factor
        return lambda block: fma(block.along, slope, at_start)

    def corners(self, column: int) -> list[Value]:
        return [vertex_of(self.job, self.face.corners[corner])[column] for corner in range(3)]

    def attribute(self, column: int, scale: float = 1.0, shift: float | Value = 0.0) -> Attribute:
        a, b, c = self.corners(column)
        return Attribute(*(part.to("float") for part in (a * scale + shift, (b - a) * scale, (c - a) * scale)))

    def changes(self, s: Value, t: Value, axis: int) -> tuple[Value, Value]:
        """Of s and t, with x or with y. Depth is linear in s and t, so this needs no division."""
        w = Attribute(*(self.face.w[part] for part in range(3))).at(s, t)
        sq, tq, q = (self.face.slopes[3 * axis + part] for part in range(3))
        return fma(s, -q, sq) * w, fma(t, -q, tq) * w

    def shade(self) -> None:
        call(self.job.shader, self.job, self.face, self.buffer, self.y, self.first, self.end)


def compile_shader(layout: Layout, shade: Callable[[Run, Record], None]) -> Kernel:
    """Compile a span shader, which is given each run and its uniforms. Threads never share a row."""

    def write(job_name: str, face: str, buffer: str, *numbers: str) -> None:
        job = JOB.at(job_name)
        y, first, end = (Value(name, "i32") for name in numbers)
        shade(Run(job, FACE.at(face), Pointer(buffer, "float"), y, first, end), layout.at(job.uniforms))

    return Kernel(write, "ptr", "ptr", "ptr", "i32", "i32", "i32")
