"""Progressive supersampling of a still frame into the ground truth, and measuring the frame against it."""

import time
from collections.abc import Callable, Iterator
from copy import copy
from functools import partial

import numpy as np

from viewer.app.viewport import Viewport, streamed
from viewer.core.arrays import Array
from viewer.core.compare import compare

ROUNDS = (4, 16, 64)
"""Samples a pixel in each round. Only a whole round covers the pixel evenly, so only that is shown."""

_SLICE_SECONDS = 0.03


class GroundTruth:
    """For one `frame_key`. It uses the viewport's renderer, so nothing else may draw until it is dropped."""

    def __init__(self, viewport: Viewport, bands: int, show_errors: bool = False) -> None:
        self.frame_key, self.show_errors = viewport.frame_key, show_errors
        self.samples = 0  # of the last whole round
        self.share = 0.0  # of all the work
        self.waiting = False  # for tiles
        self.psnr: list[float] = []  # of each side
        self.picture: Array | None = None
        self.errors: Array | None = None
        self._viewport, self._left_partly_drawn = viewport, False
        self._work = self._refine(viewport, bands)

    @property
    def finished(self) -> bool:
        return self.samples == ROUNDS[-1]

    @property
    def interrupted(self) -> bool:
        """Whether a frame was drawn for picking, over the bands that this had drawn."""
        return self._left_partly_drawn and not self._viewport.partly_drawn

    @property
    def displayed(self) -> Array | None:
        """What fills the window in place of the frame."""
        return self.errors if self.show_errors and self.errors is not None else self.picture

    def advance(self) -> None:
        until = time.monotonic() + _SLICE_SECONDS
        for _ in self._work:
            if time.monotonic() > until:
                break
        self._left_partly_drawn = self._viewport.partly_drawn

    def _wait_for(self, is_at_hand: Callable[[], bool]) -> Iterator[None]:
        for _ in streamed(is_at_hand):
            self.waiting = True
            yield
        self.waiting = False

    def _refine(self, viewport: Viewport, bands: int) -> Iterator[None]:
        yield from self._wait_for(viewport.stream)
        view, columns = viewport.view, viewport.split.columns(viewport.size[0])
        self.picture = frame = yield from viewport.final_frame(view, copy(viewport.split), bands)
        for samples in ROUNDS:
            parts = []
            for side, (begin, end) in enumerate(columns):
                yield from self._wait_for(
                    partial(viewport.renderer.prefetch, view, viewport.settings(side), truth=True)
                )
                passes = viewport.renderer.accumulate(view, viewport.settings(side), samples, bands)
                for _ in range(samples * bands):
                    with viewport.scissored(side, view.size):
                        total, weight = next(passes)
                    self.share += 1 / (sum(ROUNDS) * len(columns) * bands)
                    yield
                parts.append(viewport.renderer.encode(total, view.size, weight).read()[:, begin:end])
            found = [compare(frame[:, slice(*span)], part) for span, part in zip(columns, parts, strict=True)]
            self.picture = np.concatenate(parts, axis=1)
            errors = np.concatenate([side.picture for side in found], axis=1)
            self.errors = np.pad(errors, ((0, 0), (0, 0), (0, 1)), constant_values=255)
            viewport.partly_drawn = False
            self.psnr, self.samples = [side.psnr for side in found], samples
