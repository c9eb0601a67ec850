"""The options that several commands share."""

from __future__ import annotations

import argparse

from viewer.cli import values
from viewer.core.errors import warn
from viewer.core.settings import Settings
from viewer.scene.opening import DEFAULT_DEMO
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import FILTERS, default_settings
from viewer.scene.shot import DEFAULT_SIZE, Shot

# Options that are short for a setting.
_SHORTHANDS = {
    "filter": "filter",
    "background": "background",
    "unlit": "unlit",
    "page": "vector.page",
    "layout": "vector.layout",
}


def add_setting_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--page", type=values.positive, metavar="N", help="the page of a PDF or PostScript file")
    add("--set", type=values.assignment, action="append", default=[], metavar="KEY=VALUE", help="any setting")


def add_scene_options(parser: argparse.ArgumentParser) -> None:
    """What `view` and `render` both take."""
    add, point = parser.add_argument, values.numbers(3)
    add(
        "sources",
        nargs="*",
        metavar="SOURCE",
        help="a file, a material's folder, an http(s) address or demo:NAME",
    )
    add(
        "--size",
        type=values.size,
        default=DEFAULT_SIZE,
        metavar="WxH",
        help="the frame, in pixels (1280x720)",
    )
    add("--camera", metavar="NAME", help="a camera named in the scene")
    add("--eye", type=point, metavar="X,Y,Z", help="where a perspective camera is")
    add("--look-at", type=point, metavar="X,Y,Z", help="the point in the middle of its frame")
    add("--fov", type=float, metavar="DEG", help="its vertical field of view")
    add("--up", type=point, metavar="X,Y,Z", help="its upward direction")
    add(
        "--flat",
        action="store_true",
        help="the whole source from straight above, stretched to the frame; unlit",
    )
    add("--window", type=values.numbers(4), metavar="X0,Y0,X1,Y1", help="likewise, for part of the source")
    add(
        "--unlit",
        action="store_true",
        default=None,
        help="the texture's own colours: no shading, sky or haze",
    )
    add("--background", metavar="COLOUR", help="a CSS colour, or transparent")
    add("--filter", metavar="NAME", help=", ".join(FILTERS))
    add("--elevation", action="append", metavar="DEM", help="heights; repeat it for more, and the finest wins")
    add_setting_options(parser)


def settings_from(arguments: argparse.Namespace) -> Settings:
    given = {name: getattr(arguments, option, None) for option, name in _SHORTHANDS.items()}
    chosen = {name: value for name, value in given.items() if value is not None}
    return default_settings().changed(chosen | dict(arguments.set))


def request_from(arguments: argparse.Namespace) -> Request:
    sources = arguments.sources or ([] if arguments.elevation else [DEFAULT_DEMO])
    return Request(tuple(sources), settings_from(arguments), tuple(arguments.elevation or ()))


def shot_from(arguments: argparse.Namespace) -> Shot:
    a = arguments
    return Shot(a.camera, a.eye, a.look_at, a.fov, a.up, a.flat, a.window)


def warn_of_unsupported(scene: Scene, settings: Settings) -> None:
    """Say so where a chosen filter or debug view means nothing in this scene."""
    for name, known in (("filter", scene.controls.filters), ("debug", ("off", *scene.controls.debug_views))):
        if settings[name] not in known:
            warn(f"{scene.name} has no {name} {settings[name]}, so {known[0]} is used. It has: {', '.join(known)}.")
