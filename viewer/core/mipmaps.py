"""The mipmap builder: each level is the mean of 2 x 2 texels of the one before.

An image is rows x columns, or any leading axes and then rows x columns x channels. `mip_chain` makes every level of a
whole image of floats. The `halve_` functions make one level of a tile, and repeat an odd last row or column, so that
the tiles of a raster stay in line.
"""

from collections.abc import Iterator

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.kernels import TO_BYTE, TO_LIGHT, is_opaque

_PAIR_TO_LIGHT = (TO_LIGHT[None, :] | TO_LIGHT[:, None].astype("<u4") << 16).ravel()
_SUM_TO_BYTE = TO_BYTE.take((np.arange(1 << 16) + 2) >> 2, mode="clip")
_BAND_PIXELS = 1 << 16


def sum_of_fours(image: Array) -> Array:
    """Over each 2 x 2 block of an image with even sides."""
    leading = (slice(None),) * max(image.ndim - 3, 0)
    rows = image[*leading, ::2] + image[*leading, 1::2]
    return rows[*leading, :, ::2] + rows[*leading, :, 1::2]


def mip_chain(image: Array, round_up: bool = False) -> Iterator[Array]:
    """An image of linear float32 values with channels, and its levels down to one texel.

    An odd side is resampled. It is rounded down as in OpenGL, or rounded up as in a drawing's pictures.
    """
    yield image
    while (size := image.shape[-2:-4:-1]) != (1, 1):
        if size[0] % 2 == size[1] % 2 == 0:
            image = sum_of_fours(image) * np.float32(0.25)
        else:
            width, height = (max((side + round_up) // 2, 1) for side in size)
            # A box between sizes that do not divide shifts the picture by a fraction of a texel.
            box = round_up or size[0] % width == size[1] % height == 0
            how = Image.Resampling.BOX if box else Image.Resampling.HAMMING
            planes = (Image.fromarray(np.ascontiguousarray(plane)) for plane in np.moveaxis(image, 2, 0))
            image = np.dstack([np.asarray(plane.resize((width, height), how)) for plane in planes])
        yield image


def with_even_sides(pixels: Array) -> Array:
    """With the last row or column repeated where their number is odd."""
    height, width = pixels.shape[:2]
    if height % 2 or width % 2:
        return np.pad(pixels, ((0, height % 2), (0, width % 2), (0, 0)), mode="edge")
    return np.ascontiguousarray(pixels)


def _bands(pixels: Array, half: Array) -> Iterator[tuple[Array, Array]]:
    """Few enough rows to stay in the processor's cache, and the rows of `half` that they make."""
    rows = 2 * max(_BAND_PIXELS // pixels.shape[1], 1)
    for top in range(0, len(pixels), rows):
        yield pixels[top : top + rows], half[top // 2 : (top + rows) // 2]


def halve_colours(pixels: Array) -> Array:
    """RGBA bytes, averaged in linear light and weighted by alpha, so that transparent texels leave no fringe."""
    pixels = with_even_sides(pixels)
    half = np.empty((pixels.shape[0] // 2, pixels.shape[1] // 2, 4), np.uint8)
    for band, out in _bands(pixels, half):
        if is_opaque(band):
            # Four 14-bit lights share a word, so one addition sums them all.
            words = _PAIR_TO_LIGHT.take(band.view("<u2")).view("<u8")
            _SUM_TO_BYTE.take(sum_of_fours(words).view("<u2"), out=out, mode="clip")
        else:
            out[:] = _halve_by_alpha(band) if band[..., 3].any() else 0
    return half


def _halve_by_alpha(pixels: Array) -> Array:
    light = TO_LIGHT.take(pixels)
    light[..., 3] = 1
    total = sum_of_fours(light * pixels[..., 3:].astype(np.int32))
    alpha = total[..., 3:]
    half = TO_BYTE.take((total + alpha // 2) // np.maximum(alpha, 1))
    half[..., 3:] = (alpha + 2) >> 2
    return half


def halve_values(values: Array) -> Array:
    """The mean of each four that are valid. The last channel is 1 where a pixel is valid."""
    values = with_even_sides(values)
    half = np.empty((values.shape[0] // 2, values.shape[1] // 2, values.shape[2]), values.dtype)
    for band, out in _bands(values, half):
        valid = band[..., -1] > 0
        whole, count = valid.all(), np.maximum(sum_of_fours(valid.view(np.uint8)), 1)
        for channel in range(band.shape[2]):
            kept = band[..., channel] if whole else np.where(valid, band[..., channel], 0)
            mean = sum_of_fours(kept.astype(np.result_type(values.dtype, np.float32))) / count
            out[..., channel] = mean if values.dtype.kind == "f" else np.rint(mean)
    return half


def halve_heights(heights: Array) -> Array:
    """Likewise for heights, which are NaN where they are unknown."""
    half = halve_values(np.stack([heights, np.isfinite(heights)], axis=-1))
    return np.where(half[..., 1] > 0, half[..., 0], np.float32(np.nan))
