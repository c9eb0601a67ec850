"""A material's folder: on an endless floor, a cube or a sphere, or on the meshes opened with it."""

from dataclasses import replace
from typing import Any

import numpy as np

from viewer.core import shapes
from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.core.view import Vector, View
from viewer.formats.image.material import read_material
from viewer.formats.image.material_folder import find_maps
from viewer.geometry.geometry import Geometry
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.render.drawable import Instance
from viewer.render.surface import Surface
from viewer.scene.camera import Y_UP, Camera, SourcePlane
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.software.mesh_draw import MeshDraw
from viewer.textures.relief.loading import material_texture
from viewer.textures.texture import Texture

_FLOOR_CAMERAS = {
    "middle": Camera((0.5, -0.9, 0.6), (0.5, 0.5, 0.0)),
    "grazing": Camera((0.3, -1.0, 0.25), (0.9, 1.0, 0.0)),
    "steep": Camera((0.5, 0.0, 1.4), (0.5, 0.5, 0.0)),
    "close": Camera((0.4, 0.2, 0.12), (0.5, 0.5, 0.0)),
}
_SOLID_CAMERA = Camera((-0.35, -0.6, 0.75), (0.5, 0.5, 0.0))
_SOLID_SIDE = 0.6


class MaterialPreview(Textured):
    """A texture on its floor, or on the solid that the setting relief.shape puts in the floor's place."""

    def __init__(self, floor: Plane, texture: Texture, centre: Vector, settings: Settings) -> None:
        cube, sphere = shapes.box((_SOLID_SIDE,) * 3), shapes.sphere(0.7 * _SOLID_SIDE)
        sphere = replace(sphere, positions=sphere.positions + centre, uvs=np.asarray(sphere.uvs) * (4, 2))
        self._shapes: dict[str, Geometry] = {
            "floor": floor,
            "cube": MeshGeometry(replace(cube, positions=cube.positions + centre), convex=True),
            "sphere": MeshGeometry(sphere, convex=True),
        }
        super().__init__(self._shapes[settings["relief.shape"]], texture, sunlit=True)

    def upload(self, gpu: Gpu) -> None:
        self.texture.upload(gpu)
        for shape in self._shapes.values():
            shape.upload(gpu)

    def surfaces(self, frame: Frame) -> list[Surface]:
        self.geometry = self._shapes[frame.settings["relief.shape"]]
        return super().surfaces(frame)

    def mesh_draws(self, view: View, settings: Settings) -> list[MeshDraw] | None:
        self.geometry = self._shapes[settings["relief.shape"]]
        return super().mesh_draws(view, settings)


def open_scene(request: Request) -> Scene:
    folder, *others = (path for path in request.paths if path.is_dir())
    if others:
        raise InputError(f"{others[0]}: several materials need a scene file to place them. Open one at a time.")
    name, files = folder.resolve().name, find_maps(folder).files
    if meshes := [path for path in request.paths if not path.is_dir()]:
        from viewer.scene.model.bare_mesh import read_bare_mesh

        solids = [MeshGeometry(read_bare_mesh(path)) for path in meshes]
        texture = material_texture(folder, request.settings)
        instances = [Instance(Textured(solid, texture, sunlit=True)) for solid in solids]
        return Scene(name, instances, files=files, up=Y_UP, headlit=True)
    texture = material_texture(folder, request.settings)
    preview = MaterialPreview(Plane.lying(1, 1, endless=True), texture, (0.5, 0.5, 0.0), request.settings)
    cameras = dict(_FLOOR_CAMERAS) if request.settings["relief.shape"] == "floor" else {"solid": _SOLID_CAMERA}
    height, width = texture.prepared.arrays["colours"].shape[:2]
    source_plane = SourcePlane((0, 0, width, height), True, lambda x, y: (x / width, 1 - y / height, 0.0))
    return Scene(name, [Instance(preview)], cameras, source_plane=source_plane, files=files)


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
