"""What GDAL may open: a local file must not send it to the network, unless the user allows that."""

import html
import os
import re
from dataclasses import dataclass
from pathlib import Path

from viewer.core import cache
from viewer.core.errors import InputError
from viewer.core.files import decode_text, marked_encoding, read_bytes
from viewer.formats.gis import sidecars
from viewer.formats.gis.gdal import UnknownFormatError, identify
from viewer.formats.gis.suffixes import is_raster_folder

MAX_VRT_DEPTH = 8
"""How deep VRTs may name other VRTs."""

# Formats that hold pixels themselves, or in raw files beside them.
_PLAIN = """GTiff PNG JPEG WEBP BMP GIF BIGGIF TGA PNM SGI XPM JP2OpenJPEG HFA GPKG MBTiles NITF netCDF HDF5 HDF5Image
BAG S102 S104 S111 GRIB Zarr SRTMHGT DTED USGSDEM JDEM AAIGrid GRASSASCIIGrid AIG GSAG GSBG GS7BG GXF ZMap XYZ ISG BT
BLX HF2 Terragen Leveller SIGDEM ACE2 NWT_GRD NWT_GRC GTX BYN NGSGEOID NOAA_B NTv2 CTable2 LOSLAS EHdr ENVI GenBin PAux
MFF LAN LCP KRO EIR ELAS FIT GSC RST SAGA RRASTER ILWIS PCRaster RMF ISCE ROI_PAC SNODAS NSIDCbin BSB RIK DOQ1 DOQ2 CTG
R IRIS NDF FAST L1B CEOS SAR_CEOS"""
# Formats whose label names other files. The rest of GDAL's are web services, or indexes that may name one anywhere.
_LABELLED = "ERS ISIS2 ISIS3 PDS PDS4 VICAR PCIDSK MRF DIMAP TIL"
_LABEL = re.compile(rb"DatasetHeader|IsisCube|\^QUBE|_VERSION_ID|Product_|LBLSIZE|PCIDSK|MRF_META|Dimap_Doc|numTiles")
_LABEL_BYTES = 16 << 20
_TIFF_STARTS = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")

_SERVICE = re.compile(rb"(?i)<GDAL_WM|<GDALTileIndex|<WCS_GDAL|Capabilities|<TileMap|<WMS_Tile|\"stac_")
_INDIRECT = re.compile(rb"(?i)<VRTDataset|<MRF_META|<Dimap_Document|<kml|DatasetHeader|numTiles")
_WORDS = (r'"([^"\n]{1,255})"', r"'([^'\n]{1,255})'", r">([^<\n]{1,255})<", r"=([^\n]{1,255})", r"([\w./\\~+-]{1,255})")


@dataclass(frozen=True)
class Vetted:
    driver: str
    path: Path  # for GDAL: the file, or a copy of it in an encoding that GDAL reads
    files: list[Path]  # all that its pixels come from


def vet(path: Path, allow_remote: bool, depth: int = 0) -> Vetted:
    if is_raster_folder(path):
        files = sorted(file for file in path.rglob("*") if file.is_file())
        return Vetted(_driver_of(path, ["Zarr", "AIG"], allow_remote), path, files)
    if plain := sidecars.as_plain_text(path):
        return Vetted("AAIGrid", plain, [path])
    head = read_bytes(path, 2048)
    for end in (".ovr", ".msk"):
        beside = sidecars.beside(path, path.name + end)
        if beside and read_bytes(beside, 4) not in _TIFF_STARTS:
            raise InputError(f"{beside}: this should be a TIFF. Remove it.")
    encoding = marked_encoding(head)
    if b"<VRTDataset" in head[:1024] or (encoding and "<VRTDataset" in head.decode(encoding, "ignore")):
        return _vet_vrt(path, allow_remote, depth)
    # Within a VRT, GDAL tries every driver that it has, and those for web services look for such text.
    if depth and not allow_remote and (_SERVICE.search(head[:1024]) or b"<MRF_META" in head):
        raise InputError(f"{path}: this describes a web service, not pixels. Take it out of the VRT.")
    try:
        return Vetted(_driver_of(path, _PLAIN.split(), allow_remote), path, [path])
    except UnknownFormatError:
        if allow_remote:
            return Vetted(_driver_of(path, None, allow_remote), path, [path])
        if not _vet_label(path, head):
            raise
        return Vetted(_driver_of(path, _LABELLED.split(), allow_remote), path, [path])


