"""An image's pyramid as one entry of the cache: made from strips in bounded memory, and read a block at a time.

The file holds the blocks, then a NumPy array of each one's offset, length and checksum, one of `_Header`'s fields, and
last the offset of those two. A block is a JPEG if its source was one; otherwise colours are QOI, and values Zstandard.
"""

from __future__ import annotations

import io
import threading
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
from PIL import Image

from viewer.core import kernels, mipmaps
from viewer.core.arrays import Array
from viewer.core.colour import decode, encode, to_bytes
from viewer.core.errors import InputError
from viewer.core.grid import Grid
from viewer.core.pyramid import BlockCache, Pyramid

VERSION = 2

Halve = Callable[[Array], Array]
"""The next coarser level of some rows, whose sides are even. It stands in for the mean of each four texels."""

_BLOCK = Pyramid.block
# With one step q for every coefficient and no chroma subsampling, the error in YCbCr is at most about q^2 / 12
# whatever the picture. These steps keep even noise above 42 dB in RGB.
_JPEG_TABLES = [[3] * 64, [4] * 64]
_kept_open = threading.Semaphore(128)
"""So many files stay open, which lets them outlive a trimming of the cache. macOS allows a process 256 in all."""


class _Header(NamedTuple):
    width: int
    height: int
    channels: int
    floats: int
    colours: int  # sRGB with straight alpha; otherwise the values are linear
    opaque: int


