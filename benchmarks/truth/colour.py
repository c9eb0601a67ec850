"""sRGB, and the score of a frame."""

import math

import numpy as np

_LEVELS = np.arange(256) / 255
LINEAR = np.where(_LEVELS <= 0.04045, _LEVELS / 12.92, ((_LEVELS + 0.055) / 1.055) ** 2.4).astype(np.float32)
"""The light of each sRGB byte."""


def srgb_bytes(light: np.ndarray) -> np.ndarray:
    light = light.clip(0, 1)
    return np.rint(255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)).astype("u1")


def psnr(frame: np.ndarray, truth: np.ndarray) -> float:
    """In dB, on the sRGB bytes of opaque pictures."""
    if truth[..., :3].std() < 2:
        raise ValueError("the truth is blank, so matching it would prove nothing")
    mean_square = np.mean(np.square(frame[..., :3].astype(float) - truth[..., :3]))
    return 10 * math.log10(255**2 / mean_square) if mean_square else math.inf
