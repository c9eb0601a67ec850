"""What the tags of a TIFF's first image say, whether or not Pillow can decode it."""

import warnings
from typing import IO, Any

from viewer.core.decoders.decoder import Source
from viewer.core.decoders.ordinary import open_stream

# GeoTIFF's scale, tie points, matrix and keys; GDAL's metadata and no-data value; and rational polynomials.
_MAP_TAGS = {33550, 33922, 34264, 34735, 42112, 42113, 50844}
_RARE_COMPRESSIONS = (34887, 34925, 50000, 50001, 50002)  # LERC, LZMA, Zstandard, WebP and JPEG XL
_RGB, _CMYK = 2, 5
_PREMULTIPLIED, _STRAIGHT = 1, 2


class TiffTags:
    def __init__(self, source: Source | IO[bytes]) -> None:
        from PIL.TiffImagePlugin import ImageFileDirectory_v2

        with open_stream(source) as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            start = stream.read(8)
            tags = ImageFileDirectory_v2(start + stream.read(8) if start[2] == 43 else start)
            stream.seek(tags.next)
            tags.load(stream)

            def number(tag: int, default: int) -> int:
                value: Any = tags.get(tag, default)
                return int(value[0] if isinstance(value, tuple | bytes) else value)

            self.width, self.height, self.bits, self.samples = (number(tag, 0) for tag in (256, 257, 258, 277))
            self.rare_compression = number(259, 1) in _RARE_COMPRESSIONS
            self.floats = number(339, 1) == 3
            self.is_rgb, self.is_cmyk = number(262, 1) == _RGB, number(262, 1) == _CMYK and self.samples >= 4
            extra = number(338, _STRAIGHT if self.is_rgb and self.samples == 4 else 0)
            self.has_alpha, self.premultiplied = extra in (_STRAIGHT, _PREMULTIPLIED), extra == _PREMULTIPLIED
            self.orientation = number(274, 1) if 1 <= number(274, 1) <= 8 else 1
            self.profile: bytes | None = tags[34675] if isinstance(tags.get(34675), bytes) else None
            self.is_map = not _MAP_TAGS.isdisjoint(tags)
