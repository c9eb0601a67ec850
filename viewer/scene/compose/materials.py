"""The texture that a scene file names for a surface: a colour, an image, a drawing, a relief or streamed tiles."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from viewer.core import images
from viewer.core.arrays import Array
from viewer.core.colour import Rgba, check_css, parse_css
from viewer.core.errors import InputError
from viewer.core.files import require_file
from viewer.core.settings import Settings, suggest
from viewer.core.texel_probe import TexelProbe
from viewer.core.texture_image import CLAMP, REPEAT
from viewer.formats.gis.feature_files import holds_features
from viewer.formats.gis.map_options import ALONE, Place
from viewer.formats.gis.map_plane import MapPlane
from viewer.formats.image.material_folder import is_material
from viewer.scene.camera import Rectangle
from viewer.scene.images import image_texture, light_page
from viewer.scene.opening import SUFFIXES, demos, kind_of
from viewer.scene.tables import Table
from viewer.textures.image import SolidColour
from viewer.textures.inlay import Inlay
from viewer.textures.lightmap.texture import Lightmap
from viewer.textures.relief.loading import open_relief
from viewer.textures.texture import Texture
from viewer.textures.vector.loading import feature_index, linked_files, load
from viewer.textures.vector.map_texture import MapTexture
from viewer.textures.vector.mask import RegionMask
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.regions import region_of
from viewer.textures.vector.texture import VectorTexture

_DRAWING_SETTINGS = {
    "colour": "fill",
    **{key: key for key in ("page", "stroke", "stroke_width", "layer", "colour_by")},
}
KEYS = ("texture", *_DRAWING_SETTINGS, "tile", "depth", "paper", "stream", "lightmap")
FLAT_KEYS = (*KEYS, "crop", "fill")
"""Planes and drapes take these too."""

WHOLE = np.array([(0.0, 0.0), (1.0, 1.0)])

NAMED_TEXTURES: dict[str, Callable[[Settings], Texture]] = {}
"""Textures that a scene file can name in place of a file. examples/procedural.py adds one."""

_MATERIALS = ("demo:bricks", "demo:cobbles")


@dataclass(frozen=True, eq=False)
class LoadedTexture:
    """A texture, with what a scene file needs to know of its source in order to place it."""

    texture: Texture
    box: Rectangle = (0.0, 0.0, 1.0, 1.0)  # what the unit square shows, in the source's own coordinates
    y_up: bool = False
    drawing: Packed | None = None
    files: tuple[Path, ...] = ()

    @property
    def size(self) -> Array:
        return np.subtract(self.box[2:], self.box[:2])

    def uv(self, points: Array) -> Array:
        """Points in the source's own coordinates, on the unit square."""
        shares = (points - self.box[:2]) / self.size
        return shares * (1, -1) + (0, 1) if self.y_up else shares

    def corners(self) -> Array:
        """Top left, top right, bottom right and bottom left, in the source's own coordinates."""
        x0, y0, x1, y1 = self.box
        top, bottom = (y1, y0) if self.y_up else (y0, y1)
        return np.array([(x0, top), (x1, top), (x1, bottom), (x0, bottom)])


def open_material(
    source: str,
    settings: Settings,
    *,
    repeat: bool = False,
    paper: bool = False,
    depth: float | None = None,
    plane: MapPlane | None = None,
    place: Place = ALONE,
    stream: bool = False,
) -> LoadedTexture:
    if source in NAMED_TEXTURES:
        return LoadedTexture(NAMED_TEXTURES[source](settings))
    if stream and (source in ("demo:airport", *_MATERIALS) or kind_of(source) not in ("image", "terrain")):
        raise InputError(f"{source}: only images and rasters are streamed. Leave out stream.")
    if stream:
        return _streamed(source, settings, repeat)
    path = demos().AIRPORT if source == "demo:airport" else Path(source)
    if source in _MATERIALS:
        return LoadedTexture(demos().relief(source.removeprefix("demo:"), settings, depth))
    if os.path.isdir(path) or is_material(path):
        relief, maps = open_relief(path, settings, depth)
        return LoadedTexture(relief, (0.0, 0.0, 1.0, relief.size[1] / relief.size[0]), files=tuple(maps))
    if str(path).startswith("demo:"):
        raise InputError(f"{source} is not a texture. {suggest(source, ('demo:airport', *_MATERIALS))}")
    require_file(path)
    if path.suffix.lower() in SUFFIXES["drawing"] or holds_features(path):
        texture, files = open_drawing(path, settings, plane, place, repeat)
        texture.paper, packed = paper and (1.0, 1.0, 1.0, 1.0), texture.packed
        return LoadedTexture(texture, packed.box, packed.y_up, packed, (path, *files))
    if path.suffix.lower() not in images.SUFFIXES:
        if path.suffix.lower() in SUFFIXES["terrain"]:
            return _streamed(source, settings, repeat)
        raise InputError(f"{path}: not a texture. Give an image, a drawing or a material's folder.")
    header = images.read_header(path, layer=settings["image.layer"])
    return LoadedTexture(image_texture(path, settings, repeat), (0, 0, header.width, header.height), files=(path,))


