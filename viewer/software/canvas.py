"""A frame of premultiplied linear light with a depth buffer, in memory."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.software import lighting
from viewer.software.jit.flow import loop
from viewer.software.jit.function import Kernel
from viewer.software.jit.memory import Layout, Pointer, Record
from viewer.software.jit.values import LANES, Value, lane_numbers
from viewer.software.pixels import encode, srgb_table
from viewer.software.rasteriser import checked_size

NEARNESS = 4
"""The plane after red, green, blue and alpha. It holds 1 / depth, or minus the depth in an orthographic view."""

_NOTHING = -3e38

CANVAS = Layout(planes="float *", stride="i32", height="i32")
_PASS = Layout(canvas="i8 *", environment="i8 *", srgb="i32 *", pixels="i32 *")


class Canvas:
    """`planes` is 5 x rows x columns; a row is padded to a whole number of blocks."""

    def __init__(self, size: tuple[int, int]) -> None:
        self.size = width, height = checked_size(size)
        self.planes = np.empty((NEARNESS + 1, height, -(-width // LANES) * LANES), np.float32)
        self.record = CANVAS(planes=self.planes, stride=self.planes.shape[2], height=height)

    def clear(self, colour: Array) -> None:
        for plane, value in zip(self.planes, (*colour, _NOTHING), strict=True):
            plane.fill(value)

    def clear_to_sky(self, view: View, daylight: lighting.Daylight) -> None:
        self.planes[3], self.planes[NEARNESS] = 1, _NOTHING
        work = _PASS(canvas=self.record, environment=lighting.environment_of(view, daylight))
        _kernel(_write_sky).call(work.address)

    def read(self) -> Array:
        """Rows x columns x 4 bytes of sRGB with straight alpha."""
        pixels = np.empty(self.planes.shape[1:], np.int32)
        work = _PASS(canvas=self.record, srgb=srgb_table(), pixels=pixels)
        _kernel(_write_encode).call(work.address)
        return np.ascontiguousarray(pixels[:, : self.size[0]]).view(np.uint8).reshape(*self.size[::-1], 4)


def row_of(canvas: Record, y: Value) -> list[Pointer]:
    """Where a row begins in each plane."""
    start, stride = canvas.planes, canvas.stride.to("i64")
    return [start + (canvas.height * plane + y).to("i64") * stride for plane in range(NEARNESS + 1)]


@cache
def _kernel(write: Callable[[Record], None]) -> Kernel:
    return Kernel(lambda work: write(_PASS.at(work)), "ptr")


def _blocks(canvas: Record) -> Iterator[tuple[Value, Value, list[Pointer]]]:
    for y in loop(0, canvas.height):
        row = row_of(canvas, y)
        for x in loop(0, canvas.stride, LANES):
            yield x, y, row


def _write_sky(work: Record) -> None:
    environment = lighting.ENVIRONMENT.at(work.environment)
    for x, y, row in _blocks(CANVAS.at(work.canvas)):
        sky = lighting.sky(environment, lighting.view_ray(environment, x + lane_numbers(), y))
        for plane, part in zip(row, sky, strict=False):
            plane[x] = part


def _write_encode(work: Record) -> None:
    canvas = CANVAS.at(work.canvas)
    pixels, stride, table = work.pixels, canvas.stride, work.srgb
    for x, y, row in _blocks(canvas):
        pixels[y * stride + x] = encode([plane.load(x) for plane in row[:NEARNESS]], table)
