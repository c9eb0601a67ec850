"""Maps on one sheet of paper: each in its place, in true proportion, and in one piece across the antimeridian."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.formats.gis.geo_shapes import in_degrees
from viewer.formats.gis.longitudes import TURN, seam
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.render.environment import background_colour
from viewer.render.layers import Layer
from viewer.scene.camera import Camera, SourcePlane
from viewer.scene.scene import Scene
from viewer.scene.textured import Textured
from viewer.textures.image import SolidColour
from viewer.textures.vector.texture import VectorTexture

_TILT_DEGREES = 89.9
"""Nearly straight down, with north up."""
_NARROWEST = 0.02
"""A degree of longitude over one of latitude, at about 89 degrees."""


class _Copy(Textured):
    """A map again, a turn away, at the longitudes that its file gives. Like an endless plane, it adds no bounds."""

    def __init__(self, plane: Plane, original: Textured) -> None:
        super().__init__(plane, original.texture)
        self._original = original

    def bounds(self) -> Array:
        return self._original.bounds()


def overlaid(name: str, maps: Sequence[VectorTexture], settings: Settings) -> Scene:
    """Drawings in one CRS, with y up, the first lowest. The world's origin is the corner of what their files cover."""
    boxes = np.array([each.packed.box for each in maps])
    shown = np.array([each.packed.notes.get("shown", each.packed.box) for each in maps])
    x0, y0 = np.min([each.packed.notes.get("origin", each.packed.box[:2]) for each in maps], axis=0).tolist()
    degrees = settings["vector.cartography"] and in_degrees(maps[0].packed.crs)
    turns = (shown[:, 0] < seam(shown[:, ::2])) * TURN if degrees else np.zeros(len(maps))
    boxes[:, ::2] += turns[:, None]
    shown[:, ::2] += turns[:, None]
    left, bottom, right, top = _union(shown)
    x_scale = max(math.cos(math.radians((bottom + top) / 2)), _NARROWEST) if degrees else 1.0

    def plane(box: Sequence[float], layer: int, shift: float = 0.0) -> Plane:
        corner = ((box[0] + shift - x0) * x_scale, box[3] - y0, 0)
        return Plane(corner, ((box[2] - box[0]) * x_scale, 0, 0), (0, box[1] - box[3], 0), layer=layer)

    parts: list[Instance] = []
    if len(maps) > 1:
        paper = SolidColour(background_colour(settings["background"]))
        parts.append(Instance(Textured(plane(_union(boxes), 0), paper)))
    for layer, (texture, box, own) in enumerate(zip(maps, boxes, shown, strict=True), len(parts)):
        texture.paper = len(maps) == 1
        sheet, named = Textured(plane(box, layer), texture), Layer(texture.name, "map")
        parts.append(Instance(sheet, layer=named))
        if degrees and own[2] > TURN / 2 and own[2] - own[0] < 0.9 * TURN:
            parts.append(Instance(_Copy(plane(box, layer, -TURN), sheet), layer=named))
    source = SourcePlane((left, bottom, right, top), False, lambda x, y: ((x - x0) * x_scale, y - y0, 0.0))
    scene = Scene(name, parts, source_plane=source, x_scale=x_scale)
    if settings["vector.cartography"]:
        scene.cameras["overview"] = Camera.framing(scene.bounds(), tilt=_TILT_DEGREES)
    return scene


def _union(boxes: Array) -> list[float]:
    return [*boxes[:, :2].min(axis=0).tolist(), *boxes[:, 2:].max(axis=0).tolist()]
