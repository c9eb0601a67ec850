"""An image file's own value at a point, for the status line."""

from viewer.core.arrays import Array
from viewer.core.decoders.decoder import Header, Source
from viewer.core.errors import InputError
from viewer.core.images import ImageFile

_BANDS_KEPT = 8
_MOST_HELD = 1 << 25
"""A file that cannot be read in parts is decoded whole, if it has no more texels than this."""


class TexelProbe:
    """It reads the file again, since a texture's colours have been converted and rounded.

    `pixels` are those colours, if they are at hand. A plain image's are the file's own.
    """

    def __init__(self, source: Source, header: Header, pixels: Array | None = None) -> None:
        self._source, self._header = source, header
        self._rows, self._readable = header.height, True
        self._bands: dict[int, Array] = {}
        if pixels is not None and header.plain:
            self._bands[0] = pixels[..., ::3] if header.channels == "LA" else pixels

    def status(self, uv: Array) -> str:
        """Outside the unit square, the image repeats."""
        header = self._header
        x, y = (
            min(int(share % 1 * side), side - 1) for share, side in zip(uv, (header.width, header.height), strict=True)
        )
        values = self._texel(x, y)
        if values is None:
            return f"texel {x}, {y}"
        words = [f"{value:.6g}" for value in values[: len(header.channels)].tolist()]
        return f"texel {x}, {y}: " + "  ".join(
            map(" ".join, zip(header.channels.replace("L", "Y"), words, strict=False))
        )

    def _texel(self, x: int, y: int) -> Array | None:
        if y // self._rows not in self._bands and self._readable:
            try:
                self._readable = self._read_band(y)
            except InputError:  # It has been removed or rewritten.
                self._readable = False
        band = self._bands.get(y // self._rows)
        return None if band is None else band[y % self._rows, x]

    def _read_band(self, y: int) -> bool:
        header = self._header
        with ImageFile(self._source, layer=header.layer) as image:
            fits = image.seekable or header.width * header.height <= _MOST_HELD
            if not fits or (image.header.width, image.header.height) != (header.width, header.height):
                return False
            self._rows = image.strip_rows if image.seekable else header.height
            top = y - y % self._rows
            if len(self._bands) == _BANDS_KEPT:
                del self._bands[next(iter(self._bands))]
            self._bands[y // self._rows] = image.values(top, min(top + self._rows, header.height))
        return True
