"""A scene file's planes, boxes, spheres, meshes and interiors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from viewer.core import shapes
from viewer.core.arrays import Array
from viewer.geometry.plane import MeshSurface, Plane
from viewer.scene import opening
from viewer.scene.camera import Y_UP
from viewer.scene.compose import materials as skins
from viewer.scene.compose.builder import SceneBuilder, turned
from viewer.scene.scene import Request
from viewer.scene.tables import Table
from viewer.textures.texture import Layer

_PLACED = ("position", "rotation")


def _plane(table: Table, site: SceneBuilder) -> None:
    table.allow(*_PLACED, *skins.FLAT_KEYS, "size", "endless", "shaded")
    endless, shaded = table.get("endless", table.flag, False), table.get("shaded", table.flag, True)
    skin = site.wears(skins.read_material(table, site.settings, repeat=endless))
    size = skins.read_size(table, "size", skin) if "size" in table else skin.size
    tile = skins.read_tile(table, skin)
    if endless and ("crop" in table or "fill" in table):
        raise table.error("endless", "an endless plane cannot have a crop or a fill. Leave one out.")

    def add(worn: skins.Material, corners: Array, repeat: Array, layer: int = 0) -> None:
        origin = np.append((corners[0] - 0.5) * size * (1, -1), 0)
        repeats = None if endless else tuple(((corners[1] - corners[0]) * size / repeat).tolist())
        plane = Plane(worn.texture, origin, (repeat[0], 0, 0), (0, -repeat[1], 0), repeats, shaded, layer)
        site.place(table, plane)

    add(skin, skins.WHOLE, size if tile is None else tile)
    for fill, corners in skins.read_fills(table, skin, size, site.settings):
        add(site.wears(fill), corners, (corners[1] - corners[0]) * size, layer=1)


def _box(table: Table, site: SceneBuilder) -> None:
    table.allow(*_PLACED, *skins.KEYS, "size", "shaded")
    shape = shapes.box(table.get("size", table.lengths, (1.0, 1.0, 1.0), count=3))
    # Each face's corners are in the order top left, bottom left, bottom right, top right.
    corners = shape.positions.reshape(6, 4, 3)
    sides = np.linalg.norm(corners[:, [3, 1]] - corners[:, :1], axis=2).repeat(4, axis=0)
    site.place(table, _clothed(table, site, shape, sides, solid=True))


def _sphere(table: Table, site: SceneBuilder) -> None:
    table.allow(*_PLACED, *skins.KEYS, "radius", "shaded")
    radius = table.get("radius", table.number, 0.5, low=1e-9)
    site.place(table, _clothed(table, site, shapes.sphere(radius), np.pi * radius * np.array([2, 1]), solid=True))


def _mesh(table: Table, site: SceneBuilder) -> None:
    if "texture" not in table and "colour" not in table:
        _interior(table, site)
        return
    from viewer.scene.kinds.mesh import read_shape

    table.allow(*_PLACED, *skins.KEYS, "source", "scale", "up", "shaded")
    path = site.reads(_mesh_source(table))
    with table.blame("source"):
        shape = read_shape(path)
    site.place(table, _clothed(table, site, shape, np.ones(2)), _upright(table, y_up=True))


def _interior(table: Table, site: SceneBuilder) -> None:
    table.allow(*_PLACED, "source", "scale", "up")
    request = Request((_mesh_source(table),), site.settings)
    with table.blame("source"):
        scene = opening.open_scene(request)
    site.scene.files += scene.files
    for part in scene.parts:
        site.rooms.append(site.place(table, part.layer, _upright(table, y_up=scene.up == Y_UP) @ part.placement))


def _mesh_source(table: Table) -> str:
    source = table.locate(table.text("source"))
    with table.blame("source"):
        kind = opening.kind_of(source)
    if kind != "mesh":
        raise table.error("source", f"{source} is not a mesh. Give one of: {' '.join(opening.SUFFIXES['mesh'])}.")
    return source


def _upright(table: Table, y_up: bool) -> Array:
    """A model scaled, and turned so that its own up is the scene's."""
    up = table.get("up", table.text, "y" if y_up else "z", choices=("y", "z"))
    return turned((90.0 * (up == "y"), 0.0, 0.0), table.get("scale", table.number, 1.0, low=1e-9))


def _clothed(table: Table, site: SceneBuilder, shape: shapes.Shape, sides: Array, solid: bool = False) -> Layer:
    """`sides` are the lengths that the shape's u and v span."""
    skin = site.wears(skins.read_material(table, site.settings, repeat=shape.repeats))
    if (tile := skins.read_tile(table, skin)) is not None:
        # From the bottom left, so that storeys stand on the ground.
        shape = replace(shape, uvs=(shape.uvs - (0, 1)) * sides / tile)
    return MeshSurface(skin.texture, shape, table.get("shaded", table.flag, True), solid)


READERS: dict[str, Callable[[Table, SceneBuilder], None]] = {
    "plane": _plane,
    "box": _box,
    "sphere": _sphere,
    "mesh": _mesh,
    "interior": _interior,
}
