"""GeoJSON as plain shapes, for drawings and for buildings."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import read_text

MAX_NESTING = 32
"""Collections inside collections."""
MAX_COORDINATE = 1e15
"""Beyond any CRS, in any unit."""

_NESTING = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}


@dataclass(slots=True)
class GeoShape:
    kind: str  # Point, LineString or Polygon
    parts: list[Array]  # n x 2 each: a set of points, lines, or rings
    properties: dict[str, Any]


def read_shapes(path: Path, layer: str = "") -> tuple[list[GeoShape], str | None]:
    """Every geometry in file order, and the name of their CRS. Outer rings run anticlockwise, each before its holes."""
    reader, documents = _Reader(path), _documents(path)
    shapes = [shape for document in documents for shape in reader.shapes(document, {})]
    if not shapes:
        raise InputError(f"{path}: it has no geometry to draw. Check the export's filter or selection.")
    return shapes, _crs(documents[0], shapes)


@dataclass
class _Reader:
    path: Path
    feature: int = 0

    def refuse(self, cause: str) -> InputError:
        place = f"feature {self.feature}: " if self.feature else ""
        return InputError(f"{self.path}: {place}{cause}. Export it again as GeoJSON.")

    def shapes(self, node: Any, properties: dict[str, Any], depth: int = 0) -> Iterator[GeoShape]:
        if node is None:
            return
        kind = node.get("type") if isinstance(node, dict) else None
        if depth > MAX_NESTING:
            raise self.refuse(f"collections are nested over {MAX_NESTING} deep")
        if kind in ("FeatureCollection", "GeometryCollection"):
            members = node.get("features" if kind == "FeatureCollection" else "geometries")
            if not isinstance(members, list):
                raise self.refuse(f"a {kind} has no list of members")
            for member in members:
                yield from self.shapes(member, properties, depth + 1)
        elif kind == "Feature":
            self.feature += 1
            own = node.get("properties")
            yield from self.shapes(node.get("geometry"), own if isinstance(own, dict) else {}, depth + 1)
        elif isinstance(kind, str) and kind in _NESTING:
            if parts := self._parts(kind, node.get("coordinates")):
                yield GeoShape(kind.removeprefix("Multi"), parts, properties)
        elif kind == "Topology":
            raise self.refuse("this is TopoJSON")
        else:
            raise self.refuse(f"{str(kind)[:40]!r} is not a GeoJSON type" if kind else "an object has no GeoJSON type")

    def _parts(self, kind: str, coordinates: Any) -> list[Array]:
        if coordinates is None or coordinates == []:
            return []
        for _ in range(3 - _NESTING[kind]):
            coordinates = [coordinates]
        try:
            polygons = [[_positions(ring) for ring in rings if ring != []] for rings in coordinates]
        except (TypeError, ValueError, KeyError, OverflowError):
            raise self.refuse(f"a {kind}'s coordinates are not finite numbers nested as that type needs") from None
        if kind.endswith("Polygon"):
            return [_wound(ring, outer=index == 0) for rings in polygons for index, ring in enumerate(rings)]
        return [part for parts in polygons for part in parts]


def _documents(path: Path) -> list[Any]:
    """One JSON value, or a sequence of them, one to a line or each after a record separator."""
    text, decoder, documents = read_text(path), json.JSONDecoder(strict=False), []
    gap = re.compile(r"[\s\x1e\ufeff\x00]*")
    position = 0
    try:
        while (between := gap.match(text, position)) and between.end() < len(text):
            document, position = decoder.raw_decode(text, between.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        if re.fullmatch(r"[\w.+-]*\s*", text[error.pos :]) or error.msg.startswith("Unterminated"):
            raise InputError(f"{path}: the JSON is cut off or unfinished. Save or download it again.") from error
        raise InputError(
            f"{path}: line {error.lineno}, column {error.colno} is not JSON ({error.msg}). "
            "Export it again as GeoJSON in UTF-8."
        ) from error
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path}: the JSON is nested too deeply or has an endless number. Export it again.") from error
    return documents


def _positions(ring: Any) -> Array:
    if not isinstance(ring, list) or not all(type(position) is list for position in ring):
        raise TypeError
    points = np.array([position[:2] for position in ring], np.float64)
    if points.shape[1:] != (2,) or not (abs(points) <= MAX_COORDINATE).all():
        raise ValueError
    return points


def signed_area(ring: Array) -> float:
    """Twice the area, positive if the ring runs anticlockwise."""
    x, y = (ring - ring[0]).T
    return x[:-1] @ y[1:] - x[1:] @ y[:-1]


def _wound(ring: Array, outer: bool) -> Array:
    """Anticlockwise outside and clockwise holes, as the non-zero rule needs; files often have it otherwise."""
    return ring if (signed_area(ring) >= 0) == outer else ring[::-1]


def _crs(document: Any, shapes: list[GeoShape]) -> str | None:
    """What a legacy crs member names. Without one it is longitude and latitude, unless the numbers cannot be."""
    member = document.get("crs") if isinstance(document, dict) else None
    own = member.get("properties") if isinstance(member, dict) else None
    name = own.get("name", own.get("code")) if isinstance(own, dict) else member
    if not isinstance(name, str | int):
        points = np.concatenate([part for shape in shapes for part in shape.parts])
        return "EPSG:4326" if (np.abs(points).max(axis=0) <= (361, 91)).all() else None
    if re.search(r"CRS:?84$", str(name), re.IGNORECASE):
        return "EPSG:4326"
    # Only an authority and a code are kept: GDAL would fetch an address or open a file named here.
    code = re.search(r"(?:^|(EPSG|ESRI)\b.*?[:/#])(\d{4,6})$", str(name)[:200].upper())
    return f"{code[1] or 'EPSG'}:{code[2]}" if code else None
