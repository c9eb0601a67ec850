"""Handing out addresses while the GPU's words are laid out."""

import numpy as np

from viewer.core.arrays import Array


def as_words(values: Array) -> Array:
    """The bits of float32 values."""
    return np.clip(values, -3e38, 3e38).astype(np.float32).view(np.uint32)


class Heap:
    """Blocks of n x 4 words."""

    def __init__(self) -> None:
        self.size = 0
        self._blocks: dict[int, Array] = {}

    def reserve(self, count: int) -> int:
        self.size += count
        return self.size - count

    def put(self, address: int, block: Array) -> None:
        if len(block):
            self._blocks[address] = block

    def add(self, block: Array) -> int:
        self.put(address := self.reserve(len(block)), block)
        return address

    def words(self) -> Array:
        words = np.zeros((self.size, 4), np.uint32)
        for address, block in self._blocks.items():
            words[address : address + len(block)] = block
        return words
