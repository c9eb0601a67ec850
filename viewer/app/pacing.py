"""Choosing the resolution to draw at while the camera moves."""

import math
from collections import deque
from statistics import median_high

FRAME_SECONDS = 1 / 18
"""The time allowed to a moving frame. It leaves room for slow ones above 15 frames a second."""

FEWEST_LINES = 104
_STEP = 2**0.25


class Pacer:
    """`scale` moves in steps, and reluctantly, because each change costs new targets and shows as a flicker."""

    def __init__(self, software: bool) -> None:
        self._steps = 0
        # A driver warms up in the first frame: a graphics card is not judged by it.
        self._fitting = deque([] if software else [1.0], maxlen=3)

    @property
    def scale(self) -> float:
        return _STEP**-self._steps

    def record(self, scale: float, seconds: float, overhead: float, lines: int) -> None:
        """Learn from a frame drawn at `scale` in a window of so many lines. `overhead` no scale can shorten."""
        allowed = max(FRAME_SECONDS - overhead, 0.4 * FRAME_SECONDS)
        self._fitting.append(scale * math.sqrt(allowed / max(seconds, 1e-6)))
        steps = -math.log(median_high(self._fitting), _STEP)
        if not self._steps - 1.25 < steps < self._steps + 0.25:
            self._steps = math.ceil(steps)
        self._steps = max(min(self._steps, math.floor(math.log(lines / FEWEST_LINES, _STEP))), 0)
