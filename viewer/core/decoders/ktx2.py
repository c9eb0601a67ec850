"""Khronos's KTX 2.0: a GPU's own formats, bare or under Zstandard or zlib, and Basis Universal."""

import shutil
import struct
import subprocess
import tempfile
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from viewer.core import colour_spaces
from viewer.core.arrays import Array
from viewer.core.colour_spaces import ColourSpace
from viewer.core.decoders import texel_formats as formats
from viewer.core.decoders.decoder import Header, UnreadableError, require_whole
from viewer.core.decoders.texel_formats import TextureDecoder, bc, masked, mobile, uncompressed, unknown_format
from viewer.core.errors import first_line

_ASTC_BLOCKS = (
    *((4, 4), (5, 4), (5, 5), (6, 5), (6, 6), (8, 5), (8, 6)),
    *((8, 8), (10, 5), (10, 6), (10, 8), (10, 10), (12, 10), (12, 12)),
)
# By VkFormat. Each order of channels has a run of seven: UNORM, SNORM, two scaled, UINT, SINT, and SRGB or SFLOAT.
_FORMATS = {
    2: masked(2, "RGBA", 0xF000, 0xF00, 0xF0, 0xF),
    4: formats.R5_G6_B5,
    6: masked(2, "RGBA", 0xF800, 0x7C0, 0x3E, 1),
    8: formats.A1_RGB5,
    **{
        first + step: uncompressed(order, dtype)
        for first, order in {9: "R", 16: "RG", 23: "RGB", 30: "BGR", 37: "RGBA", 44: "BGRA", 51: "RGBA"}.items()
        for step, dtype in {0: "u1", 1: "i1", 4: "u1", 6: "u1"}.items()
    },
    58: masked(4, "RGBA", 0x3FF00000, 0xFFC00, 0x3FF, 0xC0000000),
    64: formats.RGB10_A2,
    **{
        first + step: uncompressed(order, dtype)
        for first, order in {70: "R", 77: "RG", 84: "RGB", 91: "RGBA"}.items()
        for step, dtype in {0: "<u2", 1: "<i2", 4: "<u2", 6: "<f2"}.items()
    },
    **{97 + 3 * count: uncompressed("RGBA"[:count], "<f4") for count in (1, 2, 3, 4)},
    122: formats.RG11_B10,
    123: formats.RGB9_E5,
    **{139 + 2 * step + signed: bc(4 + step, bool(signed)) for step in range(3) for signed in (0, 1)},
    153: mobile("EAC R11", "eacr", "L", 8),
    154: mobile("EAC R11 signed", "eacr_signed", "L", 8),
    155: mobile("EAC RG11", "eacrg", "RG", 16),
    156: mobile("EAC RG11 signed", "eacrg_signed", "RG", 16),
}
# These come in pairs: UNORM and SRGB.
_PAIRS = {
    131: bc(1).without_alpha(),
    133: bc(1),
    135: bc(2),
    137: bc(3),
    145: bc(7),
    147: mobile("ETC2", "etc2", "RGB", 8),
    149: mobile("ETC2", "etc2a1", "RGBA", 8),
    151: mobile("ETC2", "etc2a8", "RGBA", 16),
    **{157 + 2 * i: mobile(f"ASTC {x}x{y}", "astc", "RGBA", 16, (x, y)) for i, (x, y) in enumerate(_ASTC_BLOCKS)},
}
_FORMATS |= {number + srgb: texels for number, texels in _PAIRS.items() for srgb in (0, 1)}

_ZSTANDARD, _ZLIB = 2, 3
_BASIS_MODELS = {163: "ETC1S", 166: "UASTC"}
_BASIS_CHANNELS: dict[str, dict[tuple[int, ...], str]] = {
    "ETC1S": {(0,): "rgb", (0, 15): "rgba", (3,): "r", (3, 4): "ra"},
    "UASTC": {(0,): "rgb", (3,): "rgba", (4,): "r", (5,): "ra", (6,): "rg"},
}
"""Where the transcoded texels have the file's channels, by the channel numbers of its samples."""
_PRIMARIES = {
    4: colour_spaces.REC_2020,
    6: colour_spaces.ACES_AP0,
    7: colour_spaces.ACES_AP1,
    10: colour_spaces.DISPLAY_P3,
    11: colour_spaces.ADOBE_RGB,
}
_LINEAR_TRANSFER = 1
_MOST_UNPACKED = 1 << 31  # bytes of a supercompressed level
_MOST_AS_BYTES = 1 << 26  # texels of Basis. A larger image is held as BC7 meanwhile, in a quarter of the memory.


