"""NumPy's .npy files, as images."""

import io

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour_spaces import LINEAR, SRGB
from viewer.core.decoders.decoder import Decoder, Header, Source, UnreadableError

_CHANNELS = {(): "L", (1,): "L", (2,): "LA", (3,): "RGB", (4,): "RGBA"}


def header_of(array: Array) -> Header:
    """Floats are linear light and whole numbers are sRGB. Alpha is straight."""
    if array.ndim < 2 or array.shape[2:] not in _CHANNELS or not array.size:
        advice = "Move the channels last." if array.ndim == 3 and 0 < len(array) <= 4 and array.size else ""
        raise UnreadableError(
            f"an array of shape {array.shape} is no image. {advice or 'Give height x width, with up to 4 channels.'}"
        )
    if array.dtype.kind not in "buif":
        raise UnreadableError(f"an array of {array.dtype} is no image. Give uint8, uint16, floats or bool.")
    floats, deep = array.dtype.kind == "f", array.dtype.kind == "u" and array.itemsize == 2
    bits = 8 * array.itemsize if floats or deep else 8
    channels, space = _CHANNELS[array.shape[2:]], LINEAR if floats else SRGB
    return Header("NPY", array.shape[1], len(array), channels, bits, space, floats)


def as_texels(rows: Array, header: Header) -> Array:
    """Rows x width x channels of uint8, uint16 or float32."""
    rows = rows.reshape(*rows.shape[:2], -1)
    if rows.dtype.kind == "b":
        return rows * np.uint8(255)
    if header.bits == 8 and rows.dtype != np.uint8 and not 0 <= rows.min() <= rows.max() <= 255:
        raise UnreadableError(f"its {rows.dtype} values go past 0 to 255. Convert them to uint8, uint16 or floats.")
    with np.errstate(over="ignore"):
        return np.array(rows, np.float32 if header.floats else f"u{header.bits // 8}", order="C")


class NpyDecoder(Decoder):
    seekable = True

    def __init__(self, source: Source) -> None:
        self._source = source
        try:
            self.header = header_of(self._array())
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise UnreadableError("it holds pickled objects, which are never loaded. Save numbers.") from error

    def rows(self, top: int, bottom: int) -> Array:
        return as_texels(self._array()[top:bottom], self.header)

    def _array(self) -> Array:
        """A file is mapped anew for each read, so that its pages do not stay in memory."""
        if isinstance(self._source, bytes):
            return np.asarray(np.load(io.BytesIO(self._source), allow_pickle=False))
        return np.asarray(np.load(self._source, mmap_mode="r", allow_pickle=False))
