"""A material's folder: on an endless floor, a cube or a sphere, or on the meshes opened with it."""

from dataclasses import replace
from typing import Any

import numpy as np

from viewer.core import shapes
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.core.shapes import PlainMesh
from viewer.core.view import View
from viewer.formats.image.material import read_material
from viewer.formats.image.material_folder import find_maps
from viewer.geometry.plane import MeshSurface, Plane
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.scene.camera import Y_UP, Camera, Sheet
from viewer.scene.scene import Instance, Request, Scene
from viewer.textures.relief.loading import demo_texture, material_texture
from viewer.textures.texture import Layer

_FLOOR_CAMERAS = {
    "middle": Camera((0.5, -0.9, 0.6), (0.5, 0.5, 0.0)),
    "grazing": Camera((0.3, -1.0, 0.25), (0.9, 1.0, 0.0)),
    "steep": Camera((0.5, 0.0, 1.4), (0.5, 0.5, 0.0)),
    "close": Camera((0.4, 0.2, 0.12), (0.5, 0.5, 0.0)),
}
_SOLID_CAMERA = Camera((-0.35, -0.6, 0.75), (0.5, 0.5, 0.0))
_DEMO_CAMERAS = {
    "street": Camera((0.0, -2.4, 0.42), (0.0, 0.5, 0.0)),
    "bricks": Camera((-0.5, -0.3, 0.12), (-0.7, 0.1, 0.0)),
    "cobbles": Camera((0.5, -0.3, 0.12), (0.7, 0.1, 0.0)),
    "above": Camera((0.0, -0.8, 2.0), (0.0, 0.0, 0.0)),
    "far": Camera((0.0, -12.0, 1.5), (0.0, 0.0, 0.0)),
}
_DEMO_REACH = 4096
_SOLID_SIDE = 0.6


class Exhibit(Layer):
    """A texture on its floor, or on the solid that the setting relief.shape puts in the floor's place."""

    def __init__(self, floor: Plane, centre: tuple[float, float, float], settings: Settings) -> None:
        texture = floor.texture
        self.filters, self.debug_views, self.groups = texture.filters, texture.debug_views, texture.groups
        cube, sphere = shapes.box((_SOLID_SIDE,) * 3), shapes.sphere(0.7 * _SOLID_SIDE)
        self._shapes: dict[str, Layer] = {
            "floor": floor,
            "cube": MeshSurface(texture, replace(cube, positions=cube.positions + centre), solid=True),
            "sphere": MeshSurface(
                texture, replace(sphere, positions=sphere.positions + centre, uvs=sphere.uvs * (4, 2)), solid=True
            ),
        }
        self._shown = self._shapes[settings["relief.shape"]]

    def upload(self, gpu: Gpu) -> None:
        for layer in self._shapes.values():
            layer.upload(gpu)

    def bounds(self) -> Array:
        return self._shown.bounds()

    def draw(self, frame: Frame) -> None:
        self._shown = self._shapes[frame.settings["relief.shape"]]
        self._shown.draw(frame)

    def clearance(self, eye: Array) -> float:
        return self._shown.clearance(eye)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        return self._shown.constrain(frame, eye)

    def status(self, frame: Frame, point: Array | None) -> str:
        return self._shown.status(frame, point)

    def panel(self, frame: Frame, point: Array | None) -> Array | None:
        return self._shown.panel(frame, point)

    def plain_meshes(self, view: View, settings: Settings) -> list[PlainMesh] | None:
        return self._shapes[settings["relief.shape"]].plain_meshes(view, settings)


def open_scene(request: Request) -> Scene:
    folder, *others = (path for path in request.paths if path.is_dir())
    if others:
        raise InputError(f"{others[0]}: several materials need a scene file to place them. Open one at a time.")
    name, files = folder.resolve().name, find_maps(folder).files
    if meshes := [path for path in request.paths if not path.is_dir()]:
        from viewer.scene.kinds.mesh import read_shape

        solids = [read_shape(path) for path in meshes]
        texture = material_texture(folder, request.settings)
        return Scene(name, [Instance(MeshSurface(texture, solid)) for solid in solids], up=Y_UP, files=files)
    texture = material_texture(folder, request.settings)
    exhibit = Exhibit(Plane.lying(texture, 1, 1, endless=True), (0.5, 0.5, 0.0), request.settings)
    cameras = dict(_FLOOR_CAMERAS) if request.settings["relief.shape"] == "floor" else {"solid": _SOLID_CAMERA}
    height, width = texture.prepared.arrays["colours"].shape[:2]
    sheet = Sheet((0, 0, width, height), True, lambda x, y: (x / width, 1 - y / height, 0.0))
    return Scene(name, [Instance(exhibit)], cameras, sheet=sheet, files=files)


def open_demo(name: str, request: Request) -> Scene:
    """Bricks to the west and cobbles to the east, as far as the eye can see."""
    parts = []
    for material, west, middle in (("bricks", -_DEMO_REACH, -0.55), ("cobbles", 0, 0.55)):
        texture = demo_texture(material, request.settings)
        texture.abutting = True
        floor = Plane(texture, (west, _DEMO_REACH, 0), (1, 0, 0), (0, -1, 0), (_DEMO_REACH, 2 * _DEMO_REACH))
        parts.append(Instance(Exhibit(floor, (middle, -0.3, 0.0), request.settings)))
    sheet = Sheet((-1, -1, 1, 1), False, lambda x, y: (x, y, 0.0))
    return Scene(f"demo:{name}", parts, dict(_DEMO_CAMERAS), sheet=sheet)


def describe(request: Request) -> dict[str, Any]:
    maps = find_maps(request.paths[0])
    material = read_material(maps, request.settings["relief.normals"])
    return {
        "kind": "material",
        "width": material.colours.shape[1],
        "height": material.colours.shape[0],
        "colour_map": maps.colour.name,
        "height_map": maps.height.name,
        "height_levels": int(np.count_nonzero(np.bincount(material.heights.ravel()))),
        "normal_map": maps.normal and maps.normal.name,
        "normal_form": material.form,
    }
