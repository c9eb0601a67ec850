"""A scene file's planes, boxes, spheres, meshes and interiors."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from viewer.core import shapes
from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.scene import opening
from viewer.scene.camera import Y_UP
from viewer.scene.compose import materials
from viewer.scene.compose.builder import LAYER_KEYS, SceneBuilder, euler_placement
from viewer.scene.relief_fill import relief_fills
from viewer.scene.scene import Request
from viewer.scene.tables import Table
from viewer.scene.textured import Textured

_PLACED = ("position", "rotation", *LAYER_KEYS)


def _plane(table: Table, builder: SceneBuilder) -> None:
    table.allow(*_PLACED, *materials.FLAT_KEYS, "size", "endless", "shaded")
    endless, shaded = table.get("endless", table.flag, False), table.get("shaded", table.flag, True)
    material = builder.uses(materials.read_material(table, builder.settings, repeat=endless))
    size = materials.read_size(table, "size", material) if "size" in table else material.size
    tile = materials.read_tile(table, material)
    if endless and ("crop" in table or "fill" in table):
        raise table.error("endless", "an endless plane cannot have a crop or a fill. Leave one out.")

    def add(material: materials.LoadedTexture, corners: Array, repeat: Array, layer: int = 0) -> None:
        origin = np.append((corners[0] - 0.5) * size * (1, -1), 0)
        repeats = None if endless else tuple(((corners[1] - corners[0]) * size / repeat).tolist())
        plane = Plane(origin, (repeat[0], 0, 0), (0, -repeat[1], 0), repeats, layer)
        builder.place(table, Textured(plane, material.texture, shaded))

    add(material, materials.WHOLE, size if tile is None else tile)
    for fill, corners in materials.read_fills(table, material, size, builder.settings):
        add(builder.uses(fill), corners, (corners[1] - corners[0]) * size, layer=1)
        (x0, y0), (x1, y1) = (corners - 0.5) * size * (1, -1)
        for extra in relief_fills(fill.texture, np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]), sunlit=shaded):
            builder.place(table, extra)


def _box(table: Table, builder: SceneBuilder) -> None:
    table.allow(*_PLACED, *materials.KEYS, "size", "shaded")
    shape = shapes.box(table.get("size", table.lengths, (1.0, 1.0, 1.0), count=3))
    # Each face's corners are in the order top left, bottom left, bottom right, top right.
    corners = shape.positions.reshape(6, 4, 3)
    sides = np.linalg.norm(corners[:, [3, 1]] - corners[:, :1], axis=2).repeat(4, axis=0)
    builder.place(table, _textured(table, builder, shape, sides, convex=True))


def _sphere(table: Table, builder: SceneBuilder) -> None:
    table.allow(*_PLACED, *materials.KEYS, "radius", "shaded")
    radius = table.get("radius", table.number, 0.5, low=1e-9)
    builder.place(
        table, _textured(table, builder, shapes.sphere(radius), np.pi * radius * np.array([2, 1]), convex=True)
    )


def _mesh(table: Table, builder: SceneBuilder) -> None:
    if "texture" not in table and "colour" not in table:
        _interior(table, builder)
        return
    from viewer.scene.model.bare_mesh import read_bare_mesh

    table.allow(*_PLACED, *materials.KEYS, "source", "scale", "up", "shaded")
    path = builder.reads(_mesh_source(table))
    with table.blame("source"):
        shape = read_bare_mesh(path)
    builder.place(table, _textured(table, builder, shape, np.ones(2)), _upright(table, y_up=True))


def _interior(table: Table, builder: SceneBuilder) -> None:
    table.allow(*_PLACED, "source", "scale", "up")
    # A scene file turns its meshes itself, so nothing is guessed.
    request = Request((_mesh_source(table),), builder.settings.over({"light.up": "y"}))
    with table.blame("source"):
        scene = opening.open_scene(request)
    builder.scene.files += scene.files
    for instance in scene.instances:
        builder.place(table, instance.drawable, _upright(table, y_up=scene.up == Y_UP) @ instance.placement)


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
    return euler_placement((90.0 * (up == "y"), 0.0, 0.0), table.get("scale", table.number, 1.0, low=1e-9))


def _textured(table: Table, builder: SceneBuilder, shape: Mesh, sides: Array, convex: bool = False) -> Textured:
    """`sides` are the lengths that the shape's u and v span."""
    material = builder.uses(materials.read_material(table, builder.settings, repeat=shape.repeats))
    if "lightmap" in table:
        shape = replace(shape, light_uvs=shape.uvs)
    if (tile := materials.read_tile(table, material)) is not None:
        # From the bottom left, so that storeys stand on the ground.
        shape = replace(shape, uvs=(np.asarray(shape.uvs) - (0, 1)) * sides / tile)
    return Textured(MeshGeometry(shape, convex), material.texture, table.get("shaded", table.flag, True))


READERS: dict[str, Callable[[Table, SceneBuilder], None]] = {
    "plane": _plane,
    "box": _box,
    "sphere": _sphere,
    "mesh": _mesh,
    "interior": _interior,
}
