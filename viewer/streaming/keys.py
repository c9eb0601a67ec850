"""A tile's name: one integer that holds its sheet, level, row and column.

A sheet is one virtual texture: the imagery, the ground's heights, or one facade.
"""

from __future__ import annotations

from typing import Any

IMAGERY, GROUND, WHOLE, FIRST_FACADE = range(4)
"""WHOLE is the imagery again, with all of a level in one piece."""

_PLACE_BITS, _LEVEL_BITS = 24, 5
_PLACES = (1 << _PLACE_BITS) - 1


def key_of(sheet: Any, level: Any, x: Any, y: Any) -> Any:
    """Of Python integers, or of int64 arrays."""
    return ((sheet << _LEVEL_BITS | level) << 2 * _PLACE_BITS) | y << _PLACE_BITS | x


def parts_of(key: Any) -> tuple[Any, Any, Any, Any]:
    """Sheet, level, column and row."""
    head = key >> 2 * _PLACE_BITS
    return head >> _LEVEL_BITS, head & (1 << _LEVEL_BITS) - 1, key & _PLACES, key >> _PLACE_BITS & _PLACES


def parent_of(key: Any) -> Any:
    sheet, level, x, y = parts_of(key)
    return key_of(sheet, level + 1, x >> 1, y >> 1)
