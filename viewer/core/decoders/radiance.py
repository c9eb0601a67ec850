"""Radiance pictures. The header is read here, and the scanlines by OpenImageIO."""

import re

from viewer.core.colour_spaces import LINEAR
from viewer.core.decoders.decoder import Header, Source, UnreadableError
from viewer.core.decoders.ordinary import open_stream
from viewer.core.decoders.scanlines import ImageInput, ScanlineDecoder

_RESOLUTION = re.compile(rb"\n\r?\n([-+][XY]) +(\d+) +([-+][XY]) +(\d+) *\r?\n")
_ORIENTATIONS = (b"-Y+X", b"-Y-X", b"+Y-X", b"+Y+X", b"+X-Y", b"-X-Y", b"-X+Y", b"+X+Y")
"""The directions from scanline to scanline and along each, with Y up, in the order of EXIF's numbers."""
_FORMAT = b"FORMAT=32-bit_rle_rgbe\n"
_MOST_HEADER_BYTES = 1 << 20


class RadianceDecoder(ScanlineDecoder):
    def __init__(self, source: Source) -> None:
        with open_stream(source) as stream:
            leading = stream.read(_MOST_HEADER_BYTES)
        if not (found := _RESOLUTION.search(leading)):
            raise ValueError("its header gives no size")
        text, self._start = leading[: found.start() + 1], found.end()
        if b"\nFORMAT=32-bit_rle_xyze" in text:
            raise UnreadableError("it holds CIE XYZ, which is not read. Convert it with ra_xyze -r.")
        if (other := re.search(rb"\nFORMAT=(?!32-bit_rle_rgbe)([ -~]{0,40})", text)) is not None:
            raise UnreadableError(
                f"it holds {other[1].decode()} data, and no RGBE picture. Convert it with rmtxop -fc."
            )
        height, width, orientation = int(found[2]), int(found[4]), _ORIENTATIONS.index(found[1] + found[3]) + 1
        # A header lists every command that made the picture. OpenImageIO refuses long lines and many, and turns some
        # pictures the wrong way, so it is given a bare header in place of any but the simplest.
        lines = text.splitlines()
        simple = orientation == 1 and _FORMAT in text and len(lines) < 50 and max(map(len, lines)) < 120
        self._bare = b"" if simple else b"#?RADIANCE\n%b\n-Y %d +X %d\n" % (_FORMAT, height, width)
        super().__init__(source, "HDR", Header("HDR", width, height, "RGB", 32, LINEAR, True).turned(orientation))

    def _open(self) -> ImageInput:
        if not self._bare:
            return super()._open()
        with open_stream(self._source) as stream:
            stream.seek(self._start)
            return ImageInput(self._bare + stream.read(), "HDR")
