"""The demos, as a plug-in of viewer/scene/opening.py: whole scenes, and the sources that scene files may name.

Each imports what it needs when it is opened, so that no demo slows another's start.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from viewer.core.resources import ASSETS
from viewer.core.settings import NewLook, Settings
from viewer.render.drawable import Instance
from viewer.scene import previews
from viewer.scene.camera import Camera, SourcePlane
from viewer.scene.scene import Request, Scene

if TYPE_CHECKING:
    from viewer.core.pyramid import BlockCache, Pyramid
    from viewer.textures.relief.texture import ReliefTexture

AIRPORT = ASSETS / "airport" / "airport.vqt"

_WORLD = ASSETS / "world" / "world.toml"
_VALLEY_HAZE = 110_000.0
_RELIEF_REACH = 4096
_RELIEF_CAMERAS = {
    "street": Camera((0.0, -2.4, 0.42), (0.0, 0.5, 0.0)),
    "bricks": Camera((-0.5, -0.3, 0.12), (-0.7, 0.1, 0.0)),
    "cobbles": Camera((0.5, -0.3, 0.12), (0.7, 0.1, 0.0)),
    "above": Camera((0.0, -0.8, 2.0), (0.0, 0.0, 0.0)),
    "far": Camera((0.0, -12.0, 1.5), (0.0, 0.0, 0.0)),
}
_PERSPECTIVE_CAMERAS = {
    "yard": Camera((0.0, -1.0, 2.4), (0.0, 12.0, 1.0), 55.0),
    "rolled": Camera((-1.0, 0.0, 3.0), (1.0, 12.0, 0.8), 55.0, up=(0.45, 0.0, 1.0)),
    "grazing": Camera((-6.8, 0.0, 0.35), (-3.0, 20.0, 0.9), 55.0),
    "cube": Camera((-0.4, 3.6, 3.4), (-3.4, 7.5, 2.1), 55.0),
    "above": Camera((0.0, -9.0, 15.0), (0.0, 11.0, 0.0), 55.0),
}


def relief(name: str, settings: Settings, depth: float | None = None) -> ReliefTexture:
    """The generated material "bricks" or "cobbles". Both look right at the default depth."""
    from viewer.demos import materials
    from viewer.textures.relief.loading import relief_texture

    return relief_texture((name, materials.VERSION), materials.MAKERS[name], settings, depth)


def valley_imagery(cache: BlockCache) -> Pyramid:
    from viewer.demos import valley

    return valley.open_imagery(cache)


def _offer_valley(preview: Scene) -> None:
    """Its layers have the names of the scene's, so one that is hidden meanwhile stays hidden."""
    from viewer.demos import valley

    for layer in preview.layers:
        if layer.name == valley.COARSE_IMAGERY.name:
            layer.name = valley.IMAGERY
    previews.offer(preview)


def _world(name: str, request: Request) -> Scene:
    from viewer.demos import valley
    from viewer.scene.kinds.composed import read_scene

    def from_afar(world: dict[str, Any]) -> dict[str, Any]:
        """With nothing to generate: the coarse valley, and neither the cobbles nor the hall."""
        terrain = {"imagery": valley.COARSE_IMAGERY.name, "elevation": valley.COARSE_ELEVATION.name}
        drapes = [drape | {"fill": []} for drape in world["drape"]]
        return world | {"terrain": terrain, "drape": drapes, "interior": [], "sky": {"haze": _VALLEY_HAZE}}

    if previews.wanted(request) and not valley.is_made():
        _offer_valley(read_scene(_WORLD, name, request.settings, from_afar))
    scene = read_scene(_WORLD, name, request.settings)
    scene.files, scene.defaults = [], scene.defaults | {"shadows": NewLook(True)}
    return scene


def _airport(name: str, request: Request) -> Scene:
    from viewer.scene.kinds.drawing import lying
    from viewer.textures.vector.loading import load

    # The plan has an outline of its own, and white paper round it would glare on the horizon.
    scene = lying(load(AIRPORT, request.settings)[0], name, request.settings["vector.repeat"], paper=False)
    scene.defaults = {"haze": 30_000.0}
    for label, camera in json.loads(AIRPORT.with_name("cameras.json").read_text("utf-8")).items():
        scene.cameras[label] = Camera(tuple(camera["eye"]), tuple(camera["look_at"]), camera["fov"])
    return scene


def _terrain(name: str, request: Request) -> Scene:
    from viewer.demos import valley
    from viewer.scene.kinds.terrain import scene_of
    from viewer.scene.landscape.loading import open_landscape

    def made_of(imagery: str | Path, elevation: Path, buildings: Path | None) -> Scene:
        scene = scene_of(open_landscape([imagery], request.elevation or elevation, buildings, request.settings), name)
        scene.defaults = {"haze": _VALLEY_HAZE}
        scene.cameras = {label: Camera(**camera) for label, camera in valley.CAMERAS.items()}
        return scene

    if previews.wanted(request) and not valley.is_made():
        _offer_valley(made_of(valley.COARSE_IMAGERY, valley.COARSE_ELEVATION, None))
    return made_of(*valley.files())


def _relief(name: str, request: Request) -> Scene:
    """Bricks to the west and cobbles to the east, as far as the eye can see."""
    from viewer.geometry.plane import Plane
    from viewer.scene.kinds.material import MaterialPreview

    instances = []
    for material, west, middle in (("bricks", -_RELIEF_REACH, -0.55), ("cobbles", 0, 0.55)):
        texture = relief(material, request.settings)
        texture.abutting = True
        floor = Plane((west, _RELIEF_REACH, 0), (1, 0, 0), (0, -1, 0), (_RELIEF_REACH, 2 * _RELIEF_REACH))
        instances.append(Instance(MaterialPreview(floor, texture, (middle, -0.3, 0.0), request.settings)))
    return Scene(name, instances, dict(_RELIEF_CAMERAS), SourcePlane((-1, -1, 1, 1), False, lambda x, y: (x, y, 0.0)))


def _room(name: str, request: Request) -> Scene:
    from viewer.demos import room

    cameras = {label: Camera(*camera, up=room.UP) for label, camera in room.CAMERAS.items()}
    return Scene(name, [Instance(room.room_model(request.settings))], cameras, up=room.UP, headlit=True)


def _perspective(name: str, request: Request) -> Scene:
    from viewer.demos.perspective import demo_meshes
    from viewer.render.software_canvas import SoftwareCanvas

    canvas = Instance(SoftwareCanvas(demo_meshes()))
    return Scene(name, [canvas], dict(_PERSPECTIVE_CAMERAS), defaults={"sun.azimuth": 160.0})


SCENES = {
    "demo:world": _world,
    "demo:airport": _airport,
    "demo:terrain": _terrain,
    "demo:relief": _relief,
    "demo:room": _room,
    "demo:perspective": _perspective,
}
