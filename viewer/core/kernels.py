"""Arithmetic on pixels. Colours are RGBA bytes: sRGB with straight alpha."""

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_linear, to_srgb

# Between sRGB bytes and 14-bit linear light.
TO_LIGHT = np.round(to_linear(np.arange(256) / 255) * 16383).astype(np.uint16)
TO_BYTE = to_bytes(to_srgb(np.arange(16384) / 16383))

_BATCH = 8192
"""Few enough samples to stay in the processor's cache."""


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
