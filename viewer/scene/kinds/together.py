"""Several sources of one command line that no single technique opens."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.formats.gis.feature_files import holds_features
from viewer.formats.gis.footprints import holds_footprints
from viewer.formats.gis.map_options import Place
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.render.layers import Layer
from viewer.scene import opening
from viewer.scene.camera import Y_UP
from viewer.scene.compose import ground
from viewer.scene.compose.builder import euler_placement
from viewer.scene.compose.materials import open_drawing, open_material
from viewer.scene.kinds import drawing
from viewer.scene.legend import add_legend
from viewer.scene.maps import overlaid
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.textures.vector.texture import VectorTexture

_GAP = 0.05


def open_scene(request: Request) -> Scene:
    kinds = [opening.kind_of(source) for source in request.sources]
    if request.elevation or "terrain" in kinds:
        return _on_terrain(request, kinds)
    if len(kinds) == 2 and kinds.count("mesh") == 1:
        return _on_mesh(request, *(request.sources if kinds[0] == "mesh" else request.sources[::-1]))
    if all(holds_features(source) or source.lower().endswith((".vqt", ".dxf")) for source in request.sources):
        return _maps(request)
    return _in_a_row(_name(request), [_alone(request, *each) for each in zip(request.sources, kinds, strict=True)])


def _on_terrain(request: Request, kinds: list[str]) -> Scene:
    """Drawings are draped by their CRS, but for footprints, which become buildings."""
    listed = list(zip(request.sources, kinds, strict=True))
    for source, kind in listed:
        if kind not in ("terrain", "image", "drawing"):
            raise InputError(f"{source}: nothing says where it stands on the terrain. Place it with a scene file.")
    draped = [source for source, kind in listed if kind == "drawing" and not _are_buildings(source, request.settings)]
    scene = opening.open_as("terrain", replace(request, sources=tuple(s for s in request.sources if s not in draped)))
    terrain = cast(Any, scene.instances[0].drawable)
    textures, colours = [], 0
    try:
        for source in draped:
            carried = holds_features(source)
            plane = ground.ground_plane(terrain) if carried else None
            material = open_material(source, request.settings, plane=plane, place=Place(colours))
            try:
                corners = material.corners() if carried else ground.corners_by_crs(terrain, material)
                ground.require_overlap(terrain, corners)
            except InputError as error:
                raise InputError(f"{source}: {error}") from error
            terrain.drape(material.texture, corners, layer=Layer(Path(source).name, "drape"))
            textures.append(material.texture)
            scene.files += material.files
            colours += len(material.drawing.notes.get("layers", ())) if material.drawing else 0
        add_legend(scene, textures)
    except BaseException:
        scene.close()
        raise
    return scene


def _are_buildings(source: str, settings: Settings) -> bool:
    """Buildings take no colours, so footprints that are to be coloured are draped."""
    wanted = holds_features(source) and not settings["vector.colour_by"]
    return wanted and holds_footprints(Path(source), settings["vector.layer"])


def _on_mesh(request: Request, mesh: str, texture: str) -> Scene:
    from viewer.geometry.mesh.mesh import MeshGeometry
    from viewer.scene.model.bare_mesh import read_bare_mesh

    shape = read_bare_mesh(Path(mesh))
    material = open_material(texture, request.settings, repeat=shape.repeats, paper=True)
    drawable = Textured(MeshGeometry(shape), material.texture, sunlit=True)
    return Scene(
        _name(request),
        [Instance(drawable, layer=Layer(Path(mesh).name, "mesh", fades=False))],
        up=Y_UP,
        headlit=True,
        files=list(material.files),
    )


def _maps(request: Request) -> Scene:
    """Over each other, in the first's CRS; or else in a row, if nothing says how they lie."""
    maps: list[VectorTexture] = []
    files, place = [], Place(framed=True)
    for path in request.paths:
        texture, linked = open_drawing(path, request.settings, place=place)
        maps.append(texture)
        files += linked
        packed = texture.packed
        base = place.base or ((packed.crs, packed.box) if packed.crs else None)
        place = Place(place.first_colour + len(packed.notes.get("layers", ())), True, base)
    if _share_coordinates(request, maps):
        scene = overlaid(_name(request), maps, request.settings)
    else:
        scene = _in_a_row(_name(request), [drawing.alone(each, request.settings) for each in maps])
    scene.files += files
    add_legend(scene, maps)
    return scene


def _share_coordinates(request: Request, maps: list[VectorTexture]) -> bool:
    """A map or DXF file that names no CRS is taken to have that of the others, if it overlaps the first."""
    systems = {each.packed.crs for each in maps}
    if None not in systems or len(systems) > 2:
        return len(systems) == 1
    boxes = np.array([each.packed.box for each in maps])
    overlap = (boxes[:, :2] < boxes[0, 2:]).all() and (boxes[:, 2:] > boxes[0, :2]).all()
    packed_before = any(path.suffix.lower() == ".vqt" for path in request.paths)
    return bool(overlap and not packed_before and request.settings["vector.cartography"])


def _alone(request: Request, source: str, kind: str) -> Scene:
    if kind != "material":
        return opening.open_scene(replace(request, sources=(source,)))
    material = open_material(source, request.settings)
    tall = material.size[1] / material.size[0]
    floor = Plane((0, 2 * tall, 0), (1, 0, 0), (0, -tall, 0), (2, 2))
    return Scene(
        Path(source).resolve().name, [Instance(Textured(floor, material.texture, True))], files=list(material.files)
    )


def _in_a_row(name: str, scenes: list[Scene]) -> Scene:
    """Each scaled to one unit, from left to right."""
    scene, left = Scene(name, []), 0.0
    for alone in scenes:
        upright = euler_placement((90.0 * (alone.up == Y_UP), 0.0, 0.0))
        low, high = np.sort(alone.bounds() @ upright[:3, :3].T, axis=0)
        scale = 1 / (float((high - low).max()) or 1.0)
        upright[:3] *= scale
        upright[:3, 3] = (left, 0, 0) - low * scale
        layer = alone.layers[0] if alone.layers else Layer(alone.name, "plane")
        scene.instances += [Instance(each.drawable, upright @ each.placement, layer=layer) for each in alone.instances]
        scene.files += alone.files
        scene.headlit |= alone.headlit
        left += (high - low)[0] * scale + _GAP
    return scene


def _name(request: Request) -> str:
    return ", ".join(path.name for path in request.paths)
