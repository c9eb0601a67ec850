"""What a streamed image is made from. It is tiled on first use, into the cache."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.errors import InputError
from viewer.core.mesh import Page
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.texture_image import EncodedImage, identity_of, warn_left_out
from viewer.streaming import tile_file

Kind = Literal["colour", "data", "light"]
"""sRGB with straight alpha; four bytes that are filtered as they are; or linear values of any size, with no alpha."""

BRIGHTEST = 6e4
"""The most that half floats, and the GPU's shared exponents, hold."""

_ROWS = Pyramid.block
_MOST_SIDE_BY_SIDE = 1 << 26
_one_at_a_time = threading.Lock()
"""For larger images than that, if they can be decoded only whole."""
_OPAQUE = np.array([0, 0, 0, 255], np.uint8)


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
    warn: Callable[[InputError], None] = warn_left_out  # that it cannot be read
    comes_in_strips: Callable[[], bool] = lambda: True  # otherwise its decoder holds all of it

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

        def build(path: Path) -> None:
            alone = self.size[0] * self.size[1] > _MOST_SIDE_BY_SIDE and not self.comes_in_strips()
            with _one_at_a_time if alone else nullcontext():
                tile_file.write_tile_file(path, strips(), self.size, self.kind == "colour", self.lossy, self.halve)

        return cache.cached(
            cache.key("tiles", tile_file.VERSION, self.kind, self.has_alpha, self.identity()),
            ".tiles",
            build,
            lambda path: tile_file.TileFile(path, self.name, blocks, self.halve),
        )


def image_source(image: EncodedImage | Array, name: str, kind: Kind = "colour", opaque: bool = False) -> ImageSource:
    """Of a file, or of RGBA bytes that `name` names. With `opaque`, its alpha is ignored."""
    if not isinstance(image, EncodedImage):
        size = (image.shape[1], len(image))
        source = ImageSource(name, size, partial(_rows_of, image), partial(identity_of, image), kind, has_alpha=True)
    else:
        strips = partial(_light_of, image) if kind == "light" else partial(image.strips, _ROWS, kind == "data")
        lossy, has_alpha = (
            kind != "light" and each for each in (image.header.format == "JPEG", image.header.has_alpha)
        )
        source = ImageSource(image.name, image.size, strips, image.identity, kind, lossy, has_alpha)
        source = replace(source, warn=image.warn_once, comes_in_strips=image.comes_in_strips)
    if not (opaque and source.has_alpha):
        return source
    return replace(source, strips=lambda: (strip | _OPAQUE for strip in source.strips()), has_alpha=False)


def page_source(page: Page, name: str, white: float) -> ImageSource:
    """Its light in whites, since sunlight in lux is past the range of half floats."""

    def strips() -> Iterator[Array]:
        return (_half_floats(rows / np.float32(white)) for rows in _rows_of(page.read()))

    return ImageSource(name, (page.shape[1], page.shape[0]), strips, lambda: (page.identity(), white), "light")


def _light_of(image: EncodedImage) -> Iterator[Array]:
    with image.open() as file:
        for strip in file.strips(_ROWS):
            yield _half_floats(BYTE_TO_LINEAR[strip[..., :3]] if strip.dtype == np.uint8 else strip[..., :3])


def _rows_of(pixels: Array) -> Iterator[Array]:
    return (pixels[top : top + _ROWS] for top in range(0, len(pixels), _ROWS))


def _half_floats(light: Array) -> Array:
    return np.clip(light, 0, BRIGHTEST).astype(np.float16)
