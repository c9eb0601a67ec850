"""A scene file's cameras, and the paths through them."""

from __future__ import annotations

from viewer.core.settings import suggest
from viewer.scene.camera import DEFAULT_FOV, Camera, as_vector
from viewer.scene.compose.builder import SceneBuilder
from viewer.scene.flight import Flight
from viewer.scene.tables import Table


def read_cameras(top: Table, builder: SceneBuilder) -> dict[str, Camera]:
    cameras: dict[str, Camera] = {}
    for table in top.tables("camera"):
        name = _new_name(table.allow("name", "eye", "look_at", "fov", "up", "orthographic"), cameras)
        eye, look_at = (as_vector(builder.point(table, key)) for key in ("eye", "look_at"))
        fov, up = table.get("fov", table.number, DEFAULT_FOV), table.get("up", table.vector, builder.scene.up)
        orthographic = table.get("orthographic", table.flag, False)
        with table.blame():
            cameras[name] = Camera(eye, look_at, fov, up, orthographic)
    return cameras


def read_paths(top: Table, cameras: dict[str, Camera]) -> dict[str, Flight]:
    paths: dict[str, Flight] = {}
    for table in top.tables("path"):
        name, stops = _new_name(table.allow("name", "cameras", "seconds"), paths), []
        for stop in table.texts("cameras"):
            if stop not in cameras:
                way_out = suggest(stop, cameras) if cameras else "Add it as a [[camera]]."
                raise table.error("cameras", f"no camera called {stop}. {way_out}")
            stops.append(cameras[stop])
        seconds = table.get("seconds", table.lengths, count=len(stops) - 1)
        paths[name] = Flight(tuple(stops), seconds) if seconds else Flight.through(stops)
    return paths


def _new_name(table: Table, taken: dict[str, Camera] | dict[str, Flight]) -> str:
    if (name := table.text("name")) in taken:
        raise table.error("name", f"the name {name} is used twice. Change one.")
    return name
