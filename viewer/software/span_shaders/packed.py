"""Pixels of one to four bytes, each held in the low end of a 32-bit lane. With two or four, the last is alpha."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import reduce

from viewer.software.jit.flow import either, loop
from viewer.software.jit.memory import Pointer
from viewer.software.jit.values import LANES, Value, maximum, minimum
from viewer.software.runs import Block


def has_alpha(channels: int) -> bool:
    return channels % 2 == 0


def unpack(words: Value, channels: int) -> list[Value]:
    return [(words >> 8 * channel) & 255 for channel in range(channels)]


def pack(levels: Sequence[Value]) -> Value:
    return reduce(operator.or_, (level << 8 * channel for channel, level in enumerate(levels)))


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
