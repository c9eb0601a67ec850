"""What a press of each key in the table does, and the present value that the help shows beside it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from viewer.app import capture, keys, screenshots
from viewer.app.camera_controller import circle
from viewer.app.events import Key
from viewer.app.ground_truth import GroundTruth
from viewer.app.state import AppState
from viewer.app.viewport import Viewport
from viewer.core.settings import Setting
from viewer.scene.camera import Camera, as_vector
from viewer.scene.flight import Flight
from viewer.scene.saving import save_scene

_CIRCLE_LEGS = 12
_CIRCLE_SECONDS = 24
_NOT_OF_A_PREVIEW = ("screenshot", "record", "truth")
"""They would keep or measure its pixels. A scene file and a printed command name the real sources."""


def binding_of(app: AppState, key: Key) -> keys.Binding:
    return keys.bound(key.name, app.viewport.scene if app.viewport else None)


def press(app: AppState, key: Key) -> None:
    binding, viewport = binding_of(app, key), app.viewport
    # Alt+Tab and the like belong to the desktop; only a number that steps goes on while its key is held.
    if key.chord or key.alt or (key.repeat and not (binding.setting and len(binding.keys) == 2)):
        return
    if binding.action in _ALWAYS:
        _ALWAYS[binding.action](app)
    elif app.previewing and binding.action in _NOT_OF_A_PREVIEW:
        app.notices.flash("this is only a preview: try again once the scene has opened")
    elif viewport and binding.action in _IN_A_SCENE:
        _IN_A_SCENE[binding.action](app, viewport, key)
    elif viewport and binding.setting and binding.applies_to(viewport.scene):
        _change(app, viewport, binding.setting, key)


def state(app: AppState, binding: keys.Binding) -> str:
    if app.viewport is None:
        return ""
    if binding.setting:
        return app.viewport.value_text(binding.action)
    states = {
        "jump": f"{len(app.viewport.scene.cameras) or 'none'}",
        "tour": keys.format_value(app.tour is not None),
        "split": keys.format_value(app.viewport.split.on),
        "truth": keys.format_value(app.truth is not None),
        "fullscreen": keys.format_value(app.window.fullscreen),
    }
    return states.get(binding.action, "")


def tour_of(viewport: Viewport) -> Flight:
    """The scene's first path, else a flight through its cameras, else a circle round its one view."""
    scene = viewport.scene
    if scene.paths:
        return next(iter(scene.paths.values()))
    if len(scene.cameras) > 1:
        return Flight.through(scene.cameras.values())
    return Flight(circle(viewport.home, scene.up, _CIRCLE_LEGS), (_CIRCLE_SECONDS / _CIRCLE_LEGS,) * _CIRCLE_LEGS)


def _change(app: AppState, viewport: Viewport, setting: Setting, key: Key) -> None:
    before = viewport.value(setting.name)
    after = keys.next_value(setting, key.name, before, viewport.scene, backwards=key.shift)
    if after != before:
        viewport.split.change({setting.name: after})
    side = ("left: ", "right: ")[viewport.split.active] if viewport.split.on else ""
    remark = "" if after != before else " (the limit)" if len(setting.keys) == 2 else " (this scene has no other)"
    app.notices.flash(f"{side}{setting.name} {keys.format_value(after)}{remark}")


def go(app: AppState, viewport: Viewport, camera: Camera) -> None:
    app.tour = app.truth = None
    app.input.cancel_motion()
    viewport.controller.camera = camera


def _jump(app: AppState, viewport: Viewport, key: Key) -> None:
    index, names = keys.NUMBERS.index(key.name), list(viewport.scene.cameras)
    if index < len(names):
        go(app, viewport, viewport.scene.cameras[names[index]])
        app.notices.flash(f"camera {index + 1}: {names[index]}")
    else:
        app.notices.flash(f"no camera {index + 1}: this scene names {len(names) or 'none'}")


def _tour(app: AppState, viewport: Viewport, key: Key) -> None:
    app.input.cancel_motion()
    app.tour, app.tour_seconds = None if app.tour else tour_of(viewport), 0.0
    app.notices.flash(f"tour, {app.tour.duration:.0f} s: T or any move stops it" if app.tour else "tour stopped")


def _split(app: AppState, viewport: Viewport, key: Key) -> None:
    viewport.split.toggle()
    app.notices.flash("keys act on the side under the cursor" if viewport.split.on else "split off")


def _truth(app: AppState, viewport: Viewport, key: Key) -> None:
    if app.truth is None:
        go(app, viewport, viewport.controller.camera)
        app.truth = GroundTruth(viewport, app.scheduler.bands)
    elif not app.truth.show_errors:
        app.truth.show_errors = True
    else:
        app.truth = None


def _print(app: AppState, viewport: Viewport, key: Key) -> None:
    chosen, samples = viewport.split.sides[viewport.split.active], app.truth.samples if app.truth else 0
    camera, scale = viewport.controller.camera, (viewport.scene.x_scale, 1, 1)
    eye, look_at = (as_vector(np.divide(point, scale)) for point in (camera.eye, camera.look_at))
    command = capture.render_command(
        viewport.request,
        replace(camera, eye=eye, look_at=look_at),
        viewport.size,
        chosen,
        samples,
        viewport.scene.cameras,
    )
    print(command, flush=True)
    app.window.copy(command)
    app.notices.flash("render command printed and copied")


def _screenshot(app: AppState, viewport: Viewport, key: Key) -> None:
    if app.truth and (pixels := app.truth.displayed) is not None:
        app.notices.flash(screenshots.save(pixels))
    else:
        app.truth = None
        app.screenshots.add(viewport)
        app.notices.flash("this view will be saved when the camera rests" if app.moving else "saving this view")


def _save(app: AppState, viewport: Viewport, key: Key) -> None:
    path = save_scene(screenshots.saved_view(viewport))
    print(f"Saved {path.absolute()}", flush=True)
    app.notices.flash(f"saved {path.name}")


def _record(app: AppState, viewport: Viewport, key: Key) -> None:
    app.truth = None
    app.screenshots.add_to_suite(viewport)
    app.notices.flash("this view will be added when the camera rests" if app.moving else "drawing the reference")


def _panel(app: AppState) -> None:
    app.show_panel = not app.show_panel


def _help(app: AppState) -> None:
    app.show_help = not app.show_help


_ALWAYS: dict[str, Callable[[AppState], None]] = {
    "help": _help,
    "panel": _panel,
    "fullscreen": lambda app: app.window.toggle_fullscreen(),
    "quit": lambda app: app.window.close(),
}
_IN_A_SCENE: dict[str, Callable[[AppState, Viewport, Key], None]] = {
    "reset": lambda app, viewport, key: go(app, viewport, viewport.home),
    "jump": _jump,
    "tour": _tour,
    "split": _split,
    "truth": _truth,
    "print": _print,
    "screenshot": _screenshot,
    "save": _save,
    "record": _record,
}
