"""Cutting a frame into bands that each end soon. Windows resets a graphics card that is busy for two seconds."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from itertools import pairwise

Box = tuple[int, int, int, int]
"""Left, bottom, width and height."""

BAND_SECONDS = 0.2
FIRST_PIXELS = 1 << 16
MAX_PIXELS = 1 << 18
"""However quick the bands before it: they may have been sky."""
MIN_PIXELS = 1 << 13
"""However slow: each band goes over all the geometry again, and no smaller band shortens that."""


class Bands:
    """Each band is sized by the time of the one before. A frame that has proved quick is drawn again whole."""

    def __init__(self, clock: Callable[[], float] = time.perf_counter) -> None:
        self._clock = clock
        self._last_quick: object = None

    def cut(self, box: Box, cost_key: object) -> Iterator[Box]:
        """Finish drawing each band before taking the next. Frames with an equal `cost_key` cost the same."""
        left, bottom, width, height = box
        top, spent = bottom + height, 0.0
        pixels: float = width * height if self._last_quick == (box, cost_key) else FIRST_PIXELS
        while bottom < top:
            rows = min(max(int(pixels / width), 1), top - bottom)
            began = self._clock()
            yield left, bottom, width, rows
            seconds = self._clock() - began
            bottom, spent = bottom + rows, spent + seconds
            growth = BAND_SECONDS / max(seconds, BAND_SECONDS / 2)
            pixels = min(max(rows * width * growth, MIN_PIXELS), MAX_PIXELS)
        self._last_quick = (box, cost_key) if spent < BAND_SECONDS else None


def rows_of(height: int, count: int, bottom: int = 0) -> list[tuple[int, int]]:
    """Where each of so many equal bands begins and ends."""
    return list(pairwise(bottom + height * band // count for band in range(count + 1)))
