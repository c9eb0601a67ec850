"""Every level and direction of a table in one 2D texture, so that one bilinear fetch reaches any of them."""

import math
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.device import GL_SRGB8_ALPHA8, Gpu
from viewer.textures.relief.layout import LARGEST_GRID

Blocks = dict[int, tuple[int, int]]
"""For each level, the count and the side of its square images."""
Layout = tuple[tuple[int, int], dict[int, tuple[int, int, int]]]
"""The size of the whole, and each level's x, y and columns."""

_WIDTH_STEP = 8


def upload_atlas(gpu: Gpu, levels: dict[int, Array], srgb: bool = False) -> tuple[Any, Array]:
    """The texture, and for each level (x, y, side, columns). A level's images lie in rows of so many columns.

    Each image has a border of one texel that wraps round.
    """
    blocks = {level: (len(images), images.shape[1] + 2) for level, images in sorted(levels.items())}
    size, corners = atlas_layout(blocks)
    texture = gpu.ctx.texture(size, 4, internal_format=GL_SRGB8_ALPHA8 if srgb else None)
    texture.repeat_x = texture.repeat_y = False
    gpu.keep(texture, 4 * size[0] * size[1])

    places = np.ones((LARGEST_GRID.bit_length(), 4))
    for level, images in levels.items():
        (x, y, columns), pitch = corners[level], blocks[level][1]
        bordered = np.pad(images.view(np.uint32)[..., 0], ((0, 0), (1, 1), (1, 1)), "wrap")
        for row, first in enumerate(range(0, len(images), columns)):
            strip = np.ascontiguousarray(bordered[first : first + columns].transpose(1, 0, 2))
            texture.write(strip, (x, y + row * pitch, strip.shape[1] * pitch, pitch))
        places[level] = (x + 1, y + 1, pitch - 2, columns)
    return texture, places


def atlas_layout(blocks: Blocks) -> Layout:
    """The smallest of many packings."""
    widest = max(pitch for _, pitch in blocks.values())
    tries = (_packed(blocks, width) for width in range(widest, 3 * widest, _WIDTH_STEP))
    return min(tries, key=lambda layout: math.prod(layout[0]))


def _packed(blocks: Blocks, width: int) -> Layout:
    """Guillotine packing: each block takes the smallest gap that holds it, or else new rows at the bottom."""
    gaps: list[tuple[int, int, int, int]] = []  # x, y, width and height
    corners, bottom = {}, 0
    for level, (count, pitch) in blocks.items():
        roomy = [gap for gap in gaps if (gap[2] // pitch) * (gap[3] // pitch) >= count]
        if roomy:
            gaps.remove(gap := min(roomy, key=lambda gap: gap[2] * gap[3]))
        else:
            gap = (0, bottom, width, math.ceil(count / (width // pitch)) * pitch)
            bottom += gap[3]
        x, y, across, down = gap
        columns = math.ceil(count / (down // pitch))
        wide, high = columns * pitch, math.ceil(count / columns) * pitch
        gaps += [(x + wide, y, across - wide, down), (x, y + high, wide, down - high)]
        corners[level] = (x, y, columns)
    return (width, bottom), corners
