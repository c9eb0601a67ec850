"""Building footprints from map data: polygons, with a height and perhaps a picture of the facade."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from viewer import __version__
from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import find_beside
from viewer.core.progress import progress
from viewer.formats.gis.features import companions, read_features
from viewer.formats.gis.geo_shapes import GeoShape, in_degrees, signed_area

MIN_HEIGHT, MAX_HEIGHT = 0.01, 2000.0
"""Metres. Any other height is taken for a code that means unknown."""
MAX_PICTURES = 250
"""Different facade pictures in one scene."""
STOREY = 3.0
"""Metres."""

_HEIGHTS = ("height", "building:height", "building_height", "render_height", "height_m", "measuredheight")
_STOREYS = ("building:levels", "building_levels", "levels", "floors", "num_floors", "storeys", "stories")
_MIN_HEIGHTS = ("min_height", "building:min_height", "render_min_height", "minheight", "base_height")
_MIN_STOREYS = ("building:min_level", "building_min_level", "min_level", "min_floor")
_OF_BUILDINGS = re.compile(r"(\w*_)?(height|building|levels|floors)([:_]\w+)?", re.IGNORECASE)
_WIDEST_BUILDING = 300.0  # metres
_METRES_A_DEGREE = 111_000.0
_LENGTH = re.compile(r"\s*(\d{1,9}(?:[.,]\d{0,20})?)\s*(m|met(?:er|re)s?|ft|feet|')?\s*", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Building:
    rings: list[Array]  # the outline and then its holes, none of them closed
    height: float | None  # in metres
    picture: Path | None
    min_height: float = 0.0  # of its underside above the ground, in metres; less than `height`


@dataclass(frozen=True, eq=False)
class Footprints:
    path: Path
    crs: str | None
    buildings: list[Building]
    pictures: list[Path]


def read_footprints(path: Path, layer: str = "") -> Footprints:
    """Property names may be in any letter case."""
    with progress("Reading footprints"):
        features = read_features(path, layer)
        shapes, crs = features.shapes, features.crs
        buildings: list[Building] = []
        pictures: dict[str, Path | None] = {"": None}
        for shape in (shape for shape in shapes if shape.kind == "Polygon"):
            properties = {name.strip().lower(): value for name, value in shape.properties.items()}
            named = facade if isinstance(facade := properties.get("facade"), str) else ""
            named = named if re.search(r"\.(png|jpe?g|webp|tiff?|bmp)\s*$", named, re.IGNORECASE) else ""
            if named not in pictures:
                pictures[named] = find_beside(path, named)
            height, base = height_of(properties), _metres(properties, _MIN_HEIGHTS, _MIN_STOREYS) or 0.0
            base = base if height and base < height else 0.0
            buildings += (Building(rings, height, pictures[named], base) for rings in _polygons(shape.parts))
    if not buildings:
        raise InputError(f"{path}: it has no polygons to raise as buildings. Export the footprints as polygons.")
    if others := sum(shape.kind != "Polygon" for shape in shapes):
        warn(f"{path}: {others} points and lines are left out, since only polygons become buildings.")
    if absent := [name for name, found in pictures.items() if name and not found]:
        warn(f"{path}: {len(absent)} facade pictures are missing, such as {absent[0][:80]}. Drawn facades stand in.")
    return Footprints(path, crs, buildings, list(dict.fromkeys(filter(None, pictures.values()))))


def holds_footprints(path: Path, layer: str = "") -> bool:
    """Whether each layer is of polygons that have heights, or that have no style and are of a building's size."""

    def decide(entry: Path) -> None:
        features, layers = read_features(path, layer), dict[str, list[GeoShape]]()
        for shape in features.shapes:
            layers.setdefault(shape.layer, []).append(shape)
        entry.write_text(str(all(_are_footprints(shapes, features.crs) for shapes in layers.values())))

    files = [each for each in (path, *companions(path)) if each.is_file() and each.stat().st_size]
    name = cache.key("footprints", __version__, path, *files, path.suffix.lower(), layer)
    return cache.cached(name, ".txt", decide, lambda entry: entry.read_bytes() == b"True")


def _are_footprints(shapes: list[GeoShape], crs: str | None) -> bool:
    kinds, names = {shape.kind for shape in shapes}, {name for shape in shapes for name in shape.properties}
    if "Polygon" in kinds and any(map(_OF_BUILDINGS.fullmatch, names)):
        return True
    if kinds != {"Polygon"} or names & {"fill", "stroke"}:
        return False
    width = np.median([np.ptp(shape.parts[0], axis=0).max() for shape in shapes[:99]])
    return bool(width * (_METRES_A_DEGREE if in_degrees(crs) else 1) < _WIDEST_BUILDING)


def height_of(properties: dict[str, Any]) -> float | None:
    """Metres, from a height or else from a count of storeys. Names are in lower case."""
    return _metres(properties, _HEIGHTS, _STOREYS)


def _metres(properties: dict[str, Any], lengths: tuple[str, ...], counts: tuple[str, ...]) -> float | None:
    for names, unit in ((lengths, 1.0), (counts, STOREY)):
        for name in names:
            if name in properties and MIN_HEIGHT <= (metres := _length(properties[name]) * unit) <= MAX_HEIGHT:
                return metres
    return None


def _length(value: Any) -> float:
    if type(value) in (int, float):
        return float(value) if abs(value) < 1e9 else math.nan
    if not isinstance(value, str) or not (found := _LENGTH.fullmatch(value[:80])):
        return math.nan
    return float(found[1].replace(",", ".")) * (0.3048 if (found[2] or "m")[0] in "fF'" else 1.0)


def _polygons(rings: list[Array]) -> list[list[Array]]:
    """Each anticlockwise ring with the clockwise ones that follow it. Rings with no area are dropped."""
    polygons: list[list[Array]] = []
    for ring in rings:
        area, opened = signed_area(ring), ring[:-1] if (ring[0] == ring[-1]).all() else ring
        if area > 0:
            polygons.append([opened])
        elif area < 0 and polygons:
            polygons[-1].append(opened)
    return polygons
