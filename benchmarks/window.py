"""Frames a second while flying in the real window, and growth in memory over a long flight.

    python benchmarks/window.py demo:airport
    python benchmarks/window.py demo:airport --long 600
    python benchmarks/window.py demo:airport --reopen 200

It needs a display: put `xvfb-run -a -s "-screen 0 1280x720x24"` before it where there is none.
"""

import argparse
import gc
import json
import statistics
import time
from collections.abc import Callable
from typing import Any

import moderngl
import psutil

from viewer.app.application import Application
from viewer.app.commands import tour_of
from viewer.app.window import NoDisplayError, Window
from viewer.cli import options
from viewer.core.errors import TexelscopeError

FULL_FRAMES = 5
GL_KINDS = ("Texture", "Buffer", "Framebuffer", "Renderbuffer", "VertexArray", "Program")
GL_NAMES_ASKED = 4096


def settle(app: Application) -> None:
    while app.loader.wanted or app.patience() < 0.2:
        app.step()


def fly(app: Application, seconds: float) -> tuple[list[float], list[float]]:
    """The whole tour in so many seconds, through the window's own loop. Gives each frame's time and scale."""
    assert app.stage
    tour, laps, scales = tour_of(app.stage), [], []
    began = last = time.perf_counter()
    while last - began < seconds:
        app.tour, app.tour_seconds = tour, (last - began) / seconds * tour.duration
        before = app.painter.frames
        app.step()
        now = time.perf_counter()
        if app.painter.frames > before and app.stage.picture:
            laps.append(now - last)
            scales.append(app.stage.picture.size[1] / app.stage.size[1])
        last = now
    app.tour = None
    return laps, scales


def full_frame_ms(app: Application) -> float:
    """The median over evenly spaced stops of the tour, each drawn at rest."""
    assert app.stage
    tour, laps = tour_of(app.stage), []
    for stop in range(FULL_FRAMES):
        app.stage.pilot.camera = tour.at((stop + 0.5) / FULL_FRAMES * tour.duration)
        settle(app)
        began = time.perf_counter()
        app.stage.draw()
        laps.append(time.perf_counter() - began)
    return statistics.median(laps) * 1000


def speed(app: Application, seconds: float) -> dict[str, Any]:
    full = full_frame_ms(app)
    laps, scales = fly(app, seconds)
    settle(app)
    frames, began, used = app.painter.frames, time.perf_counter(), time.process_time()
    while time.perf_counter() - began < 2:
        app.step()
    return {
        "frames_a_second": len(laps) / sum(laps),
        "median_ms": statistics.median(laps) * 1000,
        "slowest_hundredth_ms": sorted(laps)[int(0.99 * len(laps))] * 1000,
        "median_scale": statistics.median(scales),
        "full_resolution_ms": full,
        "idle_frames": app.painter.frames - frames,
        "idle_cpu_percent": (time.process_time() - used) / (time.perf_counter() - began) * 100,
    }


def gl_objects() -> int:
    """Asked of the driver, so that an object which Python has forgotten is counted too."""
    import ctypes

    import glfw

    asks = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_uint)
    tests = [asks(glfw.get_proc_address(f"glIs{kind}")) for kind in GL_KINDS]
    return sum(test(name) for test in tests for name in range(1, newest_name(moderngl.get_context()) + GL_NAMES_ASKED))


def newest_name(ctx: moderngl.Context) -> int:
    """Some drivers never use a name twice, so the search must reach as far as they have counted."""
    texture, buffer = ctx.texture((1, 1), 1), ctx.buffer(reserve=4)
    newest = max(texture.glo, buffer.glo)
    texture.release()
    buffer.release()
    return int(newest)


def growth(app: Application, lap: Callable[[], object], laps: int) -> dict[str, Any]:
    """Readings at rest in the first view, after each of `laps`. One more lap before them fills the caches."""
    readings = []
    for _ in range(laps + 1):
        lap()
        assert app.stage
        app.stage.pilot.camera = app.stage.home
        app.notices.clear()
        settle(app)
        gc.collect()
        readings.append((round(psutil.Process().memory_info().rss / 2**20, 1), gl_objects()))
    memory, objects = zip(*readings, strict=True)
    return {
        "frames": app.painter.frames,
        "memory_mb": memory,
        "memory_growth_mb": memory[-1] - memory[0],
        "gl_objects": objects,
        "gl_object_growth": objects[-1] - objects[0],
    }


def reopen(app: Application, sources: tuple[str, ...], times: int) -> None:
    for _ in range(times):
        app.open(sources)
        while app.loader.wanted:
            app.step()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    options.add_scene_options(parser)
    parser.add_argument("--seconds", type=float, default=15, help="how long to fly for the frame rate")
    parser.add_argument("--long", type=float, metavar="SECONDS", help="fly so long, and report growth")
    parser.add_argument("--reopen", type=int, metavar="N", help="open the scene N times, and report growth")
    arguments = parser.parse_args()
    request, window = options.request_from(arguments), Window(arguments.size)
    app = Application(window, request, options.shot_from(arguments))
    settle(app)
    if arguments.long:
        found = growth(app, lambda: fly(app, arguments.long / 10), 10)
    elif arguments.reopen:
        found = growth(app, lambda: reopen(app, request.sources, -(-arguments.reopen // 10)), 10)
    else:
        found = speed(app, arguments.seconds)
    found = {name: round(value, 2) if isinstance(value, float) else value for name, value in found.items()}
    print(json.dumps({"sources": request.sources, "size": window.size, "renderer": app.gpu.renderer, **found}))
    app.release()
    window.destroy()


if __name__ == "__main__":
    try:
        main()
    except NoDisplayError:
        raise SystemExit("There is no display. Run this under xvfb-run.") from None
    except TexelscopeError as error:
        raise SystemExit(str(error)) from None
