"""The formats in which a GPU holds texels, as DDS and KTX2 files store them, and a decoder of their largest level."""

import io
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from viewer.core.arrays import Array
from viewer.core.decoders.decoder import Decoder, Header, Source, UnreadableError, choose_layer
from viewer.core.decoders.ordinary import open_stream

_CROSS = {(1, 2): 0, (1, 0): 1, (0, 1): 2, (2, 1): 3, (1, 1): 4, (1, 3): 5}
"""The row and column of the faces +X, -X, +Y, -Y, +Z and -Z, when a cube map is unfolded."""
_MOST_LAYERS = 1 << 14


@dataclass(frozen=True)
class TexelFormat:
    name: str
    channels: str
    block_bytes: int
    decode: Callable[[bytes, int, int], Array]  # whole blocks, and their width and height in texels
    bits: int = 8
    floats: bool = False
    block: tuple[int, int] = (1, 1)

    def without_alpha(self) -> "TexelFormat":
        return replace(self, channels=self.channels.removesuffix("A"))

    def row_bytes(self, width: int) -> int:
        """Of one row of blocks."""
        return -(-width // self.block[0]) * self.block_bytes

    def image_bytes(self, width: int, height: int) -> int:
        return self.row_bytes(width) * -(-height // self.block[1])

    def rows(self, image: bytes | memoryview, width: int, top: int, bottom: int) -> Array:
        across, down = self.block
        first, last, pitch = top // down, -(-bottom // down), self.row_bytes(width)
        texels = self.decode(bytes(image[first * pitch : last * pitch]), width + -width % across, (last - first) * down)
        return texels[top - first * down : bottom - first * down, :width, : len(self.channels)]


def uncompressed(order: str, dtype: str) -> TexelFormat:
    """`order` names the channels as they are stored; X is padding. Signed numbers are moved up to be unsigned."""
    kind, channels = np.dtype(dtype), "".join(letter for letter in "RGBA" if letter in order)
    picked = [order.index(letter) for letter in channels]

    def decode(data: bytes, width: int, height: int) -> Array:
        values = np.frombuffer(data, kind).reshape(height, width, len(order))[..., picked]
        return values.view(f"u{kind.itemsize}") ^ (1 << 8 * kind.itemsize - 1) if kind.kind == "i" else values

    bits, floats = 8 * kind.itemsize, kind.kind == "f"
    name = f"{order}{bits}{'F' * floats}"
    return TexelFormat(name, channels if len(channels) > 1 else "L", kind.itemsize * len(order), decode, bits, floats)


def masked(size: int, channels: str, *masks: int) -> TexelFormat:
    """Words of `size` bytes, in which each channel has the bits of its mask."""
    deep = max(mask.bit_count() for mask in masks) > 8

    def decode(data: bytes, width: int, height: int) -> Array:
        words = np.zeros((height, width, 4), np.uint8)
        words[..., :size] = np.frombuffer(data, np.uint8).reshape(height, width, size)
        shares = (words.view("<u4") & np.array(masks, np.uint32)) / np.maximum(np.array(masks, np.float32), 1)
        return np.rint(shares * (65535 if deep else 255)).astype(np.uint16 if deep else np.uint8)

    name = "".join(f"{letter}{mask.bit_count()}" for letter, mask in zip(channels, masks, strict=True))
    return TexelFormat(name, channels, size, decode, 16 if deep else 8)


def _small_floats(data: bytes, width: int, height: int) -> Array:
    """Floats of 11, 11 and 10 bits are half floats with no sign and a shorter fraction."""
    words = np.frombuffer(data, "<u4").reshape(height, width)
    return np.dstack([words << 4 & 0x7FF0, words >> 7 & 0x7FF0, words >> 17 & 0x7FE0]).astype("u2").view(np.float16)


def _shared_exponent(data: bytes, width: int, height: int) -> Array:
    words = np.frombuffer(data, "<u4").reshape(height, width, 1)
    fractions = words >> np.array([0, 9, 18], np.uint32) & 511
    return np.ldexp(fractions.astype(np.float32), (words >> 27).astype(np.int32) - 24)


def _decode_bc(number: int, count: int, signed: bool, data: bytes, width: int, height: int) -> Array:
    import imagecodecs

    if signed and number != 6:
        # Moving the two end points of each channel's block up by 128 moves all its texels up by as much.
        data = (np.frombuffer(data, "<u8") ^ np.uint64(0x8080)).tobytes()
    code, shape = -6 if signed and number == 6 else number, (height, width, count)
    texels = imagecodecs.bcn_decode(data, code, shape=shape if count > 1 else shape[:2])
    return np.asarray(texels).reshape(shape)


def bc(number: int, signed: bool = False) -> TexelFormat:
    """Block compression, BC1 to BC7."""
    channels = {4: "L", 5: "RG", 6: "RGB"}.get(number, "RGBA")
    name, size = f"BC{number}{'H' * (number == 6)}{' signed' * signed}", 8 if number in (1, 4) else 16
    decode = partial(_decode_bc, number, len(channels), signed)
    return TexelFormat(name, channels, size, decode, 16 if number == 6 else 8, number == 6, (4, 4))


def mobile(name: str, function: str, channels: str, size: int, block: tuple[int, int] = (4, 4)) -> TexelFormat:
    """ETC2, EAC and ASTC, by the name of texture2ddecoder's function."""

    def decode(data: bytes, width: int, height: int) -> Array:
        import texture2ddecoder

        bgra = getattr(texture2ddecoder, f"decode_{function}")(data, width, height, *block * (function == "astc"))
        return np.frombuffer(bgra, np.uint8).reshape(height, width, 4)[..., [2, 1, 0, 3][: len(channels)]]

    return TexelFormat(name, channels, size, decode, block=block)


RGB10_A2 = masked(4, "RGBA", 0x3FF, 0xFFC00, 0x3FF00000, 0xC0000000)
R5_G6_B5 = masked(2, "RGB", 0xF800, 0x7E0, 0x1F)
A1_RGB5 = masked(2, "RGBA", 0x7C00, 0x3E0, 0x1F, 0x8000)
RG11_B10 = TexelFormat("R11G11B10F", "RGB", 4, _small_floats, 11, True)
RGB9_E5 = TexelFormat("RGB9E5", "RGB", 4, _shared_exponent, 9, True)


class TextureDecoder(Decoder):
    """One layer of a texture. A cube map is unfolded into a cross, which is clear in its corners."""

    seekable = True
    texels: TexelFormat

    def __init__(self, source: Source, wanted: str = "") -> None:
        self._stream = open_stream(source)
        try:
            self.length = self._stream.seek(0, io.SEEK_END)
            self.read_header(wanted)
        except BaseException:
            self.close()
            raise

    @abstractmethod
    def read_header(self, wanted: str) -> None:
        """Set `texels`, and call `describe`."""

    @abstractmethod
    def face_rows(self, face: int, top: int, bottom: int) -> Array: ...

    def read(self, start: int, count: int) -> bytes:
        if start + count > self.length:
            raise EOFError(f"it ends after {self.length:,} bytes")
        self._stream.seek(start)
        return self._stream.read(count)

    def close(self) -> None:
        self._stream.close()

    def describe(self, face: Header, cube: bool, layers: int, wanted: str) -> None:
        """Set the header from that of one face, and choose the layer."""
        if layers > _MOST_LAYERS:
            raise ValueError(f"it claims {layers:,} layers")
        names = [str(index) for index in range(layers)]
        self.face, self.cube, self.layer = face, cube, choose_layer(names, wanted) if wanted and layers > 1 else 0
        self.header = replace(face, layers=tuple(names) if layers > 1 else (), layer=str(self.layer))
        if cube:
            channels = "LA" if face.channels.startswith("L") else "RGBA"
            cross = replace(self.header, width=4 * face.width, height=3 * face.height)
            self.header = replace(cross, channels=channels, coding=f"{face.coding} cube map")

    def stored_rows(self, start: int, top: int, bottom: int) -> Array:
        """Of the face that begins at this byte of the file."""
        width, down = self.face.width, self.texels.block[1]
        first = top - top % down
        begin, end = (start + self.texels.image_bytes(width, row) for row in (first, bottom))
        return self.texels.rows(self.read(begin, end - begin), width, top - first, bottom - first)

    def rows(self, top: int, bottom: int) -> Array:
        if not self.cube:
            return self.face_rows(0, top, bottom)
        width, height, cross = self.face.width, self.face.height, None
        for (row, column), face in _CROSS.items():
            first, last = max(top, row * height), min(bottom, (row + 1) * height)
            if first < last:
                texels = self.face_rows(face, first - row * height, last - row * height)
                if cross is None:
                    cross = np.zeros((bottom - top, 4 * width, len(self.header.channels)), texels.dtype)
                place = cross[first - top : last - top, column * width : (column + 1) * width]
                place[..., -1] = 1 if self.face.floats else np.iinfo(texels.dtype).max
                place[..., : texels.shape[2]] = texels
        assert cross is not None
        return cross


def unknown_format(name: object) -> UnreadableError:
    return UnreadableError(f"its texel format ({name}) is not read. Save it as BC1 to BC7, or uncompressed.")
