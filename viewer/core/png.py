"""PNG files that are quick to make, for atlases and light pages.

Every row has the Up filter and goes through libdeflate. That takes a third of Pillow's time, for about the same size.
"""

import struct
import zlib

import numpy as np

from viewer.core.arrays import Array

_COLOUR_TYPES = {1: 0, 3: 2, 4: 6}  # by the number of channels
_UP = 2


def fast_png(pixels: Array) -> bytes:
    """Grey, RGB or RGBA, of 8 or 16 bits. Alpha is left out where all is opaque."""
    from imagecodecs import deflate_encode

    height, width = pixels.shape[:2]
    pixels = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).reshape(height, width, -1)
    channels = pixels.shape[2]
    if channels == 4 and pixels[..., 3].min() == np.iinfo(pixels.dtype).max:
        channels = 3
    planes, size = pixels.view(np.uint8), channels * pixels.itemsize
    rows = np.empty((height, 1 + width * size), np.uint8)
    rows[:, 0] = _UP
    for byte in range(size):
        rows[0, 1 + byte :: size] = planes[0, :, byte]
        np.subtract(planes[1:, :, byte], planes[:-1, :, byte], out=rows[1:, 1 + byte :: size])
    header = struct.pack(">IIBBBBB", width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels], 0, 0, 0)
    chunks = ((b"IHDR", header), (b"IDAT", bytes(deflate_encode(rows.tobytes(), level=1))), (b"IEND", b""))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I4s", len(data), name) + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(name)))
        for name, data in chunks
    )
