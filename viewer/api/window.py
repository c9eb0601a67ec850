"""The window, opened from a program that goes on afterwards."""

from __future__ import annotations

import time

from viewer.app.application import Application
from viewer.app.display import NoDisplayError
from viewer.app.window import Window
from viewer.core.errors import InputError
from viewer.gpu.device import Gpu
from viewer.scene.scene import Request, Scene
from viewer.scene.shot import Shot

_MAX_SIDE = 16384
"""The smallest limit that OpenGL 4.1 allows a driver."""
_POLL_SECONDS = 0.02


def show(request: Request, shot: Shot, size: tuple[int, int]) -> None:
    """The window has a context of its own, so it opens the sources again."""
    if not 0 < min(size) <= max(size) <= _MAX_SIDE:
        raise InputError(f"a window of {size[0]}x{size[1]} cannot open. Give 1 to {_MAX_SIDE} pixels a side.")
    with Gpu.headless_set_aside():
        try:
            window = Window(size)
        except NoDisplayError as error:
            raise InputError(f"{error}, so no window can open. Use render, which needs none.") from error
        try:
            app = Application(window, request, shot)
            app.run()
        finally:
            window.destroy()
    # A reader cannot be stopped, and must not run beside the caller's next.
    while app.loader.busy:
        time.sleep(_POLL_SECONDS)
    if (job := app.loader.poll()) and isinstance(job.outcome, Scene):
        job.outcome.close()