def _block_counts(width: int, height: int) -> list[tuple[int, int]]:
    """Columns and rows at each level that is stored: down to the first that is one block."""
    counts = [(-(-width // _BLOCK), -(-height // _BLOCK))]
    while counts[-1] != (1, 1):
        counts.append((-(-counts[-1][0] // 2), -(-counts[-1][1] // 2)))
    return counts


def write_tile_file(
    path: Path, strips: Iterable[Array], size: tuple[int, int], colours: bool, lossy: bool, halve: Halve | None = None
) -> None:
    """`strips` are rows of the image from the top: RGBA bytes, or half floats. Only bytes can be `lossy`."""
    with path.open("w+b", buffering=0) as out:
        writer = _Writer(out, size, colours, lossy, halve or (mipmaps.halve_colours if colours else _mean_of_fours))
        for strip in strips:
            writer.add(0, strip)
        writer.finish()


class _Writer:
    """It holds less than one row of blocks for each level."""

    def __init__(self, out: IO[bytes], size: tuple[int, int], colours: bool, lossy: bool, halve: Halve) -> None:
        self._out, self._size, self._colours, self._lossy, self._halve = out, size, colours, lossy, halve
        self._waiting: list[list[Array]] = [[] for _ in _block_counts(*size)]
        self._index: list[list[tuple[int, int, int]]] = [[] for _ in self._waiting]
        self._channels, self._floats, self._opaque = 4, False, True

    def add(self, level: int, strip: Array) -> None:
        waiting = self._waiting[level]
        waiting.append(strip)
        while sum(map(len, waiting)) >= _BLOCK:
            rows = waiting[0] if len(waiting) == 1 else np.concatenate(waiting)
            waiting[:] = [rows[_BLOCK:]] if len(rows) > _BLOCK else []
            self._write_band(level, rows[:_BLOCK])

    def finish(self) -> None:
        for level, waiting in enumerate(self._waiting):
            if waiting:
                self._write_band(level, np.concatenate(waiting))
        tail = io.BytesIO()
        np.save(tail, np.array([block for level in self._index for block in level], np.int64))
        np.save(tail, np.array(_Header(*self._size, self._channels, self._floats, self._colours, self._opaque)))
        _write_all(self._out, tail.getvalue() + self._out.tell().to_bytes(8, "little"))

    def _write_band(self, level: int, band: Array) -> None:
        self._channels, self._floats = band.shape[2], band.dtype != np.uint8
        for left in range(0, band.shape[1], _BLOCK):
            start = self._out.tell()
            self._write_block(np.ascontiguousarray(band[:, left : left + _BLOCK]))
            self._out.seek(start)
            data = self._out.read()
            self._index[level].append((start, len(data), zlib.crc32(data)))
        if level + 1 < len(self._waiting):
            self.add(level + 1, self._halve(mipmaps.with_even_sides(band)))

    def _write_block(self, block: Array) -> None:
        import imagecodecs

        opaque = self._floats or kernels.is_opaque(block)
        self._opaque &= opaque
        if self._lossy and opaque:
            # Pillow lets other threads run only while it encodes into a real file.
            image = Image.frombuffer("RGBX", (block.shape[1], len(block)), block, "raw", "RGBX", 0, 1)
            image.save(self._out, "JPEG", qtables=_JPEG_TABLES, subsampling=0)
        elif self._colours:
            _write_all(self._out, imagecodecs.qoi_encode(block))
        else:
            # Differences along each row, with each byte of a texel in a plane of its own.
            words = block.view(f"<u{block.itemsize}")
            steps = np.diff(words, axis=1, prepend=words.dtype.type(0)).view(np.uint8)
            _write_all(self._out, imagecodecs.zstd_encode(np.moveaxis(steps, 2, 0).tobytes(), level=1))


def _write_all(out: IO[bytes], data: bytes | bytearray) -> None:
    """An unbuffered write may stop short when the disk fills; the next one then raises."""
    while data:
        data = data[out.write(data) :]


def _mean_of_fours(values: Array) -> Array:
    if values.dtype == np.uint8:
        return ((mipmaps.sum_of_fours(values.astype(np.uint16)) + 2) >> 2).astype(np.uint8)
    return (mipmaps.sum_of_fours(values.astype(np.float32)) / 4).astype(np.float16)


class TileFile(Pyramid):
    """Its texels are as the strips had them. Opening raises InputError if the file is not whole."""

    def __init__(self, path: Path, name: str, cache: BlockCache, halve: Halve | None = None) -> None:
        self._path, self._halve, self._lock, self._held = path, halve, threading.Lock(), ExitStack()
        self._stream: IO[bytes] | None = None
        try:
            with path.open("rb") as stream:
                stream.seek(-8, io.SEEK_END)
                stream.seek(int.from_bytes(stream.read(8), "little"))
                self._index, self._header = np.load(stream), _Header(*np.load(stream).tolist())
            if _kept_open.acquire(blocking=False):
                self._held.callback(_kept_open.release)
                self._stream = self._held.enter_context(path.open("rb", buffering=0))
        except (OSError, ValueError, TypeError, EOFError, OverflowError) as error:
            raise InputError(f"{name}: its tiles in the cache cannot be read. Open it again.") from error
        super().__init__(name, Grid.plain(self._header.width, self._header.height), False, cache)
        self.opaque = bool(self._header.opaque)
        self._counts = _block_counts(*self.size(0))
        self._firsts = np.cumsum([0, *(columns * rows for columns, rows in self._counts)])

    def close(self) -> None:
        with self._lock:
            self._stream = None
            self._held.close()

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        import imagecodecs

        if level >= len(self._counts):
            return self._mip_tail(level)
        data = self._read(self._firsts[level] + y // _BLOCK * self._counts[level][0] + x // _BLOCK)
        if data.startswith(b"\xff\xd8"):
            return np.asarray(imagecodecs.jpeg8_decode(data, outcolorspace="RGBA"))
        if self._header.colours:
            return np.asarray(imagecodecs.qoi_decode(data))
        planes = np.frombuffer(imagecodecs.zstd_decode(data), np.uint8).reshape(-1, height, width)
        steps = np.stack(list(planes), axis=2).view("<u2" if self._header.floats else np.uint8)
        values = np.cumsum(steps, axis=1, dtype=steps.dtype)
        return values.view(np.float16) if self._header.floats else values

    def _read(self, block: int) -> bytes:
        start, length, checksum = self._index[block].tolist()
        with suppress(OSError), self._lock, ExitStack() as stack:
            stream = self._stream or stack.enter_context(self._path.open("rb", buffering=0))
            stream.seek(start)
            if zlib.crc32(data := stream.read(length)) == checksum:
                return data
        self.close()
        with suppress(OSError):
            self._path.unlink()
        raise InputError(f"{self.name}: its tiles in the cache are damaged or gone. Open it again, to make them anew.")

    def _mip_tail(self, level: int) -> Array:
        """A last row or column that overhangs the image counts for only its share, or it would tint the mean."""
        if self._halve:
            return self._halve(mipmaps.with_even_sides(self.whole(level - 1)))
        stored, header = len(self._counts) - 1, self._header
        texels = self.whole(stored)
        values = decode(texels) if header.colours else texels.astype(np.float32)
        for axis, side in enumerate((header.height, header.width)):
            shares = np.clip(side / 2**stored - np.arange(values.shape[axis]), 0, 1)
            shares = np.expand_dims(shares, (1 - axis, 2))
            starts = np.arange(0, values.shape[axis], 1 << level - stored)
            values = np.add.reduceat(values * shares, starts, axis) / np.add.reduceat(shares, starts, axis)
        if header.colours:
            return to_bytes(encode(values))
        return (values if header.floats else np.rint(values)).astype(texels.dtype)
