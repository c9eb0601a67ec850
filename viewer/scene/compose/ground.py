"""A scene file's terrain, and what is draped over it."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line, warn
from viewer.core.grid import as_crs
from viewer.formats.gis.feature_files import holds_features
from viewer.formats.gis.map_options import Place
from viewer.formats.gis.map_plane import MapPlane
from viewer.geometry.projection import Projection
from viewer.render.drawable import Instance
from viewer.scene import opening
from viewer.scene.compose import layers, materials
from viewer.scene.compose.builder import LAYER_KEYS, SceneBuilder
from viewer.scene.relief_fill import relief_fills
from viewer.scene.scene import Request, Scene
from viewer.scene.tables import Table
from viewer.textures.inlay import Inlay

if TYPE_CHECKING:
    from viewer.scene.landscape.drawable import Landscape

_BUILDING_TILE = 4.0
"""The width of one repeat on a wall or a roof, unless the scene file gives one."""
_LOOSE_FIT = 0.01
"""Control points that miss by this share of their spread get a warning: one is probably mistyped."""


def read_terrain(
    table: Table, drapes: list[Table], builder: SceneBuilder, scene_of: Callable[[Landscape, str], Scene]
) -> Scene:
    """`drapes` are those that `layers.is_layer` accepts."""
    from viewer.scene.landscape.loading import open_landscape

    table.allow("imagery", "elevation", "buildings", "walls", "roofs")
    if "imagery" not in table and "elevation" not in table:
        raise table.error(None, "the terrain has no imagery and no elevation. Give one or both.")
    imagery = [*layers.read_imagery(table, builder.settings), *(layers.read_drape(t, builder.settings) for t in drapes)]
    dems, buildings = layers.read_elevation(table, builder.settings), layers.read_names(table, "buildings")
    names = [name for each in (*imagery, *dems) for name in each.names] + buildings
    with table.blame():
        if len(names) == 1 + sum(len(dem.names) for dem in dems) and names[0].startswith("demo:"):
            return opening.open_as("terrain", Request((names[0],), builder.settings, tuple(names[1:])))
        scene = scene_of(open_landscape(imagery, dems, buildings, builder.settings), builder.scene.name)
    scene.files = list(dict.fromkeys([*(Path(name) for name in names if os.path.exists(name)), *scene.files]))
    return scene


def read_building_materials(table: Table, builder: SceneBuilder) -> None:
    """The terrain's `walls` and `roofs`."""
    assert builder.landscape
    for key, apply in (("walls", builder.landscape.texture_walls), ("roofs", builder.landscape.texture_roofs)):
        if key not in table:
            continue
        if builder.landscape.buildings is None:
            raise table.error(key, f"there are no buildings to have {key}. Name their footprints as buildings.")
        own = table.table(key).allow(*materials.KEYS)
        material = builder.uses(materials.read_material(own, builder.settings, repeat=True))
        tile = materials.read_tile(own, material)
        apply(material.texture, _BUILDING_TILE * material.size / material.size[0] if tile is None else tile)


def read_crs(table: Table, key: str) -> Any:
    name = table.text(key)
    try:
        return as_crs(name)
    except ValueError as error:
        raise table.error(key, f"{name} is not a known CRS ({first_line(error)}). Give EPSG:4326, say.") from error


def in_world(terrain: Landscape, points: Array, crs: Any) -> Array:
    if terrain.crs is None:
        raise InputError("the terrain has no CRS to place it by. Leave out crs, and give world coordinates.")
    if not np.isfinite(moved := terrain.to_world(points, crs)).all():
        raise InputError("a point has no place in the terrain's CRS. Check that longitude comes before latitude.")
    return moved


def ground_plane(terrain: Landscape, crs: Any = None) -> MapPlane:
    """The plane in which GeoJSON is packed, so that every vertex lies where it should."""
    (x0, y0, _), (x1, y1, _) = terrain.bounds().tolist()
    name = f"{terrain.crs} {crs} {x0} {y0} {x1} {y1}"
    return MapPlane(name, lambda points, own: terrain.to_world(points, crs or (own and as_crs(own))), (x0, y0, x1, y1))


