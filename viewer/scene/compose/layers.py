"""The layers of a scene file's terrain: its imagery, its elevation, and rasters draped by their georeferencing."""

from __future__ import annotations

from dataclasses import replace

from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.scene import opening
from viewer.scene.compose.builder import LAYER_KEYS
from viewer.scene.compose.materials import NAMED_TEXTURES
from viewer.scene.scene import LayerRequest
from viewer.scene.tables import Table

# The keys of a layer, and the settings that they stand for.
_SERVER = {name: f"tiles.{name}" for name in ("min_zoom", "max_zoom", "bounds", "subdomains", "layer", "headers")}
_IMAGERY = _SERVER | {
    name: f"terrain.{name}" for name in ("bands", "stretch", "ramp", "alpha", "nodata", "nodata_tolerance", "variable")
}
_ELEVATION = _SERVER | {name: f"terrain.height_{name}" for name in ("nodata", "unit", "variable")}
_ELEVATION["packing"] = "terrain.packing"


def read_imagery(terrain: Table, settings: Settings) -> list[LayerRequest]:
    return _read_layers(terrain, "imagery", settings, _IMAGERY, LAYER_KEYS)


def read_elevation(terrain: Table, settings: Settings) -> list[LayerRequest]:
    return _read_layers(terrain, "elevation", settings, _ELEVATION, ())


def is_layer(drape: Table) -> bool:
    """Whether a drape is a raster that only its own georeferencing can place."""
    if "texture" not in drape or any(key in drape for key in ("points", "corners", "crs")):
        return False
    name = drape.text("texture")
    try:
        return name not in NAMED_TEXTURES and opening.kind_of(drape.locate(name)) == "terrain"
    except InputError:  # Reading it as a texture says what is wrong.
        return False


def read_drape(drape: Table, settings: Settings) -> LayerRequest:
    drape.allow("texture", "stream", *LAYER_KEYS, *_IMAGERY)
    return replace(_read_layer(drape, "texture", settings, _IMAGERY), draped=True)


def read_names(table: Table, key: str) -> list[str]:
    """Sources that exist."""
    names = [table.locate(text) for text in table.get(key, table.texts, [])]
    with table.blame(key):
        for name in names:
            opening.kind_of(name)
    return names


def _read_layers(
    terrain: Table, key: str, settings: Settings, options: dict[str, str], look: tuple[str, ...]
) -> list[LayerRequest]:
    layers = []
    for table in terrain.get(key, terrain.items, [], short_for="source"):
        table.allow("source", *look, *options).texts("source")
        layers.append(_read_layer(table, "source", settings, options))
    return layers


def _read_layer(table: Table, key: str, settings: Settings, options: dict[str, str]) -> LayerRequest:
    """A lone name with no other key is as on the command line."""
    names = tuple(read_names(table, key))
    if list(table) == ["source"] and len(names) == 1:
        return LayerRequest(names)
    own = settings.changed({})
    for option in filter(options.__contains__, table):
        value = table.value(option)
        if isinstance(value, dict):
            value = "; ".join(f"{name}: {text}" for name, text in value.items())
        with table.blame(option):
            own[options[option]] = ",".join(map(str, value)) if isinstance(value, list) else value
    opacity = table.get("opacity", table.number, 1.0, low=0, high=1)
    return LayerRequest(
        names, own, opacity, table.get("visible", table.flag, True), name=table.get("name", table.text, "")
    )
