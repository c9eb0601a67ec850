"""The warps that are timed and scored, by us and by the peers."""

from collections.abc import Callable

import cv2
import numpy as np
from PIL import Image

from viewer import warp

SIZE, SIDE = (1920, 1080), 1024
Corners = list[tuple[int, int]]

# Named for the slope of their lines of constant depth. Each fills the frame.
QUADS = {
    "level": [(-10, -10), (1930, -10), (3000, 1090), (-1080, 1090)],
    "shallow": [(-20, -300), (1960, -20), (2900, 1700), (-900, 1100)],
    "steep": [(-50, -500), (2000, -20), (1950, 1100), (-90, 1700)],
    "turned": [(1960, -20), (2900, 1700), (-900, 1100), (-20, -300)],
}


def source() -> np.ndarray:
    """Noise, which is the hardest picture on which to agree."""
    return np.random.default_rng(0).integers(0, 256, (SIDE, SIDE, 3), np.uint8)


def homography(corners: Corners | np.ndarray, shift: float, side: int = SIDE) -> np.ndarray:
    square = np.array([(0, 0), (side, 0), (side, side), (0, side)], np.float32)
    return cv2.getPerspectiveTransform(square - shift, np.array(corners, np.float32) - shift)


def opencv(image: np.ndarray, corners: Corners, filter_: str) -> Callable[[], np.ndarray]:
    matrix, flags = homography(corners, 0.5), cv2.INTER_LINEAR if filter_ == "bilinear" else cv2.INTER_NEAREST
    return lambda: cv2.warpPerspective(image, matrix, SIZE, flags=flags)


def pillow(image: np.ndarray, corners: Corners, filter_: str) -> Callable[[], Image.Image]:
    inverse, picture = np.linalg.inv(homography(corners, 0)), Image.fromarray(image)
    numbers, resample = (inverse / inverse[2, 2]).ravel()[:8].tolist(), Image.Resampling[filter_.upper()]
    return lambda: picture.transform(SIZE, Image.Transform.PERSPECTIVE, numbers, resample)


def ours(
    image: np.ndarray, corners: Corners, filter_: str, threads: int, method: str = "constant-z"
) -> Callable[[], np.ndarray]:
    return lambda: warp(image, corners, SIZE, method=method, filter=filter_, threads=threads)
