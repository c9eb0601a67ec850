"""Any file of map features as plain shapes, for drawings and for buildings."""

import json
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from viewer.core.errors import InputError, first_line
from viewer.core.files import find_beside, read_bytes
from viewer.core.layers import choose_layers
from viewer.formats.gis.feature_files import feature_members, geopackage_contents, visible_members
from viewer.formats.gis.geo_shapes import Features, guess_crs
from viewer.formats.gis.geojson import named_crs, read_geojson, read_json
from viewer.formats.gis.map_plane import crs_plane, reproject_shapes

MAX_UNZIPPED = 4 << 30
"""Bytes taken out of one archive."""

_SIGNATURES = {
    ".shp": (b"\x00\x00\x27\x0a", "Shapefile"),
    ".gpkg": (b"SQLite format 3\x00", "GeoPackage"),
    ".fgb": (b"fgb\x03fgb", "FlatGeobuf"),
}
_COMPANIONS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".gpkg": (".gpkg-wal",)}
_LOWEST_FIRST = ("Polygon", "LineString", "Point")


def read_features(path: Path, layers: str = "") -> Features:
    """The layers that `layers` lists, or else all of them: areas under lines under points, in the first's CRS.

    A format that has no layers ignores `layers`.
    """
    found = _read_layers(path, layers)
    skipped = [what for layer in found for what in layer.skipped]
    if not (found := [layer for layer in found if layer.shapes]):
        holds = f"It holds only {', '.join(skipped)}." if skipped else "Check the export's filter or selection."
        raise InputError(f"{path}: it has no geometry to draw. {holds}")
    if not layers:
        found.sort(key=lambda layer: _LOWEST_FIRST.index(layer.shapes[0].kind))
    whole = Features([], next((layer.crs for layer in found if layer.crs), None), skipped)
    for layer in found:
        if whole.crs and layer.crs not in (None, whole.crs):
            layer.shapes, _ = reproject_shapes(layer.shapes, layer.crs, crs_plane(whole.crs))
        whole.shapes += layer.shapes
    return whole


def companions(path: Path) -> list[Path]:
    """The other files that belong with it, or where they would be."""
    wanted = [path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ())]
    return [find_beside(path, each.name) or each for each in wanted]


def _read_layers(path: Path, wanted: str) -> list[Features]:
    suffix = path.suffix.lower()
    if suffix in (".zip", ".kmz"):
        return _read_archive(path, wanted)
    if suffix in _SIGNATURES:
        return _read_binary(path, wanted)
    if suffix in (".kml", ".gpx"):
        from viewer.formats.gis.xml_features import read_gpx, read_kml

        data = read_bytes(path)
        return [read_kml(path, data, wanted)] if suffix == ".kml" else read_gpx(path, data, wanted)
    documents = read_json(path)
    if documents and isinstance(documents[0], dict) and documents[0].get("type") == "Topology":
        return _read_topology(path, documents[0], wanted)
    return [read_geojson(path, documents)]


def _read_binary(path: Path, wanted: str) -> list[Features]:
    from viewer.formats.gis.ogr import Dataset

    suffix = path.suffix.lower()
    signature, kind = _SIGNATURES[suffix]
    if read_bytes(path, len(signature)) != signature:
        raise InputError(f"{path}: not a {kind} file. Check what kind of file it is, or export it again.")
    present = [each for each in companions(path) if each.is_file()]
    with _scratch_folder(path) as scratch:
        source = path.absolute()
        # pyogrio takes ! and ? in a path for parts of an address. A Shapefile's parts must agree in letter case.
        if suffix == ".shp" or set("!?;") & set(str(source)):
            source = scratch / f"features{suffix}"
            for each in (path, *present):
                shutil.copyfile(each, source.with_suffix(each.suffix.lower()))
        if suffix == ".shp" and not source.with_suffix(".shx").exists():
            source.with_suffix(".shx").write_bytes(_shape_index(source.read_bytes()))
        dataset = Dataset(path, source)
        names = dataset.layers()
        found = [dataset.read(name) for name in (choose_layers(path, names, wanted) if suffix == ".gpkg" else names)]
        if suffix == ".shp" and source.stat().st_size < 2 * int.from_bytes(read_bytes(source, 28)[24:]):
            raise InputError(f"{path}: the file is cut off. Export or download it again.")
    for layer in found:
        if not layer.crs or "Undefined " in layer.crs[:40]:
            layer.crs = guess_crs(layer.shapes)
    if suffix == ".gpkg" and found and not wanted:
        rasters = [name for name, holds in geopackage_contents(path).items() if "tiles" in holds or "grid" in holds]
        found[0].skipped += [f"the raster layer {name}" for name in rasters[1:]]  # The scene opens the first.
    return found


