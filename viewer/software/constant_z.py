"""Texturing along lines of constant depth: one division serves a whole line.

On a plane q = A x + B y + C, so depth is constant along screen lines of slope k = -A / B. Every line takes the same
pattern of steps, one line a pixel below the last, so each pixel lies on exactly one:

    0 0 1 1 1 2 2 3        shallow (|A| <= |B|):  pixel (x, y) is on line y + round(x A / B)
    1 1 2 2 2 3 3 4        steep   (|A| >  |B|):  pixel (x, y) is on line x + round(y B / A), which covers B = 0
    2 2 3 3 3 4 4 5        facing  (A = B = 0):   the whole face is one line

A pixel's centre is up to half a pixel off its ideal line, so its q is the line's plus some small d, which is the
same for all lines at one step of the pattern. With w the line's depth, 1 / (q + d) = w (1 - e) (1 + e^2) (1 + e^4)...
where e = d w. The first factor is enough except close to the horizon. No factor needs a division.

Pixels are visited row by row and look up their line's depth in a table: walking along each slanted line would
touch a new cache line of the frame at every step.
"""

from collections.abc import Callable

from viewer.software.faces import U, V, plane_at, rows_of, vertex_of
from viewer.software.jit.flow import Variable, either, loop, when
from viewer.software.jit.memory import Layout, Pointer, Record
from viewer.software.jit.values import LANES, Value, clamp, floor, fma, lane_numbers, maximum, minimum, vector, where
from viewer.software.methods import DivisionCounter, Method
from viewer.software.runs import Block, Run

TOLERANCE = 0.004
"""The error in texels past which a run takes more factors of the correction."""

# Within a few pixels of the horizon a line's depth is a poor start. Negating q's exponent gives one within 1/8.
_ROUGH, _RECIPROCAL_BITS = 0.125, 0x7F000000
_FACING, _LEVEL, _SHALLOW, _STEEP = range(4)

# After these come the pattern, if the lines are shallow, and the table of depths.
_HEADER = Layout(
    kind="i32",
    slope="double",
    pitch="double",  # the change in q from one line to the next
    least_q="double",  # of any line
    safe_q2="double",  # the first factor is enough where q**2 is over this
    depths="float *",  # by line
)
_HEAD = _HEADER.dtype.itemsize // 4


class Lines:
    """The family of lines over one face. They are numbered from its box's top-left corner."""

    def __init__(self, face: Record, slope: Value | None = None) -> None:
        a, b = face.q[0], face.q[1]
        self.steep = abs(a) > abs(b)
        self.pitch = where(self.steep, a, b)
        if slope is None:
            # The clamp keeps the tables in bounds even if a plane is not a number.
            slope = where(self.pitch.equals(0), 0, clamp(where(self.steep, b, a) / self.pitch, -1, 1))
        self.slope = slope
        self.left, self.top = face.left & -LANES, face.top

    def step(self, along: Value) -> tuple[Value, Value]:
        """The pattern: how many pixels across a line has moved, and how far the ideal line is beyond that."""
        ideal = along.to("double") * self.slope
        whole = floor(ideal + 0.5)
        return whole.to("i32"), ideal - whole

    def through(self, x: Value, y: Value) -> Value:
        x, y = x - self.left, y - self.top
        return where(self.steep, x, y) + self.step(where(self.steep, y, x))[0]


