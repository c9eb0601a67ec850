"""From any drawing's file to its packed form, through the cache. Readers and the packer load only on a miss."""

import os
from pathlib import Path

from viewer import __version__
from viewer.core import cache
from viewer.core.colour import parse_css
from viewer.core.drawing import Drawing
from viewer.core.errors import InputError, warn
from viewer.core.files import find_beside, refuse_overwrite, require_file, write_bytes
from viewer.core.progress import progress
from viewer.core.settings import Settings
from viewer.formats.gis.map_plane import MapPlane
from viewer.textures.vector import container, vqt
from viewer.textures.vector.packed import Packed

RASTER_SUFFIXES = (".tif", ".tiff", ".png", ".gif", ".bmp", ".vrt", ".img")

_PACKING_SETTINGS = ("vector.layout", "vector.page", "vector.fill", "vector.stroke", "vector.stroke_width")


def load(path: Path, settings: Settings, plane: MapPlane | None = None) -> tuple[Packed, Path]:
    """The packed drawing, and the .vqt that holds it. GeoJSON is drawn in `plane`, and covers its `box` there."""
    if path.suffix.lower() == ".vqt":
        return vqt.read(path), path

    def build(entry: Path) -> None:
        packed, links = pack_file(path, settings, plane)
        packed.notes["links"] = [[os.path.realpath(link), _state(link)] for link in links]
        # The same content in another folder links to other files.
        packed.notes["folder"] = str(path.resolve().parent) if links or packed.notes.get("skipped") else None
        entry.write_bytes(vqt.to_bytes(packed))

    def read_entry(entry: Path) -> tuple[Packed, Path]:
        packed = vqt.read(entry)
        moved = packed.notes.get("folder") not in (None, str(path.resolve().parent))
        if moved or any(_state(Path(link)) != key for link, key in packed.notes.get("links", ())):
            raise InputError(f"{path}: a file that it links to changed while it was read. Try again.")
        return packed, entry

    choices = [settings[name] for name in _PACKING_SETTINGS] + ([plane.name, plane.within] if plane else [])
    name = cache.key(path, path.suffix.lower(), container.VERSION, __version__, choices)
    packed, entry = cache.cached(name, ".vqt", build, read_entry)
    warn_of_skipped(path, packed)
    return packed, entry


def linked_files(path: Path, packed: Packed, held_in: Path) -> list[Path]:
    """The other files behind what `load` gave for `path`. A .vqt of the user's own stands alone."""
    return [Path(link) for link, _ in packed.notes["links"]] if held_in != path else []


def _state(link: Path) -> str:
    """What a linked file holds, or that it cannot be had. One that was missing may appear in another letter case."""
    try:
        found = find_beside(link, link.as_posix())
        return cache.key(found) if found else "absent"
    except InputError:
        return "unreadable"


def warn_of_skipped(path: Path, packed: Packed) -> None:
    if skipped := packed.notes.get("skipped"):
        warn(f"{path}: not drawn: {'; '.join(skipped)}.")


def pack_into(source: Path, output: Path, settings: Settings) -> Packed:
    require_file(source)
    refuse_overwrite(output, [source])
    if output.suffix.lower() != ".vqt":
        raise InputError(f"{output}: a packed drawing is opened by its suffix. End the name in .vqt.")
    packed, _ = pack_file(source, settings)
    warn_of_skipped(source, packed)
    write_bytes(output, vqt.to_bytes(packed))
    return packed


def pack_file(path: Path, settings: Settings, plane: MapPlane | None = None) -> tuple[Packed, tuple[Path, ...]]:
    """Read and pack, with no cache. Also gives the other files that were read."""
    layout, is_raster = settings["vector.layout"], path.suffix.lower() in RASTER_SUFFIXES
    if layout != "auto" and is_raster != (layout == "palette"):
        fits = "palette" if is_raster else "adaptive or uniform"
        raise InputError(f"{path}: the {layout} layout does not suit this kind of file. Use --layout {fits}.")
    with progress(f"Packing {path.name}"):
        if is_raster:
            from viewer.textures.vector.palette.pack import pack_raster

            return pack_raster(path), ()
        drawing = read_drawing(path, settings, plane)
        from viewer.textures.vector.packer.pack import pack

        try:
            return pack(drawing, layout), drawing.links
        except InputError as error:
            raise InputError(f"{path}: {error}") from error


def read_drawing(path: Path, settings: Settings, plane: MapPlane | None = None) -> Drawing:
    match path.suffix.lower():
        case ".svg" | ".svgz":
            from viewer.formats.svg.reader import read_svg

            return read_svg(path)
        case ".pdf" | ".ai":
            from viewer.formats.pdf.document import read_pdf

            return read_pdf(path, settings["vector.page"])
        case ".eps" | ".ps":
            from viewer.formats.pdf.postscript import read_postscript

            return read_postscript(path, settings["vector.page"])
        case ".geojson" | ".json":
            from viewer.formats.gis.geojson import GeoStyle, read_geojson

            fill, stroke = (
                parse_css(text) if (text := settings[f"vector.{name}"]) else None for name in ("fill", "stroke")
            )
            width = settings["vector.stroke_width"]
            return read_geojson(path, GeoStyle(fill, stroke, width if width >= 0 else None), plane)
    raise InputError(
        f"{path}: not a drawing. Give an SVG, PDF, EPS, PostScript or GeoJSON file, or a land-cover raster."
    )
