"""Opening any source as a scene.

Each kind of source has a module in `viewer.scene.kinds`, imported on first use, with

    open_scene(request) -> Scene          all of the request's sources
    describe(request) -> dict             the metadata that `info` prints of one source

The demos are built on this package, so they come in as a plug-in: see `demos`.
"""

from __future__ import annotations

import importlib
import os
import struct
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from viewer.core import images
from viewer.core.decoders.tiff_tags import TiffTags
from viewer.core.errors import InputError
from viewer.core.files import require_file
from viewer.core.settings import suggest
from viewer.formats.gis import feature_files, sidecars, suffixes
from viewer.formats.gis.addresses import is_address, redact_text
from viewer.formats.image.material_folder import find_maps, is_material
from viewer.render.layers import Layer, name_apart
from viewer.scene.allowance import shared_allowance
from viewer.scene.scene import Request, Scene

DEFAULT_DEMO = "demo:world"
DEMOS = {
    "world": "composed",
    "airport": "drawing",
    "terrain": "terrain",
    "relief": "material",
    "room": "mesh",
    "perspective": "perspective",
}
SUFFIXES = {
    "composed": (".toml",),
    "drawing": (".svg", ".svgz", ".pdf", ".ai", ".eps", ".ps", ".dxf", ".vqt", *feature_files.SUFFIXES),
    "terrain": (*suffixes.RASTERS, *suffixes.TILES, *suffixes.BUNDLES),
    "mesh": (".ply", ".obj", ".glb", ".gltf", ".wrl", ".wrz", ".vrml"),
    "image": images.SUFFIXES,
    "material": (".mtlx",),
}

_LARGEST_WHOLE = 8192
_MOST_WHOLE_LIGHT = 64

# The kinds of sources that one technique opens together. Any other mixture goes to kinds/together.py.
_SETS = {
    frozenset({"terrain"}): "terrain",
    frozenset({"terrain", "image"}): "terrain",
    frozenset({"mesh"}): "mesh",
    frozenset({"material", "mesh"}): "material",
}


@shared_allowance()
def open_scene(request: Request) -> Scene:
    request = replace(request, sources=tuple(part for source in request.sources for part in _parts_of(source)))
    kinds = [kind_of(source) for source in request.sources] + ["terrain"] * bool(request.elevation)
    named = [source for source in request.sources if source.startswith("demo:")]
    if named and len(kinds) > 1:
        raise InputError(f"{named[0]}: a demo opens alone. To combine it with other things, use a scene file.")
    if "composed" in kinds:
        return open_as("composed", request)
    return open_as(kinds[0] if len(kinds) == 1 else _SETS.get(frozenset(kinds), "together"), request)


def open_as(kind: str, request: Request) -> Scene:
    if len(request.sources) == 1 and request.sources[0].startswith("demo:"):
        return _with_layers(demos().SCENES[request.sources[0]](request.sources[0], request), kind)
    scene = _with_layers(_module(kind).open_scene(request), kind)
    named = [Path(suffixes.split_variable(source)[0]) for source in (*request.sources, *request.dems)]
    scene.files = list(dict.fromkeys([*(path for path in named if os.path.exists(path)), *scene.files]))
    return scene


def describe(request: Request) -> dict[str, Any]:
    source = request.sources[0]
    if source.startswith("demo:"):
        raise InputError(f"{source}: info describes files. Name one.")
    return _module(kind_of(source)).describe(request)


