"""`warp` with bilinear filtering beside OpenCV's warpPerspective, with equal threads."""

from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from benchmarks.measure import Row, race
from viewer import warp
from viewer.core.arrays import Array
from viewer.core.compare import psnr
from viewer.perspective.rasteriser import cores

SIZE, SIDE = (1920, 1080), 1024

# Named for the slope of their lines of constant depth. Each fills the frame.
QUADS = {
    "level": [(-10, -10), (1930, -10), (3000, 1090), (-1080, 1090)],
    "shallow": [(-20, -300), (1960, -20), (2900, 1700), (-900, 1100)],
    "steep": [(-50, -500), (2000, -20), (1950, 1100), (-90, 1700)],
    "turned": [(1960, -20), (2900, 1700), (-900, 1100), (-20, -300)],
}


def source() -> Array:
    """Noise, which is the hardest picture on which to agree."""
    return np.random.default_rng(0).integers(0, 256, (SIDE, SIDE, 3), np.uint8)


def _matrix(corners: list[tuple[int, int]], shift: float) -> Array:
    square = np.array([(0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE)], np.float32)
    return cv2.getPerspectiveTransform(square - shift, np.array(corners, np.float32) - shift)


def opencv(image: Array, corners: list[tuple[int, int]], filter_: str) -> Callable[[], Array]:
    matrix, flags = _matrix(corners, 0.5), cv2.INTER_LINEAR if filter_ == "bilinear" else cv2.INTER_NEAREST
    return lambda: cv2.warpPerspective(image, matrix, SIZE, flags=flags)


def pillow(image: Array, corners: list[tuple[int, int]], filter_: str) -> Callable[[], Image.Image]:
    inverse, picture = np.linalg.inv(_matrix(corners, 0)), Image.fromarray(image)
    numbers, resample = (inverse / inverse[2, 2]).ravel()[:8].tolist(), Image.Resampling[filter_.upper()]
    return lambda: picture.transform(SIZE, Image.Transform.PERSPECTIVE, numbers, resample)


def ours(
    image: Array, corners: list[tuple[int, int]], filter_: str, threads: int, method: str = "constant-z"
) -> Callable[[], Array]:
    return lambda: warp(image, corners, SIZE, method=method, filter=filter_, threads=threads)


def rows(data: Path, scratch: Path) -> Iterator[Row]:
    image, before = source(), cv2.getNumThreads()
    for threads in dict.fromkeys((1, cores())):
        cv2.setNumThreads(threads)
        pairs = [(ours(image, quad, "bilinear", threads), opencv(image, quad, "bilinear")) for quad in QUADS.values()]
        mine, theirs = np.mean([race(*pair, rounds=41) for pair in pairs], axis=0).tolist()
        least = min(psnr(a(), b()) for a, b in pairs)
        work = f"`warp`, bilinear, {threads} thread{'s' * (threads > 1)}"
        note = f"1920 x 1080, mean of {len(pairs)} slopes; at least {least:.0f} dB against it"
        yield Row(work, f"OpenCV {cv2.__version__}, equal threads", mine, theirs, must=1.0, aim=0.6, note=note)
    cv2.setNumThreads(before)