def _driver_of(path: Path, drivers: list[str] | None, allow_remote: bool) -> str:
    driver, overviews = identify(path, drivers, allow_remote)
    if not allow_remote:
        vet_overviews(path, overviews)
    return driver


def vet_overviews(path: Path, named: str | None) -> None:
    """A Zarr array always names a file for its overviews, which seldom exists."""
    inside = named and Path(named).is_relative_to(path.absolute()) and not re.search(r"[<>]|://|\.\.", named)
    if named and not (inside and not os.path.lexists(named)):
        raise InputError(f"{path}: it names another dataset for its overviews. {sidecars.TRUST}")


def _vet_vrt(path: Path, allow_remote: bool, depth: int) -> Vetted:
    if depth >= MAX_VRT_DEPTH:
        raise InputError(f"{path}: VRTs name each other over {MAX_VRT_DEPTH} deep, or in a ring. Flatten them.")
    data = read_bytes(path, sidecars.MAX_VRT_BYTES)
    wide = (marked_encoding(data) or "utf-8").startswith(("utf-16", "utf-32"))
    if wide:
        data = re.sub(r"\A\s*<\?xml[^>]*>", "", decode_text(data, path)).encode()
    files, copies = [path], {}
    for source in sidecars.vrt_sources(data, path, allow_remote):
        if not source.exists():
            raise InputError(f"{path}: its source {source} is missing. Put it back, or build the VRT again.")
        inner = vet(source, allow_remote, depth + 1)
        files += inner.files
        if inner.path != source:
            copies[source] = inner.path
    readable = path
    if wide or copies:
        data = sidecars.relocated_vrt(data, path, copies)
        readable = cache.cached(cache.key("VRT", data), ".vrt", lambda copy: copy.write_bytes(data), lambda copy: copy)
        vet(readable, allow_remote, depth)
    return Vetted("VRT", readable, list(dict.fromkeys(files)))


def _vet_label(path: Path, head: bytes) -> bool:
    """Whether it has a label. Any word of one may be a file that GDAL goes on to open, with any of its drivers."""
    refusal = InputError(f"{path}: it describes a web service, or names more than plain local files. {sidecars.TRUST}")
    if head.lstrip()[:1] in (b"<", b"{") and _SERVICE.search(head):
        raise refusal
    # GDAL also finds a label beside the file that it is given.
    labels = [sidecars.beside(path, name + end) for name in (path.stem, path.name) for end in (".ers", ".lbl")]
    if not (any(labels) or _LABEL.search(head)):
        return False
    for label in dict.fromkeys([path, *filter(None, labels)]):
        start = read_bytes(label, 1 << 16)
        text = html.unescape((start if b"\0" in start else read_bytes(label, _LABEL_BYTES)).decode(errors="replace"))
        # GDAL takes the text of a VRT or of a service in place of a file's name.
        if re.search(r"(?i)[/\\]vsi|CachedSource|<VRTDataset|<GDAL_WM|<GDALTileIndex|<WCS_GDAL|SERVICE=WM", text):
            raise refusal
        for word in {word.strip() for pattern in _WORDS for word in re.findall(pattern, text)}:
            if word.startswith(("//", "\\\\")) or not os.path.isfile(named := path.parent / word):
                continue
            if not named.samefile(label) and named.stat().st_size:
                inner = read_bytes(named, 2048)
                if _SERVICE.search(inner) or _INDIRECT.search(inner):
                    raise refusal
    return True


def is_raster(path: Path) -> bool:
    """Whether a file with an unusual name is of a format that GDAL knows, whole or not."""
    try:
        vet(path, allow_remote=False)
    except InputError as error:
        return not isinstance(error, UnknownFormatError)
    return True
