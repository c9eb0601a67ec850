"""DirectDraw Surface files, with the old header or Direct3D 10's."""

import struct

from viewer.core.arrays import Array
from viewer.core.colour_spaces import LINEAR, SRGB
from viewer.core.decoders import texel_formats as formats
from viewer.core.decoders.decoder import Header
from viewer.core.decoders.texel_formats import TexelFormat, TextureDecoder, bc, masked, uncompressed, unknown_format

# Each DXGI_FORMAT, with its typeless and sRGB forms. Tools store sRGB colours under all three.
_DXGI = {
    (2,): uncompressed("RGBA", "<f4"),
    (6,): uncompressed("RGB", "<f4"),
    (9, 10): uncompressed("RGBA", "<f2"),
    (11,): uncompressed("RGBA", "<u2"),
    (13,): uncompressed("RGBA", "<i2"),
    (16,): uncompressed("RG", "<f4"),
    (23, 24): formats.RGB10_A2,
    (26,): formats.RG11_B10,
    (27, 28, 29, 30): uncompressed("RGBA", "u1"),
    (31,): uncompressed("RGBA", "i1"),
    (34,): uncompressed("RG", "<f2"),
    (35,): uncompressed("RG", "<u2"),
    (37,): uncompressed("RG", "<i2"),
    (39, 40, 41): uncompressed("R", "<f4"),
    (48, 49): uncompressed("RG", "u1"),
    (51,): uncompressed("RG", "i1"),
    (54,): uncompressed("R", "<f2"),
    (53, 55, 56, 57): uncompressed("R", "<u2"),
    (58,): uncompressed("R", "<i2"),
    (60, 61, 62, 65): uncompressed("R", "u1"),
    (63,): uncompressed("R", "i1"),
    (67,): formats.RGB9_E5,
    (70, 71, 72): bc(1),
    (73, 74, 75): bc(2),
    (76, 77, 78): bc(3),
    (79, 80): bc(4),
    (81,): bc(4, signed=True),
    (82, 83): bc(5),
    (84,): bc(5, signed=True),
    (85,): formats.R5_G6_B5,
    (86,): formats.A1_RGB5,
    (87, 90, 91): uncompressed("BGRA", "u1"),
    (88, 92, 93): uncompressed("BGRX", "u1"),
    (94, 95): bc(6),
    (96,): bc(6, signed=True),
    (97, 98, 99): bc(7),
    (115,): masked(2, "RGBA", 0xF00, 0xF0, 0xF, 0xF000),
}
_FORMATS = {number: texels for numbers, texels in _DXGI.items() for number in numbers}
_FOUR_CC = {
    **{b"DXT1": 71, b"DXT2": 74, b"DXT3": 74, b"DXT4": 77, b"DXT5": 77},
    **{b"ATI1": 80, b"BC4U": 80, b"BC4S": 81, b"ATI2": 83, b"BC5U": 83, b"BC5S": 84},
    # Direct3D 9's own numbers for the deep formats.
    **{struct.pack("<I", old): new for old, new in {36: 11, 110: 13, 111: 54, 112: 34, 113: 10}.items()},
    **{struct.pack("<I", old): new for old, new in {114: 41, 115: 16, 116: 2}.items()},
}
_HAS_ALPHA, _ONLY_ALPHA, _HAS_FOUR_CC, _LUMINANCE, _SIGNED = 1, 2, 4, 0x20000, 0x80000
_ALL_FACES, _VOLUME = 0xFE00, 0x200000
_CUBE_10, _VOLUME_10, _PREMULTIPLIED_10, _OPAQUE_10 = 4, 4, 2, 3


class DdsDecoder(TextureDecoder):
    def read_header(self, wanted: str) -> None:
        height, width, _, depth, levels, flags, code, bits, *masks, _, shape = struct.unpack(
            "<12x5I48xI4s7I12x", self.read(0, 128)
        )
        cube, volume, layers, self._start = shape & _ALL_FACES == _ALL_FACES, bool(shape & _VOLUME), 1, 128
        premultiplied = code in (b"DXT2", b"DXT4")
        if flags & _HAS_FOUR_CC and code == b"DX10":
            number, dimension, options, layers, alpha = struct.unpack("<5I", self.read(128, 20))
            cube, volume, self._start = bool(options & _CUBE_10), dimension == _VOLUME_10, 148
            premultiplied = alpha & 7 == _PREMULTIPLIED_10
            if number not in _FORMATS:
                raise unknown_format(f"DXGI format {number}")
            self.texels = _FORMATS[number]
            if alpha & 7 == _OPAQUE_10:
                self.texels = self.texels.without_alpha()
        elif flags & _HAS_FOUR_CC:
            if code not in _FOUR_CC:
                raise unknown_format(code.decode() if code.isalnum() else f"number {int.from_bytes(code, 'little')}")
            self.texels = _FORMATS[_FOUR_CC[code]]
        else:
            self.texels = _by_masks(flags, bits, masks)
        # The slices of a volume's largest level lie together. Any other face is followed by its own smaller levels.
        texels, kept = self.texels, 1 if volume else min(max(levels, 1), max(width, height).bit_length())
        self._stride = sum(texels.image_bytes(max(width >> i, 1), max(height >> i, 1)) for i in range(kept))
        space = LINEAR if texels.floats else SRGB
        face = Header(
            "DDS", width, height, texels.channels, texels.bits, space, texels.floats, premultiplied, coding=texels.name
        )
        self.describe(face, cube, max(depth if volume else layers, 1), wanted)
        self.read(self._face_start(5 * cube) + texels.image_bytes(width, height), 0)

    def face_rows(self, face: int, top: int, bottom: int) -> Array:
        return self.stored_rows(self._face_start(face), top, bottom)

    def _face_start(self, face: int) -> int:
        return self._start + (self.layer * (6 if self.cube else 1) + face) * self._stride


def _by_masks(flags: int, bits: int, masks: list[int]) -> TexelFormat:
    red, green, blue, alpha = masks
    if flags & _SIGNED and (bits, red) in ((16, 0xFF), (32, 0xFF), (32, 0xFFFF)):
        return uncompressed("RGBA" if (bits, red) == (32, 0xFF) else "RG", "i1" if red == 0xFF else "<i2")
    if bits not in (8, 16, 24, 32) or flags & _SIGNED or not any(masks):
        raise unknown_format(f"{bits} bits, with a palette or no masks")
    if flags & _ONLY_ALPHA or not red:
        return masked(bits // 8, "L", alpha)
    if flags & _LUMINANCE or not green:
        # Some writers give masks that lie outside the texel.
        red, alpha = (red, alpha) if not (red | alpha) >> bits else (0xFF, 0xFF00 if bits == 16 else 0)
        colours, parts = "L", [red]
    else:
        colours, parts = ("RGB", [red, green, blue]) if blue else ("RG", [red, green])
    if flags & _HAS_ALPHA and alpha and colours != "RG":
        return masked(bits // 8, colours + "A", *parts, alpha)
    return masked(bits // 8, colours, *parts)
