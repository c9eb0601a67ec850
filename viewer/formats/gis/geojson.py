"""GeoJSON as plain shapes. It is read here, since GDAL would fetch the address that a `crs` member may name."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import read_text
from viewer.formats.gis.geo_shapes import MAX_COORDINATE, MAX_NESTING, WGS84, Features, GeoShape, guess_crs, wound

_MALFORMED = (TypeError, ValueError, KeyError, OverflowError)
_NESTING = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2, "MultiPolygon": 3}


def read_geojson(path: Path, documents: list[Any]) -> Features:
    """Every geometry of `read_json`'s values, in file order."""
    reader = _Reader(path)
    shapes = [shape for document in documents for shape in reader.shapes(document, {})]
    return Features(shapes, named_crs(documents[0], shapes) if shapes else None)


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
        else:
            raise self.refuse(f"{str(kind)[:40]!r} is not a GeoJSON type" if kind else "an object has no GeoJSON type")

    def _parts(self, kind: str, coordinates: Any) -> list[Array]:
        try:
            return list(coordinates) if isinstance(coordinates, tuple) else _parts(kind, coordinates)
        except _MALFORMED:
            raise self.refuse(f"a {kind}'s coordinates are not finite numbers nested as that type needs") from None


def _parts(kind: str, coordinates: Any) -> list[Array]:
    if coordinates is None or coordinates == []:
        return []
    for _ in range(3 - _NESTING[kind]):
        coordinates = [coordinates]
    polygons = [[_positions(ring) for ring in rings if ring != []] for rings in coordinates]
    if kind.endswith("Polygon"):
        return [wound(ring, outer=index == 0) for rings in polygons for index, ring in enumerate(rings)]
    return [part for parts in polygons for part in parts]


def _compacted(node: dict[str, Any]) -> dict[str, Any]:
    """Lines and areas become a tuple of arrays as they are parsed: as lists they take eight times the memory."""
    if "coordinates" in node and node.get("type") in ("Polygon", "MultiPolygon", "LineString", "MultiLineString"):
        with suppress(*_MALFORMED):  # The reader meets the fault again, and knows which feature has it.
            node["coordinates"] = tuple(_parts(node["type"], node["coordinates"]))
    return node


def read_json(path: Path) -> list[Any]:
    """One JSON value, or a sequence of them, one to a line or each after a record separator."""
    text, decoder, documents = read_text(path), json.JSONDecoder(strict=False, object_hook=_compacted), []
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
    if not isinstance(ring, list) or set(map(type, ring)) != {list}:
        raise TypeError
    points = np.array(ring if set(map(len, ring)) == {2} else [position[:2] for position in ring], np.float64)
    if points.shape[1:] != (2,) or not abs(points).max() <= MAX_COORDINATE:
        raise ValueError
    return points


def named_crs(document: Any, shapes: list[GeoShape]) -> str | None:
    """What a legacy crs member names. Without one it is longitude and latitude, unless the numbers cannot be."""
    member = document.get("crs") if isinstance(document, dict) else None
    own = member.get("properties") if isinstance(member, dict) else None
    name = own.get("name", own.get("code")) if isinstance(own, dict) else member
    if not isinstance(name, str | int):
        return guess_crs(shapes)
    if re.search(r"CRS:?84$", str(name), re.IGNORECASE):
        return WGS84
    # Only an authority and a code are kept: GDAL would fetch an address or open a file named here.
    code = re.search(r"(?:^|(EPSG|ESRI)\b.*?[:/#])(\d{4,6})$", str(name)[:200].upper())
    return f"{code[1] or 'EPSG'}:{code[2]}" if code else None
