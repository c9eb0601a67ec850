"""The container of a .vqt: magic number, version, checksum, a JSON header and compressed columns of integers."""

import json
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.workers import parallel_map

MAGIC = b"\x89VQT\r\n\x1a\n"
VERSION = 2
MAX_VALUES = 1 << 29
"""The most integers that a file's columns may declare in all."""

_PREFIX = struct.Struct("<8sIIQI")  # magic, version, checksum, file length, compressed header length
_CHECKED_FROM = 16
_MAX_HEADER = 1 << 28
_THOROUGH_BYTES = 1 << 17


def encode(header: dict[str, Any], columns: dict[str, Array]) -> bytes:
    """Columns are one-dimensional, of integers from 0."""
    packed = parallel_map(_deflate, columns.values())
    table = [[name, len(columns[name]), width, len(data)] for name, (width, data) in zip(columns, packed, strict=True)]
    text = zlib.compress(json.dumps({**header, "columns": table}, separators=(",", ":")).encode())
    body = b"".join([text, *(data for _, data in packed)])
    sizes = (_PREFIX.size + len(body), len(text))
    checksum = zlib.crc32(body, zlib.crc32(_PREFIX.pack(MAGIC, VERSION, 0, *sizes)[_CHECKED_FROM:]))
    return _PREFIX.pack(MAGIC, VERSION, checksum, *sizes) + body


def decode(data: bytes, name: str | Path) -> tuple[dict[str, Any], dict[str, Array]]:
    """Raises InputError for a damaged container, and ValueError or its kin for wrong content in a sound one."""
    if data[: len(MAGIC)] != MAGIC[: len(data)]:
        raise InputError(f"{name}: not a .vqt file (its magic number is wrong). Make one with `texelscope pack`.")
    if len(data) < _PREFIX.size:
        raise InputError(f"{name}: cut off after {len(data)} bytes. Copy or pack it again.")
    _, version, checksum, length, header_length = _PREFIX.unpack_from(data)
    if not 1 <= version <= VERSION:
        raise InputError(
            f"{name}: .vqt version {version} is unknown; this release reads 1 to {VERSION}. Update texelscope."
        )
    if len(data) < length:
        raise InputError(f"{name}: cut off after {len(data):,} of {length:,} bytes. Copy or pack it again.")
    if zlib.crc32(memoryview(data)[_CHECKED_FROM:]) != checksum:
        raise InputError(f"{name}: damaged (its checksum is wrong). Copy or pack it again.")

    at = _PREFIX.size + header_length
    header = json.loads(zlib.decompressobj().decompress(data[_PREFIX.size : at], _MAX_HEADER))
    table, columns = header.pop("columns"), {}
    if any(min(sizes) < 0 for _, *sizes in table) or sum(row[1] for row in table) > MAX_VALUES:
        raise ValueError(f"its columns declare more than {MAX_VALUES:,} values")
    for column, count, width, size in table:
        columns[column] = _inflate(data[at : at + size], count, width)
        at += size
    return header | {"version": version}, columns


def _deflate(values: Array) -> tuple[int, bytes]:
    """As few bytes a value as the largest needs: all the lowest bytes, then all the next, and so on."""
    width = max((int(values.max(initial=0)).bit_length() + 7) // 8, 1)
    planes = values.astype(f"<u{_holder(width)}").view(np.uint8).reshape(-1, _holder(width))[:, :width].T.tobytes()
    # Long columns are mostly coordinates, in which a search for repeats finds little and takes most of the time.
    squeezer = zlib.compressobj(6, strategy=zlib.Z_DEFAULT_STRATEGY if len(planes) < _THOROUGH_BYTES else zlib.Z_RLE)
    return width, squeezer.compress(planes) + squeezer.flush() if planes else b""


def _inflate(data: bytes, count: int, width: int) -> Array:
    if not 1 <= width <= 8:
        raise ValueError("a column's width is not from 1 to 8")
    planes = zlib.decompressobj().decompress(data, count * width + 1)
    if len(planes) != count * width:
        raise ValueError("a column is not as long as it declares")
    values = np.zeros((count, _holder(width)), np.uint8)
    for place, plane in enumerate(np.frombuffer(planes, np.uint8).reshape(width, count)):
        values[:, place] = plane
    return values.view(f"<u{_holder(width)}")[:, 0]


def _holder(width: int) -> int:
    return 1 << (width - 1).bit_length()
