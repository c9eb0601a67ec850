"""Deciding when the scene is drawn, and how: a share of it in motion, and at rest in bands that input can interrupt.

Once a frame at rest is whole, it is refined, a pass at a time.
"""

import time
from collections.abc import Iterator

from viewer.app.dynamic_resolution import FRAME_SECONDS, MIN_LINES, DynamicResolution, DynamicShare
from viewer.app.refinement import refine
from viewer.app.viewport import Viewport
from viewer.render.antialiasing import ROUND

_BAND_SECONDS = 0.1
_MAX_BANDS = 24
_MAX_PAUSE_SECONDS = 2.0
_SMOOTH_SECONDS = 1 / 40
"""A moving frame is antialiased if it then takes less than this."""


class RedrawScheduler:
    def __init__(self, software: bool) -> None:
        self.frames = 0
        self.seconds: float | None = None  # that the last frame took, unless it had shaders to compile
        self.overhead = 0.0  # seconds that showing a frame takes
        self._resolution = DynamicResolution(software)
        self._sharing = DynamicShare(software)
        self._flown = self._unrehearsed = False
        self._software = software
        self._drawn_key: object = None  # the `_key` of the last frame that was begun
        self._shown_key: object = None  # and of the last that was ended
        self._fully_streamed = True
        self._provisional = False  # whether the picture is reduced, or was drawn in motion and is still to be refined
        self._bands: Iterator[bool | None] | None = None
        self._refining: Iterator[bool] | None = None
        self._smooth_flight = False
        self._spent = self._full_seconds = 0.0
        self._coarse_seconds = FRAME_SECONDS
        self._programs = 0
        self._pause_ends = 0.0

    @property
    def in_bands(self) -> bool:
        return self._bands is not None

    @property
    def busy(self) -> bool:
        """Whether `draw` has work at hand, and need not wait for tiles."""
        return self.in_bands or self._refining is not None

    @property
    def bands(self) -> int:
        """How many a whole frame should come in."""
        return self._band_count(self._full_seconds)

    @property
    def whole(self) -> bool:
        """Whether the last picture was at full resolution, and had all its tiles."""
        return self._fully_streamed and not self._provisional

    def shows(self, viewport: Viewport) -> bool:
        """Whether there is a picture of the present view, however rough."""
        return self._shown_key == _key(viewport)

    def poll_streaming(self, viewport: Viewport) -> None:
        """Note data that has arrived since the last frame and would change it."""
        self._fully_streamed &= not viewport.renderer.has_late_data()

    def needs_redraw(self, viewport: Viewport, moving: bool) -> bool:
        """Whether the picture is out of date, unfinished, or coarser than it need be."""
        unfinished = self.in_bands or not self._fully_streamed or viewport.fresh_share is not None
        return self._drawn_key != _key(viewport) or unfinished or (not moving and (self._provisional or self.busy))

    def invalidate(self) -> None:
        """Something else has used the viewport's renderer."""
        self._drawn_key = self._bands = self._refining = None

    def abandon_frame(self, viewport: Viewport) -> None:
        """Ask for no redraw until something changes."""
        self._drawn_key, self._bands, self._fully_streamed, self._provisional = _key(viewport), None, True, False
        self._shown_key, self._refining, viewport.fresh_share = self._drawn_key, None, None

    def draw(self, viewport: Viewport, moving: bool = False, first: bool = False) -> bool:
        """Draw a frame, or the next band of one. True once there is a new picture, as after a scene's `first` call."""
        if self._refining and not (moving or first) and self._drawn_key == _key(viewport) and self._fully_streamed:
            return self._refine(self._refining)
        self._refining = None
        if moving and viewport.can_reuse:
            return self._fly(viewport)
        if not (moving or first) and self._may_pause(viewport) and not viewport.stream():
            return False
        scale = self._resolution.scale if moving else 1.0
        if first and self._software:
            scale = min(MIN_LINES / viewport.size[1], 1.0)
        if moving or self._bands is None or self._drawn_key != _key(viewport) or not viewport.partly_drawn:
            count = 1 if moving or first else self.bands
            self._bands = viewport.draw_in_bands(count, scale, moving=moving, smooth=moving and self._smooth_flight)
            self._drawn_key, self._spent, self._provisional = _key(viewport), 0.0, scale < 1
            self._programs = viewport.renderer.gpu.programs_linked
        began = time.perf_counter()
        streamed = next(self._bands)
        self._spent += time.perf_counter() - began
        if streamed is None:
            return False
        self.frames, self._shown_key = self.frames + 1, self._drawn_key
        self._unrehearsed |= first
        if viewport.renderer.gpu.programs_linked != self._programs:
            # Its time says nothing of the scene or the filter, so it is drawn once more.
            self._bands, self._fully_streamed, self.seconds = None, False, None
            return True
        self._bands, self._fully_streamed, self.seconds = None, streamed, self._spent
        self._resolution.record(scale, self._spent, self.overhead, viewport.size[1])
        if moving:
            passes = 1 if self._smooth_flight else ROUND
            self._smooth_flight = not self._provisional and passes * self._spent < _SMOOTH_SECONDS
            self._provisional |= viewport.has_outlines
        elif streamed and not self._provisional and self._unrehearsed and viewport.can_reuse:
            self._refining = self._rehearse(viewport)
        elif streamed and not self._provisional and viewport.has_outlines:
            self._refining = refine(viewport, self._band_count(self._spent))
        if scale < 1:
            self._coarse_seconds, self._full_seconds = self._spent, self._full_seconds or self._spent / scale
        else:
            self._full_seconds = self._spent
            self._pause_ends = time.monotonic() + min(2 * self._spent, _MAX_PAUSE_SECONDS)
        return True

    def _fly(self, viewport: Viewport) -> bool:
        """A frame over the history. The first flight begins at the scale that whole frames have suggested."""
        scale, programs = (
            self._sharing.scale if self._flown else self._resolution.scale / (2 if self._software else 1),
            viewport.renderer.gpu.programs_linked,
        )
        self._drawn_key, self._bands, self._provisional, began = _key(viewport), None, True, time.perf_counter()
        self._fully_streamed = viewport.draw_in_motion(scale**2)
        self.frames, self._shown_key, self.seconds = self.frames + 1, self._drawn_key, None
        if viewport.renderer.gpu.programs_linked == programs:
            self.seconds = self._coarse_seconds = time.perf_counter() - began
            self._sharing.record(scale, self.seconds, self.overhead, viewport.size[1])
            self._flown = True
        return True

    def _rehearse(self, viewport: Viewport) -> Iterator[bool]:
        """Compile ahead, once for each scene. The frame is then drawn again, as refining goes on from its passes."""
        self._unrehearsed = False
        yield from (False for _ in viewport.rehearse())
        self._drawn_key = None

    def _refine(self, steps: Iterator[bool]) -> bool:
        improved = next(steps, None)
        if improved is None:
            self._refining = None
        return bool(improved)

    def _may_pause(self, viewport: Viewport) -> bool:
        """Whether to wait for tiles. Slow frames of a still view would take the processor from their loading."""
        unchanged = self._drawn_key == _key(viewport) and not (
            self.in_bands or self._provisional or self._fully_streamed
        )
        slow = (self.seconds or 0.0) > FRAME_SECONDS
        return unchanged and slow and time.monotonic() < self._pause_ends

    def _band_count(self, seconds: float) -> int:
        """Each band draws all the geometry again, at up to a coarse frame's cost. So a band lasts at least two."""
        return min(max(int(seconds / max(_BAND_SECONDS, 2 * self._coarse_seconds)), 1), _MAX_BANDS)


def _key(viewport: Viewport) -> object:
    return viewport.frame_key, viewport.split.active
