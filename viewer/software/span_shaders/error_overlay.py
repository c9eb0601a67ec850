"""Debug overlays: a method's error in texels, and the lines of constant depth."""

import math

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.software.constant_z import Lines
from viewer.software.faces import U, V, plane_at
from viewer.software.filters import log2
from viewer.software.jit.memory import Pointer
from viewer.software.jit.values import LANES, Value, clamp, fma, maximum, minimum, sqrt, where
from viewer.software.runs import Block, Run

HEAT_RANGE = (0.01, 100.0)
"""The errors, in texels, at the two ends of the heat map's logarithmic scale."""
LINE_SPACING = 16

_PEAKS = (3.0, 2.0, 1.0)  # red, green and blue, as in shaders/common/colour.glsl
_LINE, _EDGE = (1.0, 0.85, 0.0, 1.0), (1.0, 0.0, 0.6, 1.0)


def error_rows(height: int) -> Array:
    """For `Errors`: each row's greatest error, sum of errors and count of pixels, lane by lane."""
    return np.zeros((height, 3, LANES), np.float32)


def summarise(rows: Array) -> tuple[float, float]:
    """The greatest and the mean error."""
    return float(rows[:, 0].max()), float(rows[:, 1].sum(dtype=float) / max(rows[:, 2].sum(dtype=float), 1))


class Errors:
    """The distance in texels from a method's s and t to those of a division in float64."""

    def __init__(self, run: Run, rows: Pointer) -> None:
        self.row, face = rows + run.y * (3 * LANES), run.face
        self.planes = [(plane[0], plane_at(face, plane, run.start, run.y)) for plane in (face.q, face.sq, face.tq)]
        self.axes = [run.attribute(U), run.attribute(V)]

    def measure(self, block: Block, seen: Value) -> Value:
        q, sq, tq = (fma(block.along.to("double"), slope, at_start) for slope, at_start in self.planes)
        ds, dt = (
            (found.to("double") - true / q).to("float") for found, true in zip(block.get(), (sq, tq), strict=True)
        )
        du, dv = (fma(ds, axis.by_s, dt * axis.by_t) for axis in self.axes)
        error, row = where(seen, sqrt(fma(du, du, dv * dv)), 0), self.row
        row[0] = maximum(row.load(0), error)
        row[LANES] = row.load(LANES) + error
        row[2 * LANES] = row.load(2 * LANES) + seen.to("float")
        return error


def heat(share: npt.ArrayLike) -> Array:
    """The heat map's colours in linear light, for its legend."""
    return np.clip(1.5 - np.abs(4 * np.asarray(share)[..., None] - _PEAKS), 0, 1) ** 2


def heat_map(error: Value, colour: list[Value]) -> list[Value]:
    """A little of the surface's own brightness is left, to keep its shape."""
    low, high = map(math.log2, HEAT_RANGE)
    share = clamp((log2(error) - low) * (1 / (high - low)), 0, 1)
    ramp = [clamp(1.5 - abs(share * 4 - peak), 0, 1) for peak in _PEAKS]
    brightness = fma(minimum(colour[1], 1), 0.4, colour[3] * 0.6)
    return [*(part * part * brightness for part in ramp), colour[3]]


class LinePattern:
    """Marks the very pixels of every LINE_SPACING-th line of constant depth, and the triangle's edges."""

    def __init__(self, run: Run) -> None:
        face, self.y = run.face, run.y
        self.lines = Lines(face)
        slopes = [(face.b[0], face.b[1]), (face.c[0], face.c[1]), (face.b[0] + face.c[0], face.b[1] + face.c[1])]
        self.widths = [(maximum(abs(x), abs(y)) * 0.75).to("float") for x, y in slopes]
        self.b, self.c = run.plane(face.b), run.plane(face.c)

    def over(self, block: Block, colour: list[Value]) -> list[Value]:
        line = self.lines.through(block.columns, self.y)
        on_line = (line & (LINE_SPACING - 1)).equals(0) & ~self.lines.pitch.equals(0)
        b, c = self.b(block), self.c(block)
        on_edge = (b < self.widths[0]) | (c < self.widths[1]) | (1 - b - c < self.widths[2])
        dimmed = [*(part * 0.45 for part in colour[:3]), colour[3]]
        return [
            where(on_edge, edge, where(on_line, ink, part))
            for part, ink, edge in zip(dimmed, _LINE, _EDGE, strict=True)
        ]
