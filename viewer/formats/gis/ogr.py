"""Features through GDAL's vector drivers, with pyogrio.

GDAL picks a driver by a file's content, and some drivers, such as that of VRTs, open whatever the file names. So it is
given only binary files that begin as their format must, and text that was parsed and written again here. Its network
is shut off as well.
"""

import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio
import pyogrio.raw
from pyogrio.errors import DataLayerError, DataSourceError

from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line
from viewer.formats.gis.geo_shapes import MAX_COORDINATE, MAX_NESTING, Features, GeoShape, wound

_OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://",
    "GDAL_HTTPS_PROXY": "offline://",
    "OGR_SQLITE_LOAD_EXTENSIONS": "",
    "OGR_SQLITE_STATIC_VIRTUAL_OGR": False,  # whose tables are other files
    "SHAPE_RESTORE_SHX": False,  # which would write beside the user's file
    "OGR_GEOJSON_MAX_OBJ_SIZE": "0",
}
_WKB_KINDS = {1: "Point", 2: "LineString", 3: "Polygon", 17: "Polygon"}  # 17 is a triangle
_WKB_COLLECTIONS = (4, 5, 6, 7, 15, 16)
_LOCK = threading.Lock()


class Dataset:
    """`source` is what GDAL opens, and `name` the user's file, for messages."""

    def __init__(self, name: Path, source: Path | bytes | str) -> None:
        self.name, self.source = name, source

    def layers(self) -> list[str]:
        """Those with geometry."""
        with self._offline():
            return [str(name) for name, geometry in pyogrio.list_layers(self.source) if geometry]

    def read(self, layer: str) -> Features:
        read = partial(pyogrio.raw.read, self.source, layer=layer, force_2d=True, datetime_as_string=True)
        with self._offline():
            try:
                about, _, geometries, columns = read()
            except UnicodeDecodeError:  # Its text is not in the encoding that it declares.
                about, _, geometries, columns = read(encoding="ISO-8859-1")
        names, values = about["fields"].tolist(), [column.tolist() for column in columns]
        whole = [kind.startswith(("int", "uint")) for kind in about["dtypes"]]
        shapes: list[GeoShape] = []
        unplaced = 0
        for wkb, *row in zip(geometries, *values, strict=True):
            # A column of integers with gaps comes as floats, with NaN for each gap.
            own = {
                name: int(value) if integer else value
                for name, value, integer in zip(names, row, whole, strict=True)
                if isinstance(value, str | int | float) and value == value
            }
            parts: dict[str, list[Array]] = {}
            if wkb:
                self._parse(wkb, 0, parts, 0)
            for kind, listed in parts.items():
                if not all((abs(part) <= MAX_COORDINATE).all() for part in listed):
                    unplaced += 1
                elif listed:
                    shapes.append(GeoShape(kind, [np.concatenate(listed)] if kind == "Point" else listed, own, layer))
        return Features(shapes, about["crs"], [f"{unplaced} features with coordinates out of range"] * bool(unplaced))

    def _parse(self, wkb: bytes, at: int, parts: dict[str, list[Array]], depth: int) -> int:
        """Add the two-dimensional well-known binary at `at` to `parts`, by kind, and give where it ends."""
        order = "<" if wkb[at] else ">"
        code, count = struct.unpack_from(f"{order}II", wkb, at + 1)
        if depth > MAX_NESTING or (code not in _WKB_KINDS and code not in _WKB_COLLECTIONS):
            raise InputError(f"{self.name}: it has a kind of geometry that is not read. Export points, lines or areas.")
        if code in _WKB_COLLECTIONS:
            at += 9
            for _ in range(count):
                at = self._parse(wkb, at, parts, depth + 1)
            return at
        kind = _WKB_KINDS[code]
        rings, at = (count, at + 9) if kind == "Polygon" else (1, at + 5)
        for ring in range(rings):
            count, at = (1, at) if kind == "Point" else (struct.unpack_from(f"{order}I", wkb, at)[0], at + 4)
            points = np.frombuffer(wkb, f"{order}f8", 2 * count, at).reshape(-1, 2).astype(float)
            at += 16 * count
            if count and not np.isnan(points[0, 0]):  # An empty point is written as NaN.
                parts.setdefault(kind, []).append(wound(points, ring == 0) if kind == "Polygon" else points)
        return at

    @contextmanager
    def _offline(self) -> Iterator[None]:
        """GDAL's options are the process's, so they are put back for whoever else uses pyogrio."""
        with _LOCK, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            before = {name: pyogrio.get_gdal_config_option(name) for name in _OPTIONS}
            pyogrio.set_gdal_config_options(_OPTIONS)
            try:
                yield
            except (DataSourceError, DataLayerError, RuntimeError, ValueError, IndexError, LookupError) as error:
                cause = first_line(error).replace(str(self.source)[:999], self.name.name)
                raise InputError(f"{self.name}: damaged or cut off ({cause}). Export or download it again.") from error
            finally:
                pyogrio.set_gdal_config_options(before)
