"""Diffuse textures as the rasteriser reads them: linear mip levels, end to end in one array."""

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.mesh import Material, TextureImage
from viewer.core.mipmaps import mip_chain
from viewer.core.workers import parallel_map

WHITE = 65535


@dataclass(frozen=True, eq=False)
class Mipmap:
    texels: Array  # n x 4, uint16: linear red, green, blue and alpha
    levels: Array  # first texel, width and height of each; no rows where there is no texture
    wrap: tuple[int, int] = (0, 0)


NO_TEXTURE = Mipmap(np.zeros((1, 4), np.uint16), np.zeros((0, 3), np.int64))


def pack_mipmaps(materials: list[Material]) -> dict[TextureImage, Mipmap]:
    textures = list(dict.fromkeys(material.texture for material in materials if material.texture))
    return dict(zip(textures, parallel_map(_pack_mipmap, textures), strict=True))


def _pack_mipmap(texture: TextureImage) -> Mipmap:
    height, width = texture.pixels.shape[:2]
    sizes = [(max(width >> k, 1), max(height >> k, 1)) for k in range(max(width, height).bit_length())]
    firsts = np.cumsum([0] + [w * h for w, h in sizes])
    texels = np.full((firsts[-1], 4), WHITE, np.uint16)
    for channel in range(3 if texture.pixels[..., 3].min() == 255 else 4):
        table = BYTE_TO_LINEAR if channel < 3 else np.arange(256, dtype=np.float32) / 255
        levels = mip_chain((table * WHITE + 0.5).take(texture.pixels[..., channel, None]))
        for level, first in zip(levels, firsts, strict=False):
            texels[first : first + level.size, channel] = np.minimum(level.ravel(), WHITE)
    return Mipmap(texels, np.column_stack([firsts[:-1], sizes]), texture.wrap)
