"""The legend of the maps that `vector.colour_by` has coloured."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.errors import InputError
from viewer.core.false_colour import Legend
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.gpu.interfaces import Collider, Overlay
from viewer.render.drawable import Drawable, Instance
from viewer.render.surface import Surface
from viewer.scene.scene import Scene
from viewer.textures.texture import Texture
from viewer.textures.vector.map_texture import MapTexture


class LegendPanel(Drawable, Collider, Overlay):
    """It has no surfaces, and takes the bounds of another drawable, so that it changes no view."""

    def __init__(self, pixels: Array, beside: Drawable) -> None:
        self.pixels, self._beside = pixels, beside

    def bounds(self) -> Array:
        return self._beside.bounds()

    def clearance(self, eye: Array) -> float:
        return math.inf

    def upload(self, gpu: Gpu) -> None:
        """The picture goes up with each frame."""

    def surfaces(self, frame: Frame) -> list[Surface]:
        return []

    def draw_overlay(self, frame: Frame) -> None:
        from viewer.scene.model.page_view import draw_legend

        if frame.settings["vector.legend"]:
            draw_legend(frame, self.pixels)


def add_legend(scene: Scene, textures: Sequence[Texture]) -> None:
    """One panel for all the coloured maps among `textures`. It is an error if none has the property asked for."""
    maps = [inner for each in textures if isinstance(inner := each.innermost, MapTexture)]
    coloured = [each for each in maps if "legend" in each.packed.notes]
    if not coloured:
        if plain := next((each for each in maps if "unclassified" in each.packed.notes), None):
            raise InputError(f"{plain.name}: {plain.packed.notes['unclassified']}")
        return
    panels = []
    for each in coloured:
        name, rows = each.packed.notes["legend"]
        labels, colours = zip(*rows, strict=True)
        title = f"{each.name}: {name}" if len(coloured) > 1 else name
        panels.append(Legend.of_classes(title[-60:], to_bytes(np.array(colours)), labels).pixels)
    width = max(panel.shape[1] for panel in panels)
    pixels = np.vstack([np.pad(panel, ((0, 0), (0, width - panel.shape[1]), (0, 0)), "edge") for panel in panels])
    first = scene.instances[0]
    scene.instances.append(Instance(LegendPanel(pixels, first.drawable), first.placement))
