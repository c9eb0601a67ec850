"""Frames a second while flying a scene's tour in the real window: `python -m benchmarks.window demo:world`.

It needs a display: put `xvfb-run -a -s "-screen 0 1280x720x24"` before it where there is none.
"""

import argparse
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from viewer.app.application import Application
from viewer.app.commands import tour_of
from viewer.app.display import NoDisplayError
from viewer.app.window import Window
from viewer.cli import options
from viewer.core.errors import TexelscopeError

FULL_FRAMES = 5


def settle(app: Application) -> None:
    while app.loader.pending or app.wait_timeout() < 0.2:
        app.step()


def fly(app: Application, seconds: float) -> tuple[list[float], list[float]]:
    """The whole tour in so many seconds, through the window's own loop. Gives each frame's time and scale."""
    assert app.viewport
    tour, laps, scales = tour_of(app.viewport), [], []
    began = last = time.perf_counter()
    while last - began < seconds:
        app.tour, app.tour_seconds = tour, (last - began) / seconds * tour.duration
        before = app.scheduler.frames
        app.step()
        now = time.perf_counter()
        if app.scheduler.frames > before and app.viewport.picture:
            laps.append(now - last)
            scales.append(app.viewport.picture.size[1] / app.viewport.size[1])
        last = now
    app.tour = None
    return laps, scales


def full_frame_ms(app: Application) -> list[float]:
    """At evenly spaced stops of the tour, each drawn at rest."""
    assert app.viewport
    tour, laps = tour_of(app.viewport), []
    for stop in range(FULL_FRAMES):
        app.viewport.controller.camera = tour.at((stop + 0.5) / FULL_FRAMES * tour.duration)
        settle(app)
        began = time.perf_counter()
        app.viewport.draw()
        laps.append(time.perf_counter() - began)
    return [lap * 1000 for lap in laps]


def speed(app: Application, seconds: float) -> dict[str, Any]:
    full = full_frame_ms(app)
    used = time.process_time()
    laps, scales = fly(app, seconds)
    flying = time.process_time() - used
    settle(app)
    frames, began, used = app.scheduler.frames, time.perf_counter(), time.process_time()
    while time.perf_counter() - began < 2:
        app.step()
    return {
        "frames_a_second": len(laps) / sum(laps),
        "flying_ms": [round(lap * 1000, 1) for lap in laps],
        "cpu_ms_a_frame": flying / len(laps) * 1000,
        "scales": [round(scale, 3) for scale in scales],
        "full_ms": full,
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
    parser.add_argument("--seconds", type=float, default=30, help="how long the tour is to take")
    arguments = parser.parse_args()
    with opened(arguments) as app:
        found = speed(app, arguments.seconds)
        print(json.dumps({"size": app.window.size, "renderer": app.gpu.renderer, **found}))


if __name__ == "__main__":
    main()