def kind_of(source: str) -> str:
    if source.startswith("demo:"):
        if source[5:] not in DEMOS:
            raise InputError(f"{source}: no such demo. {suggest(source, (f'demo:{name}' for name in DEMOS))}")
        return DEMOS[source[5:]]
    if is_address(source) or suffixes.split_variable(source)[1]:
        return "terrain"
    path = Path(source)
    if os.path.isdir(path):
        return "terrain" if suffixes.is_raster_folder(path) or _holds_sheets(path) else "material"
    if "://" in source and not os.path.exists(path):
        raise InputError(f"{redact_text(source)}: only http and https addresses are read. Download the file.")
    require_file(path)
    if feature_files.holds_features(path):
        return "drawing"
    if is_material(path):
        return "material"
    if path.suffix.lower() in (".tif", ".tiff") and _is_picture(path):
        return "image"
    for kind, ends in SUFFIXES.items():
        if path.suffix.lower() in ends:
            return "terrain" if kind == "image" and _is_map(path) else kind
    if _is_unusual_raster(path):
        return "terrain"
    known = " ".join(dict.fromkeys(end for ends in SUFFIXES.values() for end in ends))
    raise InputError(f"{path}: not a kind of file that texelscope opens. Its name should end in one of:\n{known}")


def _with_layers(scene: Scene, kind: str) -> Scene:
    """A scene whose kind names no layers is one layer."""
    if not scene.layers:
        whole = Layer(scene.name, kind, all(instance.drawable.fades for instance in scene.instances))
        for instance in scene.instances:
            instance.layer = whole
    name_apart(scene.layers)
    return scene


def _parts_of(source: str) -> list[str]:
    """A GeoPackage of both rasters and features is its first raster, with the features draped over it."""
    if not (source.lower().endswith(".gpkg") and feature_files.holds_features(source)):
        return [source]
    tables = feature_files.geopackage_contents(Path(source))
    return [*[f"{source}:{name}" for name, holds in tables.items() if holds == "tiles" or "grid" in holds][:1], source]


def _holds_sheets(folder: Path) -> bool:
    """Whether a folder has a raster with georeferencing, and is no material."""
    if not any(map(_is_sheet, folder.glob("*"))):
        return False
    try:
        find_maps(folder)
    except InputError:
        return True
    return False


def _is_sheet(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix not in (".tif", ".tiff"):
        return _has_sidecar(path) if suffix in images.SUFFIXES else suffix in suffixes.RASTERS
    try:
        return TiffTags(path).is_map or _has_sidecar(path)
    except (InputError, OSError, SyntaxError, ValueError, IndexError, struct.error):
        return False


def _is_map(path: Path) -> bool:
    """Whether an image has georeferencing beside it, or is a plain one that is too large to hold whole."""
    try:
        header = images.read_header(path)
    except InputError:
        return _has_sidecar(path)
    if header.format in ("EXR", "HDR", "PFM", "DDS", "KTX2", "AVIF", "NPY"):
        return False
    return _has_sidecar(path) or (max(header.width, header.height) > _LARGEST_WHOLE and header.space.is_srgb)


def _is_picture(tiff: Path) -> bool:
    """Whether a TIFF with no georeferencing has colours that a raster's stretch would get wrong.

    Those are linear light, and whatever has a profile. Floats that are all whole numbers are a sensor's counts.
    """
    try:
        tags = TiffTags(tiff)
        if tags.is_map or tags.samples > 4 or _has_sidecar(tiff):
            return False
        with images.ImageFile(tiff) as image:
            if not (tags.floats and tags.is_rgb):
                return not tags.floats and bool(image.header.space.profile)
            values = image.sample(data=True)[..., :3]
            return not (values.max() > _MOST_WHOLE_LIGHT and (values % 1 == 0).all())
    except (InputError, OSError, SyntaxError, ValueError, IndexError, struct.error):
        return False


def _has_sidecar(path: Path) -> bool:
    return bool(sidecars.world_file_of(path) or sidecars.beside(path, f"{path.name}.aux.xml"))


def _is_unusual_raster(path: Path) -> bool:
    from viewer.formats.gis import capabilities, vetting

    return capabilities.is_service(str(path)) or vetting.is_raster(path)


def demos() -> ModuleType:
    """What makes the sources whose names begin with demo:."""
    return importlib.import_module("viewer.demos.catalogue")


def _module(kind: str) -> ModuleType:
    return importlib.import_module(f"viewer.scene.kinds.{kind}")
