"""Mapping an image onto four corners, or straightening four corners of it."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from viewer.core import colour
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.images import MAX_PIXELS
from viewer.core.settings import suggest
from viewer.software import quadrilateral
from viewer.software.clipping import fan
from viewer.software.mipmaps import Mipmaps
from viewer.software.pixels import has_alpha
from viewer.software.rasteriser import checked_size, rasterise
from viewer.software.settings import FILTERS, METHODS
from viewer.software.span_shaders.mipmapped import mipmapped_shader
from viewer.software.span_shaders.sampler8 import sampler8_shader

_LONGEST_IMAGE = 65536
"""Past this, float32 no longer places a pixel within a hundredth of a texel."""


def warp(
    image: npt.ArrayLike,
    corners: npt.ArrayLike,
    size: tuple[int, int],
    *,
    inverse: bool = False,
    method: str = "constant-z",
    filter: str = "best",
    background: int | Sequence[int] = 0,
    threads: int | None = None,
) -> Array:
    """Map an image in perspective into a new one of `size` (width, height), with the same channels.

    `image` is bytes of sRGB, top row first: rows x columns, or rows x columns x 1 to 4 channels, of which a second
    or fourth is straight alpha. `corners` are the x and y to which its top-left, top-right, bottom-right and
    bottom-left go, with (0, 0) the outer corner of the first pixel. With `inverse` they are four points of the image
    instead, which go to the corners of the result.

    `background` is a level or a pixel; it lies round the image and shows through its alpha.
    `best` and `trilinear` filter in linear light and antialias the outline. `nearest` and `bilinear` work on the
    sRGB bytes. Raises InputError for arguments that cannot be used.
    """
    given = np.asarray(image)
    pixels, size, points = _checked_image(given), checked_size(size), quadrilateral.checked(corners)
    check_choice("method", method, METHODS)
    check_choice("filter", filter, FILTERS)
    if threads is not None and threads < 1:
        raise InputError(f"{threads} threads can do no work. Give 1 or more.")
    height, width, channels = pixels.shape
    behind = _checked_background(background, channels)

    if inverse:
        to_image = quadrilateral.from_rectangle(points, size)
    else:
        to_image = np.linalg.inv(quadrilateral.from_rectangle(points, (width, height)))
    edges, smooth = quadrilateral.image_edges(to_image, (width, height)), filter in ("best", "trilinear")
    vertices = quadrilateral.outline(to_image, edges, size, 0.5 if smooth else 0.0, guard=not inverse)

    frame = _blank((size[1], size[0], channels), behind, covered=_covers(edges, size))
    if len(vertices) >= 3:
        if smooth:
            shader = mipmapped_shader(Mipmaps(pixels), frame, filter, edges, _as_light(behind))
        else:
            shader = sampler8_shader(pixels, frame, filter, behind)
        rasterise(vertices, np.array(fan(len(vertices))), size, method, shader, threads=threads)
    return frame if given.ndim == 3 else frame[..., 0]


def check_choice(what: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(f"{name}: no such {what}. {suggest(str(name), known)}")


def _checked_image(image: Array) -> Array:
    pixels = image[..., None] if image.ndim == 2 else image
    if pixels.dtype != np.uint8 or pixels.ndim != 3 or not pixels.size or pixels.shape[2] > 4:
        raise InputError(
            f"an array of {image.dtype} with shape {image.shape} is not an image. "
            "Give uint8, as rows x columns or rows x columns x 1 to 4 channels."
        )
    if pixels.shape[0] * pixels.shape[1] > MAX_PIXELS or max(pixels.shape) > _LONGEST_IMAGE:
        raise InputError(f"the image has over {MAX_PIXELS:,} pixels, or over {_LONGEST_IMAGE:,} a side. Scale it down.")
    return np.ascontiguousarray(pixels)


def _checked_background(background: int | Sequence[int], channels: int) -> Array:
    levels = np.ravel(background).tolist()
    if len(levels) not in (1, channels) or not all(level in range(256) for level in levels):
        raise InputError(f"{background}: not a background for this image. Give 1 or {channels} levels from 0 to 255.")
    return np.array(levels * (channels // len(levels)), np.uint8)


def _covers(edges: Array, size: tuple[int, int]) -> bool:
    """Whether every pixel's centre is well inside the image."""
    return all(
        c + min(a, a * (2 * size[0] - 1)) / 2 + min(b, b * (2 * size[1] - 1)) / 2 > 0.25 for a, b, c in edges.tolist()
    )


def _blank(shape: tuple[int, int, int], background: Array, covered: bool) -> Array:
    if not covered and not background.any():
        return np.zeros(shape, np.uint8)
    frame = np.empty(shape, np.uint8)
    if not covered:
        frame[:] = np.tile(background, (shape[1], 1))
    return frame


def _as_light(pixel: Array) -> Array:
    colours, alpha = (pixel[:-1], pixel[-1]) if has_alpha(len(pixel)) else (pixel, 255)
    return colour.decode(np.array([*np.resize(colours, 3), alpha], np.uint8))
