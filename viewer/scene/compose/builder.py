"""A scene while its file is being read: where things go, and which files they came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from viewer.core import transforms
from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.core.transforms import X, Y, Z, rotation
from viewer.formats.gis.addresses import shown_name
from viewer.geometry.plane import Plane
from viewer.render.drawable import Drawable, Instance
from viewer.render.layers import Layer, LayerState
from viewer.scene.camera import Vector
from viewer.scene.compose.materials import LoadedTexture
from viewer.scene.scene import Scene
from viewer.scene.tables import Table
from viewer.scene.textured import Textured
from viewer.textures.texture import Texture

if TYPE_CHECKING:
    from viewer.scene.landscape.drawable import Landscape

LAYER_KEYS = ("name", "visible", "opacity")


@dataclass(eq=False)
class SceneBuilder:
    scene: Scene
    settings: Settings
    landscape: Landscape | None = None
    origin: Array = field(default_factory=lambda: np.zeros(3))
    textures: list[Texture] = field(default_factory=list)
    _named: dict[str, Layer] = field(default_factory=dict)

    def layer(self, table: Table, kind: str, fades: bool) -> Layer:
        """Tables that are given one name are one layer, whose state is that of the first."""
        name = table.get("name", table.text)
        state = LayerState(
            table.get("visible", table.flag, True), table.get("opacity", table.number, 1.0, low=0, high=1)
        )
        if name not in self._named:
            source = next((Path(shown_name(table.text(key))).name for key in ("source", "texture") if key in table), "")
            layer = Layer(name or source, kind, initial=state)
            self._named |= {name: layer} if name else {}
        elif own := next((key for key in ("visible", "opacity") if key in table), None):
            raise table.error(own, f"an earlier table is called {name} too. Give {own} there, for both.")
        else:
            layer = self._named[name]
        layer.fades &= fades
        if layer.initial.opacity < 1 and not layer.fades:
            raise table.error("opacity", "a mesh cannot be translucent as a whole. Leave out opacity.")
        return layer

    def point(self, table: Table, key: str) -> Array:
        """A point in the world, written from the origin. With no height, it is on the ground."""
        written = table.value(key, "[x, y, z], or [x, y] on the ground")
        if isinstance(written, list) and len(written) == 2:
            return self.on_ground(self.origin[:2] + table.numbers(key, 2))
        return self.origin + table.vector(key)

    def on_ground(self, place: Array) -> Array:
        if self.landscape is None:
            return np.append(place, self.origin[2])
        return np.append(place, self.landscape.terrain.height_at(place) * placed_at(self.settings))

    def place(self, table: Table, drawable: Drawable, own: Array | None = None) -> Instance:
        placement = euler_placement(table.get("rotation", table.vector, (0.0, 0.0, 0.0)))
        placement[:3, 3] = self.point(table, "position") if "position" in table else self.origin
        instance = Instance(drawable, placement if own is None else placement @ own)
        if self.landscape:
            instance.ground = float(self.landscape.terrain.height_at(placement[:2, 3]))
            instance.exaggeration = placed_at(self.settings)
        self.scene.instances.append(instance)
        return instance

    def find_outsides(self) -> None:
        for room in self.scene.instances:
            if room.drawable.has_own_materials:
                room.outside = [
                    each for each in self.scene.instances if each is not room and self._is_outside(each, room)
                ]

    def _is_outside(self, instance: Instance, room: Instance) -> bool:
        drawable = instance.drawable
        if isinstance(drawable, Textured) and isinstance(drawable.geometry, Plane) and not drawable.geometry.repeats:
            return False
        if self.landscape and drawable is self.landscape:
            low, high = room.corners().min(axis=0), room.corners().max(axis=0)
            under = low[:2] + np.indices((9, 9)).reshape(2, -1).T / 8 * (high - low)[:2]
            return bool(self.landscape.terrain.height_at(under).max() * room.exaggeration <= low[2])
        (low, high), corners = room.drawable.bounds(), room.to_local(instance.corners())
        return bool((corners.min(axis=0) >= high).any() or (corners.max(axis=0) <= low).any())

    def uses(self, material: LoadedTexture) -> LoadedTexture:
        self.scene.files += material.files
        self.textures.append(material.texture)
        return material

    def reads(self, source: str) -> Path:
        self.scene.files.append(Path(source))
        return Path(source)


def placed_at(settings: Settings) -> float:
    """The exaggeration under which positions are read. Under another, things rise and sink with the ground."""
    return float(settings["terrain.placed_at"] or settings["terrain.exaggeration"])


def euler_placement(degrees: Vector, scale: float = 1.0) -> Array:
    """A placement that turns anticlockwise about x, then y, then z."""
    x, y, z = np.radians(degrees)
    return transforms.placement(scale * rotation(Z, z) @ rotation(Y, y) @ rotation(X, x))
