"""Meshes in their own coordinates: illumination maps, the atlases made from them, and ordinary textured models."""

import math
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from viewer.core.settings import Settings
from viewer.formats.mesh.document import Document, Viewpoint
from viewer.formats.mesh.up_axis import up_axis
from viewer.render.drawable import Instance
from viewer.render.layers import Layer
from viewer.scene import previews
from viewer.scene.camera import Y_UP, Z_UP, Camera, SourcePlane, Vector, as_vector, compass
from viewer.scene.model.drawable import ModelDrawable
from viewer.scene.model.first_view import first_views, sees_model
from viewer.scene.model.loading import document_at, drawable_of, needs_baking, per_vertex
from viewer.scene.scene import Request, Scene


def open_scene(request: Request) -> Scene:
    """Several meshes stand side by side, but an export and an illumination map are two forms of one."""
    paths, settings = request.paths, request.settings
    documents = [document_at(path, settings) for path in paths]
    axes = {settings["light.up"]}
    if axes == {"auto"}:
        axes = {up_axis(path, each.model.meshes) for path, each in zip(paths, documents, strict=True)} - {None}
    up = Z_UP if axes == {"z"} else Y_UP
    if previews.wanted(request) and len(paths) == 1 and needs_baking(documents[0], settings):
        # The light at the vertices, as a model that has no other form to make.
        lit = ModelDrawable(str(paths[0]), settings, partial(per_vertex, documents[0]))
        lit.viewpoints = documents[0].viewpoints
        previews.offer(_scene_of([lit], request, up))
    exports = [index for index, document in enumerate(documents) if document.model.tone]
    if len(paths) == 2 and len(exports) == 1 and _holds_light(other := documents[1 - exports[0]]):
        models = [drawable_of(paths[exports[0]], documents[exports[0]], settings, other)]
    else:
        models = [drawable_of(path, document, settings) for path, document in zip(paths, documents, strict=True)]
    return _scene_of(models, request, up)


def _scene_of(models: list[ModelDrawable], request: Request, up: Vector) -> Scene:
    paths, settings = request.paths, request.settings
    named = zip(models, paths, strict=False)
    instances = [Instance(model, layer=Layer(path.name, "mesh", fades=False)) for model, path in named]
    scene = Scene(", ".join(path.name for path in paths), instances, up=up, headlit=True)
    low, high = bounds = scene.bounds()
    if high[2] - low[2] <= 1e-9 * np.linalg.norm(high - low):  # a flat mesh has nothing else for --flat to show
        scene.source_plane = SourcePlane.under(bounds, Z_UP)
    scene.files = [file for model in models for file in model.files]
    if len(models) == 1:
        scene.cameras = _cameras(models[0], scene, settings)
    return scene


def describe(request: Request) -> dict[str, Any]:
    from viewer.scene.model import metadata

    return metadata.describe(document_at(request.paths[0], request.settings))


def _holds_light(document: Document) -> bool:
    return any(mesh.colours is not None for mesh in document.model.meshes)


def _cameras(model: ModelDrawable, scene: Scene, settings: Settings) -> dict[str, Camera]:
    found = first_views(model.batches, np.array([*compass(scene.up), scene.up]), model.eye_height(settings))
    cameras: dict[str, Camera] = {}
    for number, viewpoint in enumerate([*model.viewpoints, *found], 1):
        name = viewpoint.name if viewpoint.name and viewpoint.name not in cameras else f"view-{number}"
        cameras[name] = _camera(viewpoint, scene)
    # The first is the one to open with, so those of the file's own that miss the model go last.
    own = list(cameras)[: len(model.viewpoints)]
    for name in list(takewhile(lambda name: not sees_model(cameras[name].view((16, 9)), model.batches), own)):
        cameras[name] = cameras.pop(name)
    return cameras


def _camera(viewpoint: Viewpoint, scene: Scene) -> Camera:
    """It looks at a point as far off as the middle of the scene, and stands upright unless it was rolled."""
    low, high = scene.bounds()
    ahead = max(((low + high) / 2 - viewpoint.eye) @ viewpoint.forward, 0.1 * np.linalg.norm(high - low))
    ahead = max(ahead, 1e-6 * np.linalg.norm(viewpoint.eye)) or 1.0
    level = abs(np.cross(viewpoint.forward, viewpoint.up) @ scene.up) < 1e-3 and viewpoint.up @ scene.up > 1e-3
    up = scene.up if level else as_vector(viewpoint.up)
    fov = math.degrees(2 * math.atan(viewpoint.height / 2 / ahead)) if viewpoint.height else viewpoint.fov
    look_at = as_vector(viewpoint.eye + viewpoint.forward * ahead)
    return Camera(as_vector(viewpoint.eye), look_at, min(max(fov, 1e-9), 179.999), up, bool(viewpoint.height))
