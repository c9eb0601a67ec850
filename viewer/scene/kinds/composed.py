"""A scene file, as docs/scenes.md describes it. demo:world is one."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.scene import opening
from viewer.scene.compose import ground, layers, surfaces, viewpoints
from viewer.scene.compose.builder import SceneBuilder
from viewer.scene.legend import add_legend
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import default_settings
from viewer.scene.tables import Table, read_table

VERSION = 1

T = TypeVar("T")

_TABLES = ("drape", *surfaces.READERS)
_VIEW_KEYS = ("version", "source", "elevation", "set", "sun", "sky", "camera")
_KEYS = (*_VIEW_KEYS, "origin", "origin_crs", "terrain", *_TABLES, "path")
_SHORTHANDS = {
    "sun": {"azimuth": "sun.azimuth", "elevation": "sun.elevation", "shadows": "shadows"},
    "sky": {"haze": "haze", "colour": "background"},
}

_including: ContextVar[tuple[Path, ...]] = ContextVar("including", default=())
"""The scene files whose `source` is being opened."""


def open_scene(request: Request) -> Scene:
    path = next(path for path in request.paths if path.suffix.lower() == ".toml")
    if len(request.sources) > 1 or request.elevation:
        raise InputError(f"{path}: a scene file opens alone. Name the other files inside it.")
    return read_scene(path, path.name, request.settings)


def describe(request: Request) -> dict[str, Any]:
    scene = open_scene(request)
    try:
        return {
            "kind": "scene",
            "parts": len(scene.instances),
            "bounds": scene.bounds().tolist(),
            "layers": [layer.name for layer in scene.layers],
            "cameras": list(scene.cameras),
            "paths": {name: flight.duration for name, flight in scene.paths.items()},
            "files": [str(file) for file in dict.fromkeys(scene.files)],
        }
    finally:
        scene.close()


def read_scene(path: Path, name: str, chosen: Settings, edit: Callable[[Any], Any] = dict) -> Scene:
    """`edit` gives the values to use in place of the file's."""
    top = read_table(path).edited(edit)
    if "case" in top:
        raise InputError(f"{path}: this is a suite of screenshot tests, not a scene. Run `texelscope check` on it.")
    top.require_version(VERSION)
    own = _settings(top.allow(*_KEYS))
    builder, request = SceneBuilder(Scene(name, []), chosen.over(own)), _request(top, own)
    if request:
        builder.scene = inner = _open_sources(top, path, replace(request, settings=builder.settings))
        inner.name, inner.saved_from = name, request if set(top) <= set(_VIEW_KEYS) else None
    try:
        _build(top, builder)
    except BaseException:
        builder.scene.close()
        raise
    builder.scene.defaults = builder.scene.defaults | own
    return builder.scene


def _settings(top: Table) -> dict[str, object]:
    settings = default_settings()
    for group, names in _SHORTHANDS.items():
        table = top.table(group).allow(*names)
        for key in table:
            with table.blame(key):
                settings[names[key]] = table.value(key)
    top.table("set").apply(settings)
    return settings.chosen


def _request(top: Table, own: dict[str, object]) -> Request | None:
    """What `source` and `elevation` stand for: the same names on a command line."""
    sources, dems = (tuple(map(top.locate, top.get(key, top.texts, []))) for key in ("source", "elevation"))
    return Request(sources, default_settings().changed(own), dems) if sources or dems else None


def _open_sources(top: Table, path: Path, request: Request) -> Scene:
    key = "source" if request.sources else "elevation"
    if "terrain" in top:
        raise top.error(key, f"a scene has {key} at its top, or a [terrain]. Name the files in one place.")
    if path.resolve() in _including.get():
        raise top.error(key, "the scene is a source of itself. Name another file.")
    outer = _including.set((*_including.get(), path.resolve()))
    try:
        with top.blame(key):
            return opening.open_scene(request)
    finally:
        _including.reset(outer)


def _build(top: Table, builder: SceneBuilder) -> None:
    scene, cameras, inherited = builder.scene, {}, builder.scene.cameras
    if scene.instances and "terrain" in scene.instances[0].drawable.controls.groups:
        builder.landscape = cast(Any, scene.instances[0].drawable)
    if "terrain" in top:
        from viewer.scene.kinds.terrain import scene_of

        drapes = list(filter(layers.is_layer, top.tables("drape")))
        land = ground.read_terrain(top.table("terrain"), drapes, builder, scene_of)
        scene.instances, scene.files, scene.defaults, scene.source_plane = (
            land.instances,
            land.files,
            land.defaults,
            land.source_plane,
        )
        builder.landscape, cameras = cast(Any, land.instances[0].drawable), land.cameras
        ground.read_building_materials(top.table("terrain"), builder)
    if "origin" in top or "origin_crs" in top:
        builder.origin = _origin(top, builder)
    for key in filter(_TABLES.__contains__, top):
        for table in top.tables(key):
            if key != "drape":
                _read_surface(key, table, builder)
            elif not ("terrain" in top and layers.is_layer(table)):
                ground.read_drape(table, builder)
    if not scene.instances:
        raise top.error(None, f"the scene is empty. Add a [terrain], or one of: {', '.join(surfaces.READERS)}.")
    if not scene.saved_from:
        builder.find_outsides()
    scene.cameras = _before(viewpoints.read_cameras(top, builder) or cameras, inherited)
    scene.paths = _before(viewpoints.read_paths(top, scene.cameras), scene.paths)
    add_legend(scene, builder.textures)


def _read_surface(kind: str, table: Table, builder: SceneBuilder) -> None:
    instances = builder.scene.instances
    first = len(instances)
    surfaces.READERS[kind](table, builder)
    layer = builder.layer(table, kind, instances[first].drawable.fades)
    for instance in instances[first:]:
        instance.layer = layer


def _before(own: dict[str, T], inherited: dict[str, T]) -> dict[str, T]:
    """The file's own come first, and replace their namesakes."""
    return own | inherited | own


def _origin(top: Table, builder: SceneBuilder) -> np.ndarray:
    if "origin_crs" not in top:
        return builder.point(top, "origin")
    if builder.landscape is None:
        raise top.error("origin_crs", "origin_crs needs a [terrain]. Leave it out.")
    crs, written = ground.read_crs(top, "origin_crs"), builder.point(top, "origin")
    with top.blame("origin"):
        place = ground.in_world(builder.landscape, written[None, :2], crs)[0]
    return builder.on_ground(place) if len(top.value("origin")) == 2 else np.append(place, written[2])
