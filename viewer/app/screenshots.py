"""Screenshots that have been asked for, drawn a band at a time between the window's other work."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from copy import copy
from functools import partial
from pathlib import Path

from viewer.app import capture
from viewer.app.viewport import Viewport
from viewer.core.arrays import Array
from viewer.core.images import write_png

Drawing = Generator[None, None, Array]


class Screenshots:
    def __init__(self) -> None:
        self._wanted: deque[Callable[[int], Drawing]] = deque()
        self._drawing: Drawing | None = None

    def __len__(self) -> int:
        return len(self._wanted)

    def add(self, viewport: Viewport) -> None:
        """Its view and settings as they are now, wherever the camera goes next."""
        self._wanted.append(partial(viewport.final_frame, viewport.view, copy(viewport.split)))

    def restart(self) -> None:
        """Something else has used the renderer."""
        self._drawing = None

    def advance(self, bands: int) -> Path | None:
        """Draw a little more of the oldest. Gives its file once that is written. One that fails is dropped."""
        drawing, self._drawing = self._drawing or self._wanted[0](bands), None
        try:
            next(drawing)
        except StopIteration as end:
            self._wanted.popleft()
            return save(end.value)
        except Exception:
            self._wanted.popleft()
            raise
        self._drawing = drawing
        return None


def save(pixels: Array) -> Path:
    with capture.reserve_name() as path:
        write_png(path, pixels)
    print(f"Saved {path}", flush=True)
    return path
