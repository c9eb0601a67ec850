"""Every level and direction of a table in one 2D texture, so that one bilinear fetch reaches any of them."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import GL_SRGB8_ALPHA8, Gpu
from viewer.textures.relief.layout import LARGEST_GRID

Pair = tuple[int, int]


def upload_atlas(gpu: Gpu, levels: dict[int, Array], srgb: bool = False) -> tuple[Any, Array]:
    """The texture, and for each level (x, y, side, pitch), in texels. The pitch of a single image is 0.

    Each image has a border of one texel that wraps round.
    """
    sizes = {
        level: (images.shape[1] * (images.shape[2] + 2), images.shape[0] * (images.shape[2] + 2))
        for level, images in sorted(levels.items(), key=lambda item: -item[1].shape[0] * item[1].shape[2])
    }
    widths = [width for width, _ in sizes.values()]
    tries = (_shelved(sizes, max(*widths, limit)) for limit in accumulate(widths))
    size, corners = min(tries, key=lambda packing: math.prod(packing[0]))
    texture = gpu.ctx.texture(size, 4, internal_format=GL_SRGB8_ALPHA8 if srgb else None)
    texture.repeat_x = texture.repeat_y = False
    gpu.keep(texture, 4 * size[0] * size[1])

    places = np.zeros((LARGEST_GRID.bit_length(), 4))
    for level, images in levels.items():
        rows, columns, side = images.shape[:3]
        x, y = corners[level]
        bordered = np.pad(
            images.view(np.uint32)[..., 0].transpose(0, 2, 1, 3), ((0, 0), (1, 1), (0, 0), (1, 1)), "wrap"
        )
        texture.write(np.ascontiguousarray(bordered), (x, y, *sizes[level]))
        places[level] = (x + 1, y + 1, side, side + 2 if rows * columns > 1 else 0)
    return texture, places


def _shelved(sizes: dict[int, Pair], limit: int) -> tuple[Pair, dict[int, Pair]]:
    """Rectangles, tallest first, in rows no wider than `limit`: the size of the whole, and each one's corner."""
    corners, x, y, bottom = {}, 0, 0, 0
    for level, (width, height) in sizes.items():
        if x + width > limit:
            x, y = 0, bottom
        corners[level] = (x, y)
        x, bottom = x + width, max(bottom, y + height)
    return (limit, bottom), corners
