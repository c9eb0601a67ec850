"""Dynamic resolution: the scale to draw at while the camera moves. Its square is the share of pixels to texture."""

import math
from collections import deque
from statistics import median_high

FRAME_SECONDS = 1 / 18
"""The time allowed to a moving frame. It leaves room for slow ones above 15 frames a second."""

MIN_LINES = 104
_STEP = 2**0.25


class DynamicResolution:
    """`scale` moves in steps, and with hysteresis, because each change costs new targets and shows as a flicker."""

    _MIN_LINES = MIN_LINES
    _POWER = 2.0  # of the scale, that a frame's time follows

    def __init__(self, software: bool) -> None:
        self._steps = 0
        # A driver warms up in the first frame: a graphics card is not judged by it.
        self._affordable_scales = deque([] if software else [1.0], maxlen=3)

    @property
    def scale(self) -> float:
        return _STEP**-self._steps

    def record(self, scale: float, seconds: float, overhead: float, lines: int) -> None:
        """Learn from a frame drawn at `scale` in a window of so many lines. No scale shortens `overhead`."""
        allowed = max(FRAME_SECONDS - overhead, 0.4 * FRAME_SECONDS)
        self._affordable_scales.append(scale * (allowed / max(seconds, 1e-6)) ** (1 / self._POWER))
        steps = -math.log(median_high(self._affordable_scales), _STEP)
        self._go(self._steps if self._steps - 1.25 < steps < self._steps + 0.25 else math.ceil(steps))
        self._steps = max(min(self._steps, math.floor(math.log(lines / self._MIN_LINES, _STEP))), 0)

    def _go(self, steps: int) -> None:
        self._steps = steps


class DynamicShare(DynamicResolution):
    """For frames over a history. Their time rises in jumps, as the history grows, so a better share is tried warily."""

    _MIN_LINES = 63
    _POWER = 1.0
    _FRAMES_AFTER_A_RISE, _FRAMES_AFTER_A_FALL = 4, 36
    _SURE_STEPS = 4  # with more room than this, it rises at once
    _wait = 0  # frames until the share may rise

    def _go(self, steps: int) -> None:
        self._wait -= 1
        if steps > self._steps:
            self._steps, self._wait = steps, self._FRAMES_AFTER_A_FALL
        elif steps < self._steps - self._SURE_STEPS * (self._wait > 0):
            room = self._steps - steps
            self._steps -= 1 + room // 3
            self._wait = self._FRAMES_AFTER_A_RISE
