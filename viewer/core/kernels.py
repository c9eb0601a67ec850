"""Arithmetic on pixels. Colours are RGBA bytes: sRGB with straight alpha."""

from collections.abc import Iterator

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_linear, to_srgb

_TO_LIGHT = np.round(to_linear(np.arange(256) / 255) * 16383).astype(np.uint16)
_TO_BYTE = to_bytes(to_srgb(np.arange(16384) / 16383))
_PAIR_TO_LIGHT = (_TO_LIGHT[None, :] | _TO_LIGHT[:, None].astype("<u4") << 16).ravel()
_SUM_TO_BYTE = _TO_BYTE.take((np.arange(1 << 16) + 2) >> 2, mode="clip")
_BAND_PIXELS = 1 << 16


def _even(pixels: Array) -> Array:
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
    """The mean of each four in linear light, weighed by alpha, so that what is clear leaves no fringe."""
    pixels = _even(pixels)
    half = np.empty((pixels.shape[0] // 2, pixels.shape[1] // 2, 4), np.uint8)
    for band, out in _bands(pixels, half):
        if is_opaque(band):
            # Four 14-bit lights share a word, so one addition sums them all.
            words = _PAIR_TO_LIGHT.take(band.view("<u2")).view("<u8")
            _SUM_TO_BYTE.take(_sum_of_fours(words).view("<u2"), out=out, mode="clip")
        else:
            out[:] = _halve_by_alpha(band) if band[..., 3].any() else 0
    return half


def is_opaque(pixels: Array) -> bool:
    return bool(pixels.view("<u4").min() >= 0xFF000000)


def _halve_by_alpha(pixels: Array) -> Array:
    light = _TO_LIGHT.take(pixels)
    light[..., 3] = 1
    total = _sum_of_fours(light * pixels[..., 3:].astype(np.int32))
    alpha = total[..., 3:]
    half = _TO_BYTE.take((total + alpha // 2) // np.maximum(alpha, 1))
    half[..., 3:] = (alpha + 2) >> 2
    return half


def _sum_of_fours(values: Array) -> Array:
    rows = values[::2] + values[1::2]
    return rows[:, ::2] + rows[:, 1::2]


def halve_values(values: Array) -> Array:
    """The mean of each four that are valid. The last channel is 1 where a pixel is valid."""
    values = _even(values)
    half = np.empty((values.shape[0] // 2, values.shape[1] // 2, values.shape[2]), values.dtype)
    for band, out in _bands(values, half):
        valid = band[..., -1] > 0
        whole, count = valid.all(), np.maximum(_sum_of_fours(valid.view(np.uint8)), 1)
        for channel in range(band.shape[2]):
            kept = band[..., channel] if whole else np.where(valid, band[..., channel], 0)
            mean = _sum_of_fours(kept.astype(np.result_type(values.dtype, np.float32))) / count
            out[..., channel] = mean if values.dtype.kind == "f" else np.rint(mean)
    return half


def halve_heights(heights: Array) -> Array:
    """Likewise for heights, which are NaN where they are unknown."""
    half = halve_values(np.stack([heights, np.isfinite(heights)], axis=-1))
    return np.where(half[..., 1] > 0, half[..., 0], np.float32(np.nan))


def premultiplied(pixels: Array) -> Array:
    """Colours times alpha in linear light, as an sRGB texture must hold them. Changes `pixels`."""
    if pixels[..., 3].min() < 255:
        partial = pixels[..., 3] < 255
        some = pixels[partial]
        pixels[partial, :3] = _TO_BYTE[_TO_LIGHT[some[:, :3]] * some[:, 3:].astype(np.int32) // 255]
    return pixels


def sample(field: Array, xs: Array, ys: Array) -> Array:
    """Interpolate a float32 field whose first value lies at (0.5, 0.5), repeating its edges.

    Catmull-Rom, held within the four nearest values so that cliffs do not ring; bilinear beside NaN.
    """
    height, width = field.shape
    placed = np.isfinite(xs) & np.isfinite(ys)
    columns, across, u = _taps(np.where(placed, xs, 0).reshape(-1), width)
    rows, down, v = _taps(np.where(placed, ys, 0).reshape(-1), height)
    values = np.asarray(field, np.float32).take((rows * width)[:, None] + columns)
    near = values[1:3, 1:3].reshape(4, -1)
    # Differences from one tap are weighed, so that level ground stays exactly level.
    cubic = near[0] + (((values - near[0]) * across).sum(axis=1) * down).sum(axis=0)
    out = np.clip(cubic, near.min(axis=0), near.max(axis=0))
    if (holed := np.isnan(out)).any():
        near, u, v = near[:, holed], u[holed], v[holed]
        weights = np.stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v]) * np.isfinite(near)
        total = weights.sum(axis=0)
        out[holed] = np.nansum(near * weights, axis=0) / np.where(total > 0.05, total, np.nan)
    return np.where(placed, out.reshape(placed.shape), np.float32(np.nan))


def _taps(places: Array, count: int) -> tuple[Array, Array, Array]:
    """Along one axis: four indexes for each place, their weights, and how far it lies past the second."""
    places = np.clip(places - 0.5, 0, count - 1)
    first = places.astype(np.intp)
    t = (places - first).astype(np.float32)
    weights = [((2 - t) * t - 1) * t, (3 * t - 5) * t * t + 2, ((4 - 3 * t) * t + 1) * t, (t - 1) * t * t]
    return np.clip(first + np.arange(-1, 3)[:, None], 0, count - 1), np.stack(weights) / 2, t