def _shape_index(shp: bytes) -> bytes:
    """A missing .shx: the header again, then each record's offset and length in 16-bit words."""
    rows, at = [], 100
    while at + 8 <= len(shp):
        rows.append((at // 2).to_bytes(4) + shp[at + 4 : at + 8])
        at += 8 + 2 * int.from_bytes(shp[at + 4 : at + 8])
    return b"".join([shp[:24], (50 + 4 * len(rows)).to_bytes(4), shp[28:100], *rows])


def _read_topology(path: Path, document: dict[str, Any], wanted: str) -> list[Features]:
    """Each of its objects is a layer. GDAL gets no `crs` member, which may name an address."""
    from viewer.formats.gis.ogr import Dataset

    objects = document.get("objects")
    if not isinstance(objects, dict) or not isinstance(document.get("arcs", []), list):
        raise InputError(f"{path}: this TopoJSON has no objects, or no list of arcs. Export it again.")
    found = []
    shared = json.dumps(
        {key: document[key] for key in ("transform", "arcs") if key in document} | {"type": "Topology"}, default=str
    )
    for name in choose_layers(path, list(objects), wanted):
        geometries = list(_ungrouped(objects[name], None))
        text = json.dumps({"layer": {"type": "GeometryCollection", "geometries": geometries}}, default=str)
        with _scratch_folder(path) as scratch:
            # The spaces keep the file's own text out of the first bytes, by which GDAL picks a driver.
            head = '{"type": "Topology", "arcs": [],' + " " * 2048
            (scratch / "a.topojson").write_text(f'{head}"objects": {text}, {shared[1:]}')
            dataset = Dataset(path, f"TopoJSON:{scratch / 'a.topojson'}")
            shapes = [shape for layer in dataset.layers() for shape in dataset.read(layer).shapes]
        for shape in shapes:
            shape.layer = name
        found.append(Features(shapes, None))
    crs = named_crs(document, [shape for layer in found for shape in layer.shapes])
    return [Features(layer.shapes, crs) for layer in found]


def _ungrouped(geometry: Any, properties: Any) -> Iterator[dict[str, Any]]:
    """GDAL drops a TopoJSON collection that lies in another. Its members inherit its properties."""
    if isinstance(geometry, dict):
        properties = geometry.get("properties") or properties
        if isinstance(members := geometry.get("geometries"), list):
            for member in members:
                yield from _ungrouped(member, properties)
        else:
            yield geometry | {"properties": properties or {}}


def _read_archive(path: Path, wanted: str) -> list[Features]:
    """A KMZ's documents, or a zip's files. Where there are several, each is a layer."""
    found: list[Features] = []
    try:
        with zipfile.ZipFile(path) as archive, _scratch_folder(path) as scratch:
            is_kmz = path.suffix.lower() == ".kmz"
            members = [n for n in visible_members(archive) if n.lower().endswith(".kml")]
            members = members if is_kmz else feature_members(archive)
            if several := len(members) > 1 and not is_kmz:
                chosen = choose_layers(path, list(dict.fromkeys(Path(name).stem for name in members)), wanted)
                members = [name for stem in chosen for name in members if Path(name).stem == stem]
            budget = MAX_UNZIPPED
            for number, member in enumerate(members):
                own = scratch / f"{number}{Path(member).suffix.lower()}"
                stem, ends = member.rpartition(".")[0].lower(), (own.suffix, *_COMPANIONS.get(own.suffix, ()))
                for entry in (each for each in archive.infolist() if each.filename.lower() in [stem + e for e in ends]):
                    if (budget := budget - entry.file_size) < 0:
                        raise InputError(f"{path}: it unzips to over {MAX_UNZIPPED >> 30} GB. Unzip it yourself.")
                    with (
                        archive.open(entry) as source,
                        own.with_suffix(entry.filename[len(stem) :].lower()).open("wb") as out,
                    ):
                        shutil.copyfileobj(source, out)
                try:
                    layers = _read_layers(own, "" if several else wanted)
                except InputError as error:
                    raise InputError(str(error).replace(str(own), f"{path}: {member}")) from error
                for shape in (shape for layer in layers for shape in layer.shapes if several):
                    shape.layer = Path(member).stem
                found += layers
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{path}: the archive cannot be read ({first_line(error)}). Zip or download it again."
        ) from error
    return found


@contextmanager
def _scratch_folder(path: Path) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix="texelscope-", ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check it, and the temporary folder.") from error
