"""The maximum pyramid that shaders/textures/relief/march.glsl walks.

Cell (i, j) of level 0 is the bilinear patch between the centres of texels (i, j) and (i + 1, j + 1), wrapping round.
Level k starts at column 2 S - 2 S / 2^k, where S is `span`. Heights are rounded up to bytes.
"""

import numpy as np

from viewer.core.arrays import Array


def span(heights: Array) -> int:
    """The power of two that holds the map."""
    return 1 << (max(heights.shape) - 1).bit_length()


def maximum_pyramid(heights: Array) -> Array:
    side = span(heights)
    packed = np.zeros((heights.shape[0], 2 * side), np.uint8)
    heights = (heights // 257).astype(np.uint8) + (heights % 257 > 0)
    level = np.maximum(heights, np.roll(heights, -1, 0))
    level = np.maximum(level, np.roll(level, -1, 1))
    for k in range(side.bit_length()):
        rows, columns = level.shape
        start = 2 * side - (2 * side >> k)
        packed[:rows, start : start + columns] = level
        level = np.pad(level, ((0, rows % 2), (0, columns % 2)))
        level = np.maximum(level[::2], level[1::2])
        level = np.maximum(level[:, ::2], level[:, 1::2])
    return packed
