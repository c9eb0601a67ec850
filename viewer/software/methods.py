"""Ways of finding s and t across a face: exactly, or by a polynomial through a few exact points."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np

from viewer.core.arrays import Array
from viewer.software.faces import plane_at, rows_of, span_of
from viewer.software.jit.flow import Variable
from viewer.software.jit.memory import Record
from viewer.software.jit.values import Value, constant, fma, maximum
from viewer.software.runs import Run


class DivisionCounter:
    """Counts a method's divisions as they are made."""

    def __init__(self) -> None:
        self.count = Variable(constant(0, "i64"))

    def reciprocal(self, value: Value) -> Value:
        self.count.add(1)
        return 1 / value


class Method(ABC):
    def prepare(self, job: Record, face: Record, divider: DivisionCounter) -> Value | int:
        """Work done once a face. It is kept in `face.tables`; the result is how many words that takes."""
        return 0

    @abstractmethod
    def fill(self, run: Run, divider: DivisionCounter) -> None:
        """Put s and t in each block of a run."""


def most_table_words(width: int, height: int) -> int:
    """No method's tables for one face take more words than this."""
    return 5 * width + 9 * height + 128


class Exact(Method):
    """A division a pixel. Lanes outside the run are not counted."""

    def fill(self, run: Run, divider: DivisionCounter) -> None:
        q, sq, tq = (run.plane(plane) for plane in (run.face.q, run.face.sq, run.face.tq))
        divider.count.add((run.end - run.first).to("i64"))
        for block in run.blocks():
            w = 1 / q(block)
            block.put(sq(block) * w, tq(block) * w)


class PerScanline(Method):
    """A polynomial in x through points evenly spaced from a row's first pixel to its last.

    A row's table is 1 / its length, then the coefficients of s and of t, in the share of that length.
    """

    def __init__(self, degree: int) -> None:
        self.points = np.linspace(0, 1, degree + 1)
        self.to_coefficients = np.linalg.inv(np.vander(self.points, increasing=True))
        self.words = 1 + 2 * len(self.points)

    def prepare(self, job: Record, face: Record, divider: DivisionCounter) -> Value:
        for y, first, end in rows_of(face):
            length = maximum(end - 1 - first, 0).to("double")
            s, t = [], []
            for share in self.points.tolist():
                x = first.to("double") + length * share
                w = divider.reciprocal(plane_at(face, face.q, x, y))
                s.append(plane_at(face, face.sq, x, y) * w)
                t.append(plane_at(face, face.tq, x, y) * w)
            per_pixel = divider.reciprocal(maximum(length, 1))
            tables = face.tables + (y - face.top) * self.words
            for index, note in enumerate(
                (per_pixel, *_times(self.to_coefficients, s), *_times(self.to_coefficients, t))
            ):
                tables[index] = note.to("float")
        return (face.bottom - face.top) * self.words

    def fill(self, run: Run, divider: DivisionCounter) -> None:
        tables = run.face.tables + (run.y - run.face.top) * self.words
        per_pixel, *coefficients = (tables[index] for index in range(self.words))
        at_start = (run.start - span_of(run.face, run.y)[0]).to("float") * per_pixel
        count = len(self.points)
        for block in run.blocks():
            share = fma(block.along, per_pixel, at_start)
            block.put(_horner(coefficients[:count], share), _horner(coefficients[count:], share))


class PerTriangle(Method):
    """A polynomial in the screen weights b and c of corners 1 and 2, through the triangle's lattice of points.

    Degree 2 has the corners and the edges' middles; degree 3 has the corners, the edges' thirds and the centroid.
    """

    def __init__(self, degree: int) -> None:
        self.degree = degree
        self.powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
        self.points = np.array(self.powers) / degree
        self.to_coefficients = np.linalg.inv(np.prod(self.points[:, None] ** np.array(self.powers), axis=2))

    def prepare(self, job: Record, face: Record, divider: DivisionCounter) -> int:
        q0, q1, q2 = (face.corner_q[corner] for corner in range(3))
        s, t = [], []
        for b, c in self.points.tolist():
            w = divider.reciprocal(q0 * max(1 - b - c, 0) + q1 * b + q2 * c)
            s.append(q1 * b * w)
            t.append(q2 * c * w)
        for index, note in enumerate((*_times(self.to_coefficients, s), *_times(self.to_coefficients, t))):
            face.tables[index] = note.to("float")
        return 2 * len(self.powers)

    def fill(self, run: Run, divider: DivisionCounter) -> None:
        tables, count = run.face.tables, len(self.powers)
        polynomials = [
            [
                [tables[start + self.powers.index((i, j))] for j in range(self.degree + 1 - i)]
                for i in range(self.degree + 1)
            ]
            for start in (0, count)
        ]
        weights = run.plane(run.face.b), run.plane(run.face.c)
        for block in run.blocks():
            b, c = (weight(block) for weight in weights)
            block.put(*(_horner([_horner(row, c) for row in table], b) for table in polynomials))


class Affine(Method):
    """The screen weights as they are, as if the face had one depth."""

    def prepare(self, job: Record, face: Record, divider: DivisionCounter) -> int:
        face.slopes = [part for axis in (0, 1) for part in (face.b[axis].to("float"), face.c[axis].to("float"), 0)]
        face.w = (1, 0, 0)
        return 0

    def fill(self, run: Run, divider: DivisionCounter) -> None:
        b, c = run.plane(run.face.b), run.plane(run.face.c)
        for block in run.blocks():
            block.put(b(block), c(block))


def _times(matrix: Array, values: Sequence[Value]) -> list[Value]:
    rows = matrix.round(9).tolist()
    return [reduce(Value.__add__, (value * k for k, value in zip(row, values, strict=True) if k)) for row in rows]


def _horner(coefficients: Sequence[Value], x: Value) -> Value:
    return reduce(lambda total, coefficient: fma(total, x, coefficient), reversed(coefficients))
