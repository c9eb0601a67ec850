"""A material's image, which is decoded only when its pixels are asked for."""

from __future__ import annotations

import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.errors import InputError, warn
from viewer.core.files import read_bytes
from viewer.core.images import ImageFile

REPEAT, CLAMP, MIRROR = 10497, 33071, 33648
"""How a texture continues past its edge, by OpenGL's and glTF's numbers."""

_WHITE = np.full((1, 1, 4), 255, np.uint8)


class EncodedImage:
    """An image file, or the bytes of one. Making one reads its header, and raises InputError if that is no image's.

    `layer` and `managed` are as for `ImageFile`.
    """

    def __init__(self, content: Path | bytes, name: str | Path, layer: str = "", managed: bool = True) -> None:
        self.content, self.name, self.layer, self.managed = content, str(name), layer, managed
        with self.open() as image:
            self.header = image.header
        self._lock = threading.Lock()
        self._pixels: Array | None = None

    def open(self) -> ImageFile:
        return ImageFile(self.content, self.name, self.layer, self.managed)

    @property
    def size(self) -> tuple[int, int]:
        return self.header.width, self.header.height

    @property
    def bytes_per_texel(self) -> int:
        """If it is held whole."""
        return 16 if self.header.high_range else 4

    @property
    def pixels(self) -> Array:
        """Decoded once and kept. An image that turns out to be damaged is white, with a warning."""
        with self._lock:
            if self._pixels is None:
                try:
                    with self.open() as image:
                        self._pixels = image.whole(as_bytes=True)
                except InputError as error:
                    warn_left_out(error)
                    self._pixels = _WHITE
            return self._pixels

    @property
    def plain_bytes(self) -> bytes | None:
        """The file, if it is a PNG or JPEG that any program shows as we do."""
        if not self.header.plain or self.header.format not in ("PNG", "JPEG") or self.pixels is _WHITE:
            return None
        return read_bytes(self.content) if isinstance(self.content, Path) else self.content


@dataclass(frozen=True, eq=False)
class TextureImage:
    """Two that differ only in `wrap` share a `source`, whose `id` so names the image."""

    source: Array | EncodedImage
    wrap: tuple[int, int] = (REPEAT, REPEAT)
    nearest: bool = False  # whether its texels show as squares when it is magnified

    @property
    def size(self) -> tuple[int, int]:
        """Width and height, with no decoding."""
        if isinstance(self.source, EncodedImage):
            return self.source.size
        return self.source.shape[1], self.source.shape[0]

    @property
    def has_alpha(self) -> bool:
        """Whether it may be less than opaque somewhere, with no decoding."""
        return self.source.header.has_alpha if isinstance(self.source, EncodedImage) else True

    @property
    def pixels(self) -> Array:
        """Height x width x 4 bytes: sRGB with straight alpha, top row first. It is decoded whole, and kept."""
        return self.source.pixels if isinstance(self.source, EncodedImage) else self.source

    @property
    def encoded(self) -> bytes | None:
        """The PNG or JPEG that it came from, which a writer can copy as it is."""
        return self.source.plain_bytes if isinstance(self.source, EncodedImage) else None


def data_bytes(values: Array) -> Array:
    """What `read_data` gives, in eight bits."""
    if values.dtype == np.uint8:
        return values
    return to_bytes(values / np.float32(65535) if values.dtype == np.uint16 else values)


def warn_left_out(error: InputError) -> None:
    warn(f"{error} The texture is left out.")
