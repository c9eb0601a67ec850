"""PNG files that are quick to make, for atlases and light pages.

Every row has the Up filter and goes through ISA-L's deflate: a sixth of Pillow's time, for about the same size.
"""

import struct

import numpy as np

from viewer.core.arrays import Array

_COLOUR_TYPES = {1: 0, 3: 2, 4: 6}  # by the number of channels
_UP = 2
_BAND_ROWS = 32  # few enough to stay in the processor's cache


def fast_png(pixels: Array) -> bytes:
    """Grey, RGB or RGBA, of 8 or 16 bits. Alpha is left out where all is opaque."""
    from isal import isal_zlib

    height, width = pixels.shape[:2]
    pixels = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">")).reshape(height, width, -1)
    channels = pixels.shape[2]
    if channels == 4 and pixels[..., 3].min() == np.iinfo(pixels.dtype).max:
        channels = 3
    planes, size = pixels.view(np.uint8), channels * pixels.itemsize
    rows = np.empty((height, 1 + width * size), np.uint8)
    rows[:, 0] = _UP
    for top in range(0, height, _BAND_ROWS):
        changes = planes[top : top + _BAND_ROWS].copy()
        changes[not top :] -= planes[max(top - 1, 0) : top + len(changes) - 1]
        if size == planes.shape[2]:
            rows[top : top + _BAND_ROWS, 1:] = changes.reshape(len(changes), -1)
        else:
            for byte in range(size):
                rows[top : top + _BAND_ROWS, 1 + byte :: size] = changes[..., byte]
    header = struct.pack(">IIBBBBB", width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels], 0, 0, 0)
    parts = [b"\x89PNG\r\n\x1a\n"]
    for name, data in ((b"IHDR", header), (b"IDAT", isal_zlib.compress(rows.data, 2)), (b"IEND", b"")):
        check = isal_zlib.crc32(data, isal_zlib.crc32(name))
        parts += [struct.pack(">I4s", len(data), name), data, struct.pack(">I", check)]
    return b"".join(parts)
