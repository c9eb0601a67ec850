"""A material: on an endless floor, a cube or a sphere, or on the meshes opened with it."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from viewer.core import shapes
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.core.view import Vector, View
from viewer.formats.image.material import read_material
from viewer.formats.image.material_folder import is_material
from viewer.geometry.geometry import Geometry
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.render.drawable import Instance
from viewer.render.layers import Layer
from viewer.render.surface import Surface
from viewer.scene.camera import Y_UP, Camera, SourcePlane
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.software.mesh_draw import MeshDraw
from viewer.textures.relief.loading import open_relief, with_readable_maps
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
        shape = np.array([1, np.linalg.norm(floor.across) / np.linalg.norm(floor.down)], np.float32)
        cube = replace(cube, positions=cube.positions + centre, uvs=np.asarray(cube.uvs) * shape)
        sphere = replace(sphere, positions=sphere.positions + centre, uvs=np.asarray(sphere.uvs) * (4, 2) * shape)
        self._shapes: dict[str, Geometry] = {
            "floor": floor,
            "cube": MeshGeometry(cube, convex=True),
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
    source, *others = (path for path in request.paths if path.is_dir() or is_material(path))
    if others:
        raise InputError(f"{others[0]}: several materials need a scene file to place them. Open one at a time.")
    name = source.resolve().name
    if meshes := [path for path in request.paths if path != source]:
        from viewer.scene.model.bare_mesh import read_bare_mesh

        solids = [MeshGeometry(read_bare_mesh(path)) for path in meshes]
        texture, files = open_relief(source, request.settings)
        instances = [
            Instance(Textured(solid, texture, sunlit=True), layer=Layer(path.name, "mesh", fades=False))
            for solid, path in zip(solids, meshes, strict=True)
        ]
        return Scene(name, instances, files=files, up=Y_UP, headlit=True)
    texture, files = open_relief(source, request.settings)
    (width, height), side = texture.size, max(texture.size)
    floor, centre = Plane.lying(width / side, height / side, endless=True), (width / side / 2, height / side / 2, 0.0)
    cameras = _FLOOR_CAMERAS if request.settings["relief.shape"] == "floor" else {"solid": _SOLID_CAMERA}
    return Scene(
        name,
        [Instance(MaterialPreview(floor, texture, centre, request.settings))],
        {name: _moved(camera, np.subtract(centre, (0.5, 0.5, 0.0))) for name, camera in cameras.items()},
        source_plane=SourcePlane((0, 0, width, height), True, lambda x, y: (x / side, (height - y) / side, 0.0)),
        files=files,
    )


def _moved(camera: Camera, step: Array) -> Camera:
    eye, look_at = (tuple((step + point).tolist()) for point in (camera.eye, camera.look_at))
    return replace(camera, eye=eye, look_at=look_at)


def describe(request: Request) -> dict[str, Any]:
    read = partial(read_material, form=request.settings["relief.normals"])
    material, maps = with_readable_maps(request.paths[0], request.settings, read)
    names, heights = {role: found.label for role, found in maps.by_role.items()}, material.heights
    return {
        "kind": "material",
        "width": material.colours.shape[1],
        "height": material.colours.shape[0],
        "colour_map": names.get("colour"),
        "height_map": names.get("height"),
        "height_levels": 0 if heights is None else int(np.count_nonzero(np.bincount(heights.ravel()))),
        "normal_map": names.get("normal"),
        "normal_form": material.form,
        "roughness_map": names.get("roughness"),
        "occlusion_map": names.get("occlusion"),
        "passed_over": maps.passed_over,
    }
