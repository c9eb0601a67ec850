"""Every level and direction of a table in one 2D texture, so that one bilinear fetch reaches any of them."""

from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import GL_SRGB8_ALPHA8, Gpu
from viewer.relief.layout import LARGEST_GRID


def upload_atlas(gpu: Gpu, levels: dict[int, Array], srgb: bool = False) -> tuple[Any, Array]:
    """The texture, and for each level (x, y, side, pitch), in texels. The pitch of a single image is 0.

    Each image has a border of one texel that wraps round. The largest level lies at the left, the rest beside it.
    """
    sizes = {level: np.array(images.shape[1::-1]) * (images.shape[2] + 2) for level, images in levels.items()}
    largest, *rest = sorted(sizes, key=lambda level: -sizes[level].prod())
    corners, (left, height) = {largest: (0, 0)}, sizes[largest]
    width = left + max(sizes[level][0] for level in rest)
    x, y, shelf = left, 0, 0
    for level in sorted(rest, key=lambda level: -sizes[level][1]):
        if x + sizes[level][0] > width:
            x, y, shelf = left, y + shelf, 0
        corners[level] = (x, y)
        x, shelf = x + sizes[level][0], max(shelf, sizes[level][1])
    size = (int(width), int(max(height, y + shelf)))
    texture = gpu.ctx.texture(size, 4, internal_format=GL_SRGB8_ALPHA8 if srgb else None)
    texture.repeat_x = texture.repeat_y = False
    gpu.keep(texture, 4 * size[0] * size[1])

    places = np.zeros((LARGEST_GRID.bit_length(), 4))
    for level, images in levels.items():
        rows, columns, side = images.shape[:3]
        x, y = map(int, corners[level])
        bordered = np.pad(
            images.view(np.uint32)[..., 0].transpose(0, 2, 1, 3), ((0, 0), (1, 1), (0, 0), (1, 1)), "wrap"
        )
        texture.write(np.ascontiguousarray(bordered), (x, y, columns * (side + 2), rows * (side + 2)))
        places[level] = (x + 1, y + 1, side, side + 2 if rows * columns > 1 else 0)
    return texture, places
