"""Generated ground on which any error of the mesh shows: fractal heights under slanted stripes."""

import numpy as np


def fractal_heights(side: int, relief: float, seed: int) -> np.ndarray:
    """From 0 to `relief`, with a spectrum like that of eroded mountains."""
    frequency = np.maximum(np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)), 2 / side)
    spectrum = np.fft.rfft2(np.random.default_rng(seed).normal(size=(side, side))) / frequency**1.9
    heights = np.fft.irfft2(spectrum)
    return ((heights - heights.min()) / np.ptp(heights) * relief).astype(np.float32)


def stripes(side: int, period: float) -> np.ndarray:
    """RGB bytes. Each channel is a sine wave that runs another way."""
    y, x = np.indices((side, side)) * (2 * np.pi / period)
    waves = np.sin(np.dstack([0.8 * x + 0.6 * y, 0.37 * y - 0.5 * x, 0.3 * y]))
    return (128 + 90 * waves).astype(np.uint8)