def corners_by_crs(terrain: Landscape, material: materials.LoadedTexture, crs: Any = None) -> Array:
    """For a drawing whose own coordinates are those of a CRS. Where y runs down, it is the northing's negative."""
    crs = crs or (material.drawing and material.drawing.crs and as_crs(material.drawing.crs))
    if not crs:
        raise InputError("nothing says where it lies. In a scene file, give its [[drape]] points or a crs.")
    return in_world(terrain, material.corners() * (1, 1 if material.y_up else -1), crs)


def require_overlap(terrain: Landscape, corners: Array) -> None:
    low, high = terrain.bounds()[:, :2]
    if (corners.max(axis=0) < low).any() or (corners.min(axis=0) > high).any():
        raise InputError("it lies wholly outside the terrain. Check its CRS, and that longitude comes before latitude.")


def read_drape(table: Table, builder: SceneBuilder) -> None:
    table.allow(*materials.FLAT_KEYS, "crs", "points", "corners", *LAYER_KEYS)
    if (terrain := builder.landscape) is None:
        raise table.error(None, "a drape needs a [terrain] to lie on. Add one, or use a [[plane]].")
    if "points" in table and "corners" in table:
        raise table.error("corners", "points and corners both place it. Leave one out.")
    crs = table.get("crs", lambda key: read_crs(table, key))
    key = next((key for key in ("points", "corners") if key in table), None)
    carried = not key and "texture" in table and holds_features(table.locate(table.text("texture")))
    plane, place = ground_plane(terrain, crs) if carried else None, Place(len(terrain.drapes))
    material = builder.uses(materials.read_material(table, builder.settings, plane=plane, place=place))
    rows = None if key is None else np.array(table.rows(key, 4 if key == "points" else 2))
    with table.blame(key):
        if rows is None:
            corners = material.corners() if carried else corners_by_crs(terrain, material, crs)
        else:
            places = in_world(terrain, rows[:, -2:], crs) if crs else rows[:, -2:] + builder.origin[:2]
            corners = _fitted(table, material, rows[:, :2], places) if key == "points" else Projection(places).corners
        require_overlap(terrain, corners)

    size = np.linalg.norm(corners[[1, 3]] - corners[0], axis=1)
    tile, layer = materials.read_tile(table, material), builder.layer(table, "drape", fades=True)
    drape = terrain.drape(
        material.texture if tile is None else Inlay(material.texture, materials.WHOLE * size / tile),
        corners,
        layer=layer,
    )
    for fill, ((u0, v0), (u1, v1)) in materials.read_fills(table, material, size, builder.settings):
        part = drape.at(np.array([(u0, v0), (u1, v0), (u1, v1), (u0, v1)]))
        terrain.drape(builder.uses(fill).texture, part, layer=layer)
        solids = relief_fills(fill.texture, part, terrain.terrain.height_at)
        builder.scene.instances += [Instance(each, layer=layer) for each in solids]


def _fitted(table: Table, material: materials.LoadedTexture, own: Array, places: Array) -> Array:
    """Corners by least squares: a similarity from two control points, and an affine map from more."""
    flip, middle, centre = (1, 1 if material.y_up else -1), own.mean(axis=0), places.mean(axis=0)
    source, target = (own - middle) * flip, places - centre
    if len(own) == 2:
        source, target = (np.vstack([points, points[:, ::-1] * (-1, 1)]) for points in (source, target))
    if any(np.linalg.matrix_rank(points, 1e-6 * np.abs(points).max()) < 2 for points in (source, target)):
        raise InputError("the control points do not fix a place. Give two different ones, or more not all in line.")
    matrix = np.linalg.lstsq(source, target)[0]
    misses = np.linalg.norm(source @ matrix - target, axis=1)
    if misses.max() > _LOOSE_FIT * np.ptp(target, axis=0).max():
        warn(str(table.error("points", f"the control points disagree by up to {misses.max():.3g} world units.")))
    return (material.corners() - middle) * flip @ matrix + centre
