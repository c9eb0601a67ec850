"""Dynamic resolution: the scale to draw at while the camera moves. Its square is the share of pixels to texture."""

import math
from collections import deque
from statistics import median_high

FRAME_SECONDS = 1 / 18
"""The time allowed to a moving frame. It leaves room for slow ones above 15 frames a second."""

MIN_LINES = 104
MIN_LINES_OVER_A_HISTORY = 63
_STEP = 2**0.25


class DynamicResolution:
    """`scale` moves in steps, and with hysteresis, because each change costs new targets and shows as a flicker."""

    def __init__(self, software: bool, min_lines: int = MIN_LINES, power: float = 2.0) -> None:
        """A frame's time is taken to follow that `power` of its scale."""
        self._min_lines, self._power = min_lines, power
        self._steps = 0
        # A driver warms up in the first frame: a graphics card is not judged by it.
        self._affordable_scales = deque([] if software else [1.0], maxlen=3)

    @property
    def scale(self) -> float:
        return _STEP**-self._steps

    def record(self, scale: float, seconds: float, overhead: float, lines: int) -> None:
        """Learn from a frame drawn at `scale` in a window of so many lines. No scale shortens `overhead`."""
        allowed = max(FRAME_SECONDS - overhead, 0.4 * FRAME_SECONDS)
        self._affordable_scales.append(scale * (allowed / max(seconds, 1e-6)) ** (1 / self._power))
        steps = -math.log(median_high(self._affordable_scales), _STEP)
        if not self._steps - 1.25 < steps < self._steps + 0.25:
            self._steps = math.ceil(steps)
        self._steps = max(min(self._steps, math.floor(math.log(lines / self._min_lines, _STEP))), 0)
