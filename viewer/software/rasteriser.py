"""Drawing triangles: set up a batch of faces, then share its bands of rows among threads.

Every band takes the faces in order, so the picture does not depend on the number of threads.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.images import MAX_PIXELS
from viewer.core.workers import cores, parallel_map
from viewer.software.constant_z import ConstantZ
from viewer.software.faces import FACE, LARGEST_FRAME, set_up, span_of
from viewer.software.jit.flow import Variable, loop, repeat_while, when
from viewer.software.jit.function import Kernel
from viewer.software.jit.memory import Filled, Pointer, Record
from viewer.software.jit.values import Value, maximum, minimum
from viewer.software.methods import Affine, DivisionCounter, Exact, Method, PerScanline, PerTriangle, most_table_words
from viewer.software.runs import BAND, JOB, STRIP, Run

_METHODS: dict[str, Callable[[], Method]] = {
    "constant-z": ConstantZ,
    "exact": Exact,
    "affine": Affine,
    "quadratic": lambda: PerScanline(2),
    "cubic": lambda: PerScanline(3),
    "biquadratic": lambda: PerTriangle(2),
    "bicubic": lambda: PerTriangle(3),
}

_BATCH_FACES = 8192
_BATCH_WORDS = 1 << 20
_PIXELS_A_THREAD = 1 << 15
"""Waking a thread for fewer costs more than it saves."""


@dataclass(frozen=True)
class Counts:
    faces: int = 0
    pixels: int = 0  # covered, whether or not they were hidden
    divisions: int = 0  # made by the method; projecting and setting up a face cost every method the same

    def __add__(self, other: Counts) -> Counts:
        return Counts(self.faces + other.faces, self.pixels + other.pixels, self.divisions + other.divisions)


@dataclass(frozen=True)
class SpanShader:
    """The kernel that colours runs of pixels, and the record that it reads."""

    kernel: Kernel
    uniforms: Filled


def checked_size(size: tuple[int, int]) -> tuple[int, int]:
    try:
        width, height = map(operator.index, size)
    except (TypeError, ValueError) as error:
        raise InputError(f"{size}: not a size. Give a whole width and height, such as (1280, 720).") from error
    if not (0 < width <= LARGEST_FRAME and 0 < height <= LARGEST_FRAME and width * height <= MAX_PIXELS):
        raise InputError(
            f"a frame of {width}x{height} cannot be drawn. Give 1 to {LARGEST_FRAME:,} pixels a side, "
            f"and at most {MAX_PIXELS:,} in all."
        )
    return width, height


def rasterise(
    vertices: Array,
    triangles: Array,
    size: tuple[int, int],
    method: str,
    shader: SpanShader,
    one_sided: bool = False,
    threads: int | None = None,
) -> Counts:
    """Draw triangles that `clipping.clip` has passed. A vertex is a row that begins with the columns in `faces`."""
    prepare, scan = _kernels(method)
    face_words = 2 * size[1] + most_table_words(*size)
    face_room = min(len(triangles), _BATCH_FACES)
    arena_room = min(face_room * face_words, _BATCH_WORDS)
    job = JOB(
        vertices=np.ascontiguousarray(vertices, np.float64),
        columns=vertices.shape[1],
        triangles=np.ascontiguousarray(triangles, np.int32),
        triangle_count=len(triangles),
        one_sided=one_sided,
        width=size[0],
        height=size[1],
        shader=shader.kernel.address,
        uniforms=shader.uniforms,
        faces=np.empty(face_room * FACE.dtype.itemsize, np.uint8),
        face_rows=np.empty((face_room, 2), np.int32),
        face_room=face_room,
        arena=np.empty(arena_room + face_words, np.int32),
        arena_room=arena_room,
    )
    state, divisions = job.fields, 0
    while state["next_triangle"] < len(triangles):
        before = int(state["pixels"])
        prepare.call(job.address)
        worth = 1 + (int(state["pixels"]) - before) // _PIXELS_A_THREAD
        count = min(threads or cores(), worth)
        # The closure holds the job, and so its arrays, for as long as any thread runs.
        divisions += sum(parallel_map(lambda _: _scan(scan, job), range(count), count))
    return Counts(int(state["drawn"]), int(state["pixels"]), int(state["divisions"]) + divisions)


def _scan(scan: Kernel, job: Filled) -> int:
    divisions = np.zeros(1, np.int64)
    scan.call(job.address, divisions.ctypes.data)
    return int(divisions[0])


@cache
def _kernels(name: str) -> tuple[Kernel, Kernel]:
    method = _METHODS[name]()
    return (
        Kernel(lambda job: _write_prepare(method, JOB.at(job)), "ptr"),
        Kernel(lambda job, count: _write_scan(method, JOB.at(job), Pointer(count, "i64")), "ptr", "ptr"),
    )


def _write_prepare(method: Method, job: Record) -> None:
    """Set up triangles until the batch is full."""
    index, count, used, divider = Variable(job.next_triangle), Variable(0), Variable(0), DivisionCounter()

    def more() -> Value:
        return (index.get() < job.triangle_count) & (count.get() < job.face_room) & (used.get() < job.arena_room)

    with repeat_while(more):
        face = FACE.at(job.faces, count.get())
        face.spans = job.arena + used.get()
        with set_up(job, job.triangles + index.get().to("i64") * 3, face) as pixels:
            used.add(2 * (face.bottom - face.top))
            face.tables = job.arena + used.get()
            words = method.prepare(job, face, divider)
            used.set((used.get() + words + 1) & -2)
            job.face_rows[2 * count.get()], job.face_rows[2 * count.get() + 1] = face.top, face.bottom
            job.pixels += pixels.to("i64")
            count.add(1)
        index.add(1)
    job.next_triangle, job.face_count, job.next_band = index.get(), count.get(), 0
    job.drawn += count.get().to("i64")
    job.divisions += divider.count.get()


def _write_scan(method: Method, job: Record, divisions: Pointer) -> None:
    """Draw bands until none is left."""
    buffer, divider = Pointer.on_stack("float", 2 * STRIP), DivisionCounter()
    band, rows = Variable(job.place("next_band").take_ticket() * BAND), job.face_rows
    with repeat_while(lambda: band.get() < job.height):
        for index in loop(0, job.face_count):
            top, bottom = maximum(rows[2 * index], band.get()), minimum(rows[2 * index + 1], band.get() + BAND)
            with when(top < bottom):
                face = FACE.at(job.faces, index)
                for strip in loop(face.left & -STRIP, face.right, STRIP):
                    for y in loop(top, bottom):
                        first, end = span_of(face, y)
                        run = Run(job, face, buffer, y, maximum(first, strip), minimum(end, strip + STRIP))
                        with when(run.first < run.end):
                            method.fill(run, divider)
                            run.shade()
        band.set(job.place("next_band").take_ticket() * BAND)
    divisions[0] = divider.count.get()