class Ktx2Decoder(TextureDecoder):
    def read_header(self, wanted: str) -> None:
        fields = struct.unpack("<12x13I16x3Q", self.read(0, 104))
        number, _, width, height, depth, layers, faces, _, self._scheme = fields[:9]
        descriptor, metadata = self.read(*fields[9:11]), _key_values(self.read(*fields[11:13]))
        self._start, self._packed_bytes, _ = fields[13:]
        model, primaries, transfer, flags = descriptor[12:16]
        self._basis = _BASIS_MODELS.get(model, "") if number == 0 else ""
        if self._basis:
            self._ktx = None if find_spec("opengl_basisu") else _find_ktx()
            samples = tuple(channel & 15 for channel in descriptor[31::16])
            self._picked = _BASIS_CHANNELS[self._basis].get(samples, "rgba")
            channels = {"r": "L", "ra": "RG"}.get(self._picked, self._picked.upper())
            self.texels = replace(bc(7), name=f"Basis {self._basis}", channels=channels)
        elif number in _FORMATS and self._scheme in (0, _ZSTANDARD, _ZLIB):
            self.texels = _FORMATS[number]
        elif number == 0 or 1000066000 <= number <= 1000066013:
            raise UnreadableError(
                "of Basis Universal, only ETC1S and UASTC 4x4 are read, and no ASTC of high range. "
                "Save it as BC6H or half floats, or use ktx extract."
            )
        else:
            raise unknown_format(f"VkFormat {number}, supercompression {self._scheme}")
        texels, swizzle = self.texels, metadata.get("KTXswizzle", "rgba")
        self._swizzle = swizzle if len(swizzle) == 4 and set(swizzle) <= set("rgba01") and swizzle != "rgba" else ""
        self._upside_down = metadata.get("KTXorientation", "rd")[1:2] == "u"
        curve = "linear" if texels.floats or transfer == _LINEAR_TRANSFER else "sRGB"
        space = ColourSpace(curve, _PRIMARIES.get(primaries, colour_spaces.REC_709))
        channels = "RGBA" if self._swizzle else texels.channels
        face = Header("KTX2", width, max(height, 1), channels, texels.bits, space, texels.floats, bool(flags & 1))
        self._count = max(layers, 1) * max(depth, 1)
        self.describe(replace(face, coding=texels.name), faces == 6, self._count, wanted)
        self._face_bytes = texels.image_bytes(face.width, face.height)
        self.seekable = not (self._scheme or self._basis)
        self.read(self._start + (self._face_start(5 * self.cube) + self._face_bytes if self.seekable else 0), 0)
        self._transcoded: dict[int, Array] = {}

    def face_rows(self, face: int, top: int, bottom: int) -> Array:
        if self._upside_down:
            top, bottom = self.face.height - bottom, self.face.height - top
        if self._basis:
            texels = self._basis_rows(face, top, bottom)
        elif self._scheme:
            texels = self.texels.rows(self._level[self._face_start(face) :], self.face.width, top, bottom)
        else:
            texels = self.stored_rows(self._first_byte(face), top, bottom)
        texels = _swizzled(texels, self._swizzle) if self._swizzle else texels
        return texels[::-1] if self._upside_down else texels

    def _face_start(self, face: int) -> int:
        return (self.layer * (6 if self.cube else 1) + face) * self._face_bytes

    def _first_byte(self, face: int) -> int:
        return self._start + self._face_start(face)

    @cached_property
    def _level(self) -> memoryview:
        import imagecodecs

        size = self._face_bytes * self._count * (6 if self.cube else 1)
        if size > _MOST_UNPACKED:
            raise UnreadableError(f"it unpacks to over {_MOST_UNPACKED >> 30} GB. Save it with no supercompression.")
        unpack = imagecodecs.zstd_decode if self._scheme == _ZSTANDARD else imagecodecs.zlib_decode
        level = unpack(self.read(self._start, self._packed_bytes), out=size)
        if len(level) != size:
            raise EOFError("its largest level is too short")
        return memoryview(level)

    def _basis_rows(self, face: int, top: int, bottom: int) -> Array:
        width, height = self.face.width, self.face.height
        require_whole(width, height)
        if self._ktx:
            return self._through_ktx.stored_rows(self._through_ktx._first_byte(face), top, bottom)
        as_blocks = width * height > _MOST_AS_BYTES
        if face not in self._transcoded:
            from opengl_basisu import Target, Texture

            target = Target.BC7 if as_blocks else Target.RGBA8
            self._transcoded[face] = Texture(self.read(0, self.length)).transcode(target, 0, face, self.layer).data
        held = self._transcoded[face]
        texels = bc(7).rows(held.reshape(-1).data, width, top, bottom) if as_blocks else held[top:bottom]
        return texels[..., ["rgba".index(letter) for letter in self._picked]]

    @cached_property
    def _through_ktx(self) -> "Ktx2Decoder":
        """Given no target, Khronos's tool writes bytes, in as many channels as the file has."""
        with tempfile.TemporaryDirectory() as folder:
            packed, plain = Path(folder, "basis.ktx2"), Path(folder, "plain.ktx2")
            packed.write_bytes(self.read(0, self.length))
            run = subprocess.run([str(self._ktx), "transcode", packed, plain], capture_output=True, check=False)
            if run.returncode:
                cause = first_line(OSError(run.stderr.decode(errors="replace")))
                raise UnreadableError(f"ktx could not transcode it ({cause}). Save or download it again.")
            return Ktx2Decoder(plain.read_bytes(), self.header.layer)


def _find_ktx() -> str:
    if not (program := shutil.which("ktx")):
        raise UnreadableError(
            "Basis Universal needs a transcoder. Run pip install 'texelscope[basis]', or put Khronos's ktx on the PATH."
        )
    return program


def _key_values(data: bytes) -> dict[str, str]:
    found, at = {}, 0
    while at + 4 <= len(data):
        size = int.from_bytes(data[at : at + 4], "little")
        key, _, value = data[at + 4 : at + 4 + size].decode(errors="replace").partition("\0")
        found[key] = value.rstrip("\0")
        at += 4 + size + -size % 4
    return found


def _swizzled(texels: Array, swizzle: str) -> Array:
    """As a GPU does it: a colour that is not stored is 0, and an alpha is 1."""
    zero = np.zeros_like(texels[..., 0])
    one = zero + (1 if texels.dtype.kind == "f" else np.iinfo(texels.dtype).max)
    planes = {"g": zero, "b": zero, "a": one, "0": zero, "1": one}
    planes |= dict(zip("rgba", np.moveaxis(texels, 2, 0), strict=False))
    return np.dstack([planes[letter] for letter in swizzle])
