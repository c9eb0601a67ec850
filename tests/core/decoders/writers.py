"""Image files made from arrays, each by its specification or by another program."""

import struct
import zlib

import imagecodecs
import numpy as np
import OpenImageIO as oiio

ORANGE = (200, 100, 50)
ORANGE_LIGHT = (0.57758, 0.127438, 0.031896)


def write(path, *parts, dtype=None):
    """Through OpenImageIO. A part is an array, or an array and a dict of its spec's fields and attributes."""
    parts = [part if isinstance(part, tuple) else (part, {}) for part in parts]
    specs = []
    for values, options in parts:
        height, width, count = np.atleast_3d(values).shape
        spec = oiio.ImageSpec(width, height, count, dtype or values.dtype.name.replace("float32", "float"))
        for name, value in options.items():
            if name == "chromaticities":
                spec.attribute(name, "float[8]", value)
            elif name == "ICCProfile":
                spec.attribute(name, f"uint8[{len(value)}]", np.frombuffer(value, np.uint8))
            elif hasattr(spec, name):
                setattr(spec, name, value)
            else:
                spec.attribute(name, value)
        specs.append(spec)
    out = oiio.ImageOutput.create(str(path))
    assert out.open(str(path), specs[0] if len(specs) == 1 else tuple(specs)), out.geterror()
    for index, (values, _) in enumerate(parts):
        assert index == 0 or out.open(str(path), specs[index], "AppendSubimage")
        assert out.write_image(np.ascontiguousarray(np.atleast_3d(values))), out.geterror()
    out.close()
    return path


def filled(colour, dtype=np.float32, size=(4, 8)):
    return np.full((*size, len(colour)), colour, dtype)


def png(values, **chunks):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind.encode() + body + struct.pack(">I", zlib.crc32(kind.encode() + body))

    height, width, count = values.shape
    rows = b"".join(b"\0" + row.astype(f">u{values.itemsize}").tobytes() for row in values)
    header = struct.pack(">IIBBBBB", width, height, 8 * values.itemsize, (0, 4, 2, 6)[count - 1], 0, 0, 0)
    chunks = {"IHDR": header, **chunks, "IDAT": zlib.compress(rows), "IEND": b""}
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*each) for each in chunks.items())


def dds(code, width, height, payload, levels=1, cube=False, layers=1, alpha=0):
    """`code` is a FourCC, or a DXGI format's number."""
    modern = isinstance(code, int)
    start = struct.pack("<4s7I44x", b"DDS ", 124, 0x21007, height, width, 0, 0, levels)
    pixel_format = struct.pack("<2I4s20x", 32, 4, b"DX10" if modern else code)
    extension = struct.pack("<5I", code, 3, 4 * cube, layers, alpha) if modern else b""
    return start + pixel_format + struct.pack("<2I12x", 0x1000, 0xFE00 * cube) + extension + payload


def ktx2(number, width, height, payload, linear=False, scheme=0, faces=1, layers=0, primaries=1, **metadata):
    packed = {0: bytes, 2: imagecodecs.zstd_encode, 3: zlib.compress}[scheme](payload)
    descriptor = struct.pack("<2I2H4B28x", 44, 0, 2, 40, 1, primaries, 1 if linear else 2, 0)
    pairs = [f"{key}\0{value}\0".encode() for key, value in metadata.items()]
    values = b"".join(struct.pack("<I", len(pair)) + pair + bytes(-len(pair) % 4) for pair in pairs)
    header = struct.pack("<9I", number, 1, width, height, 0, layers, faces, 1, scheme)
    index = struct.pack("<4I16x3Q", 104, 44, 148, len(values), 148 + len(values), len(packed), len(payload))
    return b"\xabKTX 20\xbb\r\n\x1a\n" + header + index + descriptor + values + packed


def rgb_profile(primaries=(0.64, 0.33, 0.3, 0.6, 0.15, 0.06), gamma=1.0):
    corners = [part for x, y in np.reshape(primaries, (3, 2)).tolist() for part in (x, y, 1.0)]
    return bytes(imagecodecs.cms_profile("rgb", whitepoint=[0.3127, 0.329, 1.0], primaries=corners, gamma=gamma))


def cmyk_profile(black=0.0):
    """A press on which only the black ink shows: paper is white, and full black has this lightness, from 0 to 1."""
    ramp = bytes(range(256))
    corners = b"".join(bytes([round(255 * black) if corner & 1 else 255, 128, 128]) for corner in range(16))
    table = b"mft1\0\0\0\0\4\3\2\0" + (np.eye(3) * 65536).astype(">i4").tobytes() + ramp * 4 + corners + ramp * 3
    white = (np.array([0.9642, 1.0, 0.8249]) * 65536).astype(">i4").tobytes()
    header = struct.pack(">I4xI12s12x4s28x12s48x", 144 + len(table), 0x2100000, b"scnrCMYKLab ", b"acsp", white)
    return header + struct.pack(">I4s2I", 1, b"A2B0", 144, len(table)) + table
