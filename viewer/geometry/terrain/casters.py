"""The ground as the sun sees it. It has a cache of heights of its own, so it never changes what the camera sees."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from viewer.geometry.terrain.quadtree import Quadtree, SelectionParams
from viewer.geometry.terrain.resident import ResidentHeights
from viewer.geometry.terrain.selection import Selecting, Selection, select, selecting
from viewer.gpu.frame import Frame
from viewer.gpu.interfaces import MAX_SHADOW_MAPS
from viewer.streaming.requests import Requests
from viewer.streaming.streamer import Streamer

_ERROR_TEXELS, _FLIGHT_ERROR_TEXELS = 1.0, 2.0
_STEPS_PER_FRAME, _PATIENCE = 6, 8
"""In flight: of a selection; and the frames for which a map waits for its heights."""
_MAX_PATCHES = 4000
_UPLOADS = 8
"""The area of so many tiles of 128 pixels in one interactive frame, at most."""


class Casters:
    """A selection for each shadow map. Level ground has no `streamer` and no `heights`."""

    def __init__(self, tree: Quadtree, streamer: Streamer | None, heights: ResidentHeights | None) -> None:
        self._tree, self.streamer, self._heights = tree, streamer, heights
        self._selections: dict[Frame, tuple[int, Selection]] = {}
        self._settled: list[Frame] = []
        self._in_flight: tuple[Frame, Iterator[None]] | None = None

    def stream(self, frames: Sequence[Frame]) -> bool:
        """False means that some heights have yet to come."""
        self._selections = {frame: self._selections[frame] for frame in frames if frame in self._selections}
        if frames and frames[0].moving:
            if not self._in_flight or self._in_flight[0] is not frames[0]:
                self._in_flight, self._settled = (frames[0], self._prepare_in_flight(frames[0])), []
            return next(self._in_flight[1], True) is True
        if not (frames and self.streamer) or list(frames) == self._settled:
            return True

        def choose() -> Requests:
            wanted = [self.selection(frame).heights for frame in frames]
            keys, firsts = np.unique(np.concatenate([each.keys for each in wanted]), return_index=True)
            return Requests.within(len(keys), [keys], [np.concatenate([each.priorities for each in wanted])[firsts]])

        changes = self._changes
        self.streamer.update(frames[0], choose, None, _UPLOADS)
        # Tiles that have just come may ask for finer ones.
        settled = not frames[0].interactive or (not self.streamer.missing and changes == self._changes)
        self._settled = list(frames) if settled else []
        return settled

    def selection(self, frame: Frame) -> Selection:
        if frame not in self._selections or (self._selections[frame][0] != self._changes and not frame.moving):
            selection = select(self._tree, self._heights, frame.view, self._params(frame))
            self._selections[frame] = self._changes, selection
        return self._selections[frame][1]

    def _prepare_in_flight(self, frame: Frame) -> Iterator[None]:
        """Select, wait a little for the heights, and select again if any came. It pauses after each frame's share."""
        for last in (False, True):
            changes, heights = self._changes, self._heights.snapshot() if self._heights else None
            selection = yield from _paced(selecting(self._tree, heights, frame.view, self._params(frame)))
            self._selections[frame] = changes, selection
            if not self.streamer:
                return
            for _ in range(1 if last else _PATIENCE):
                self.streamer.update(frame, lambda: selection.heights, None, _UPLOADS)  # noqa: B023 (called at once)
                if not self.streamer.missing:
                    break
                yield
            if changes == self._changes:
                return

    def _params(self, frame: Frame) -> SelectionParams:
        error = _FLIGHT_ERROR_TEXELS if frame.moving else _ERROR_TEXELS
        return SelectionParams(
            criteria=None,
            slope_pixels=math.inf,
            lod_range=frame.view.focal / (4 * error),
            clearance=0.0,
            exaggeration=frame.settings["terrain.exaggeration"],
            max_height_tiles=self._tiles_per_map,
            error=error,
            max_patches=_MAX_PATCHES,
        )

    @property
    def _tiles_per_map(self) -> int:
        """Maps need not share out a cache that holds every tile."""
        if not self.streamer:
            return 0
        most = self.streamer.max_tiles
        return most if most >= self.streamer.table.layout.count else max(most // MAX_SHADOW_MAPS, 1)

    @property
    def _changes(self) -> int:
        return self._heights.changes if self._heights else 0


def _paced(steps: Selecting) -> Selecting:
    """The same work, with a pause after every few steps."""
    try:
        while True:
            for _ in range(_STEPS_PER_FRAME):
                next(steps)
            yield
    except StopIteration as done:
        return cast(Selection, done.value)
