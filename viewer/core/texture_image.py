"""A material's image, which is decoded only when its pixels are asked for."""

from __future__ import annotations

import io
import threading
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import read_bytes
from viewer.core.images import as_rgba, open_image

REPEAT, CLAMP, MIRROR = 10497, 33071, 33648
"""How a texture continues past its edge, by OpenGL's and glTF's numbers."""

_WHITE = np.full((1, 1, 4), 255, np.uint8)
_SIDEWAYS = (5, 6, 7, 8)  # EXIF's orientations that exchange width and height


class EncodedImage:
    """An image file, or the bytes of one. Making one reads its header, and raises InputError if that is no image's."""

    def __init__(self, content: Path | bytes | memoryview, name: str | Path) -> None:
        self.content, self.name = content, str(name)
        self._lock = threading.Lock()
        self._pixels: Array | None = None
        self._plain = False
        self.size = self._read_header()

    def read(self) -> bytes:
        return read_bytes(self.content) if isinstance(self.content, Path) else bytes(self.content)

    def decode(self) -> Array:
        """RGBA bytes, which are not kept."""
        return as_rgba(open_image(self.read(), self.name))

    @property
    def pixels(self) -> Array:
        """Decoded once and kept. An image that turns out to be damaged is white, with a warning."""
        with self._lock:
            if self._pixels is None:
                try:
                    self._pixels = self.decode()
                except InputError as error:
                    warn_left_out(error)
                    self._pixels, self._plain = _WHITE, False
            return self._pixels

    @property
    def plain_bytes(self) -> bytes | None:
        """The file, if it is a PNG or JPEG that any program shows as we do. Others ignore EXIF, or know no CMYK."""
        return self.read() if self.pixels is not _WHITE and self._plain else None

    def _read_header(self) -> tuple[int, int]:
        stream = self.content if isinstance(self.content, Path) else io.BytesIO(self.content)
        Image.MAX_IMAGE_PIXELS = None
        try:
            with warnings.catch_warnings(action="ignore"), Image.open(stream, formats=("PNG", "JPEG", "WEBP")) as image:
                turn = image.getexif().get(ExifTags.Base.Orientation) if "exif" in image.info else None
                self._plain = image.format != "WEBP" and image.mode in ("RGB", "RGBA") and "exif" not in image.info
                return (image.height, image.width) if turn in _SIDEWAYS else image.size
        except Exception:  # Pillow raises many kinds. The decoder knows more formats, and words the error.
            height, width = self.decode().shape[:2]
            return width, height


@dataclass(frozen=True, eq=False)
class TextureImage:
    """Two that differ only in `wrap` share a `source`, whose `id` so names the image."""

    source: Array | EncodedImage
    wrap: tuple[int, int] = (REPEAT, REPEAT)

    @property
    def size(self) -> tuple[int, int]:
        """Width and height, with no decoding."""
        source = self.source
        return source.size if isinstance(source, EncodedImage) else (source.shape[1], source.shape[0])

    @property
    def pixels(self) -> Array:
        """Height x width x 4 bytes: sRGB with straight alpha, top row first. It is decoded whole, and kept."""
        return self.source.pixels if isinstance(self.source, EncodedImage) else self.source

    @property
    def encoded(self) -> bytes | None:
        """The PNG or JPEG that it came from, which a writer can copy as it is."""
        return self.source.plain_bytes if isinstance(self.source, EncodedImage) else None


def warn_left_out(error: InputError) -> None:
    warn(f"{error} The texture is left out.")
