"""Pixels of one to four bytes, each held in the low end of a 32-bit lane. With two or four, the last is alpha."""

import operator
from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.software.jit.flow import either, loop
from viewer.software.jit.memory import Pointer
from viewer.software.jit.values import LANES, Value, clamp, fma, maximum, minimum, where
from viewer.software.runs import Block

_STEPS = 16383
"""A fifth of a level at the dark end, where levels are closest."""


def has_alpha(channels: int) -> bool:
    return channels % 2 == 0


def unpack(words: Value, channels: int) -> list[Value]:
    return [(words >> 8 * channel) & 255 for channel in range(channels)]


def pack(levels: Sequence[Value]) -> Value:
    return reduce(operator.or_, (level << 8 * channel for channel, level in enumerate(levels)))


@cache
def srgb_table() -> Array:
    return to_bytes(to_srgb(np.arange(_STEPS + 1) / _STEPS)).astype(np.int32)


def encode(light: list[Value], table: Pointer, channels: int = 4) -> Value:
    """Premultiplied linear light as packed sRGB with straight alpha. Grey is taken from red."""
    alpha = clamp(light[3], 0, 1)
    scale = where(alpha < 0.5 / 255, 0, _STEPS / alpha)
    colours = light[: 1 if channels < 3 else 3]
    levels = [table.gather(clamp(fma(colour, scale, 0.5), 0, _STEPS).to("i32")) for colour in colours]
    return pack([*levels, fma(alpha, 255, 0.5).to("i32")] if has_alpha(channels) else levels)


def store(row: Pointer, block: Block, words: Value, channels: int, whole: bool = False) -> None:
    """Write the pixels of a block that belong to its run, and no byte more. `whole` promises that all do."""
    run, place = block.run, row + block.run.start * channels + block.place * channels
    order = (4 * lane + channel for lane in range(LANES) for channel in range(channels))
    data = words.opaque().view("i8").shuffle(order)

    def all_lanes() -> list[Value]:
        place[0] = data
        return []

    def some_lanes() -> list[Value]:
        spare = Pointer.on_stack("i8", 4 * LANES)
        spare[0] = data
        for lane in loop(maximum(run.first - block.x, 0), minimum(run.end - block.x, LANES)):
            place[lane * channels] = spare.load(lane * channels, channels)
        return []

    if whole:
        all_lanes()
    else:
        either((block.x >= run.first) & (block.x + LANES <= run.end), all_lanes, some_lanes)