def open_drawing(
    path: Path, settings: Settings, plane: MapPlane | None = None, place: Place = ALONE, repeat: bool = False
) -> tuple[VectorTexture, list[Path]]:
    """Its texture, and the other files behind it."""
    packed, held_in = load(path, settings, plane, place)
    files = linked_files(path, packed, held_in)
    if not holds_features(path):
        return VectorTexture(packed, path.name, repeat=repeat), files
    index = partial(feature_index, path, settings.changed({}), plane, place)
    return MapTexture(packed, path.name, index, draped=plane is not None, repeat=repeat), files


def _streamed(source: str, settings: Settings, repeat: bool) -> LoadedTexture:
    from viewer.formats.gis.http import is_address
    from viewer.scene.landscape.loading import open_image
    from viewer.streaming.image import StreamedImage
    from viewer.textures.virtual.streamed import StreamedTexture

    image = open_image(source, settings)
    files = () if is_address(source) or source.startswith("demo:") else (Path(source),)
    wrap = REPEAT if repeat else CLAMP
    return LoadedTexture(StreamedTexture(StreamedImage(image, (wrap, wrap))), (0, 0, *image.size(0)), files=files)


def read_material(
    table: Table, settings: Settings, *, repeat: bool = False, plane: MapPlane | None = None, place: Place = ALONE
) -> LoadedTexture:
    """The table's `texture`, or else its `colour`. A texture repeats if it has a `tile`."""
    material = _read_base(table, settings, repeat, plane, place)
    if "lightmap" not in table:
        return material
    path = Path(table.locate(table.text("lightmap")))
    with table.blame("lightmap"):
        texture = Lightmap(material.texture, light_page(path, settings))
        texture.probe = TexelProbe(path, images.read_header(path))
    return replace(material, texture=texture, files=(*material.files, path))


def _read_base(table: Table, settings: Settings, repeat: bool, plane: MapPlane | None, place: Place) -> LoadedTexture:
    if "texture" not in table:
        if "colour" not in table:
            raise table.error(None, "texture is missing. Give a file or a material's folder, or else a colour.")
        return LoadedTexture(SolidColour(read_colour(table, "colour")))
    settings = settings.changed({})
    for key, name in _DRAWING_SETTINGS.items():
        if key in table:
            with table.blame(key):
                settings[f"vector.{name}"] = table.value(key)
    source = table.text("texture") if table.text("texture") in NAMED_TEXTURES else table.locate(table.text("texture"))
    paper, stream = (table.get(key, table.flag, False) for key in ("paper", "stream"))
    depth = table.get("depth", table.number, low=0, high=1)
    with table.blame("texture"):
        material = open_material(
            source,
            settings,
            repeat=repeat or "tile" in table,
            paper=paper,
            depth=depth,
            plane=plane,
            place=place,
            stream=stream,
        )
    return _cropped(table, material) if "crop" in table else material


def read_colour(table: Table, key: str) -> Rgba:
    text = table.text(key)
    if (colour := parse_css(text)) is None:
        raise table.error(key, f"{key} = {text}: {check_css(text)}")
    return colour


def read_tile(table: Table, material: LoadedTexture) -> Array | None:
    """The width and height of one repeat. A lone number is the width, and the texture keeps its shape."""
    if "tile" not in table:
        return None
    if "crop" in table:
        raise table.error("crop", "a cropped texture cannot repeat. Leave out crop or tile.")
    return read_size(table, "tile", material)


def read_size(table: Table, key: str, material: LoadedTexture) -> Array:
    if isinstance(table.value(key, "a width, or [width, height]"), list):
        return np.array(table.lengths(key, 2))
    return table.number(key, low=1e-9) * material.size / material.size[0]


def read_fills(
    table: Table, material: LoadedTexture, size: Array, settings: Settings
) -> list[tuple[LoadedTexture, Array]]:
    """For each `fill`, its material and the two corners of the surface's uv that it lies between."""
    fills = []
    for fill in table.tables("fill"):
        fill.allow("region", "texture", "tile", "depth")
        if material.drawing is None or "tile" in table:
            raise fill.error(None, "only a drawing that does not repeat has regions to fill. Leave out fill.")
        inner, colour = read_material(fill, settings, repeat=True), read_colour(fill, "region")
        if inner.drawing:
            raise fill.error("texture", "a fill is a material or an image. For a drawing, use an SVG pattern.")
        with fill.blame("region"):
            region, extent = region_of(material.drawing, colour)
        # The surface may show only a crop of the drawing.
        shown = replace(material, box=material.drawing.box).uv(material.corners()[::2])
        extent = np.clip(extent, *shown)
        if (extent[0] < extent[1]).all():
            on_surface = (extent - shown[0]) / (shown[1] - shown[0])
            span = on_surface * size / read_size(fill, "tile", inner)
            fills.append((replace(inner, texture=Inlay(inner.texture, span, RegionMask(region, extent))), on_surface))
    return fills


def _cropped(table: Table, material: LoadedTexture) -> LoadedTexture:
    corners = np.clip(np.sort(np.reshape(table.numbers("crop", 4), (2, 2)), axis=0), material.box[:2], material.box[2:])
    if not (corners[0] < corners[1]).all():
        whole = ", ".join(f"{value:g}" for value in material.box)
        raise table.error("crop", f"crop leaves nothing. Give a part of [{whole}].")
    x0, y0, x1, y1 = corners.ravel().tolist()
    return replace(
        material, texture=Inlay(material.texture, np.sort(material.uv(corners), axis=0)), box=(x0, y0, x1, y1)
    )
