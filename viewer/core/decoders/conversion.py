"""From a file's own values to four channels, of colours or of data."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.decoders.decoder import Header

_GREATEST = 1e30
"""Larger values count as infinite: float32 must hold their sums."""


def finite(values: Array) -> tuple[Array, int]:
    """As float32, with NaN as 0 and infinities as the greatest and least of the rest; and how many texels had any."""
    with np.errstate(invalid="ignore"):
        values = values.astype(np.float32, copy=False)
        if -_GREATEST < values.min() <= values.max() < _GREATEST:
            return values, 0
        known = np.abs(values) < _GREATEST
        low, high = values.min(where=known, initial=0), values.max(where=known, initial=1)
        return np.nan_to_num(values.clip(low, high)), int(np.count_nonzero(~known.all(axis=-1)))


def as_data(values: Array, header: Header) -> Array:
    colours, alpha = _split(values, header)
    if colours.shape[2] == 4:
        colours = _without_inks(colours)
    return values if values.shape[2] == 4 and header.channels != "CMYK" else _joined(colours, alpha)


def as_colours(values: Array, header: Header) -> Array:
    """sRGB bytes, or linear floats if it has high range. Alpha is straight."""
    space = header.space
    if values.dtype == np.uint8 and space.is_srgb and not header.premultiplied:
        return as_data(values, header)
    colours, alpha = _split(values, header)
    if colours.shape[2] == 4 and not space.profile:
        colours = _without_inks(colours)
    opacity = None if alpha is None else np.clip(alpha / np.float32(_full(alpha)), 0, 1)
    if header.premultiplied and opacity is not None:
        colours, opacity = _straight(colours, opacity)
    if header.high_range:
        return _joined(np.clip(space.light(colours), 0, _GREATEST), opacity)
    return _joined(space.srgb_bytes(colours), None if opacity is None else to_bytes(opacity))


def _full(values: Array) -> int:
    return 1 if values.dtype.kind == "f" else int(np.iinfo(values.dtype).max)


def _split(values: Array, header: Header) -> tuple[Array, Array | None]:
    """Grey, RGB or CMYK, and any alpha."""
    count = len(header.channels) - header.has_alpha
    if header.channels == "RG":
        return _with_blue(values), None
    return values[..., :count], values[..., count : count + 1] if header.has_alpha else None


def _with_blue(values: Array) -> Array:
    """Two channels of whole numbers are nearly always a normal's x and y, and blue is then its z."""
    if values.dtype.kind == "f":
        return np.dstack([values, np.zeros_like(values[..., 0])])
    half = np.float32(_full(values) / 2)
    x, y = (values[..., channel] / half - 1 for channel in (0, 1))
    return np.dstack([values, np.rint((np.sqrt(np.maximum(1 - x * x - y * y, 0)) + 1) * half).astype(values.dtype)])


def _without_inks(cmyk: Array) -> Array:
    clear = 1 - cmyk / np.float32(_full(cmyk))
    return _like(clear[..., :3] * clear[..., 3:] * _full(cmyk), cmyk)


def _straight(colours: Array, opacity: Array) -> tuple[Array, Array]:
    if colours.dtype.kind == "f":
        # Light with no alpha, such as a render's glow or sky, would be lost. It covers as much as it is bright.
        opacity = np.where(opacity > 1e-4, opacity, np.clip(colours.max(axis=-1, keepdims=True), 0, 1))
    return _like(colours / np.maximum(opacity, np.float32(1e-6)), colours), opacity


def _like(values: Array, model: Array) -> Array:
    return values if model.dtype.kind == "f" else np.rint(values).clip(0, _full(model)).astype(model.dtype)


def _joined(colours: Array, alpha: Array | None) -> Array:
    joined = np.empty((*colours.shape[:2], 4), colours.dtype)
    if colours.dtype == np.uint8 and alpha is None and colours.shape[2] == 3:
        # Words that begin at every third byte are copied several times as fast as channels are.
        words = joined.reshape(-1).view("<u4")[:-1]
        overlapping = np.ndarray(len(words), "<u4", np.ascontiguousarray(colours), strides=(3,))
        np.bitwise_or(overlapping, np.uint32(0xFF000000), out=words)
        joined[-1, -1] = (*colours[-1, -1], 255)
        return joined
    for channel in range(3):
        joined[..., channel] = colours[..., channel % colours.shape[2]]
    joined[..., 3] = _full(joined) if alpha is None else alpha[..., 0]
    return joined
