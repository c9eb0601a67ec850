"""A tile's name: one integer that holds its layer, level, row and column.

Layer 0 is a cache's main texture. Any others share its slots: facades, or a scene's streamed images.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from viewer.core.arrays import Array

_PLACE_BITS, _LEVEL_BITS = 24, 5
_PLACES = (1 << _PLACE_BITS) - 1
MAX_LAYERS = (1 << 63 - _LEVEL_BITS - 2 * _PLACE_BITS) - 1
_RUN_TILES = 32


def key_of(layer: Any, level: Any, x: Any, y: Any) -> Any:
    """Of Python integers, or of int64 arrays."""
    return ((layer << _LEVEL_BITS | level) << 2 * _PLACE_BITS) | y << _PLACE_BITS | x


def parts_of(key: Any) -> tuple[Any, Any, Any, Any]:
    """Layer, level, column and row."""
    head = key >> 2 * _PLACE_BITS
    return head >> _LEVEL_BITS, head & (1 << _LEVEL_BITS) - 1, key & _PLACES, key >> _PLACE_BITS & _PLACES


def parent_of(key: Any) -> Any:
    layer, level, x, y = parts_of(key)
    return key_of(layer, level + 1, x >> 1, y >> 1)


def in_reading_order(keys: Array) -> list[int]:
    """Row by row, through all levels at once, so that a block is still cached when the next tile needs it.

    Each short run keeps the order that it had, since threads that took neighbours would wait for each other's blocks.
    """
    layers, levels, xs, ys = parts_of(keys)
    ranks = np.argsort(np.lexsort(((2 * xs + 1) << levels, (2 * ys + 1) << levels, layers)))
    return list(keys[np.argsort(ranks // _RUN_TILES, kind="stable")].tolist())
