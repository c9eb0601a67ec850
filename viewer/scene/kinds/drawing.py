"""A drawing, packed into a quadtree and lying on the ground."""

from pathlib import Path
from typing import Any

from viewer.core.settings import Settings
from viewer.formats.gis.map_options import Place
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene import previews
from viewer.scene.camera import SourcePlane
from viewer.scene.compose.materials import open_drawing
from viewer.scene.legend import add_legend
from viewer.scene.maps import overlaid
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.textures.vector import metadata
from viewer.textures.vector.loading import is_cached, load
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.texture import VectorTexture

_SLOW_PDF_BYTES, _PREVIEW_PIXELS = 100_000, 2048
_SHEET_MIN_WIDTH = 1.25
"""Averaged in linear light, a line of this many pixels is as dark as other viewers' line of one."""


def open_scene(request: Request) -> Scene:
    (path,) = request.paths
    repeat = request.settings["vector.repeat"]
    if previews.wanted(request) and not repeat:
        _offer_page(path, request.settings)
    texture, files = open_drawing(path, request.settings, place=Place(framed=not repeat), repeat=repeat)
    scene = alone(texture, request.settings)
    scene.files = files
    add_legend(scene, [texture])
    return scene


def _offer_page(path: Path, settings: Settings) -> None:
    """A PDF's page as an image, if packing it will take a while."""
    if path.suffix.lower() != ".pdf" or path.stat().st_size < _SLOW_PDF_BYTES or is_cached(path, settings):
        return
    from viewer.formats.pdf.document import rough_page
    from viewer.textures.image import ImageTexture

    if page := rough_page(path, settings["vector.page"], _PREVIEW_PIXELS):
        pixels, box = page
        plane = Textured(Plane.lying(box[2] - box[0], box[3] - box[1]), ImageTexture(pixels, False, str(path)))
        previews.offer(Scene(path.name, [Instance(plane)], source_plane=SourcePlane.lying(box, y_down=False)))


def alone(texture: VectorTexture, settings: Settings) -> Scene:
    packed = texture.packed
    if packed.y_up and (packed.crs or "shown" in packed.notes) and not texture.repeat:
        return overlaid(texture.name, [texture], settings)
    scene = _lying(texture)
    if packed.notes.get("sheet") and settings["defaults"] != "0.1":
        scene.defaults["vector.min_width"] = _SHEET_MIN_WIDTH
    return scene


def lying(packed: Packed, name: str, repeat: bool = False, paper: bool = True) -> Scene:
    return _lying(VectorTexture(packed, name, paper=paper, repeat=repeat))


def _lying(texture: VectorTexture) -> Scene:
    x0, y0, x1, y1 = box = texture.packed.box
    plane = Textured(Plane.lying(x1 - x0, y1 - y0, endless=texture.repeat), texture)
    return Scene(texture.name, [Instance(plane)], source_plane=SourcePlane.lying(box, y_down=not texture.packed.y_up))


def describe(request: Request) -> dict[str, Any]:
    packed, held_in = load(request.paths[0], request.settings)
    return metadata.describe(packed, held_in.stat().st_size)
