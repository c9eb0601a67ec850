"""How far two frames differ."""

import math
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import premultiply, to_bytes

DEFAULT_THRESHOLD = 0.05
"""Passes noise of a few levels and a stray pixel; fails a 4 x 4 shape that changes by 21 levels."""

_WINDOW = 5
_WHOLE_FRAME_WEIGHT = 4


@dataclass(frozen=True)
class Difference:
    score: float  # 0 for equal frames, at most 1
    psnr: float
    largest: int  # in 8-bit levels
    where: tuple[int, int]  # the middle of the worst window
    picture: Array

    def summary(self, threshold: float) -> str:
        score = f"difference {self.score:.4f} (threshold {threshold:g})"
        return f"{score}, PSNR {self.psnr:.2f} dB, largest {self.largest}/255"

    def complaint(self, name: object, reference_name: object, picture_file: object = None) -> str:
        see = f" See {picture_file}." if picture_file else ""
        return f"{name} differs from {reference_name}, most near pixel {self.where}.{see}"


def size_mismatch(frame: Array, reference: Array, name: object, reference_name: object) -> str | None:
    """A sentence, if they have different sizes and so cannot be compared."""
    sizes = [f"{pixels.shape[1]}x{pixels.shape[0]}" for pixels in (frame, reference)]
    return f"{name} is {sizes[0]}, but {reference_name} is {sizes[1]}." if sizes[0] != sizes[1] else None


def psnr(a: Array, b: Array) -> float:
    """In dB, on sRGB values from 0 to 255. Alpha, if both have it, weighs the colours."""
    mean_square = float(np.mean(np.square(_error(a, b)[..., :3], dtype=np.float64)))
    return 10 * math.log10(1 / mean_square) if mean_square else math.inf


def compare(frame: Array, reference: Array) -> Difference:
    """Compare RGBA bytes of one size.

    The score is the mean error of the worst 5 x 5 window, so a small change is not lost in a large frame,
    or four times the mean error of the whole frame if that is more, so a slight tint is not lost either.
    """
    error = np.abs(_error(frame, reference))
    windows = _window_means(error).max(axis=2)
    y, x = np.unravel_index(windows.argmax(), windows.shape)
    whole = _WHOLE_FRAME_WEIGHT * float(error.mean(axis=(0, 1), dtype=np.float64).max())
    return Difference(
        score=min(max(float(windows.max()), whole), 1.0),
        psnr=psnr(frame, reference),
        largest=round(float(error.max()) * 255),
        where=(int(x), int(y)),
        picture=_picture(reference, error.max(axis=2)),
    )


def _error(a: Array, b: Array) -> Array:
    first, second = (np.asarray(pixels, np.float32) / 255 for pixels in (a, b))
    if first.shape[-1] == second.shape[-1] == 4:
        return premultiply(first) - premultiply(second)
    return first[..., :3] - second[..., :3]


def _window_means(error: Array) -> Array:
    height, width = error.shape[:2]
    padded = np.pad(error, ((_WINDOW // 2,) * 2, (_WINDOW // 2,) * 2, (0, 0)))
    rows = np.sum([padded[i : i + height] for i in range(_WINDOW)], axis=0)
    return np.sum([rows[:, i : i + width] for i in range(_WINDOW)], axis=0) / _WINDOW**2


def _picture(reference: Array, error: Array) -> Array:
    """The reference in dim grey, under errors that run from red to yellow."""
    grey = reference[..., :3].mean(axis=2, keepdims=True) / 255 * 0.3
    heat = np.stack([np.ones_like(error), np.minimum(error * 2, 1), np.zeros_like(error)], axis=-1)
    return to_bytes(grey + (heat - grey) * np.minimum(error * 16, 1)[..., None])
