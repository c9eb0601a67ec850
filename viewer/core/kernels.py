"""Arithmetic on pixels. Colours are RGBA bytes: sRGB with straight alpha."""

import math
from functools import lru_cache

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_linear, to_srgb

# Between sRGB bytes and 14-bit linear light.
TO_LIGHT = np.round(to_linear(np.arange(256) / 255) * 16383).astype(np.uint16)
TO_BYTE = to_bytes(to_srgb(np.arange(16384) / 16383))

_BATCH = 8192
"""Few enough samples to stay in the processor's cache."""
_BAND_ROWS = 8


def is_opaque(pixels: Array) -> bool:
    return bool(pixels.view("<u4").min() >= 0xFF000000)


def premultiplied(pixels: Array) -> Array:
    """Colours times alpha in linear light, as an sRGB texture must hold them. Changes `pixels`."""
    if not is_opaque(pixels):
        partial = pixels[..., 3] < 255
        some = pixels[partial]
        pixels[partial, :3] = TO_BYTE[TO_LIGHT[some[:, :3]] * some[:, 3:].astype(np.int32) // 255]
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


def sample_rows_and_columns(field: Array, xs: Array, ys: Array) -> Array:
    """As `sample` at every pair of these, and several times as fast."""
    if not np.isfinite(field).all():
        known = np.isfinite(field).any()
        return sample(field, *np.meshgrid(xs, ys)) if known else np.full((len(ys), len(xs)), np.nan, np.float32)
    out = low = high = np.asarray(field, np.float32)
    for places in (xs, ys):
        out, low, high = (np.ascontiguousarray(each.T) for each in (out, low, high))
        taps, weights, _ = _taps(places, len(out))
        near = out[taps[1]]
        out = near + sum((out[taps[k]] - near) * weights[k, :, None] for k in (0, 2, 3))
        low, high = np.minimum(low[taps[1]], low[taps[2]]), np.maximum(high[taps[1]], high[taps[2]])
    return np.clip(out, low, high)


def sample_colours(pixels: Array, xs: Array, ys: Array) -> Array:
    """Interpolate colours bilinearly, weighed by alpha. Places lie between the centres of the outermost pixels."""
    if not (opaque := is_opaque(pixels)):
        pixels = np.asarray(Image.fromarray(pixels).convert("RGBa"))
    # Four channels share a word, each with eight spare bits for its weight.
    words, width = pixels.astype("<u2").view("<u8").ravel(), pixels.shape[1]
    out = np.empty((*xs.shape, 4), np.uint8)
    for start in range(0, xs.size, _BATCH):
        x, y = (_fixed_point(places.ravel()[start : start + _BATCH]) for places in (xs, ys))
        first, u, v = (y >> 8) * width + (x >> 8), (x & 255).view(np.uint64), (y & 255).view(np.uint64)
        a, b, c, d = (words[step:].take(first, mode="clip") for step in (0, 1, width, width + 1))
        out.reshape(-1)[4 * start : 4 * (start + _BATCH)] = _mix(_mix(a, b, u), _mix(c, d, u), v).view("<u2")
    return out if opaque else np.array(Image.frombytes("RGBa", (out.shape[1], len(out)), out.tobytes()).convert("RGBA"))


def resize_opaque(pixels: Array, box: tuple[float, ...], size: tuple[int, int], bilinear: bool) -> Array:
    """A box that lies a filter's reach within the pixels, as Pillow resizes it, in half the time.

    Each pass turns the picture over, and makes a few rows at a time as the product of two small matrices.
    """
    for first, last, count in zip(box[:2], box[2:], size, strict=True):
        rows = np.ascontiguousarray(pixels.view("<u4")[..., 0].T).view(np.uint8)
        taps, weights = _bands_of_filter(first, (last - first) / count, count, bilinear)
        pixels = np.empty((len(taps), _BAND_ROWS, rows.shape[1]), np.uint8)
        for part in (slice(at, at + _BAND_ROWS) for at in range(0, len(taps), _BAND_ROWS)):
            sums = weights[part] @ rows.take(taps[part], axis=0, mode="clip").astype(np.float32)
            sums += 0.5
            pixels[part] = sums.clip(0, 255, out=sums)
        pixels = pixels.reshape(-1, rows.shape[1] // 4, 4)[:count]
    return pixels


@lru_cache(maxsize=64)
def _bands_of_filter(first: float, step: float, count: int, bilinear: bool) -> tuple[Array, Array]:
    """For each band of rows: the source's rows that it reads, and a row of their weights for each of its own."""
    scale = max(step, 1)
    reach = scale * (1 if bilinear else 2)
    centres = first - 0.5 + (np.arange(count + -count % _BAND_ROWS).reshape(-1, _BAND_ROWS) + 0.5) * step
    taps = np.ceil(centres[:, :1] - reach).astype(np.intp) + np.arange(math.ceil((_BAND_ROWS - 1) * step + 2 * reach))
    x = np.abs(taps[:, None] - centres[..., None]) / scale
    if bilinear:
        weights = np.maximum(1 - x, 0)
    else:  # Catmull-Rom
        weights = np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, (((2.5 - 0.5 * x) * x - 4) * x + 2) * (x < 2))
    return taps, (weights / weights.sum(axis=2, keepdims=True)).astype(np.float32)


def _fixed_point(places: Array) -> Array:
    """From the first pixel's centre, in 256ths."""
    return (places * 256 - 127.5).astype(np.int64)


def _mix(a: Array, b: Array, share: Array) -> Array:
    return ((a << 8) + (b - a) * share + 0x0080008000800080) >> 8 & 0x00FF00FF00FF00FF


def _taps(places: Array, count: int) -> tuple[Array, Array, Array]:
    """Along one axis: four indexes for each place, their weights, and how far it lies past the second."""
    places = np.clip(places - 0.5, 0, count - 1)
    first = places.astype(np.intp)
    t = (places - first).astype(np.float32)
    weights = [((2 - t) * t - 1) * t, (3 * t - 5) * t * t + 2, ((4 - 3 * t) * t + 1) * t, (t - 1) * t * t]
    return np.clip(first + np.arange(-1, 3)[:, None], 0, count - 1), np.stack(weights) / 2, t
