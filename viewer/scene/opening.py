"""Opening any source as a scene.

Each kind of source has a module in `viewer.scene.kinds`, imported on first use, with

    open_scene(request) -> Scene          all of the request's sources
    describe(request) -> dict             the metadata that `info` prints of one source

The demos are built on this package, so they come in as a plug-in: see `demos`.
"""

from __future__ import annotations

import importlib
import os
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from viewer.core import images
from viewer.core.errors import InputError
from viewer.core.files import require_file
from viewer.core.settings import suggest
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
    "drawing": (".svg", ".svgz", ".pdf", ".ai", ".eps", ".ps", ".geojson", ".json", ".vqt"),
    "terrain": (".tif", ".tiff", ".vrt", ".jp2", ".img", ".hgt", ".asc", ".mbtiles", ".pmtiles"),
    "mesh": (".ply", ".obj", ".glb", ".gltf", ".wrl", ".wrz", ".vrml"),
    "image": images.SUFFIXES,
}

# The kinds of sources that one technique opens together. Any other mixture goes to kinds/together.py.
_SETS = {
    frozenset({"terrain"}): "terrain",
    frozenset({"terrain", "image"}): "terrain",
    frozenset({"mesh"}): "mesh",
    frozenset({"material", "mesh"}): "material",
}


def open_scene(request: Request) -> Scene:
    kinds = [kind_of(source) for source in request.sources] + ["terrain"] * bool(request.elevation)
    named = [source for source in request.sources if source.startswith("demo:")]
    if named and len(kinds) > 1:
        raise InputError(f"{named[0]}: a demo opens alone. To combine it with other things, use a scene file.")
    if "composed" in kinds:
        return open_as("composed", request)
    return open_as(kinds[0] if len(kinds) == 1 else _SETS.get(frozenset(kinds), "together"), request)


def open_as(kind: str, request: Request) -> Scene:
    if len(request.sources) == 1 and request.sources[0].startswith("demo:"):
        return cast(Scene, demos().SCENES[request.sources[0]](request.sources[0], request))
    scene: Scene = _module(kind).open_scene(request)
    named = [*request.paths, *map(Path, request.dems)]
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
    if source.lower().startswith(("http://", "https://")):
        return "terrain"
    path = Path(source)
    if os.path.isdir(path):
        return "material"
    require_file(path)
    for kind, suffixes in SUFFIXES.items():
        if path.suffix.lower() in suffixes:
            return "terrain" if kind == "image" and _is_map(path) else kind
    known = " ".join(dict.fromkeys(suffix for suffixes in SUFFIXES.values() for suffix in suffixes))
    raise InputError(f"{path}: not a kind of file that texelscope opens. Its name should end in one of:\n{known}")


def _is_map(path: Path) -> bool:
    """Whether an image has georeferencing beside it, or is too large to hold whole."""
    suffix = path.suffix.lower()
    beside = {f"{path.stem}{end}".casefold() for end in (".wld", f"{suffix}w", f"{suffix[:2]}{suffix[-1]}w")}
    beside.add(f"{path.name}.aux.xml".casefold())
    return any(entry.name.casefold() in beside for entry in path.parent.iterdir()) or images.is_large(path)


def demos() -> ModuleType:
    """What makes the sources whose names begin with demo:."""
    return importlib.import_module("viewer.demos.catalogue")


def _module(kind: str) -> ModuleType:
    return importlib.import_module(f"viewer.scene.kinds.{kind}")
