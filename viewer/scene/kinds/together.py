"""Several sources of one command line that no single technique opens."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from viewer.core.errors import InputError
from viewer.core.files import read_text
from viewer.formats.gis.features import read_shapes
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.render.environment import background_colour
from viewer.scene import opening
from viewer.scene.camera import Y_UP, SourcePlane
from viewer.scene.compose import ground
from viewer.scene.compose.builder import euler_placement
from viewer.scene.compose.materials import LoadedTexture, open_material
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.textures.image import SolidColour

_GAP = 0.05
_WIDEST_BUILDING = 300.0  # metres
_METRES_A_DEGREE = 111_000.0


def open_scene(request: Request) -> Scene:
    kinds = [opening.kind_of(source) for source in request.sources]
    if request.elevation or "terrain" in kinds:
        return _on_terrain(request, kinds)
    if len(kinds) == 2 and kinds.count("mesh") == 1:
        return _on_mesh(request, *(request.sources if kinds[0] == "mesh" else request.sources[::-1]))
    if all(ground.is_geojson(source) or source.lower().endswith(".vqt") for source in request.sources):
        materials = [open_material(source, request.settings) for source in request.sources]
        systems = {material.drawing and material.drawing.crs for material in materials}
        if len(systems) == 1 and None not in systems:
            return _overlaid(request, materials)
    return _in_a_row(request, kinds)


def _on_terrain(request: Request, kinds: list[str]) -> Scene:
    """Drawings are draped by their CRS, but for footprints, which become buildings."""
    listed = list(zip(request.sources, kinds, strict=True))
    for source, kind in listed:
        if kind not in ("terrain", "image", "drawing"):
            raise InputError(f"{source}: nothing says where it stands on the terrain. Place it with a scene file.")
    draped = [source for source, kind in listed if kind == "drawing" and not _holds_footprints(source)]
    scene = opening.open_as("terrain", replace(request, sources=tuple(s for s in request.sources if s not in draped)))
    terrain = cast(Any, scene.instances[0].drawable)
    try:
        for source in draped:
            carried = ground.is_geojson(source)
            material = open_material(source, request.settings, plane=ground.ground_plane(terrain) if carried else None)
            try:
                corners = material.corners() if carried else ground.corners_by_crs(terrain, material)
                ground.require_overlap(terrain, corners)
            except InputError as error:
                raise InputError(f"{source}: {error}") from error
            terrain.drape(material.texture, corners, 1.0)
    except BaseException:
        scene.close()
        raise
    return scene


def _holds_footprints(source: str) -> bool:
    """GeoJSON polygons that have heights, or that have no style and are of a building's size."""
    text = read_text(Path(source)) if ground.is_geojson(source) else ""
    if not re.search(r'"(Multi)?Polygon"', text):
        return False
    if re.search(r'"(\w*_)?(height|building|levels|floors)([:_]\w+)?"\s*:', text, re.IGNORECASE):
        return True
    if re.search(r'"(fill|stroke)"\s*:|(Point|LineString)"', text):
        return False
    rings = [ring for shape in read_shapes(Path(source))[0] for ring in shape.parts][:99]
    in_degrees = max(np.abs(ring).max() for ring in rings) <= 360
    width = np.median([np.ptp(ring, axis=0).max() for ring in rings])
    return bool(width * (_METRES_A_DEGREE if in_degrees else 1) < _WIDEST_BUILDING)


def _on_mesh(request: Request, mesh: str, texture: str) -> Scene:
    from viewer.geometry.mesh.mesh import MeshGeometry
    from viewer.scene.model.bare_mesh import read_bare_mesh

    shape = read_bare_mesh(Path(mesh))
    material = open_material(texture, request.settings, repeat=shape.repeats, paper=True)
    return Scene(
        _name(request),
        [Instance(Textured(MeshGeometry(shape), material.texture, sunlit=True))],
        up=Y_UP,
        headlit=True,
        files=list(material.files),
    )


def _overlaid(request: Request, materials: list[LoadedTexture]) -> Scene:
    """Maps in one CRS, each in its place, the first lowest and all on one sheet of paper."""
    boxes = np.array([material.box for material in materials])
    low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
    paper = SolidColour(background_colour(request.settings["background"]))
    parts = [Instance(Textured(Plane.lying(*(high - low)), paper))]
    for number, material in enumerate(materials, 1):
        (width, height), corner = material.size, material.corners()[0] - low
        parts.append(
            Instance(Textured(Plane((*corner, 0), (width, 0, 0), (0, -height, 0), layer=number), material.texture))
        )
    return Scene(_name(request), parts, source_plane=SourcePlane.lying((*low.tolist(), *high.tolist()), y_down=False))


def _in_a_row(request: Request, kinds: list[str]) -> Scene:
    """Each scaled to one unit, from left to right."""
    scene, left = Scene(_name(request), []), 0.0
    for source, kind in zip(request.sources, kinds, strict=True):
        if kind == "material":
            floor = Plane((0, 2, 0), (1, 0, 0), (0, -1, 0), (2, 2))
            alone = Scene(source, [Instance(Textured(floor, open_material(source, request.settings).texture, True))])
        else:
            alone = opening.open_scene(replace(request, sources=(source,)))
        upright = euler_placement((90.0 * (alone.up == Y_UP), 0.0, 0.0))
        low, high = np.sort(alone.bounds() @ upright[:3, :3].T, axis=0)
        scale = 1 / (float((high - low).max()) or 1.0)
        upright[:3] *= scale
        upright[:3, 3] = (left, 0, 0) - low * scale
        scene.instances += [Instance(each.drawable, upright @ each.placement) for each in alone.instances]
        scene.files += alone.files
        scene.headlit |= alone.headlit
        left += (high - low)[0] * scale + _GAP
    return scene


def _name(request: Request) -> str:
    return ", ".join(path.name for path in request.paths)
