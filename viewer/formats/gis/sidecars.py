"""The text that comes with a raster: world files, .prj files, the names of classes, and a VRT's sources."""

import math
import os
import re
import shutil
from functools import lru_cache
from pathlib import Path
from typing import Any

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line
from viewer.core.files import decode_text, marked_encoding, read_bytes
from viewer.core.grid import affine
from viewer.formats.gis.addresses import redact_text

MAX_VRT_BYTES = 256 << 20
"""The largest VRT: room for some hundred thousand sources."""

TRUST = "If you trust it, add --set tiles.allow_remote=true."

_SIDECAR_BYTES = 1 << 16
_NAMES_A_FILE = re.compile(r"^[xy]_dataset$|^overview_file$|filename")
_ELSEWHERE = re.compile(r"^[/\\]vsi|^[/\\]{2}|^\w{2,}:|://|<", re.IGNORECASE)


def beside(path: Path, name: str) -> Path | None:
    """A file in the same folder, in any letter case. The folder is listed once for all the files of a mosaic."""
    if os.path.isfile(exact := path.with_name(name)):
        return exact
    try:
        found = _listing(path.parent.absolute(), path.parent.stat().st_mtime_ns).get(name.casefold())
    except OSError:
        return None
    return path.with_name(found) if found else None


@lru_cache(8)
def _listing(folder: Path, changed: int) -> dict[str, str]:
    return {name.casefold(): name for name in os.listdir(folder)}


def world_file_of(image: Path) -> Path | None:
    suffix = image.suffix
    for end in (f"{suffix[:2]}{suffix[-1:]}w", f"{suffix}w", ".wld"):
        if found := beside(image, image.stem + end):
            return found
    return None


def parse_world_file(data: bytes, name: str | Path) -> Array:
    """Its six numbers place the centre of the first pixel; the matrix places corners."""
    words = [word.strip('"') for word in decode_text(data, name).replace("\u2212", "-").split()]
    try:
        a, d, b, e, c, f = (float(word if "." in word else word.replace(",", ".")) for word in words)
    except ValueError as error:
        raise InputError(f"{name}: a world file is six plain numbers, one to a line. Correct or remove it.") from error
    if not all(abs(value) < 1e15 for value in (a, b, c, d, e, f)) or not 1e-40 < abs(a * e - b * d) < math.inf:
        raise InputError(f"{name}: these numbers give the pixels no usable size or place. Correct or remove it.")
    return affine(a, b, c - (a + b) / 2, d, e, f - (d + e) / 2)


def read_world_file(path: Path) -> Array:
    return parse_world_file(read_bytes(path, _SIDECAR_BYTES), path)


def as_plain_text(path: Path) -> Path | None:
    """For an ASCII grid with a byte-order mark or in UTF-16, which GDAL refuses: a plain copy in the cache."""
    encoding = path.suffix.lower() == ".asc" and marked_encoding(read_bytes(path, 4))
    if not encoding:
        return None

    def write(copy: Path) -> None:
        with path.open(encoding=encoding, errors="replace") as text, copy.open("w", encoding="utf-8") as out:
            shutil.copyfileobj(text, out)

    return cache.cached(cache.key("plain text", path), ".asc", write, lambda copy: copy)


def read_prj(path: Path) -> Any:
    from rasterio.crs import CRS

    text = decode_text(read_bytes(path, _SIDECAR_BYTES), path).strip()
    try:
        return CRS.from_string(text) if re.fullmatch(r"(?i)EPSG:\d+", text) else CRS.from_wkt(text)
    except ValueError as error:
        raise InputError(f"{path}: not a CRS in WKT ({first_line(error)}). Correct or remove it.") from error


def class_names(path: Path) -> list[tuple[int, str]]:
    """From the category names or the attribute table in GDAL's .aux.xml."""
    from lxml import etree

    try:
        root = _parse(read_bytes(path, MAX_VRT_BYTES), path)
    except InputError:
        return []
    if names := root.xpath("PAMRasterBand[1]/CategoryNames/Category"):
        return [(value, name.text) for value, name in enumerate(names) if name.text]
    table = root.find("PAMRasterBand/GDALRasterAttributeTable")
    fields = [] if table is None else table.findall("FieldDefn")
    # Usage 5 marks the pixel's value, and type 2 is text.
    value = next((n for n, f in enumerate(fields) if f.findtext("Usage") == "5" or f.findtext("Name") == "Value"), None)
    label = next((n for n, f in enumerate(fields) if f.findtext("Type") == "2"), None)
    if value is None or label is None:
        return []
    rows = ([cell.text or "" for cell in row.iterchildren(etree.Element)] for row in table.findall("Row"))
    return [(int(row[value]), row[label]) for row in rows if len(row) == len(fields) and row[value].isdecimal()]


def relocated_vrt(data: bytes, vrt: Path, copies: dict[Path, Path]) -> bytes:
    """A VRT in UTF-8 that may lie in any folder, and reads `copies` in place of some sources."""
    from lxml import etree

    root = _parse(data, vrt)
    for element in root.iterdescendants(etree.Element):
        text = (element.text or "").strip()
        if element.tag.lower() in ("sourcefilename", "sourcedataset") and not _ELSEWHERE.search(text):
            marks = {name.lower(): element.attrib.pop(name) for name in list(element.attrib)}
            raw = "raw" in element.getparent().get("subClass", "").lower()
            source = vrt.parent / text if marks.get("relativetovrt", "1" if raw else "0") != "0" else Path(text)
            element.text = str(copies.get(source, source).absolute())
    return bytes(etree.tostring(root, encoding="utf-8"))


def _parse(data: bytes, path: Path) -> Any:
    from lxml import etree

    try:
        return etree.fromstring(data, etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True))
    except (etree.XMLSyntaxError, ValueError) as error:
        raise InputError(f"{path}: the VRT is damaged or cut off ({first_line(error)}). Build it again.") from error


def vrt_sources(data: bytes, vrt: Path, allow_remote: bool) -> list[Path]:
    """The local files that a VRT reads. Anything else that it names is refused, unless that is allowed."""
    from lxml import etree

    root, found = _parse(data, vrt), []
    for element in root.iter(etree.Element):
        # GDAL takes names in any case, and an attribute for an element of the same name.
        marks = {name.rpartition("}")[2].lower(): value for name, value in element.attrib.items()}
        named = [*marks.items(), (element.tag.rpartition("}")[2].lower(), element.text or "")]
        for tag, text in ((tag, text.strip()) for tag, text in named):
            role = marks.get("key" if tag == "mdi" else "name", "").lower() if tag in ("mdi", "argument") else ""
            is_source = tag in ("sourcefilename", "sourcedataset", "dempath") or bool(_NAMES_A_FILE.search(role))
            if is_source and not _ELSEWHERE.search(text):
                raw = "raw" in element.getparent().get("subClass", "").lower() if element is not root else False
                if not raw:
                    found.append(vrt.parent / text if marks.get("relativetovrt", "0") != "0" else Path(text))
            elif not allow_remote and (is_source or (tag != "mdi" and re.match(r"(?i)/vsi|\w+://", text))):
                shown = first_line(ValueError(redact_text(text)))[:80]
                raise InputError(f"{vrt}: it reads {shown}, which is not a plain local file. {TRUST}")
    return list(dict.fromkeys(found))
