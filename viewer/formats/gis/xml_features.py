"""KML and GPX. GDAL reads GPX from a copy with no entity. KML is read here, since GDAL loses styles and holes."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree

from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line
from viewer.core.files import decode_text, marked_encoding
from viewer.core.layers import choose_layers
from viewer.formats.gis.geo_shapes import MAX_COORDINATE, WGS84, Features, GeoShape, wound

_KINDS = {"Point": "Point", "LineString": "LineString", "LinearRing": "LineString", "Track": "LineString"}
_NOT_DRAWN = {
    "NetworkLink": "network links",
    "GroundOverlay": "ground overlays",
    "ScreenOverlay": "screen overlays",
    "PhotoOverlay": "photo overlays",
    "Model": "models",
}
_GPX_LAYERS = ("tracks", "routes", "waypoints")
_PADDING = b" " * 2048
"""After the root's tag, it keeps the file's own text out of the first bytes, by which GDAL picks a driver."""


def read_gpx(path: Path, data: bytes, wanted: str) -> list[Features]:
    from viewer.formats.gis.ogr import Dataset

    root = _parse(path, data, "gpx")
    body = b"".join(etree.tostring(child) for child in root if child.tag in ("wpt", "rte", "trk"))
    dataset = Dataset(path, b'<?xml version="1.0"?><gpx version="1.1">' + _PADDING + body + b"</gpx>")
    return [dataset.read(name) for name in (choose_layers(path, dataset.layers(), wanted) if wanted else _GPX_LAYERS)]


def read_kml(path: Path, data: bytes, wanted: str) -> Features:
    """Folders are its layers. Styles become simplestyle properties."""
    root = _parse(path, data, "kml")
    marks = list(root.iter("Placemark"))
    if wanted:
        folders = {mark: [_text(each, "name") for each in mark.iterancestors("Folder", "Document")] for mark in marks}
        names = dict.fromkeys(name for listed in folders.values() for name in reversed(listed) if name)
        chosen = set(choose_layers(path, list(names), wanted))
        marks = [mark for mark in marks if chosen.intersection(folders[mark])]
    others = Counter(_NOT_DRAWN[each.tag] for each in root.iter(*_NOT_DRAWN))
    # Google Earth on the web wraps each style in an element that has the ID.
    styles = {each.get("id"): each for each in root.iter("Style", "StyleMap")}
    styles |= {each.getparent().get("id"): each for each in root.iterfind(".//CascadingStyle/Style")}
    shapes: list[GeoShape] = []
    for mark in marks:
        try:
            parts = _geometry(mark)
        except ValueError:
            others["placemarks with malformed coordinates"] += 1
        else:
            shapes += (
                GeoShape(kind, own, _style(mark, styles, kind) | _properties(mark)) for kind, own in parts.items()
            )
    return Features(shapes, WGS84, [f"{count} {what}" for what, count in others.items()])


def _parse(path: Path, data: bytes, kind: str) -> etree._Element:
    """The tree with no namespaces, of which writers use many."""
    declared = None if marked_encoding(data) else re.match(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.:-]+)", data)
    text = None
    if declared and not declared[1].lower().startswith(b"utf"):
        with suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode())
    clean = re.sub(r"\A\s*<\?xml\s[^>]*>", "", text or decode_text(data, path)).rstrip("\0").encode(errors="replace")
    # An undeclared prefix, such as xsi, is common and harmless.
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, huge_tree=True, remove_comments=True, remove_pis=True, recover=True
    )
    try:
        root = etree.fromstring(clean, parser)
        faults = [each for each in parser.error_log.filter_from_errors() if each.domain_name != "NAMESPACE"]
        cause = f"line {faults[0].line}: {faults[0].message.strip()[:120]}" if faults else ""
    except etree.XMLSyntaxError as error:
        root, cause = None, first_line(error)
    if root is None or cause:
        raise InputError(f"{path}: not well-formed XML, or cut off ({cause}). Export or download it again.")
    etree.strip_elements(root, etree.Entity, with_tail=False)
    for element in root.iter():
        element.tag = re.split("[}:]", element.tag)[-1]
        for name in [name for name in element.attrib if ":" in name]:
            value = element.attrib.pop(name)
            if name.endswith(("}id", ":id")):
                element.set("id", value)
    etree.cleanup_namespaces(root)
    if root.tag != kind and not (kind == "kml" and root.tag in ("Document", "Folder", "Placemark")):
        raise InputError(
            f"{path}: not {kind.upper()}, as its root is <{root.tag[:40]}>. Check what kind of file it is."
        )
    return root


def _geometry(mark: etree._Element) -> dict[str, list[Array]]:
    """Its parts by their kind. Raises ValueError if any is malformed."""
    parts: dict[str, list[Array]] = {}
    for element in mark.iter(*_KINDS):
        if len(points := _positions(element)):
            if (side := element.getparent().tag) in ("outerBoundaryIs", "innerBoundaryIs"):
                parts.setdefault("Polygon", []).append(wound(points, outer=side == "outerBoundaryIs"))
            else:
                parts.setdefault(_KINDS[element.tag], []).append(points)
    return {kind: [np.concatenate(own)] if kind == "Point" else own for kind, own in parts.items()}


def _positions(element: etree._Element) -> Array:
    if element.tag == "Track":  # A fix that is missing is an empty element.
        rows = [each.text.split() for each in element.iterfind("coord") if (each.text or "").strip()]
    else:  # Spaces part the positions, but writers put them after commas too.
        words = re.sub(r" ?, ?", ",", " ".join(_text(element, "coordinates").split())).split()
        rows = [word.split(",") for word in words]
    points = np.array([row[:2] for row in rows], float).reshape(len(rows), 2)
    if not (abs(points) <= MAX_COORDINATE).all():
        raise ValueError
    return points


def _text(element: etree._Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _properties(mark: etree._Element) -> dict[str, Any]:
    found = {"name": _text(mark, "name")}
    found |= {each.get("name", ""): _text(each, "value") for each in mark.iterfind("ExtendedData/Data")}
    found |= {each.get("name", ""): each.text for each in mark.iterfind("ExtendedData/SchemaData/SimpleData")}
    found.setdefault("description", " ".join(re.sub(r"<[^<>]*>", " ", _text(mark, "description")).split()))
    return {name: value for name, value in found.items() if value}


def _style(mark: etree._Element, styles: dict[str, etree._Element], kind: str) -> dict[str, Any]:
    """The shared style, through a map's normal state, under the placemark's own."""
    shared = styles.get(_text(mark, "styleUrl").lstrip("#"))
    if shared is not None and shared.tag == "StyleMap":
        pair = next((each for each in shared.iterfind("Pair") if _text(each, "key") != "highlight"), shared)
        shared = styles.get(_text(pair, "styleUrl").lstrip("#"), pair.find("Style"))
    sources = [style for style in (mark.find("Style"), shared) if style is not None]

    def value(path: str) -> str:
        return next((text for style in sources if (text := _text(style, path))), "")

    def colour(path: str, name: str) -> dict[str, Any]:
        if not (abgr := re.fullmatch(r"#?(\w\w)(\w\w)(\w\w)(\w\w)", value(path))):
            return {}
        return {name: f"#{abgr[4]}{abgr[3]}{abgr[2]}{abgr[1]}", f"{name}-opacity": 1}

    if kind == "Point":
        return colour("IconStyle/color", "marker-color")
    found = colour("LineStyle/color", "stroke")
    if width := value("LineStyle/width"):  # ArcGIS writes 0 for its thinnest.
        found["stroke-width"] = 1 if kind == "LineString" and re.fullmatch(r"0(\.\d*)?", width) else width
    if kind == "Polygon":
        found |= {"fill": "none"} if value("PolyStyle/fill") in ("0", "false") else colour("PolyStyle/color", "fill")
        found |= {"stroke": "none"} if value("PolyStyle/outline") in ("0", "false") else {}
    return found
