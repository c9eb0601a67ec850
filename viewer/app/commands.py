"""What a press of each key in the table does, and the present value that the help shows beside it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from viewer.app import capture, keys
from viewer.app.events import Key
from viewer.app.pilot import circle
from viewer.app.stage import Stage
from viewer.app.truth import Truth
from viewer.core.images import write_png
from viewer.core.settings import Setting
from viewer.scene.camera import Camera
from viewer.scene.flight import Flight

if TYPE_CHECKING:
    from viewer.app.application import Application

_CIRCLE_LEGS = 12
_CIRCLE_SECONDS = 24


def press(app: Application, key: Key) -> None:
    binding, stage = keys.BY_KEY[key.name], app.stage
    # Alt+Tab and the like belong to the desktop; only a number that steps goes on while its key is held.
    if key.chord or key.alt or (key.repeat and not (binding.setting and len(binding.keys) == 2)):
        return
    if binding.action in _ALWAYS:
        _ALWAYS[binding.action](app)
    elif stage and binding.action in _IN_A_SCENE:
        _IN_A_SCENE[binding.action](app, stage, key)
    elif stage and binding.setting and binding.applies_to(stage.scene):
        _change(app, stage, binding.setting, key)


def state(app: Application, binding: keys.Binding) -> str:
    if app.stage is None:
        return ""
    if binding.setting:
        return app.stage.shown(binding.action)
    states = {
        "jump": f"{len(app.stage.scene.cameras) or 'none'}",
        "tour": keys.shown(app.tour is not None),
        "split": keys.shown(app.stage.split.on),
        "truth": keys.shown(app.truth is not None),
        "fullscreen": keys.shown(app.window.fullscreen),
    }
    return states.get(binding.action, "")


def tour_of(stage: Stage) -> Flight:
    """The scene's first path, else a flight through its cameras, else a circle round its one view."""
    scene = stage.scene
    if scene.paths:
        return next(iter(scene.paths.values()))
    if len(scene.cameras) > 1:
        return Flight.through(scene.cameras.values())
    return Flight(circle(stage.home, scene.up, _CIRCLE_LEGS), (_CIRCLE_SECONDS / _CIRCLE_LEGS,) * _CIRCLE_LEGS)


def _change(app: Application, stage: Stage, setting: Setting, key: Key) -> None:
    before = stage.value(setting.name)
    after = keys.next_value(setting, key.name, before, stage.scene, backwards=key.shift)
    if after != before:
        stage.split.change({setting.name: after})
    side = ("left: ", "right: ")[stage.split.active] if stage.split.on else ""
    remark = "" if after != before else " (the limit)" if len(setting.keys) == 2 else " (this scene has no other)"
    app.notices.flash(f"{side}{setting.name} {keys.shown(after)}{remark}")


def _go(app: Application, stage: Stage, camera: Camera) -> None:
    app.tour = app.truth = None
    app.controls.halt()
    stage.pilot.camera = camera


def _jump(app: Application, stage: Stage, key: Key) -> None:
    index, names = keys.NUMBERS.index(key.name), list(stage.scene.cameras)
    if index < len(names):
        _go(app, stage, stage.scene.cameras[names[index]])
        app.notices.flash(f"camera {index + 1}: {names[index]}")
    else:
        app.notices.flash(f"no camera {index + 1}: this scene names {len(names) or 'none'}")


def _tour(app: Application, stage: Stage, key: Key) -> None:
    app.controls.halt()
    app.tour, app.tour_seconds = None if app.tour else tour_of(stage), 0.0
    app.notices.flash(f"tour, {app.tour.duration:.0f} s: T or any move stops it" if app.tour else "tour stopped")


def _split(app: Application, stage: Stage, key: Key) -> None:
    stage.split.toggle()
    app.notices.flash("keys act on the side under the cursor" if stage.split.on else "split off")


def _truth(app: Application, stage: Stage, key: Key) -> None:
    if app.truth is None:
        _go(app, stage, stage.pilot.camera)
        app.truth = Truth(stage)
    elif not app.truth.show_errors:
        app.truth.show_errors = True
    else:
        app.truth = None


def _print(app: Application, stage: Stage, key: Key) -> None:
    chosen, samples = stage.split.sides[stage.split.active], app.truth.samples if app.truth else 0
    command = capture.render_command(stage.request, stage.pilot.camera, stage.size, chosen, samples)
    print(command, flush=True)
    app.window.copy(command)
    app.notices.flash("render command printed and copied")


def _screenshot(app: Application, stage: Stage, key: Key) -> None:
    pixels = app.truth.backdrop if app.truth else None
    if pixels is None:
        app.truth, pixels = None, stage.finished_frame()
    with capture.new_picture() as path:
        write_png(path, pixels)
    print(f"Saved {path}", flush=True)
    app.notices.flash(f"saved {path.name}")


def _help(app: Application) -> None:
    app.show_help = not app.show_help


_ALWAYS: dict[str, Callable[[Application], None]] = {
    "help": _help,
    "fullscreen": lambda app: app.window.toggle_fullscreen(),
    "quit": lambda app: app.window.close(),
}
_IN_A_SCENE: dict[str, Callable[[Application, Stage, Key], None]] = {
    "reset": lambda app, stage, key: _go(app, stage, stage.home),
    "jump": _jump,
    "tour": _tour,
    "split": _split,
    "truth": _truth,
    "print": _print,
    "screenshot": _screenshot,
}
