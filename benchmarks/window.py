"""Frames a second while flying a scene's tour in the real window: `python -m benchmarks.window demo:world`.

It needs a display: put `xvfb-run -a -s "-screen 0 1280x720x24"` before it where there is none.
"""

import argparse
import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from typing import Any
from unittest.mock import patch

from viewer.app.application import Application
from viewer.app.commands import tour_of
from viewer.app.display import NoDisplayError
from viewer.app.events import Event, Key
from viewer.app.window import Window
from viewer.cli import options
from viewer.core.errors import TexelscopeError

KEYS = (
    "F",
    "U",
    "U",
    "H",
    "H",
    "TAB",
    "TAB",
    "NUMBER_7",
    "F12",
    "Y",
    "Y",
    "Y",
    "X",
    "V",
    "X",
    "F3",
    "NUMBER_2",
    "T",
    "F",
    "T",
)
KEY_SECONDS = 0.7


def settle(app: Application) -> None:
    """Until the frame is whole and has its tiles. Refining it may go on for a minute more."""
    while app.loader.pending or not (app.wait_timeout() > 0.2 or (app.viewport and app.viewport.refinement)):
        app.step()


def fly(app: Application, seconds: float | None = None) -> tuple[list[float], list[float]]:
    """The tour through the window's own loop, at its own pace or in so many seconds.

    Gives each frame's time, and the share of the window's pixels that it textured.
    """
    viewport = app.viewport
    assert viewport
    tour, laps, shares = tour_of(viewport), [], []
    seconds = seconds or tour.duration
    viewport.controller.camera = tour.at(0)
    settle(app)
    began = last = time.perf_counter()
    while last - began < seconds:
        app.tour, app.tour_seconds = tour, (last - began) / seconds * tour.duration
        before = app.scheduler.frames
        app.step()
        now = time.perf_counter()
        if app.scheduler.frames > before and viewport.picture:
            laps.append(now - last)
            shares.append(viewport.fresh_share or (viewport.picture.size[1] / viewport.size[1]) ** 2)
        last = now
    app.tour = None
    return laps, shares


def key_waits(app: Application) -> list[float]:
    """From each of a run of keys, pressed whatever the window is doing, to the first screen that is drawn after it."""
    window = app.window
    waits: list[float] = []
    pressed: list[float] = []
    taken: list[float] = []
    events, swap = window.events, window.swap

    def with_keys(timeout: float) -> list[Event]:
        found = events(min(timeout, 0.005))
        while pressed and pressed[0] < time.perf_counter():
            found.append(Key(KEYS[-len(pressed)], True, False, False, False, False))
            taken.append(pressed.pop(0))
        return found

    def timed() -> None:
        swap()
        waits.extend(time.perf_counter() - each for each in taken)
        taken.clear()

    pressed += [time.perf_counter() + KEY_SECONDS * (1 + number) for number in range(len(KEYS))]
    with patch.object(window, "events", with_keys), patch.object(window, "swap", timed):
        while pressed or taken:
            app.step()
    return waits


def speed(app: Application, seconds: float | None) -> dict[str, Any]:
    laps, shares = fly(app, seconds)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):  # F12 saves there.
        waits = key_waits(app)
        while app.screenshots:
            app.step()
    app.tour = app.truth = None
    while app.wait_timeout() < 0.2:
        app.step()
    frames, began, used = app.scheduler.frames, time.perf_counter(), time.process_time()
    while time.perf_counter() - began < 2:
        app.step()
    return {
        "frames_a_second": len(laps) / sum(laps),
        "flying_ms": [round(lap * 1000, 1) for lap in laps],
        "shares": [round(share, 4) for share in shares],
        "key_ms": [round(wait * 1000) for wait in waits],
        "idle_frames": app.scheduler.frames - frames,
        "idle_cpu_percent": (time.process_time() - used) / (time.perf_counter() - began) * 100,
    }


@contextmanager
def opened(arguments: argparse.Namespace) -> Iterator[Application]:
    """The window at rest on the command line's scene."""
    try:
        window = Window(arguments.size)
        app = Application(window, options.request_from(arguments), options.shot_from(arguments))
        settle(app)
        yield app
    except NoDisplayError:
        raise SystemExit("There is no display. Run this under xvfb-run.") from None
    except TexelscopeError as error:
        raise SystemExit(str(error)) from None
    app.release()
    window.destroy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    options.add_scene_options(parser)
    parser.add_argument("--seconds", type=float, help="how long the tour is to take, if not its own time")
    arguments = parser.parse_args()
    with opened(arguments) as app:
        found = speed(app, arguments.seconds)
        print(json.dumps({"size": app.window.size, "renderer": app.gpu.renderer, **found}))


if __name__ == "__main__":
    main()