class ConstantZ(Method):
    def prepare(self, job: Record, face: Record, divider: DivisionCounter) -> Value:
        header, lines = _HEADER.at(face.tables), Lines(face)
        level = lines.slope.equals(0) & ~lines.steep
        kind = where(lines.pitch.equals(0), _FACING, where(level, _LEVEL, where(lines.steep, _STEEP, _SHALLOW)))
        header.kind, header.slope, header.pitch = kind, lines.slope, lines.pitch
        # A line that holds a pixel may itself lie on the horizon, or beyond it.
        header.least_q = abs(lines.pitch) * 0.5
        header.safe_q2 = _texels_across(job, face) * lines.pitch * lines.pitch * (0.25 / TOLERANCE)

        columns = where(kind.equals(_SHALLOW), (face.right - lines.left + LANES - 1) & -LANES, 0)
        self._store_pattern(face, lines, columns)
        corners = [lines.through(x, y) for x in (lines.left, face.right - 1) for y in (face.top, face.bottom - 1)]
        lowest = minimum(*corners) - LANES
        count = maximum(*corners) + 2 * LANES - lowest
        table = face.tables + (_HEAD + 3 * columns)
        for index in loop(0, count, LANES):
            table[index] = lane_numbers("float") * 0
        header.depths = table + -lowest

        with when(kind.equals(_FACING)):
            header.depths[0] = divider.reciprocal(face.q[2]).to("float")
        with when(kind > _FACING):
            self._divide(face, lines, divider)
        return _HEAD + 3 * columns + count

    def _store_pattern(self, face: Record, lines: Lines, columns: Value) -> None:
        for x in loop(0, columns, LANES):
            step, beyond = lines.step(x + lane_numbers())
            least = minimum(step[0], step[LANES - 1])
            offsets, steps, lowest = _pattern_at(face.tables + _HEAD + 3 * x)
            lowest[0], steps[0], offsets[0] = least, step - least, (beyond * -lines.pitch).to("float")

    def _divide(self, face: Record, lines: Lines, divider: DivisionCounter) -> None:
        """One division for each line that holds a pixel."""
        header = _HEADER.at(face.tables)
        depths, least_q, first_q = header.depths, header.least_q, plane_at(face, face.q, lines.left, lines.top)
        done_from, done_to = Variable(0), Variable(0)
        for y, first, end in rows_of(face):
            ends = lines.through(first, y), lines.through(end - 1, y)
            low, high = minimum(*ends), maximum(*ends) + 1
            # Most of a row's lines came down from the row above.
            for start, stop in ((low, minimum(high, done_from.get())), (maximum(low, done_to.get()), high)):
                for line in loop(start, stop):
                    with when(depths[line].equals(0)):
                        q = maximum(fma(line.to("double"), lines.pitch, first_q), least_q)
                        depths[line] = divider.reciprocal(q.to("float"))
            done_from.set(low)
            done_to.set(high)

    def fill(self, run: Run, divider: DivisionCounter) -> None:
        face = run.face
        header = _HEADER.at(face.tables)
        kind, depths, row, left = header.kind, header.depths, run.y - face.top, face.left & -LANES

        with when(kind <= _LEVEL):
            # Pixel centres lie on the line itself, and s and t are linear along it.
            w = depths[where(kind.equals(_LEVEL), row, 0)]
            s, t = (run.plane(plane, w) for plane in (face.sq, face.tq))
            for block in run.blocks():
                block.put(s(block), t(block))

        with when(kind.equals(_STEEP)):
            step, beyond = Lines(face, header.slope).step(row)
            row_depths, offset = depths + (step + run.start - left), (beyond * -header.pitch).to("float")
            self._correct(run, lambda block: (row_depths.load(block.place), offset))

        with when(kind.equals(_SHALLOW)):
            below, pattern = depths + row, face.tables + _HEAD + (run.start - left) * 3

            def crossed(block: Block) -> tuple[Value, Value]:
                offsets, steps, lowest = _pattern_at(pattern + block.place * 3)
                nearby, step = below.load(lowest[0]), steps.load(0)
                return vector([nearby[step[lane]] for lane in range(LANES)]), offsets.load(0)

            self._correct(run, crossed)

    def _correct(self, run: Run, lines_of: Callable[[Block], tuple[Value, Value]]) -> None:
        """Fill a run, given for each block its lines' depths and -d."""
        face = run.face
        header = _HEADER.at(face.tables)
        sq, tq = run.plane(face.sq), run.plane(face.tq)

        def far_from_horizon() -> list[Value]:
            for block in run.blocks():
                w, offset = lines_of(block)
                w *= fma(w, offset, 1)
                block.put(sq(block) * w, tq(block) * w)
            return []

        def close_to_horizon() -> list[Value]:
            q = run.plane(face.q)
            for block in run.blocks():
                w, own_q = lines_of(block)[0], q(block)
                w = where(abs(fma(-w, own_q, 1)) < _ROUGH, w, (_RECIPROCAL_BITS - own_q.view("i32")).view("float"))
                # Each of Newton's steps brings in the next factor.
                for _ in range(3):
                    w = fma(w, fma(-w, own_q, 1), w)
                block.put(sq(block) * w, tq(block) * w)
            return []

        least = plane_at(face, face.q, where(face.q[0] > 0, run.first, run.end - 1), run.y) - header.least_q
        either((least > header.least_q) & (least * least > header.safe_q2), far_from_horizon, close_to_horizon)


def _pattern_at(block: Pointer) -> tuple[Pointer, Pointer, Pointer]:
    """One block of the pattern of shallow lines: each lane's -d, each lane's step beyond the least, and the least."""
    return block, (block + LANES).view("i32"), (block + 2 * LANES).view("i32")


def _texels_across(job: Record, face: Record) -> Value:
    """A bound on how far any point's texel is from corner 0's. At least 256, for the sake of vertex colours."""
    a, b, c = (vertex_of(job, face.corners[corner]) for corner in range(3))
    return maximum(*(abs(other[U] - a[U]) + abs(other[V] - a[V]) for other in (b, c)), 256)
