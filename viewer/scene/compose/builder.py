"""A scene while its file is being read: where things go, and which files they came from."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.geometry.plane import Plane
from viewer.scene.camera import Vector
from viewer.scene.compose.materials import Material
from viewer.scene.scene import Instance, Scene
from viewer.scene.tables import Table
from viewer.textures.texture import Layer

if TYPE_CHECKING:
    from viewer.scene.landscape.drawable import Landscape


@dataclass(eq=False)
class SceneBuilder:
    scene: Scene
    settings: Settings
    terrain: Landscape | None = None
    origin: Array = field(default_factory=lambda: np.zeros(3))
    rooms: list[Instance] = field(default_factory=list)

    def point(self, table: Table, key: str) -> Array:
        """A point in the world, written from the origin. With no height, it is on the ground."""
        written = table.value(key, "[x, y, z], or [x, y] on the ground")
        if isinstance(written, list) and len(written) == 2:
            return self.on_ground(self.origin[:2] + table.numbers(key, 2))
        return self.origin + table.vector(key)

    def on_ground(self, place: Array) -> Array:
        if self.terrain is None:
            return np.append(place, self.origin[2])
        return np.append(place, self.terrain.height_at(place) * self.settings["terrain.exaggeration"])

    def place(self, table: Table, layer: Layer, own: Array | None = None) -> Instance:
        placement = turned(table.get("rotation", table.vector, (0.0, 0.0, 0.0)))
        placement[:3, 3] = self.point(table, "position") if "position" in table else self.origin
        part = Instance(layer, placement if own is None else placement @ own)
        if self.terrain:
            part.ground = float(self.terrain.height_at(placement[:2, 3]))
            part.exaggeration = self.settings["terrain.exaggeration"]
        self.scene.parts.append(part)
        return part

    def find_outsides(self) -> None:
        for room in self.rooms:
            room.outside = [part for part in self.scene.parts if part is not room and self._is_outside(part, room)]

    def _is_outside(self, part: Instance, room: Instance) -> bool:
        if isinstance(part.layer, Plane) and part.layer.repeats is None:
            return False
        if self.terrain and part.layer is self.terrain:
            low, high = room.corners().min(axis=0), room.corners().max(axis=0)
            under = low[:2] + np.indices((9, 9)).reshape(2, -1).T / 8 * (high - low)[:2]
            return bool(self.terrain.height_at(under).max() * room.exaggeration <= low[2])
        (low, high), corners = room.layer.bounds(), room.to_own(part.corners())
        return bool((corners.min(axis=0) >= high).any() or (corners.max(axis=0) <= low).any())

    def wears(self, skin: Material) -> Material:
        self.scene.files += skin.files
        return skin

    def reads(self, source: str) -> Path:
        self.scene.files.append(Path(source))
        return Path(source)


def turned(degrees: Vector, scale: float = 1.0) -> Array:
    """A placement that turns anticlockwise about x, then y, then z."""
    placement = np.diag([scale, scale, scale, 1.0])
    for axis, angle in enumerate(np.radians(degrees)):
        a, b, turn = (axis + 1) % 3, (axis + 2) % 3, np.eye(4)
        turn[[a, a, b, b], [a, b, a, b]] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        placement = turn @ placement
    return placement
