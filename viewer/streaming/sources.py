"""What a streamed image is made from. It is tiled on first use, into the cache."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.errors import InputError
from viewer.core.files import read_bytes
from viewer.core.images import clipped_to_bytes
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.texture_image import EncodedImage, data_bytes
from viewer.streaming import tile_file

Kind = Literal["colour", "data", "light"]
"""sRGB with straight alpha; four bytes that are filtered as they are; or linear values of any size, with no alpha."""

BRIGHTEST = 6e4
"""The most that half floats, and the GPU's shared exponents, hold."""

_ROWS = Pyramid.block
_OPAQUE = np.array([0, 0, 0, 255], np.uint8)
_FIRST_BYTES = 1 << 16


@dataclass(frozen=True, eq=False)
class ImageSource:
    name: str
    size: tuple[int, int]
    strips: Callable[[], Iterable[Array]]  # its rows from the top: RGBA bytes, or for light 1 or 3 half floats
    identity: Callable[[], object]  # anything whose repr changes when those do
    kind: Kind = "colour"
    lossy: bool = False  # it was a JPEG, so its tiles may be too
    has_alpha: bool = False
    halve: tile_file.Halve | None = None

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
            cache.key("tiles", tile_file.VERSION, self.kind, self.has_alpha, self.identity()),
            ".tiles",
            lambda path: tile_file.write_tile_file(
                path, strips(), self.size, self.kind == "colour", self.lossy, self.halve
            ),
            lambda path: tile_file.TileFile(path, self.name, blocks, self.halve),
        )


def image_source(image: EncodedImage | Array, name: str, kind: Kind = "colour", opaque: bool = False) -> ImageSource:
    """Of a file or of RGBA bytes. With `opaque`, its alpha is ignored."""
    header, data = image.header if isinstance(image, EncodedImage) else None, kind == "data"
    has_alpha = kind != "light" and (header is None or header.has_alpha)
    fills_alpha = has_alpha and opaque

    def stored(strip: Array) -> Array:
        if kind == "light":
            return half_floats(BYTE_TO_LINEAR[strip[..., :3]] if strip.dtype == np.uint8 else strip[..., :3])
        strip = data_bytes(strip) if data else clipped_to_bytes(strip)
        return strip | _OPAQUE if fills_alpha else strip

    def strips() -> Iterator[Array]:
        if not isinstance(image, EncodedImage):
            yield from map(stored, rows_of(image))
            return
        with image.open() as file:
            yield from map(stored, file.strips(_ROWS, data))

    def identity() -> object:
        if isinstance(image, EncodedImage):
            return identity_of(image.content), image.layer, image.managed
        return identity_of(image)

    name, size = (image.name, image.size) if isinstance(image, EncodedImage) else (name, (image.shape[1], len(image)))
    lossy = bool(header and header.format == "JPEG")
    return ImageSource(name, size, strips, identity, kind, lossy, has_alpha and not fills_alpha)


def rows_of(pixels: Array) -> Iterator[Array]:
    return (pixels[top : top + _ROWS] for top in range(0, len(pixels), _ROWS))


def half_floats(values: Array, unit: float = 1.0) -> Array:
    return np.clip(values / np.float32(unit), 0, BRIGHTEST).astype(np.float16)


def identity_of(content: Path | bytes | Array) -> object:
    """A file is known by its name, date and first bytes: reading gigabytes on each opening would take seconds."""
    if isinstance(content, Path):
        first, status = read_bytes(content, _FIRST_BYTES), content.stat()
        return str(content.resolve()), status.st_size, status.st_mtime_ns, identity_of(first)
    if isinstance(content, bytes):
        return hashlib.sha256(content).digest()
    return content.shape, hashlib.sha256(np.ascontiguousarray(content).data).digest()
