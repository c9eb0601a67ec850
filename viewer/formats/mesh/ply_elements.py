"""The PLY container: its header, and each element's properties as arrays."""

import re
import struct
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import decode_text, marked_encoding
from viewer.formats.mesh.common import MAX_TRIANGLES, parse_numbers

_TYPES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"), "bBhHiIfd", strict=True)),
    **{"int64": "q", "uint64": "Q", "half": "e", "float16": "e"},
}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_HEADER_END = re.compile(rb"(\r\n|\r|\n)[ \t]*end_header[ \t]*(?=[\r\n]|\Z)")


@dataclass
class Element:
    count: int
    types: dict[str, str] = field(default_factory=dict)  # struct's letter for each property, or for a list's items
    length_types: dict[str, str] = field(default_factory=dict)  # of the lists alone
    values: dict[str, Array] = field(default_factory=dict)  # a list's items lie end to end
    lengths: dict[str, Array] = field(default_factory=dict)


def parse_ply(data: bytes, path: Path) -> tuple[dict[str, Element], list[str]]:
    """The elements by name, and the comments."""
    if marked_encoding(data) not in (None, "utf-8-sig"):
        data = decode_text(data, path).encode()
    if not data[:64].lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith(b"ply"):
        raise InputError(f"{path}: not a PLY file: it does not begin with `ply`. Give it its true suffix.")
    end = _HEADER_END.search(data)
    if end is None:
        raise InputError(f"{path}: the header has no end; the file is cut off. Export it again.")
    order, elements, comments = _parse_header(decode_text(data[: end.start()], path), path)
    # A binary body may itself begin with a line feed, so the header's own line end says how much to skip.
    body = memoryview(data)[end.end() + (2 if data.startswith(b"\r\n", end.end()) and end[1] != b"\r" else 1) :]
    if not order:  # text becomes a binary file whose every value is a double
        body = memoryview(parse_numbers(str(body, "latin-1").rstrip("\x1a\0"), path).tobytes())
    offset = 0
    for name, element in elements.items():
        try:
            offset = _read_element(element, body, offset, order)
        except (struct.error, ValueError, OverflowError):
            raise InputError(
                f"{path}: the data ends or is damaged before the {element.count:,} of `{name[:40]}` that its header "
                "declares. Export or download it again."
            ) from None
    return elements, comments


def _parse_header(text: str, path: Path) -> tuple[str, dict[str, Element], list[str]]:
    order, comments, element = None, [], None
    elements: dict[str, Element] = {}
    for line in text.strip().split("\n")[1:]:
        match line.lower().split():
            case ["format", name, *_] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count] if count.isdecimal() and len(count) < 20 and name not in elements:
                if int(count) > 3 * MAX_TRIANGLES:
                    raise InputError(f"{path}: it declares {int(count):,} of `{name}`, too many. Split the model.")
                element = elements[name] = Element(int(count))
            case ["property", "list", length, kind, name] if _is_new(element, name, length, kind) and element:
                element.types[name], element.length_types[name] = _TYPES[kind], _TYPES[length]
            case ["property", kind, name] if _is_new(element, name, kind) and element:
                element.types[name] = _TYPES[kind]
            case ["format" | "element" | "property", *_]:
                raise InputError(f"{path}: the header line `{line.strip()[:80]}` is not valid PLY. Export it again.")
            case ["comment" | "obj_info", _, *_]:
                comments.append(line.split(None, 1)[1].strip())
    if order is None:
        raise InputError(f"{path}: the header has no `format` line. Export it again.")
    return order, elements, comments


def _is_new(element: Element | None, name: str, *types: str) -> bool:
    return element is not None and name not in element.types and all(kind in _TYPES for kind in types)


def _read_element(element: Element, body: memoryview, offset: int, order: str) -> int:
    """Fill in the element's values, and give the offset after it."""
    if not element.types:
        return offset
    items = {name: order + kind if order else "=d" for name, kind in element.types.items()}
    lengths = {name: order + kind if order else "=d" for name, kind in element.length_types.items()}
    if element.count * sum(struct.calcsize(lengths.get(name, kind)) for name, kind in items.items()) > len(body):
        raise ValueError

    # Nearly always every record is as long as the first, and all can be read at once.
    spans, _ = _walk(body, offset, min(element.count, 1), items, lengths)
    fields: list[tuple[str, str, tuple[int, ...]]] = []
    for name, kind in items.items():
        if name in lengths:
            fields += [(f"{name} length", lengths[name], ()), (name, kind, (sum(spans[name][1:2]),))]
        else:
            fields.append((name, kind, ()))
    record = np.dtype(fields)
    if offset + element.count * record.itemsize <= len(body):
        table = np.frombuffer(body, record, element.count, offset)
        if all((table[f"{name} length"] == record[name].shape[0]).all() for name in lengths):
            element.values = {name: table[name].reshape(-1) for name in items}
            element.lengths = {name: table[f"{name} length"].astype(np.int64) for name in lengths}
            return offset + table.nbytes

    spans, end = _walk(body, offset, element.count, items, lengths)
    for name, kind in items.items():
        starts, counts = np.array(spans[name], np.int64).reshape(-1, 2).T
        size = struct.calcsize(kind)
        at_every_byte: Array = np.ndarray((max(len(body) - size + 1, 0),), kind, body, strides=(1,))
        places = (starts - (np.cumsum(counts) - counts) * size).repeat(counts) + np.arange(counts.sum()) * size
        element.values[name] = at_every_byte[places]
        if name in lengths:
            element.lengths[name] = counts
    return end


def _walk(
    body: memoryview, offset: int, count: int, items: dict[str, str], lengths: dict[str, str]
) -> tuple[dict[str, list[int]], int]:
    """For each property, its offset and number of values in each record in turn; and the offset after them."""
    spans: dict[str, list[int]] = {name: [] for name in items}
    steps = [
        (spans[name], struct.calcsize(kind), struct.Struct(lengths[name]) if name in lengths else None)
        for name, kind in items.items()
    ]
    for _ in range(count):
        for span, size, prefix in steps:
            length = 1
            if prefix:
                length = int(prefix.unpack_from(body, offset)[0])
                offset += prefix.size
            span += (offset, length)
            offset += size * length
            if length < 0 or offset > len(body):
                raise ValueError
    return spans, offset
