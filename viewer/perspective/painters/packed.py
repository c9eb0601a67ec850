"""Pixels of one to four bytes, each held in the low end of a 32-bit lane. With two or four, the last is alpha."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from viewer.perspective.jit.flow import either, loop
from viewer.perspective.jit.memory import Pointer
from viewer.perspective.jit.values import LANES, Value, maximum, minimum
from viewer.perspective.runs import Block


def has_alpha(channels: int) -> bool:
    return channels % 2 == 0


def unpack(words: Value, channels: int) -> list[Value]:
    return [(words >> 8 * channel) & 255 for channel in range(channels)]


def pack(levels: Sequence[Value]) -> Value:
    return reduce(Value.__or__, (level << 8 * channel for channel, level in enumerate(levels)))


def store(row: Pointer, block: Block, words: Value, channels: int) -> None:
    """Write the pixels of a block that belong to its run, and no byte more."""
    run, place = block.run, row + block.x * channels
    data = words.view("i8").shuffle(4 * lane + channel for lane in range(LANES) for channel in range(channels))

    def whole() -> list[Value]:
        place[0] = data
        return []

    def part() -> list[Value]:
        spare = Pointer.on_stack("i8", 4 * LANES)
        spare[0] = data
        for lane in loop(maximum(run.first - block.x, 0), minimum(run.end - block.x, LANES)):
            place[lane * channels] = spare.load(lane * channels, channels)
        return []

    either((block.x >= run.first) & (block.x + LANES <= run.end), whole, part)
