"""One block's work: its tiles at several levels, and what is left of it for the coarser ones."""

import io
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
from PIL import Image

from viewer.core import kernels, mipmaps
from viewer.core.arrays import Array

# With one step q for every coefficient and no chroma subsampling, the error in YCbCr is at most about q^2 / 12
# whatever the picture. These steps keep even noise above 37 dB in RGB, so no tile need be decoded to check it.
_JPEG_TABLES = [[6] * 64, [7] * 64]
_DEFLATE_LEVEL = 3

INDEX = np.dtype([("level", "<i8"), ("x", "<i8"), ("y", "<i8"), ("at", "<i8"), ("size", "<i8"), ("mask", "<i8")])
"""A tile's place in a part. Its mask follows it; `mask` is 0 where all of the tile is valid."""


@dataclass(frozen=True)
class Coding:
    """How tiles are stored. Pixels come with one more channel than `bands`, unless that is a stored alpha."""

    side: int
    dtype: str
    bands: int
    colours: bool
    jpeg: bool = False
    classes: bool = False  # palette indexes, which must not be averaged
    nodata: float | None = None

    @property
    def predictor(self) -> int:
        return 1 if self.jpeg or self.classes else 3 if np.dtype(self.dtype).kind == "f" else 2

    @property
    def may_mask(self) -> bool:
        return self.nodata is None and not (self.colours and self.bands == 4)

    def halve(self, pixels: Array) -> Array:
        if self.classes:
            return np.ascontiguousarray(pixels[::2, ::2])
        return mipmaps.halve_colours(pixels) if self.colours else mipmaps.halve_values(pixels)


@dataclass(frozen=True)
class Block:
    """A window of `level`, whose tiles are made at `count` levels from there."""

    level: int
    count: int
    window: tuple[int, int, int, int]
    last: bool  # nothing coarser follows

    @property
    def name(self) -> str:
        return "{}-{}-{}.part".format(self.level, *self.window)


def encode_block(pixels: Array, block: Block, coding: Coding) -> bytes:
    """A part: the tiles, their index and the remainder, then the index's offset and a checksum."""
    rows, side = [], coding.side
    # Pillow lets other threads run only while it encodes into a real file.
    with tempfile.TemporaryFile(buffering=0) as out:
        for step in range(block.count):
            left, top = (block.window[0] >> step) // side, (block.window[1] >> step) // side
            solid = kernels.is_opaque(pixels) if coding.colours else bool(pixels[..., -1].all())
            for y in range(0, pixels.shape[0], side):
                for x in range(0, pixels.shape[1], side):
                    tile = pixels[y : y + side, x : x + side]
                    if solid or tile[..., -1].any():
                        place = _write_tile(out, tile, coding, solid)
                        rows.append((block.level + step, left + x // side, top + y // side, *place))
            if not (block.last and step == block.count - 1):
                pixels = coding.halve(pixels)
        out.seek(0)
        tiles = out.read()
    tail = io.BytesIO()
    np.save(tail, np.array(rows, INDEX))
    np.save(tail, pixels)
    tail.write(len(tiles).to_bytes(8, "little"))
    checksum = zlib.crc32(tail.getbuffer(), zlib.crc32(tiles))
    return b"".join((tiles, tail.getbuffer(), checksum.to_bytes(4, "little")))


def is_whole(part: Path) -> bool:
    data = part.read_bytes() if part.is_file() else b""
    return len(data) > 12 and zlib.crc32(memoryview(data)[:-4]) == int.from_bytes(data[-4:], "little")


def read_part(part: Path, remainder: bool = False) -> Array:
    """A part's index, or its remainder."""
    with part.open("rb") as stream:
        stream.seek(-12, io.SEEK_END)
        stream.seek(int.from_bytes(stream.read(8), "little"))
        index = np.load(stream)
        return np.load(stream) if remainder else index


def pack_mask(valid: Array) -> bytes:
    return zlib.compress(np.packbits(valid).tobytes(), _DEFLATE_LEVEL)


def _write_tile(out: IO[bytes], tile: Array, coding: Coding, solid: bool) -> tuple[int, int, int]:
    side, start = coding.side, out.tell()
    if tile.shape[:2] != (side, side):
        tile = np.pad(tile, ((0, side - tile.shape[0]), (0, side - tile.shape[1]), (0, 0)), mode="edge")
    if coding.jpeg:
        image = Image.frombuffer("RGBX", (side, side), np.ascontiguousarray(tile), "raw", "RGBX", 0, 1)
        image.save(out, "JPEG", qtables=_JPEG_TABLES, subsampling=0)
    else:
        # Deep values seldom repeat but in runs, and looking only for runs halves the time.
        packer = zlib.compressobj(_DEFLATE_LEVEL, strategy=zlib.Z_RLE if tile.itemsize > 1 else zlib.Z_DEFAULT_STRATEGY)
        out.write(packer.compress(_predicted(tile, coding)) + packer.flush())
    size = out.tell() - start
    if solid or not coding.may_mask or (valid := tile[..., -1] > (127 if coding.colours else 0)).all():
        return start, size, 0
    return start, size, out.write(pack_mask(valid))


def _predicted(tile: Array, coding: Coding) -> bytes:
    """Differences along each row (TIFF 6.0, section 14; for floats, Adobe's TIFF Technical Note 3)."""
    values, bands = tile[..., : coding.bands].copy(), coding.bands
    if coding.nodata is not None:
        values[tile[..., -1] == 0] = coding.nodata
    if coding.predictor == 3:
        planes = values.astype(values.dtype.newbyteorder(">")).view(np.uint8).reshape(len(values), -1, values.itemsize)
        values = planes.transpose(0, 2, 1)
    rows = np.ascontiguousarray(values).reshape(len(values), -1)
    if coding.predictor > 1:
        rows[:, bands:] = rows[:, bands:] - rows[:, :-bands]
    return rows.astype(rows.dtype.newbyteorder("<"), copy=False).tobytes()
