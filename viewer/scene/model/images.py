"""How a model's images become textures."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from viewer.core.arrays import Array
from viewer.core.texture_image import CLAMP, MIRROR, TextureImage
from viewer.gpu.device import Gpu
from viewer.textures.image import ImageTexture
from viewer.textures.texture import Texture


def texture_pixels(image: TextureImage, opaque: bool) -> Array:
    """The image as it is sampled. A mirrored texture is one that repeats together with its mirror image."""
    pixels = image.pixels
    if opaque and pixels[..., 3].min() < 255:
        pixels = pixels | np.array([0, 0, 0, 255], np.uint8)
    for axis, wrap in zip((1, 0), image.wrap, strict=True):
        if wrap == MIRROR:
            pixels = np.concatenate([pixels, np.flip(pixels, axis)], axis)
    return pixels


class ModelImages:
    """`images` are all that the model's materials have, of every kind: together they decide which are streamed."""

    def __init__(self, gpu: Gpu, images: Iterable[TextureImage], name: str) -> None:
        self._gpu, self._name = gpu, name
        self._textures: dict[object, Texture] = {}

    def colour(self, image: TextureImage, opaque: bool, reductions: int | None = None) -> Texture:
        """Uploaded, and made once. Its unit square is that of `texture_pixels`."""
        if (key := (id(image.source), image.wrap, opaque)) not in self._textures:
            repeat = (image.wrap[0] != CLAMP, image.wrap[1] != CLAMP)
            self._textures[key] = ImageTexture(texture_pixels(image, opaque), repeat, self._name, reductions)
            self._textures[key].upload(self._gpu)
        return self._textures[key]

    def held(self, image: TextureImage) -> Array:
        """RGBA bytes that may be held whole: the image's own, or a reduced level of one that is streamed."""
        return image.pixels
