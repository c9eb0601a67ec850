"""A material's maps on the GPU. Their GLSL side is shaders/textures/pbr/maps.glsl."""

from __future__ import annotations

from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.shading import Map
from viewer.core.texture_image import CLAMP, MIRROR, WHITE, EncodedImage, TextureImage
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.gpu.images import set_filter
from viewer.textures.pbr import normals

NORMAL_MAPS = ("normal", "bump")
ALPHA_MAPS = ("opacity", "specular")
"""Those whose alpha is read."""


def texels_key(name: str, source: Map) -> object:
    """Equal for two maps that one MapTexture can serve."""
    kind = (name, source.strength) if name in NORMAL_MAPS else (name == "emission", name in ALPHA_MAPS)
    return id(source.image.source), source.image.wrap, kind


def blank_of(name: str) -> Array:
    """One texel that stands for a map that cannot be read. Its factor alone would make a surface glow, or be metal."""
    if name == "specular":
        return np.zeros((1, 1, 4), np.uint8)
    value = {"emission": (0, 0, 0), "metalness": (255, 255, 0), "roughness": (255, 255, 0)}.get(name, (255, 255, 255))
    return np.array([[(*((128, 128, 255) if name in NORMAL_MAPS else value), 255)]], np.uint8)


def map_pixels(name: str, image: TextureImage) -> Array:
    """RGBA bytes. Only an emissive map has colours; the others keep their own values, whatever profile they have."""
    source = image.source
    if isinstance(source, EncodedImage) and not source.header.plain and name != "emission":
        pixels = source.decoded(data=True)
    else:
        pixels = image.pixels
    return blank_of(name) if pixels is WHITE else pixels


class MapTexture:
    """`pixels` are the map's RGBA bytes."""

    def __init__(self, gpu: Gpu, name: str, source: Map, pixels: Array) -> None:
        wrap = source.image.wrap
        repeat = (wrap[0] != CLAMP, wrap[1] != CLAMP)
        while max(pixels.shape[:2]) * (2 if MIRROR in wrap else 1) > gpu.max_texture_size:
            pixels = pixels[::2, ::2]
        self.has_alpha = name == "opacity" and bool(pixels[..., 3].min() < 255)
        self.scale = np.where(np.equal(wrap, MIRROR), 0.5, 1.0)  # from the image's coordinates to the texture's
        if name not in NORMAL_MAPS:
            self.texels: Any = gpu.texture(_mirrored(pixels, wrap), srgb=name == "emission", mipmaps=True)
        else:
            if name == "normal" or normals.holds_normals(pixels):
                x, y = normals.tilts_of_normals(pixels, source.strength)
            else:
                x, y = normals.tilts_of_heights(pixels, source.strength, repeat)
            finest, *others = normals.normal_levels((_mirrored(x, wrap), _mirrored(y, wrap)), repeat)
            self.texels = gpu.texture(finest, mipmaps=True)
            for number, level in enumerate(others, 1):
                self.texels.write(level, level=number)
        self.texels.repeat_x, self.texels.repeat_y = repeat

    def filtered(self, frame: Frame, nearest: bool) -> Any:
        """The texture, with its sampler set for a frame."""
        set_filter(self.texels, frame.filter)
        ctx, (shrunk, magnified) = frame.gpu.ctx, self.texels.filter
        shrunk = ctx.LINEAR_MIPMAP_NEAREST if frame.filter == "best" else shrunk  # A probe reads one level.
        self.texels.filter = shrunk, ctx.NEAREST if nearest else magnified
        return self.texels


def _mirrored(values: Array, wrap: tuple[int, int]) -> Array:
    for axis, mode in zip((1, 0), wrap, strict=True):
        if mode == MIRROR:
            values = np.concatenate([values, np.flip(values, axis)], axis)
    return values
