"""A scene file's terrain, and what is draped over it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line, warn
from viewer.core.grid import as_crs
from viewer.formats.gis.map_plane import MapPlane
from viewer.scene import opening
from viewer.scene.compose import materials as skins
from viewer.scene.compose.builder import SceneBuilder
from viewer.scene.scene import Request, Scene
from viewer.scene.tables import Table
from viewer.textures.inlay import Inlay

if TYPE_CHECKING:
    from viewer.scene.landscape.drawable import Landscape

_LOOSE_FIT = 0.01
"""Control points that miss by this share of their spread get a warning: one is probably mistyped."""


def read_terrain(table: Table, site: SceneBuilder) -> Scene:
    table.allow("imagery", "elevation", "buildings")
    if "imagery" not in table and "elevation" not in table:
        raise table.error(None, "the terrain has no imagery and no elevation. Give one or both.")
    named = {key: [table.locate(text) for text in table.get(key, table.texts, [])] for key in table}
    for key, sources in named.items():
        with table.blame(key):
            for source in sources:
                opening.kind_of(source)
    elevation = table.locate(table.text("elevation")) if "elevation" in table else None
    request = Request((*named.get("imagery", ()), *named.get("buildings", ())), site.settings, elevation)
    with table.blame():
        return opening.open_as("terrain", request)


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


def is_geojson(source: str) -> bool:
    return source.lower().endswith((".geojson", ".json"))


def corners_by_crs(terrain: Landscape, skin: skins.Material, crs: Any = None) -> Array:
    """For a drawing whose own coordinates are those of a CRS. Where y runs down, it is the northing's negative."""
    crs = crs or (skin.drawing and skin.drawing.crs and as_crs(skin.drawing.crs))
    if not crs:
        raise InputError("nothing says where it lies. In a scene file, give its [[drape]] points or a crs.")
    return in_world(terrain, skin.corners() * (1, 1 if skin.y_up else -1), crs)


def require_overlap(terrain: Landscape, corners: Array) -> None:
    low, high = terrain.bounds()[:, :2]
    if (corners.max(axis=0) < low).any() or (corners.min(axis=0) > high).any():
        raise InputError("it lies wholly outside the terrain. Check its CRS, and that longitude comes before latitude.")


def read_drape(table: Table, site: SceneBuilder) -> None:
    table.allow(*skins.FLAT_KEYS, "crs", "points", "corners", "opacity")
    if (terrain := site.terrain) is None:
        raise table.error(None, "a drape needs a [terrain] to lie on. Add one, or use a [[plane]].")
    if "points" in table and "corners" in table:
        raise table.error("corners", "points and corners both place it. Leave one out.")
    crs = table.get("crs", lambda key: read_crs(table, key))
    key = next((key for key in ("points", "corners") if key in table), None)
    carried = not key and is_geojson(table.get("texture", table.text, ""))
    skin = site.wears(skins.read_material(table, site.settings, plane=ground_plane(terrain, crs) if carried else None))
    rows = None if key is None else np.array(table.rows(key, 4 if key == "points" else 2))
    with table.blame(key):
        if rows is None:
            corners = skin.corners() if carried else corners_by_crs(terrain, skin, crs)
        else:
            places = in_world(terrain, rows[:, -2:], crs) if crs else rows[:, -2:] + site.origin[:2]
            corners = _fitted(table, skin, rows[:, :2], places) if key == "points" else _quadrilateral(places)
        require_overlap(terrain, corners)

    size = np.linalg.norm(corners[[1, 3]] - corners[0], axis=1)
    tile, opacity = skins.read_tile(table, skin), table.get("opacity", table.number, 1.0, low=0, high=1)
    terrain.drape(skin.texture if tile is None else Inlay(skin.texture, skins.WHOLE * size / tile), corners, opacity)
    drape = terrain.drapes[-1]
    for fill, ((u0, v0), (u1, v1)) in skins.read_fills(table, skin, size, site.settings):
        part = drape.at(np.array([(u0, v0), (u1, v0), (u1, v1), (u0, v1)]))
        terrain.drape(site.wears(fill).texture, part, opacity)


def _fitted(table: Table, skin: skins.Material, own: Array, places: Array) -> Array:
    """Corners by least squares: a similarity from two control points, and an affine map from more."""
    flip, middle, centre = (1, 1 if skin.y_up else -1), own.mean(axis=0), places.mean(axis=0)
    source, target = (own - middle) * flip, places - centre
    if len(own) == 2:
        source, target = (np.vstack([points, points[:, ::-1] * (-1, 1)]) for points in (source, target))
    if any(np.linalg.matrix_rank(points, 1e-6 * np.abs(points).max()) < 2 for points in (source, target)):
        raise InputError("the control points do not fix a place. Give two different ones, or more not all in line.")
    matrix = np.linalg.lstsq(source, target)[0]
    misses = np.linalg.norm(source @ matrix - target, axis=1)
    if misses.max() > _LOOSE_FIT * np.ptp(target, axis=0).max():
        warn(str(table.error("points", f"the control points disagree by up to {misses.max():.3g} world units.")))
    return (skin.corners() - middle) * flip @ matrix + centre


def _quadrilateral(corners: Array) -> Array:
    sides = np.roll(corners, -1, axis=0) - corners
    turns = sides[:, 0] * np.roll(sides[:, 1], -1) - sides[:, 1] * np.roll(sides[:, 0], -1)
    if len(corners) != 4 or not ((turns > 0).all() or (turns < 0).all()):
        raise InputError("corners must go round a convex shape: top left, top right, bottom right, bottom left.")
    return corners
