"""From any drawing's file to its packed form, through the cache. Readers and the packer load only on a miss."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from viewer import __version__
from viewer.core import cache
from viewer.core.colour import parse_css
from viewer.core.drawing import Drawing
from viewer.core.errors import InputError, warn
from viewer.core.files import find_beside, refuse_overwrite, require_file, write_bytes
from viewer.core.progress import progress
from viewer.core.settings import Settings
from viewer.formats.gis import feature_files
from viewer.formats.gis.map_options import ALONE, MapOptions, Place
from viewer.formats.gis.map_plane import MapPlane
from viewer.textures.vector import container, vqt
from viewer.textures.vector.packed import Packed

if TYPE_CHECKING:
    from viewer.formats.gis.picking import FeatureIndex

RASTER_SUFFIXES = (".tif", ".tiff", ".png", ".gif", ".bmp", ".vrt", ".img")
MAP_SUFFIXES = (*feature_files.SUFFIXES, *feature_files.CONTAINERS)
SHEET_SUFFIXES = (".pdf", ".ai", ".eps", ".ps", ".dxf")
"""Formats whose own viewers draw no line thinner than a pixel."""

_READERS_VERSION = 4
"""Raised when a reader gives another drawing for the same file."""
_PACKING_SETTINGS = ("vector.layout", "vector.page", "vector.layer")


def load(path: Path, settings: Settings, plane: MapPlane | None = None, place: Place = ALONE) -> tuple[Packed, Path]:
    """The packed drawing, and the .vqt that holds it. Map data is drawn in `plane`, and covers its `box` there."""
    if path.suffix.lower() == ".vqt":
        return vqt.read(path), path

    def build(entry: Path) -> None:
        packed, links = pack_file(path, settings, plane, place)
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

    packed, entry = cache.cached(_entry_name(path, settings, plane, place), ".vqt", build, read_entry)
    warn_of_skipped(path, packed)
    return packed, entry


def is_cached(path: Path, settings: Settings) -> bool:
    return bool(cache.copies(_entry_name(path, settings, None, ALONE), ".vqt"))


def _entry_name(path: Path, settings: Settings, plane: MapPlane | None, place: Place) -> str:
    choices = [settings[name] for name in _PACKING_SETTINGS] + ([plane.name, plane.within] if plane else [])
    if path.suffix.lower() in MAP_SUFFIXES:  # The name finds a Shapefile's other parts.
        choices += [path.name, _map_options(settings, place)]
    elif path.suffix.lower() == ".dxf":
        choices.append(_is_dark(settings))
    return cache.key(path, path.suffix.lower(), container.VERSION, __version__, _READERS_VERSION, choices)


def feature_index(path: Path, settings: Settings, plane: MapPlane | None, place: Place) -> "FeatureIndex":
    """The features behind what `load` gives for the same arguments."""
    from viewer.formats.gis.map_drawing import placed_features
    from viewer.formats.gis.picking import FeatureIndex

    return FeatureIndex(placed_features(path, _map_options(settings, place), plane)[0].shapes)


def _map_options(settings: Settings, place: Place) -> MapOptions:
    fill, stroke = (parse_css(text) if (text := settings[f"vector.{name}"]) else None for name in ("fill", "stroke"))
    width, layers, colour_by, cartography = (
        settings[f"vector.{name}"] for name in ("stroke_width", "layer", "colour_by", "cartography")
    )
    place = place if cartography else ALONE
    return MapOptions(fill, stroke, width if width >= 0 else None, layers, colour_by, cartography, place)


def _is_dark(settings: Settings) -> bool:
    red, green, blue, alpha = parse_css(settings["background"] or "white") or (1.0, 1.0, 1.0, 1.0)
    return alpha > 0.5 and 0.3 * red + 0.6 * green + 0.1 * blue < 0.4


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
    if cause := packed.notes.get("unclassified"):
        raise InputError(f"{source}: {cause}")
    warn_of_skipped(source, packed)
    write_bytes(output, vqt.to_bytes(packed))
    return packed


def pack_file(
    path: Path, settings: Settings, plane: MapPlane | None = None, place: Place = ALONE
) -> tuple[Packed, tuple[Path, ...]]:
    """Read and pack, with no cache. Also gives the other files that were read."""
    layout, is_raster = settings["vector.layout"], path.suffix.lower() in RASTER_SUFFIXES
    if layout != "auto" and is_raster != (layout == "palette"):
        fits = "palette" if is_raster else "adaptive or uniform"
        raise InputError(f"{path}: the {layout} layout does not suit this kind of file. Use --layout {fits}.")
    with progress(f"Packing {path.name}"):
        if is_raster:
            from viewer.textures.vector.palette.pack import pack_raster

            return pack_raster(path), ()
        drawing = read_drawing(path, settings, plane, place)
        from viewer.textures.vector.packer.pack import pack

        try:
            packed = pack(drawing, layout)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    packed.notes.update(getattr(drawing, "notes", {}))
    if path.suffix.lower() in SHEET_SUFFIXES:
        packed.notes["sheet"] = True
    return packed, drawing.links


def read_drawing(path: Path, settings: Settings, plane: MapPlane | None = None, place: Place = ALONE) -> Drawing:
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
        case ".dxf":
            from viewer.formats.dxf.reader import read_dxf

            return read_dxf(path, settings["vector.layer"], settings["vector.page"], _is_dark(settings))
        case suffix if suffix in MAP_SUFFIXES:
            from viewer.formats.gis.map_drawing import read_map

            return read_map(path, _map_options(settings, place), plane)
    raise InputError(
        f"{path}: not a drawing. Give an SVG, PDF, EPS, PostScript or DXF file, map data, or a land-cover raster."
    )
