"""Stepping through a content stream, by byte offset, so that whatever is not edited stays as it was written."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import pikepdf

from viewer.core.drawing import IDENTITY, Transform

# Path construction makes up most of a stream and changes no state, so it is passed over like an operand.
_TOKEN = re.compile(
    rb"""(?=[%/<(A-Za-z'"])(?:%[^\r\n]*|/[^\s\0/%()<>\[\]{}]*|<<|<[^<>]*>|(\()"""
    rb"""|(?<![A-Za-z])(?!(?:[mlcvyh]|re|true|false|null)(?![A-Za-z]))([A-Za-z'"][A-Za-z01*]*))"""
)
_IN_STRING = re.compile(rb"\\.|[()]", re.DOTALL)
_IMAGE_END = re.compile(rb"[\s>]EI(?=\s[\s!-~]{8}|\s[\s!-~]*\Z|\Z)")


class Operation(NamedTuple):
    """An operator, and the span from the end of the step before to its own end. An inline image is one step."""

    operator: bytes
    start: int
    end: int

    def operands(self, data: bytes) -> list[Any]:
        try:
            return list(pikepdf.Object.parse(b"[%s\n]" % data[self.start : self.end - len(self.operator)]))
        except (pikepdf.PdfError, RuntimeError):
            return []


def operations(data: bytes) -> Iterator[Operation]:
    start = position = 0
    while token := _TOKEN.search(data, position):
        position = token.end()
        if token[1]:
            position = _string_end(data, position)
        elif operator := token[2]:
            if operator == b"BI":
                end = _IMAGE_END.search(data, position)
                position = end.end() if end else len(data)
            yield Operation(operator, start, position)
            start = position


def _string_end(data: bytes, position: int) -> int:
    depth = 1
    for mark in _IN_STRING.finditer(data, position):
        depth += {b"(": 1, b")": -1}.get(mark[0], 0)
        if depth == 0:
            return mark.end()
    return len(data)


def numbers(value: Any, count: int | None = None) -> tuple[float, ...] | None:
    """An array or a list of operands as floats; None if it is anything else, or not of that length."""
    if not isinstance(value, list | pikepdf.Array) or count not in (None, len(value)):
        return None
    if not all(isinstance(each, int | float | Decimal) and abs(float(each)) < 1e30 for each in value):
        return None
    return tuple(map(float, value))


def number(value: Any, default: float) -> float:
    return (numbers([value]) or (default,))[0]


def matrix(value: Any) -> Transform:
    a, b, c, d, e, f = numbers(value, 6) or IDENTITY
    return a, b, c, d, e, f


def entry(holder: Any, *keys: Any) -> Any:
    """What a chain of keys leads to through dictionaries and streams, or None."""
    for key in keys:
        if not isinstance(holder, pikepdf.Dictionary | pikepdf.Stream) or not isinstance(key, str | pikepdf.Name):
            return None
        holder = holder.get(key)
    return holder


def format_numbers(*values: float) -> bytes:
    """PDF has no exponents."""
    return b" ".join(b"%.10f" % value for value in values)
