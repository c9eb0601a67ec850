"""Roads, fields and buildings as quadrilaterals, with single trees and footprints. Points are complex: x + iy."""

from collections.abc import Sequence
from enum import IntEnum
from random import Random

import numpy as np
from PIL import Image, ImageDraw

from viewer.core.arrays import Array
from viewer.demos.valley import plan
from viewer.demos.valley.detail import BROADLEAVES
from viewer.demos.valley.mountains import Land

Quad = Sequence[complex]
Colour = Sequence[float]

_RESERVED_CELLS = 4096


class Layer(IntEnum):
    FIELDS, STREETS, PLOTS, BANKS, WATER, VERGES, ROADS, SHADOWS, ROOFS = range(9)


class VectorMap:
    def __init__(self, land: Land, woods: Array) -> None:
        self.land, self.woods, self.rng = land, woods, Random(7)
        self.footprints: list[tuple[Quad, float]] = []
        self._shapes: list[tuple[int, Quad, tuple[float, ...], int]] = []
        self._trees: list[tuple[float, float, int]] = []
        self._reserved = Image.new("1", (_RESERVED_CELLS, _RESERVED_CELLS))

    def fill(self, layer: Layer, quad: Quad, colour: Colour, coarsest: int = 99, alpha: int = 255) -> None:
        """It is left out of levels above `coarsest`."""
        self._shapes.append((layer, quad, (*colour, alpha), coarsest))

    def stroke(self, layer: Layer, line: Array, width: Array | float, colour: Colour, coarsest: int = 99) -> None:
        side = 0.5j * width * tangents(line)
        left, right = (line + side).tolist(), (line - side).tolist()
        for n in range(len(line) - 1):
            self.fill(layer, (left[n], left[n + 1], right[n + 1], right[n]), colour, coarsest)

    def tree(self, at: complex) -> None:
        if self.is_free(at):
            self._trees.append((at.real, at.imag, self.rng.randrange(BROADLEAVES + 3)))

    def reserve(self, line: Sequence[complex], width: float) -> None:
        """Keep houses and trees off a line."""
        scale = _RESERVED_CELLS / plan.EXTENT
        points = [(point.real * scale, point.imag * scale) for point in line]
        ImageDraw.Draw(self._reserved).line(points, 1, round(width * scale), joint="curve")

    def is_free(self, *points: complex) -> bool:
        scale = _RESERVED_CELLS / plan.EXTENT
        return all(
            sample_at(self.land.shore, point) > 8
            and not self._reserved.getpixel((int(point.real * scale), int(point.imag * scale)))
            for point in points
        )

    def tinted(self, colour: Colour, spread: float) -> Colour:
        gain = 1 + self.rng.uniform(-spread, spread)
        return [part * gain for part in colour]

    def arrays(self) -> dict[str, Array]:
        _, quads, colours, coarsest = zip(*sorted(self._shapes, key=lambda shape: shape[0]), strict=True)
        corners = np.array(quads, np.complex64).view(np.float32).reshape(-1, 4, 2)
        return {
            "quads": corners,
            "boxes": np.ascontiguousarray([corners.min(axis=1).T, corners.max(axis=1).T]),
            "colours": np.clip(colours, 0, 255).astype(np.uint8),
            "coarsest": np.array(coarsest, np.uint8),
            "trunks": np.array(self._trees, np.float32),
        }


def sample_at(field: Array, point: complex) -> float:
    """A field's cell under a point."""
    last = len(field) - 1
    row, column = int(point.imag / plan.CELL), int(point.real / plan.CELL)
    if not (0 <= row <= last and 0 <= column <= last):
        row, column = min(max(row, 0), last), min(max(column, 0), last)
    return float(field.item(last - row, column))


def polyline(points: object, step: float) -> Array:
    return plan.spline(points, step) @ (1, 1j)


def tangents(line: Array) -> Array:
    along = np.gradient(line)
    return along / np.abs(along)


def unit(vector: complex) -> complex:
    return vector / abs(vector)


def box(middle: complex, heading: complex, length: float, width: float) -> Quad:
    along, across = heading * length / 2, heading * 0.5j * width
    return middle - along - across, middle + along - across, middle + along + across, middle - along + across


def quad_point(quad: Quad, u: float, v: float) -> complex:
    """`u` runs from the first corner to the second, and `v` from the first to the last."""
    a, b, c, d = quad
    return (a + (b - a) * u) * (1 - v) + (d + (c - d) * u) * v


def sub_quad(quad: Quad, u0: float, v0: float, u1: float, v1: float) -> Quad:
    return quad_point(quad, u0, v0), quad_point(quad, u1, v0), quad_point(quad, u1, v1), quad_point(quad, u0, v1)


def side_lengths(quad: Quad) -> tuple[float, float]:
    return abs(quad[1] - quad[0]), abs(quad[3] - quad[0])


def inset(quad: Quad, metres: float) -> Quad:
    u, v = (metres / side for side in side_lengths(quad))
    return sub_quad(quad, u, v, 1 - u, 1 - v)


def roll_corners(quad: Quad, times: int = 1) -> Quad:
    return (*quad[times:], *quad[:times])
