"""Diffuse textures as the rasteriser reads them: linear mip levels, end to end in one array."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.mesh import TextureImage

WHITE = 65535


@dataclass(frozen=True, eq=False)
class Mipmap:
    texels: Array  # n x 4, uint16: linear red, green, blue and alpha
    levels: Array  # first texel, width and height of each; no rows where there is no texture
    wrap: tuple[int, int] = (0, 0)


NO_TEXTURE = Mipmap(np.zeros((1, 4), np.uint16), np.zeros((0, 3), np.int64))


def build_mipmap(texture: TextureImage) -> Mipmap:
    height, width = texture.pixels.shape[:2]
    sizes = [(max(width >> k, 1), max(height >> k, 1)) for k in range(max(width, height).bit_length())]
    firsts = np.cumsum([0] + [w * h for w, h in sizes])
    texels = np.empty((firsts[-1], 4), np.uint16)
    for channel in range(4):
        table = BYTE_TO_LINEAR if channel < 3 else np.arange(256, dtype=np.float32) / 255
        image = Image.fromarray((table * WHITE + 0.5).take(texture.pixels[..., channel]))
        for size, first, end in zip(sizes, firsts[:-1], firsts[1:], strict=True):
            # A box between sizes that are not exact halves would shift the picture.
            halves = image.width % size[0] == image.height % size[1] == 0
            image = image.resize(size, Image.Resampling.BOX if halves else Image.Resampling.HAMMING)
            texels[first:end, channel] = np.minimum(np.asarray(image).ravel(), WHITE)
    return Mipmap(texels, np.column_stack([firsts[:-1], sizes]), texture.wrap)
