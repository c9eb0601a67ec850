"""A drawing, packed into a quadtree and lying on the ground."""

import json
from typing import Any

from viewer.core.resources import ASSETS
from viewer.geometry.plane import Plane
from viewer.scene.camera import Camera, Sheet
from viewer.scene.scene import Instance, Request, Scene
from viewer.textures.vector import metadata as facts
from viewer.textures.vector.loading import linked_files, load
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.texture import VectorTexture

AIRPORT = ASSETS / "airport"


def open_scene(request: Request) -> Scene:
    (path,) = request.paths
    packed, held_in = load(path, request.settings)
    scene = lying(packed, path.name, request.settings["vector.repeat"])
    scene.files = linked_files(path, packed, held_in)
    return scene


def lying(packed: Packed, name: str, repeat: bool = False, paper: bool = True) -> Scene:
    x0, y0, x1, y1 = packed.box
    plane = Plane.lying(VectorTexture(packed, name, paper=paper, repeat=repeat), x1 - x0, y1 - y0, endless=repeat)
    return Scene(name, [Instance(plane)], sheet=Sheet.lying(packed.box, y_down=not packed.y_up))


def open_demo(name: str, request: Request) -> Scene:
    packed, _ = load(AIRPORT / "airport.vqt", request.settings)
    # The plan has an outline of its own, and white paper round it would glare on the horizon.
    scene = lying(packed, f"demo:{name}", request.settings["vector.repeat"], paper=False)
    scene.defaults = {"haze": 30_000.0}
    for label, camera in json.loads((AIRPORT / "cameras.json").read_text("utf-8")).items():
        scene.cameras[label] = Camera(tuple(camera["eye"]), tuple(camera["look_at"]), camera["fov"])
    return scene


def describe(request: Request) -> dict[str, Any]:
    packed, held_in = load(request.paths[0], request.settings)
    return facts.describe(packed, held_in.stat().st_size)
