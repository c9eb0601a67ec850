"""Illuminance in high dynamic range, as a 16-bit grey PNG with the channels one below another.

A value v stands for 2^(v / 128 - 40) lux, and 0 for none, so a texel is within 0.3% of what was stored.
"""

from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.images import open_image
from viewer.core.png import fast_png

_STEPS_A_STOP = 128
_LOWEST_STOP = -40
_HIGHEST_VALUE = 160 * _STEPS_A_STOP  # 2^120 lux, which float32 still holds
_BAND_ROWS = 16  # few enough to stay in the processor's cache


def encode(lux: Array) -> bytes:
    values = np.empty((lux.shape[2], *lux.shape[:2]), ">u2")
    for top in range(0, len(lux), _BAND_ROWS):
        planes = np.moveaxis(lux[top : top + _BAND_ROWS], 2, 0)
        steps = (np.log2(np.maximum(planes, np.float32(2.0**_LOWEST_STOP))) - _LOWEST_STOP) * _STEPS_A_STOP
        values[:, top : top + _BAND_ROWS] = np.minimum(steps + 0.5, _HIGHEST_VALUE).astype(np.uint16)
    return fast_png(values.reshape(-1, lux.shape[1]))


def decode(data: bytes, channels: int, name: str | Path) -> Array:
    """Height x width x channels, float32."""
    values = np.asarray(open_image(data, name))
    if values.ndim != 2 or values.dtype != np.uint16 or channels not in (1, 3) or len(values) % channels:
        raise InputError(f"{name}: its illuminance pages are damaged. Run `texelscope atlas` again.")
    table = np.exp2(np.arange(_HIGHEST_VALUE + 1) / _STEPS_A_STOP + _LOWEST_STOP).astype(np.float32)
    table[0] = 0
    return np.stack(np.split(table.take(values, mode="clip"), channels), axis=2)
