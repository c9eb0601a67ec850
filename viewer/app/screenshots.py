"""Screenshots that have been asked for, drawn a band at a time between the window's other work."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from copy import copy
from functools import partial

from viewer.app import capture
from viewer.app.split import Split
from viewer.app.viewport import Viewport
from viewer.core.arrays import Array
from viewer.core.images import write_png
from viewer.scene.saving import SavedView

Drawing = Generator[None, None, Array]


class Screenshots:
    def __init__(self) -> None:
        self._wanted: deque[tuple[Callable[[int], Drawing], Callable[[Array], str]]] = deque()
        self._drawing: Drawing | None = None

    def __len__(self) -> int:
        return len(self._wanted)

    def add(self, viewport: Viewport) -> None:
        """Its view and settings as they are now, wherever the camera goes next."""
        self._wanted.append((partial(viewport.final_frame, viewport.view, copy(viewport.split)), save))

    def add_to_suite(self, viewport: Viewport) -> None:
        """Likewise, as the reference of a new case. Of a split screen, the active side fills it."""
        view = saved_view(viewport)
        drawing = partial(viewport.final_frame, viewport.view, Split(viewport.split.sides[viewport.split.active]))
        self._wanted.append((drawing, partial(_record, view)))

    def restart(self) -> None:
        """Something else has used the renderer."""
        self._drawing = None

    def advance(self, bands: int) -> str | None:
        """Draw a little more of the oldest. Gives a notice once it is written. One that fails is dropped."""
        drawing, self._drawing = self._drawing or self._wanted[0][0](bands), None
        try:
            next(drawing)
        except StopIteration as end:
            return self._wanted.popleft()[1](end.value)
        except Exception:
            self._wanted.popleft()
            raise
        self._drawing = drawing
        return None


def saved_view(viewport: Viewport) -> SavedView:
    split = viewport.split
    return SavedView(viewport.request, viewport.scene, viewport.controller.camera, split.sides[split.active])


def _record(view: SavedView, pixels: Array) -> str:
    from viewer.check.recording import DEFAULT_SUITE, add_case

    reference = add_case(view, pixels)
    print(f"Added {reference.stem} to {DEFAULT_SUITE.absolute()}", flush=True)
    return f"added {reference.stem} to {DEFAULT_SUITE}"


def save(pixels: Array) -> str:
    with capture.reserve_name() as path:
        write_png(path, pixels)
    print(f"Saved {path}", flush=True)
    return f"saved {path.name}"
