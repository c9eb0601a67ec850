"""The real command, which also writes the window's state to a file after every turn of its loop.

Usage: probe.py STATE.json ARGUMENTS...   While a file called `hold` is beside STATE.json, loading does not end.
`hold atlases` holds only their baking.
While one called `stall` is there, no shader is compiled. While `pause` is, no screenshot or truth gets past one band.
With PROBE_UNREFINED set, the window sleeps as soon as a frame is whole. With PROBE_BRISK it also compiles nothing
ahead, and neither waits nor fades when the camera stops.
"""

import dataclasses
import json
import os
import sys
import time
import zlib
from pathlib import Path

from viewer.app import application, hud, loading, movement, overlay, redraw
from viewer.app.application import Application
from viewer.app.panel.panel import Panel
from viewer.app.viewport import Viewport, streamed
from viewer.app.window import Window
from viewer.cli.main import main
from viewer.core.progress import progress
from viewer.gpu.device import Gpu
from viewer.scene.model import loading as models

STATE = Path(sys.argv[1])
WIDGETS = """begin_combo begin_tab_item button checkbox input_text radio_button selectable slider_float slider_int
tree_node"""
real_step, real_open, real_link = Application.step, loading.open_scene, Gpu._link
real_final_frame, real_lay_out, real_swap = Viewport.final_frame, Panel._lay_out, Window.swap
real_bake = models.bake
steps = layouts = shown = 0
widgets = {}


def step(app):
    global steps
    real_step(app)
    steps += 1
    state = {
        "steps": steps,
        "frames": app.scheduler.frames,
        "loading": app.loader.pending is not None,
        "previewing": app.previewing,
        "notices": [[notice.kind, notice.text] for notice in app.notices.shown],
        "help": app.show_help,
        "panel": app.show_panel,
        "button": app.button_box,
        "warnings": [notice.text for notice in app.notices.history],
        "help_rows": [row.cells for row in hud._help_rows(app)],
        "shown": shown,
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
            "compass": app.compass,
            "still": app.wait_timeout() == loading.WATCH_SECONDS and viewport.at_full_resolution,
        }
    if pages := app.panel._pages:
        inspector = pages.inspector
        state |= {"facts": inspector.facts(), "distance": inspector.distance}
        state |= {"layouts": layouts}
    STATE.with_suffix(".part").write_text(json.dumps(state))
    STATE.with_suffix(".part").replace(STATE)


def lay_out(panel):
    """Also write where each widget is, in points. That goes on during a slow frame, as the state does not."""
    global layouts
    from slimgui import imgui

    if not layouts:
        for name in WIDGETS.split():
            setattr(imgui, name, noting(imgui, getattr(imgui, name)))
    layouts += 1
    widgets.clear()
    real_lay_out(panel)
    widgets["what the renderer has"] = panel._app.viewport.split.sides[0].chosen
    STATE.with_name("widgets.part").write_text(json.dumps(widgets))
    STATE.with_name("widgets.part").replace(STATE.with_name("widgets.json"))


def noting(imgui, widget):
    def noted(label, *arguments, **options):
        result = widget(label, *arguments, **options)
        widgets[label.rpartition("#")[2]] = [*imgui.get_item_rect_min(), *imgui.get_item_rect_max()]
        return result

    return noted


def swap(window):
    global shown
    shown += 1
    real_swap(window)


def open_scene(request):
    with progress("Held by the test", 2) as task:
        task.advance()
        while STATE.with_name("hold").exists():
            time.sleep(0.02)
    return real_open(request)


def bake(*arguments):
    while STATE.with_name("hold atlases").exists():
        time.sleep(0.02)
    return real_bake(*arguments)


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
Panel._lay_out, Window.swap, models.bake = lay_out, swap, bake
if "PROBE_BRISK" in os.environ:
    Viewport.rehearse = lambda viewport: iter(())
    movement._REST_SECONDS = application._PROGRESS_SECONDS = overlay._SHARPENING_SECONDS = 0.005
if os.environ.keys() & {"PROBE_UNREFINED", "PROBE_BRISK"}:
    redraw.refine = lambda viewport, bands: iter(())
sys.exit(main(sys.argv[2:]))
