"""The baseline: the same drawing as an ordinary mipmapped raster."""

from __future__ import annotations

from typing import Any

import numpy as np

from viewer.core.errors import warn
from viewer.core.progress import progress
from viewer.gpu.device import GL_SRGB8_ALPHA8, Gpu
from viewer.gpu.target import Target
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.uploaded import Uploaded

_TILE = 1024


def raster_size(packed: Packed, longest: int) -> tuple[int, int]:
    sides = np.subtract(packed.box[2:], packed.box[:2])
    width, height = (max(round(longest * side / sides.max()), 1) for side in sides.tolist())
    return width, height


def rasterise(gpu: Gpu, packed: Packed, tree: Uploaded, longest: int, min_width: float, name: str) -> Any:
    """A texture with `longest` pixels on its longer side, each the drawing's mean over its square."""
    if longest > gpu.max_texture_size:
        warn(f"{name}: this driver's largest texture is {gpu.max_texture_size} pixels, so the raster is that size.")
    width, height = raster_size(packed, min(longest, gpu.max_texture_size))
    ctx, before = gpu.ctx, gpu.ctx.fbo
    texture = gpu.keep(ctx.texture((width, height), 4, internal_format=GL_SRGB8_ALPHA8), width * height * 16 // 3)
    program = gpu.program("common/screen.vert", "textures/vector/raster.frag", tree.variant)
    tile = Target(gpu, (min(_TILE, width), min(_TILE, height)), "f1")
    corners = [(x, y) for y in range(0, height, _TILE) for x in range(0, width, _TILE)]
    with progress("Rasterising", len(corners)) as task:
        for x, y in corners:
            size = (min(_TILE, width - x), min(_TILE, height - y))
            tile.framebuffer.viewport = (0, 0, *size)
            tile.framebuffer.use()
            # Blending may be on, and over a clear tile it changes nothing.
            tile.framebuffer.clear()
            tree.bind(program, np.zeros(2), min_width)
            program.set(raster_corner=(x, y), raster_size=(width, height))
            program.draw_fullscreen()
            texture.write(tile.framebuffer.read((0, 0, *size), 4), (x, y, *size))
            task.advance()
    before.use()
    tile.release()
    texture.build_mipmaps()
    return texture
