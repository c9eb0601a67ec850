"""An image and its mip levels, as 16-bit premultiplied linear light.

Every level has a border of one texel, copied from its edge or from the far side, so that a filter needs no cases.
"""

from functools import cache, partial

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.software.jit.flow import loop
from viewer.software.jit.function import Kernel
from viewer.software.jit.memory import Layout, Pointer, Record
from viewer.software.jit.values import Value, constant, fma, minimum, vector
from viewer.software.pixels import has_alpha

WHITE = 65535

Repeat = tuple[bool, bool]
"""Along u and along v."""
CLAMPED = (False, False)

MIPMAPS = Layout(
    texels="i64 *",
    starts="i32 *",  # by level: where texel (0, 0) is
    widths="i32 *",
    heights="i32 *",
    last="i32",  # the coarsest level
    reach="float",  # the longest footprint that is safe
)

_STEP = Layout(source="i8 *", size="i32 2", reduced="i16 *", reduced_size="i32 2", to_linear="float *")


class Mipmaps:
    """`image` is rows x columns x 1 to 4 bytes of sRGB. An atlas gives the `reductions` that its gutters allow.

    That limits footprints as well as levels, so that no filter reaches into another chart.
    """

    def __init__(self, image: Array, repeat: Repeat = CLAMPED, reductions: int | None = None) -> None:
        height, width, channels = image.shape
        full = max(width, height).bit_length() - 1
        shifts = np.arange(1 + (full if reductions is None else min(reductions, full)), dtype=np.int32)
        widths, heights = np.maximum(width >> shifts, 1), np.maximum(height >> shifts, 1)
        ends = np.cumsum((widths + 2) * (heights + 2))
        texels = np.empty(ends[-1], np.int64)
        source, size = np.ascontiguousarray(image), (width, height)
        for level, part in enumerate(np.split(texels, ends[:-1])):
            reduced_size = (widths[level], heights[level])
            step = _STEP(
                source=source,
                size=size,
                reduced=part.view(np.uint16),
                reduced_size=reduced_size,
                to_linear=BYTE_TO_LINEAR,
            )
            (_reducer() if level else _decoder(channels)).call(step.address)
            _fill_border(part.reshape(heights[level] + 2, -1), repeat)
            source, size = part.view(np.uint8), reduced_size
        starts = (ends - (widths + 2) * (heights + 1) + 1).astype(np.int32)
        reach = 1e30 if reductions is None else 2.0**reductions
        self.record = MIPMAPS(
            texels=texels, starts=starts, widths=widths, heights=heights, last=shifts[-1], reach=reach
        )


def _fill_border(level: Array, repeat: Repeat) -> None:
    for lines, repeats in zip((level.T, level), repeat, strict=True):
        before, after = (-2, 1) if repeats else (1, -2)
        lines[0], lines[-1] = lines[before], lines[after]


@cache
def _decoder(channels: int) -> Kernel:
    return Kernel(lambda step: _write_decode(channels, _STEP.at(step)), "ptr")


@cache
def _reducer() -> Kernel:
    return Kernel(lambda step: _write_reduce(_STEP.at(step)), "ptr")


def _row(level: Pointer, width: Value, y: Value) -> Pointer:
    return level + ((y + 1) * (width + 2) + 1).to("i64") * 4


def _write_decode(channels: int, step: Record) -> None:
    width, to_linear = step.size[0], step.to_linear
    for y in loop(0, step.size[1]):
        source, row = step.source + y * width * channels, _row(step.reduced, width, y)
        for x in loop(0, width):
            levels = [source[x * channels + channel].to("i32") for channel in range(channels)]
            alpha = levels.pop().to("float") * (WHITE / 255) if has_alpha(channels) else WHITE
            light = [to_linear[level] for level in levels] * (3 // len(levels))
            row[4 * x] = fma(vector([*light, constant(1, "float")]), alpha, 0.5).to("i32").to("i16")


def _write_reduce(step: Record) -> None:
    """Each texel is the mean over its own area, which takes in parts of three where a side is odd."""
    width, source = step.size[0], step.source.view("i16")
    across, down = (partial(_taps, step.size[axis], step.reduced_size[axis]) for axis in (0, 1))
    for y in loop(0, step.reduced_size[1]):
        rows = [(_row(source, width, index), weight) for index, weight in down(y)]
        reduced = _row(step.reduced, step.reduced_size[0], y)
        for x in loop(0, step.reduced_size[0]):
            total = constant([0.5] * 4, "float")
            for index, weight in across(x):
                a, b, c = (row.load(4 * index, 4).to("i32").to("float") * share for row, share in rows)
                total = fma(a + b + c, weight, total)
            reduced[4 * x] = minimum(total, WHITE).to("i32").to("i16")


def _taps(size: Value, reduced: Value, index: Value) -> list[tuple[Value, Value]]:
    """The three texels under a reduced one, and their weights. One past the end is the border."""
    odd, each = (size > 2 * reduced).to("float"), 1 / size.to("float")
    place, half = index.to("float"), reduced.to("float") * each
    first, last = half - odd * place * each, odd * (place + 1) * each
    return [(2 * index, first), (2 * index + 1, 1 - first - last), (minimum(2 * index + 2, size), last)]
