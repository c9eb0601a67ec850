"""Memory and OpenGL objects over long use of the real window.

    python -m benchmarks.endurance                           200 opens and closes, of scenes of every kind
    python -m benchmarks.endurance --minutes 10 demo:world   a long flight

It needs a display: put `xvfb-run -a -s "-screen 0 1280x720x24"` before it where there is none.
"""

import argparse
import ctypes
import gc
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil
from PIL import Image

from benchmarks.measure import DATA
from benchmarks.window import fly, opened, settle
from viewer.app.application import Application
from viewer.cli import options
from viewer.scene.opening import DEMOS

GL_KINDS = ("Texture", "Buffer", "Framebuffer", "Renderbuffer", "VertexArray", "Program", "Sampler", "Query")
GL_NAMES_ASKED = 4096
FILES = ("vector/airports/faa_BOS.pdf", "vector/geojson/ne_110m_countries.geojson", "gis/sf/landsat7.tif")
"""Opened beside the demos, where the folder of real files is present."""


def gl_objects(ctx: Any) -> int:
    """Asked of the driver, so that an object which Python has forgotten is counted too."""
    # Some drivers never use a name twice, so the search must reach as far as they have counted.
    newest = ctx.texture((1, 1), 1), ctx.buffer(reserve=4)
    names = range(1, max(thing.glo for thing in newest) + GL_NAMES_ASKED)
    for thing in newest:
        thing.release()
    asks = ctypes.CFUNCTYPE(ctypes.c_bool, ctypes.c_uint)
    tests = [asks(ctx.mglo._context.load_opengl_function(f"glIs{kind}")) for kind in GL_KINDS]
    return sum(test(name) for test in tests for name in names)


def watch(app: Application, lap: Callable[[], object], laps: int) -> None:
    """Print readings at rest after each lap. Lap 0 fills the caches."""
    print("| lap | frames | memory, MB | OpenGL objects | Python objects | threads |\n|" + " --: |" * 6)
    for number in range(laps + 1):
        lap()
        assert app.viewport
        app.viewport.controller.camera = app.viewport.home
        app.notices.clear()
        settle(app)
        gc.collect()
        memory = round(psutil.Process().memory_info().rss / 2**20)
        counts = app.scheduler.frames, memory, gl_objects(app.gpu.ctx), len(gc.get_objects()), threading.active_count()
        print(f"| {number} | {' | '.join(f'{count:,}' for count in counts)} |", flush=True)


def open_each(app: Application, sources: list[str]) -> None:
    for source in sources:
        before = app.viewport
        app.open((source,))
        while app.loader.pending:
            app.step()
        if app.viewport is before:
            raise SystemExit(f"{source} did not open.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    options.add_scene_options(parser)
    parser.add_argument("--minutes", type=float, help="fly the scene's tour ten times in so long")
    parser.add_argument("--opens", type=int, default=200, help="else: how many scenes to open")
    arguments = parser.parse_args()
    with opened(arguments) as app, tempfile.TemporaryDirectory() as folder:
        print(app.gpu.renderer)
        if arguments.minutes:
            watch(app, lambda: fly(app, arguments.minutes * 6), 10)
            return
        picture = Path(folder, "picture.png")
        Image.effect_mandelbrot((1024, 1024), (-2, -1.5, 1, 1.5), 50).save(picture)
        sources = [f"demo:{name}" for name in DEMOS] + [str(DATA / name) for name in FILES if (DATA / name).exists()]
        sources.append(str(picture))
        watch(app, lambda: open_each(app, sources), -(-arguments.opens // len(sources)))


if __name__ == "__main__":
    main()
