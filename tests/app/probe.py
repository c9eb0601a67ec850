"""The real command, which also writes the window's state to a file after every turn of its loop.

Usage: probe.py STATE.json ARGUMENTS...   While a file called `hold` is beside STATE.json, loading does not end.
While one called `stall` is there, no shader is compiled. While `pause` is, no screenshot or truth gets past one band.
With PROBE_UNREFINED set, the window sleeps as soon as a frame is whole.
"""

import dataclasses
import json
import os
import sys
import time
import zlib
from pathlib import Path

from viewer.app import loading, redraw
from viewer.app.application import Application
from viewer.app.viewport import Viewport, streamed
from viewer.cli.main import main
from viewer.core.progress import progress
from viewer.gpu.device import Gpu

STATE = Path(sys.argv[1])
real_step, real_open, real_link = Application.step, loading.open_scene, Gpu._link
real_final_frame = Viewport.final_frame
steps = 0


def step(app):
    global steps
    real_step(app)
    steps += 1
    state = {
        "steps": steps,
        "frames": app.scheduler.frames,
        "loading": app.loader.pending is not None,
        "notices": [[notice.kind, notice.text] for notice in app.notices.shown],
        "help": app.show_help,
        "fullscreen": app.window.fullscreen,
        "size": app.window.size,
        "scale": app.window.scale,
        "cursor": app.input.cursor,
        "drag": app.input.drag,
        "tour": app.tour is not None,
        "truth": app.truth and {name: getattr(app.truth, name) for name in ("samples", "psnr", "show_errors")},
        "scene": None,
        "still": False,
    }
    if viewport := app.viewport:
        sides = range(len(viewport.split.sides))
        state |= {
            "scene": viewport.scene.name,
            "groups": sorted(viewport.scene.controls.groups),
            "cameras": [dataclasses.asdict(camera) for camera in viewport.scene.cameras.values()],
            "camera": dataclasses.asdict(viewport.controller.camera),
            "sides": [{name: viewport.value(name, side) for name in viewport.settings().declared} for side in sides],
            "divider": viewport.split.divider,
            "panels": [zlib.crc32(panel.tobytes()) for panel in app.hud.panels],
            "in_flight": viewport.in_flight,
            "fresh_share": viewport.fresh_share,
            "status": app.hud.status,
            "still": app.wait_timeout() == loading.WATCH_SECONDS and viewport.at_full_resolution,
        }
    STATE.with_suffix(".part").write_text(json.dumps(state))
    STATE.with_suffix(".part").replace(STATE)


def open_scene(request):
    with progress("Held by the test", 2) as task:
        task.advance()
        while STATE.with_name("hold").exists():
            time.sleep(0.02)
    return real_open(request)


def link(gpu, vertex, fragment):
    while STATE.with_name("stall").exists() and "surface" in fragment.files[0]:
        STATE.with_name("stalled").touch()
        time.sleep(0.02)
    return real_link(gpu, vertex, fragment)


def final_frame(viewport, view, split, bands):
    if not (pause := STATE.with_name("pause")).exists():
        return (yield from real_final_frame(viewport, view, split, bands))
    drawing = real_final_frame(viewport, view, split, 3)
    next(drawing)
    STATE.with_name("paused").touch()
    yield from streamed(lambda: not pause.exists())
    return (yield from drawing)


Application.step, loading.open_scene, Gpu._link, Viewport.final_frame = step, open_scene, link, final_frame
if "PROBE_UNREFINED" in os.environ:
    redraw.refine = lambda viewport, bands: iter(())
sys.exit(main(sys.argv[2:]))
