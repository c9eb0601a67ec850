"""A tile's name: one integer that holds its layer, level, row and column.

Layer 0 is a cache's main texture. Any others share its slots: facades, or a scene's streamed images.
"""

from __future__ import annotations

from typing import Any

_PLACE_BITS, _LEVEL_BITS = 24, 5
_PLACES = (1 << _PLACE_BITS) - 1
MAX_LAYERS = (1 << 63 - _LEVEL_BITS - 2 * _PLACE_BITS) - 1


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
