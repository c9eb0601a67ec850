"""A material's image, which is decoded only when its pixels are asked for."""

from __future__ import annotations

import hashlib
import io
import math
import threading
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.errors import InputError, warn
from viewer.core.files import FilePart, read_bytes
from viewer.core.images import ImageFile, clipped_to_bytes
from viewer.core.progress import progress

REPEAT, CLAMP, MIRROR = 10497, 33071, 33648
"""How a texture continues past its edge, by OpenGL's and glTF's numbers."""

WHITE = np.full((1, 1, 4), 255, np.uint8)
"""What stands for an image that cannot be decoded."""

_FIRST_BYTES = 1 << 16
_SMALL_PIXELS = 1 << 20
_ROWS = 256
_READ_IN_STRIPS = ("JPEG", "PNG", "TIFF", "EXR", "HDR", "PFM", "DDS", "NPY")

Content = Path | bytes | FilePart


class Survey(NamedTuple):
    least_alpha: int
    greatest_alpha: int
    is_grey: bool


class EncodedImage:
    """An image file, or the bytes of one. Making one reads its header, and raises InputError if that is no image's.

    `layer` and `managed` are as for `ImageFile`.
    """

    def __init__(self, content: Content, name: str | Path, layer: str = "", managed: bool = True) -> None:
        self.content, self.name, self.layer, self.managed = content, str(name), layer, managed
        with self.open() as image:
            self.header = image.header
        self._lock = threading.Lock()
        self._pixels: Array | None = None
        self._warned = False

    def open(self) -> ImageFile:
        source = bytes(self.content) if isinstance(self.content, FilePart) else self.content
        return ImageFile(source, self.name, self.layer, self.managed)

    def strips(self, rows: int = _ROWS, data: bool = False) -> Iterator[Array]:
        """RGBA bytes from the top: its colours, or with `data` its own values. Damage raises InputError."""
        with self.open() as image:
            yield from map(_data_bytes if data else clipped_to_bytes, image.strips(rows, data))

    def decoded(self, data: bool = False) -> Array:
        """Likewise whole, and not kept. An image that turns out to be damaged is WHITE, with a warning."""
        try:
            with self.open() as image:
                return _data_bytes(image.whole(data=True)) if data else image.whole(as_bytes=True)
        except InputError as error:
            self.warn_once(error)
            return WHITE

    def warn_once(self, error: InputError) -> None:
        if not self._warned:
            self._warned = True
            warn_left_out(error)

    def comes_in_strips(self) -> bool:
        """Whether `strips` takes much less memory than the whole image does, as far as the header tells."""
        header = self.header
        if header.format not in _READ_IN_STRIPS or header.orientation != 1 or header.channels == "CMYK":
            return False
        if header.format not in ("JPEG", "PNG"):
            return True
        stream = self.content if isinstance(self.content, Path) else io.BytesIO(bytes(self.content))
        with (JpegImageFile if header.format == "JPEG" else PngImageFile)(stream) as image:
            return not (image.info.get("progressive") or image.info.get("interlace"))

    def identity(self) -> object:
        return identity_of(self.content), self.layer, self.managed

    def survey(self) -> Survey:
        """In bounded memory, and kept in the cache. A damaged image is opaque; what decodes it will warn of that."""
        if math.prod(self.size) <= _SMALL_PIXELS:
            return _survey([self.pixels], True)

        def load(path: Path) -> Survey:
            if len(data := read_bytes(path)) != len(Survey._fields):
                raise InputError(f"{path}: this entry of the cache is damaged. Remove it.")
            return Survey(data[0], data[1], bool(data[2]))

        def build(path: Path) -> None:
            with progress(f"Reading {Path(self.name).name}"):
                path.write_bytes(bytes(_survey(self.strips(), self.header.has_alpha)))

        try:
            return cache.cached(cache.key("survey", self.identity()), ".survey", build, load)
        except InputError:
            return Survey(255, 255, False)

    @property
    def size(self) -> tuple[int, int]:
        return self.header.width, self.header.height

    @property
    def bytes_per_texel(self) -> int:
        """If it is held whole."""
        return 16 if self.header.high_range else 4

    @property
    def pixels(self) -> Array:
        """Decoded once and kept."""
        with self._lock:
            if self._pixels is None:
                self._pixels = self.decoded()
            return self._pixels

    @property
    def plain_bytes(self) -> bytes | None:
        """The file, if it is a PNG or JPEG that any program shows as we do."""
        if not self.header.plain or self.header.format not in ("PNG", "JPEG") or self.pixels is WHITE:
            return None
        return read_bytes(self.content) if isinstance(self.content, Path) else bytes(self.content)


@dataclass(frozen=True, eq=False)
class TextureImage:
    """Two that differ only in `wrap` share a `source`, whose `id` so names the image."""

    source: Array | EncodedImage
    wrap: tuple[int, int] = (REPEAT, REPEAT)
    nearest: bool = False  # whether its texels show as squares when it is magnified
    udims: Mapping[int, EncodedImage] = field(default_factory=dict)  # while a file is read: the set that it stands for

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

    def survey(self) -> Survey:
        """What its pixels are like, without keeping them if they are many."""
        return self.source.survey() if isinstance(self.source, EncodedImage) else _survey([self.source], True)

    @property
    def encoded(self) -> bytes | None:
        """The PNG or JPEG that it came from, which a writer can copy as it is."""
        return self.source.plain_bytes if isinstance(self.source, EncodedImage) else None


def with_mirror_images(pixels: Array, wraps: tuple[int, int]) -> Array:
    """A mirrored texture is one that repeats together with its mirror image."""
    for axis, wrap in zip((1, 0), wraps, strict=True):
        if wrap == MIRROR:
            pixels = np.concatenate([pixels, np.flip(pixels, axis)], axis)
    return pixels


def identity_of(content: Content | Array) -> object:
    """For a key of the cache. A file is known by its name, date and first bytes: reading gigabytes would take long."""
    if isinstance(content, Path):
        first, status = read_bytes(content, _FIRST_BYTES), content.stat()
        return str(content.resolve()), status.st_size, status.st_mtime_ns, identity_of(first)
    if isinstance(content, bytes | FilePart):
        return hashlib.sha256(bytes(content)).digest()
    return content.shape, hashlib.sha256(np.ascontiguousarray(content).data).digest()


def _survey(strips: Iterable[Array], has_alpha: bool) -> Survey:
    least, greatest, is_grey = 255, 0, True
    for strip in strips:
        red, green, blue, alpha = np.moveaxis(strip, 2, 0)
        least, greatest = min(least, int(alpha.min())), max(greatest, int(alpha.max()))
        is_grey = is_grey and np.array_equal(red, green) and np.array_equal(green, blue)
        if not is_grey and (not has_alpha or (least, greatest) == (0, 255)):
            break
    return Survey(least, greatest, is_grey)


def _data_bytes(values: Array) -> Array:
    if values.dtype == np.uint8:
        return values
    return to_bytes(values / np.float32(65535) if values.dtype == np.uint16 else values)


def warn_left_out(error: InputError) -> None:
    warn(f"{error} The texture is left out.")
