"""An image file as a texture or a lightmap: held whole if there is room, or else streamed."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import warn
from viewer.core.images import read_colour, read_light
from viewer.core.settings import Settings
from viewer.core.texel_probe import TexelProbe
from viewer.core.texture_image import CLAMP, REPEAT, EncodedImage
from viewer.scene.allowance import SMALL_PIXELS, Allowance, mipmap_bytes
from viewer.textures.image import ImageTexture
from viewer.textures.lightmap.texture import LightPage
from viewer.textures.texture import Texture

if TYPE_CHECKING:
    from viewer.streaming.image import StreamedImage

LIGHT_BYTES = 16
"""About what a texel of light takes when it is held whole: floats in main memory, and half floats on the GPU."""


def _is_streamed(size: tuple[int, int], bytes_per_texel: int, settings: Settings) -> bool:
    allowance, cost = Allowance(settings), mipmap_bytes(size, bytes_per_texel)
    return allowance.is_large(cost) or not (allowance.take(cost) or size[0] * size[1] <= SMALL_PIXELS)


def image_texture(path: Path, settings: Settings, repeat: bool = False) -> Texture:
    """Held whole if it is small, and otherwise streamed."""
    image = EncodedImage(path, path, settings["image.layer"])
    if _is_streamed(image.size, image.bytes_per_texel, settings):
        texture, pixels = _streamed(image, REPEAT if repeat else CLAMP), None
    else:
        pixels = read_colour(path, layer=image.layer)
        texture = ImageTexture(pixels, repeat, str(path))
    texture.probe = TexelProbe(path, image.header, pixels)
    return texture


def light_page(path: Path, settings: Settings) -> LightPage | StreamedImage:
    """Likewise for a lightmap."""
    image = EncodedImage(path, path)
    if not _is_streamed(image.size, LIGHT_BYTES, settings):
        return LightPage(read_light(path))
    from viewer.streaming.image import StreamedImage
    from viewer.streaming.sources import image_source

    return StreamedImage(image_source(image, image.name, "light"))


def _streamed(image: EncodedImage, wrap: int) -> Texture:
    from viewer.streaming.image import StreamedImage
    from viewer.streaming.sources import image_source
    from viewer.textures.virtual.streamed import StreamedTexture

    source = image_source(image, image.name, "light" if image.header.high_range else "colour")
    streamed = StreamedImage(source, (wrap, wrap))
    if not image.header.high_range:
        return StreamedTexture(streamed, lambda: image.pixels)
    from viewer.core.exposure import image_tone

    with image.open() as file:
        sample = file.sample()
    if sample[..., 3].min() < 1:
        warn(f"{image.name}: it is streamed, and so is shown without its alpha. Raise tiles.resident_mb.")
    tone = image_tone(sample)

    def toned() -> Array:
        with image.open() as file:
            return np.concatenate([tone.pixels(strip) for strip in file.strips()])

    return StreamedTexture(streamed, cache(toned), tone)
