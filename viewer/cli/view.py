"""`texelscope view`: the window, or one frame as a PNG where there is no display."""

from __future__ import annotations

import argparse
import os
import sys

from viewer.app.application import Application
from viewer.app.capture import reserve_name
from viewer.app.display import NoDisplayError
from viewer.app.window import Window
from viewer.cli import options, render
from viewer.core.errors import InputError
from viewer.scene.opening import kind_of

MAX_WINDOW_SIDE = 16384
"""The largest window that is asked for: the smallest limit that OpenGL 4.1 allows a driver."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scene_options(parser)


def run(arguments: argparse.Namespace) -> int:
    request, shot = options.request_from(arguments), options.shot_from(arguments)
    # A mistyped name should not flash a window.
    for source in request.sources:
        kind_of(source)
    if max(arguments.size) > MAX_WINDOW_SIDE:
        raise InputError(f"a window has at most {MAX_WINDOW_SIDE} pixels a side. Give a smaller --size.")
    try:
        window = Window(arguments.size)
    except NoDisplayError as error:
        return _render_instead(arguments, str(error))
    try:
        app = Application(window, request, shot, options.warn_of_unsupported)
        app.run()
    finally:
        window.destroy()
    if app.loader.busy:
        # A reader cannot be stopped, and Python would wait for its workers. The cache takes no harm.
        sys.stdout.flush()
        os._exit(0)
    return 0


def _render_instead(arguments: argparse.Namespace, reason: str) -> int:
    parser = argparse.ArgumentParser()
    render.add_arguments(parser)
    with reserve_name() as path:
        defaults = parser.parse_args([f"--output={path}"])
        status = render.run(argparse.Namespace(**(vars(defaults) | vars(arguments))))
    print(f"{reason}, so one frame was written to {path}")
    return status
