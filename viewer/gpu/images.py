"""Mipmapped images on the GPU, and the sampler state that shaders/textures/filtering.glsl expects."""

from __future__ import annotations

from typing import Any

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import decode, premultiply, to_bytes, to_srgb
from viewer.core.errors import warn
from viewer.gpu.context import is_software
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Controls, Frame

RASTER_FILTERS = ("best", "nearest", "bilinear", "trilinear", "aniso")
EXPOSED = Controls(groups=("light.exposure",))
"""What an image of high range adds to its texture's controls."""

_NEAREST, _LINEAR, _LINEAR_MIPMAP_LINEAR = 0x2600, 0x2601, 0x2703


def upload_colours(gpu: Gpu, pixels: Array, *, repeat: bool, name: str = "an image") -> Any:
    """sRGB bytes or linear floats, with straight alpha, as a mipmapped texture that filters in premultiplied light."""
    texture = (_upload_bytes if pixels.dtype == np.uint8 else _upload_light)(gpu, pixels, name)
    texture.repeat_x = texture.repeat_y = repeat
    return texture


def _upload_light(gpu: Gpu, light: Array, name: str) -> Any:
    light = light if light[..., 3].min() == 1 else premultiply(light)
    if size := _reduced_size(gpu, light, name):
        planes = (Image.fromarray(np.ascontiguousarray(plane)) for plane in np.moveaxis(light, 2, 0))
        light = np.dstack([np.asarray(plane.resize(size, Image.Resampling.BOX)) for plane in planes])
    # Half floats end at 65,504, and lose their precision below 0.00006.
    half = 0.01 < light[..., :3].max() < 6e4
    return gpu.texture(light.astype(np.float16) if half else light, "f2" if half else "f4", mipmaps=True)


def _reduced_size(gpu: Gpu, pixels: Array, name: str) -> tuple[int, int] | None:
    height, width = pixels.shape[:2]
    if (excess := max(width, height) / gpu.max_texture_size) <= 1:
        return None
    size = (max(int(width / excess), 1), max(int(height / excess), 1))
    warn(f"{name}: {width} x {height} is past this driver's largest texture; shown at {size[0]} x {size[1]}.")
    return size


def _upload_bytes(gpu: Gpu, pixels: Array, name: str) -> Any:
    if size := _reduced_size(gpu, pixels, name):
        pixels = np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.BOX))
    if (partial := pixels[..., 3] < 255).any():
        pixels = pixels.copy()
        pixels[partial, :3] = to_bytes(to_srgb(decode(pixels[partial])[:, :3]))
    return gpu.texture(pixels, srgb=True, mipmaps=True)


def set_filter(texture: Any, name: str) -> None:
    """Set a mipmapped texture's state for shaders/textures/filtering.glsl under the named filter."""
    modes = {"nearest": (_NEAREST, _NEAREST), "bilinear": (_LINEAR, _LINEAR), TRUTH: (_LINEAR, _LINEAR)}
    texture.filter = modes.get(name, (_LINEAR_MIPMAP_LINEAR, _LINEAR))
    texture.anisotropy = 16.0 if name == "aniso" else 1.0


def bind_image(program: Program, frame: Frame, texture: Any, anchor: Array) -> None:
    """Set the uniforms of shaders/textures/image.glsl."""
    set_filter(texture, frame.filter)
    program.bind("image_texels", texture)
    program.set(image_anchor=anchor % 1 if texture.repeat_x else anchor)


def ignores_gradients(frame: Frame) -> bool:
    """Whether the driver's sampler goes by the neighbouring pixels' coordinates, whatever derivatives it is given.

    llvmpipe's anisotropic filter does. It blots every edge at which those coordinates jump. That stays so
    under TEXELSCOPE_ASSUME_CARD, so this goes by the driver's own name.
    """
    return frame.filter == "aniso" and is_software(frame.gpu.renderer)
