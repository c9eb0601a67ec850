"""Deciding when the scene is drawn, and how: coarsely in motion, and at rest in bands that input can interrupt."""

from __future__ import annotations

import time
from collections.abc import Iterator

from viewer.app.pacing import FEWEST_LINES, FRAME_SECONDS, Pacer
from viewer.app.stage import Stage

_BAND_SECONDS = 0.1
_MOST_BANDS = 24
_LONGEST_PAUSE_SECONDS = 2.0


class Painter:
    def __init__(self, software: bool) -> None:
        self.frames = 0
        self.seconds: float | None = None  # that the last frame took, unless it had shaders to compile
        self.overhead = 0.0  # seconds that showing a frame takes
        self._pacer = Pacer(software)
        self._software = software
        self._begun: object = None  # what the last frame was begun for
        self._settled, self._coarse = True, False
        self._bands: Iterator[bool | None] | None = None
        self._spent = self._full_seconds = 0.0
        self._coarse_seconds = FRAME_SECONDS
        self._programs = 0
        self._pause_ends = 0.0

    @property
    def in_bands(self) -> bool:
        return self._bands is not None

    def owes(self, stage: Stage, moving: bool) -> bool:
        """Whether the picture is out of date, unfinished, or coarser than it need be."""
        self._settled &= not stage.renderer.has_late_data()
        return self._begun != _wanted(stage) or self.in_bands or not self._settled or (self._coarse and not moving)

    def forget(self) -> None:
        """Something else has used the stage's renderer."""
        self._begun = self._bands = None

    def give_up(self, stage: Stage) -> None:
        """Owe nothing until something changes."""
        self._begun, self._bands, self._settled, self._coarse = _wanted(stage), None, True, False

    def paint(self, stage: Stage, moving: bool = False, first: bool = False) -> bool:
        """Draw a frame, or the next band of one. True once there is a new picture, as after a scene's `first` call."""
        if not (moving or first) and self._awaits_detail(stage):
            return False
        scale = self._pacer.scale if moving else 1.0
        if first and self._software:
            scale = min(FEWEST_LINES / stage.size[1], 1.0)
        if moving or self._bands is None or self._begun != _wanted(stage) or not stage.half_drawn:
            self._bands = stage.bands(1 if moving or first else self._band_count(), scale)
            self._begun, self._spent, self._coarse = _wanted(stage), 0.0, scale < 1
            self._programs = stage.renderer.gpu.programs_linked
        began = time.perf_counter()
        settled = next(self._bands)
        self._spent += time.perf_counter() - began
        if settled is None:
            return False
        self.frames += 1
        if stage.renderer.gpu.programs_linked != self._programs:
            # Its time says nothing of the scene or the filter, so it is drawn once more.
            self._bands, self._settled, self.seconds = None, False, None
            return True
        self._bands, self._settled, self.seconds = None, settled, self._spent
        self._pacer.record(scale, self._spent, self.overhead, stage.size[1])
        if self._coarse:
            self._coarse_seconds = self._spent
        else:
            self._full_seconds = self._spent
            self._pause_ends = time.monotonic() + min(2 * self._spent, _LONGEST_PAUSE_SECONDS)
        return True

    def _awaits_detail(self, stage: Stage) -> bool:
        """Pause between slow frames of a still view: they take the processor from the tiles that they wait for."""
        unchanged = self._begun == _wanted(stage) and not (self.in_bands or self._coarse or self._settled)
        slow = (self.seconds or 0.0) > FRAME_SECONDS
        return unchanged and slow and time.monotonic() < self._pause_ends and not stage.gather()

    def _band_count(self) -> int:
        """Each band goes over all the geometry again. That costs at most a coarse frame, so a band is worth two."""
        return min(max(int(self._full_seconds / max(_BAND_SECONDS, 2 * self._coarse_seconds)), 1), _MOST_BANDS)


def _wanted(stage: Stage) -> object:
    return stage.subject, stage.split.active
