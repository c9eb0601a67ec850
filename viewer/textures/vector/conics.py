"""Tables of conics in NumPy: rows of x0 y0 cx cy x2 y2 w, where a weight of 0 marks a straight line."""

import numpy as np

from viewer.core.arrays import Array


def sections(conics: Array, t0: Array, t1: Array) -> Array:
    """The part of each between two parameters."""
    start, control, end = conics[:, 0:2], conics[:, 2:4], conics[:, 4:6]
    w = np.where(conics[:, 6] > 0, conics[:, 6], 1)

    def blossom(s: Array, t: Array) -> tuple[Array, Array]:
        k0, k1, k2 = (1 - s) * (1 - t), w * (s * (1 - t) + t * (1 - s)), s * t
        total = k0 + k1 + k2
        return (k0[:, None] * start + k1[:, None] * control + k2[:, None] * end) / total[:, None], total

    (first, w0), (middle, w1), (last, w2) = blossom(t0, t0), blossom(t0, t1), blossom(t1, t1)
    return np.column_stack([first, middle, last, np.where(conics[:, 6] > 0, w1 / np.sqrt(w0 * w2), 0)])


def bulges(conics: Array) -> Array:
    """How far each strays from its chord."""
    x0, y0, cx, cy, x2, y2, w = conics.T
    return w / (1 + w) * np.abs((cx - x0) * (y2 - y0) - (cy - y0) * (x2 - x0)) / np.maximum(lengths(conics), 1e-300)


def lengths(conics: Array) -> Array:
    """Of their chords."""
    return np.hypot(conics[:, 4] - conics[:, 0], conics[:, 5] - conics[:, 1])
