"""The fixed GPU cache: atlases of equal slots, of which the least recently used is filled next."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import GL_SRGB8_ALPHA8, Gpu

MAX_SLOTS_PER_SIDE = 255
"""A page table's entry holds a slot's column and row in a byte each, and keeps 255 for no slot."""

_EMPTY = -1
_MOST_GROWTH = 16
_GL_RGB9_E5 = 0x8C3D


@dataclass(frozen=True)
class Format:
    """One atlas's texels. Each takes four bytes."""

    channels: int
    dtype: str  # moderngl's
    srgb: bool = False
    shared_exponent: bool = False  # three floats that are not negative, held with 9 bits each and one exponent


class TileCache:
    """Slots of `side` texels in one atlas for each format: as many as fit in `budget` bytes, up to `useful`.

    The atlases start with few rows and double as slots are filled, so a small frame does not pay for the whole budget.
    Doubling changes no rounding in a texture coordinate.
    """

    def __init__(self, gpu: Gpu, side: int, formats: Sequence[Format], budget: int, useful: int) -> None:
        self.side = side
        widest = min(gpu.max_texture_size // side, MAX_SLOTS_PER_SIDE)
        affordable = min(max(budget // (4 * side * side * len(formats)), 1), widest**2)
        self.columns = math.ceil(math.sqrt(min(affordable, useful)))
        rows = min(affordable // self.columns, -(-useful // self.columns))
        self.capacity, self._gpu, self._formats = self.columns * rows, gpu, formats
        self.bytes = 4 * len(formats) * self.capacity * side**2  # set aside for it, however far it has grown
        self.size = (self.columns * side, rows * side // math.gcd(rows * side, _MOST_GROWTH))
        self.atlases = [self._atlas(each) for each in formats]
        self.slots: dict[int, int] = {}
        self.arrived = np.zeros(self.capacity)  # when each slot's tile began to fade in
        self.uploads = 0
        self._keys = [_EMPTY] * self.capacity
        self._used = np.full(self.capacity, -np.inf)

    def find(self, keys: Array) -> Array:
        """Each tile's slot, or -1."""
        return np.fromiter(map(self.slots.get, keys.tolist(), repeat(_EMPTY)), np.int64, len(keys))

    def touch(self, slots: Array, last_used: float) -> None:
        """Of tiles touched in one frame, those that come first are kept longest."""
        held = slots[slots >= 0]
        self._used[held] = np.maximum(self._used[held], last_used + np.linspace(0.25, 0, len(held)))

    def evictable(self, before: float) -> list[int]:
        """The slots that were last used `before`, to be filled from the end of the list."""
        stale = np.flatnonzero(self._used < before)
        return list(stale[np.argsort(self._used[stale], kind="stable")][::-1].tolist())

    def reserve(self, slot: int) -> None:
        """Grow the atlases until they reach a slot."""
        (width, height), needed = self.size, (slot // self.columns + 1) * self.side
        if needed <= height:
            return
        self.size = (width, height << ((needed - 1) // height).bit_length())
        for index, form in enumerate(self._formats):
            texels = self.atlases[index].read()
            self._gpu.free(self.atlases[index])
            self.atlases[index] = self._atlas(form)
            self.atlases[index].write(texels, (0, 0, width, height))

    def put(self, slot: int, key: int, texels: Sequence[Array], last_used: float, arrived: float) -> None:
        self.reserve(slot)
        self.slots.pop(self._keys[slot], None)
        self.slots[key], self._keys[slot], self._used[slot] = slot, key, last_used
        self.arrived[slot] = arrived
        for atlas, data in enumerate(texels):
            self.write(slot, atlas, data)
        self.uploads += 1

    def write(self, slot: int, atlas: int, texels: Array) -> None:
        row, column = divmod(slot, self.columns)
        self.atlases[atlas].write(texels, (column * self.side, row * self.side, self.side, self.side))

    def _atlas(self, form: Format) -> Any:
        internal = GL_SRGB8_ALPHA8 if form.srgb else _GL_RGB9_E5 if form.shared_exponent else None
        # A new texture's contents are undefined, and a NaN in the next slot can spoil a fetch that gives it no weight.
        may_hold_nan = form.dtype == "f4" and not form.shared_exponent
        zeros = np.zeros((*self.size[::-1], form.channels), np.float32) if may_hold_nan else None
        atlas = self._gpu.ctx.texture(self.size, form.channels, zeros, dtype=form.dtype, internal_format=internal)
        atlas.repeat_x = atlas.repeat_y = False
        return self._gpu.keep(atlas, self.bytes // len(self._formats))
