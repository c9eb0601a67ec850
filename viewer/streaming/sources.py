"""What a streamed image is made from. It is tiled on first use, into the cache."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import read_bytes
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.texture_image import EncodedImage
from viewer.streaming import tile_file

BRIGHTEST = 6e4
"""The most that half floats, and the GPU's shared exponents, hold."""

_ROWS = Pyramid.block
_OPAQUE = np.array([0, 0, 0, 255], np.uint8)
_FIRST_BYTES = 1 << 16


@dataclass(frozen=True, eq=False)
class ImageSource:
    name: str
    size: tuple[int, int]
    strips: Callable[[], Iterable[Array]]  # its rows from the top: RGBA bytes, or half floats of 1 or 3 channels
    identity: Callable[[], object]  # anything whose repr changes when those do
    linear: bool = False  # it holds data or light, and no alpha; otherwise sRGB colours
    lossy: bool = False  # it was a JPEG, so its tiles may be too
    has_alpha: bool = False

    def tiled(self, blocks: BlockCache, advance: Callable[[float], None]) -> tile_file.TileFile:
        """Its pyramid, which is built if the cache lacks it. `advance` is told of the pixels that are done."""

        def strips() -> Iterator[Array]:
            rows = 0
            for strip in self.strips():
                if strip.shape[1] != self.size[0]:
                    break
                yield strip
                rows += len(strip)
                advance(len(strip) * self.size[0])
            if rows != self.size[1]:
                raise InputError(f"{self.name}: the image is not of the size that its header gives. Save it again.")

        return cache.cached(
            cache.key("tiles", tile_file.VERSION, self.linear, self.has_alpha, self.identity()),
            ".tiles",
            lambda path: tile_file.write_tile_file(path, strips(), self.size, not self.linear, self.lossy),
            lambda path: tile_file.TileFile(path, self.name, blocks),
        )


def image_source(image: EncodedImage | Array, name: str, *, opaque: bool = False, data: bool = False) -> ImageSource:
    """Of a file or of RGBA bytes. A `data` map keeps its own values. With `opaque`, its alpha is ignored."""
    header = image.header if isinstance(image, EncodedImage) else None
    linear, has_alpha = data or bool(header and header.high_range), header.has_alpha if header else True
    fills_alpha = has_alpha and (opaque or linear)

    def stored(strip: Array) -> Array:
        if strip.dtype != np.uint8:
            return half_floats(strip[..., :3], 65535 if strip.dtype == np.uint16 else 1)
        return strip | _OPAQUE if fills_alpha else strip

    def strips() -> Iterator[Array]:
        if not isinstance(image, EncodedImage):
            yield from map(stored, rows_of(image))
            return
        with image.open() as file:
            yield from map(stored, file.strips(_ROWS, data))

    def identity() -> object:
        if isinstance(image, EncodedImage):
            return identity_of(image.content), image.layer, image.managed, data
        return identity_of(image), data

    name, size = (image.name, image.size) if isinstance(image, EncodedImage) else (name, (image.shape[1], len(image)))
    lossy = bool(header and header.format == "JPEG")
    return ImageSource(name, size, strips, identity, linear, lossy, has_alpha and not fills_alpha)


def rows_of(pixels: Array) -> Iterator[Array]:
    return (pixels[top : top + _ROWS] for top in range(0, len(pixels), _ROWS))


def half_floats(values: Array, unit: float) -> Array:
    return np.clip(values / np.float32(unit), 0, BRIGHTEST).astype(np.float16)


def identity_of(content: Path | bytes | Array) -> object:
    """A file is known by its name, date and first bytes: reading gigabytes on each opening would take seconds."""
    if isinstance(content, Path):
        first, status = read_bytes(content, _FIRST_BYTES), content.stat()
        return str(content.resolve()), status.st_size, status.st_mtime_ns, identity_of(first)
    if isinstance(content, bytes):
        return hashlib.sha256(content).digest()
    return content.shape, hashlib.sha256(np.ascontiguousarray(content).data).digest()
