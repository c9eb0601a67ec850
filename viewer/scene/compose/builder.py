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
from viewer.render.drawable import Drawable, Instance
from viewer.scene.camera import Vector
from viewer.scene.compose.materials import Material
from viewer.scene.scene import Scene
from viewer.scene.tables import Table

if TYPE_CHECKING:
    from viewer.scene.landscape.drawable import Landscape


@dataclass(eq=False)
class SceneBuilder:
    scene: Scene
    settings: Settings
    landscape: Landscape | None = None
    origin: Array = field(default_factory=lambda: np.zeros(3))

    def point(self, table: Table, key: str) -> Array:
        """A point in the world, written from the origin. With no height, it is on the ground."""
        written = table.value(key, "[x, y, z], or [x, y] on the ground")
        if isinstance(written, list) and len(written) == 2:
            return self.on_ground(self.origin[:2] + table.numbers(key, 2))
        return self.origin + table.vector(key)

    def on_ground(self, place: Array) -> Array:
        if self.landscape is None:
            return np.append(place, self.origin[2])
        return np.append(place, self.landscape.terrain.height_at(place) * self.settings["terrain.exaggeration"])

    def place(self, table: Table, drawable: Drawable, own: Array | None = None) -> Instance:
        placement = turned(table.get("rotation", table.vector, (0.0, 0.0, 0.0)))
        placement[:3, 3] = self.point(table, "position") if "position" in table else self.origin
        instance = Instance(drawable, placement if own is None else placement @ own)
        if self.landscape:
            instance.ground = float(self.landscape.terrain.height_at(placement[:2, 3]))
            instance.exaggeration = self.settings["terrain.exaggeration"]
        self.scene.instances.append(instance)
        return instance

    def uses(self, material: Material) -> Material:
        self.scene.files += material.files
        return material

    def reads(self, source: str) -> Path:
        self.scene.files.append(Path(source))
        return Path(source)


def turned(degrees: Vector, scale: float = 1.0) -> Array:
    """A placement that turns anticlockwise about x, then y, then z."""
    x, y, z = np.radians(degrees)
    return transforms.placement(scale * rotation(Z, z) @ rotation(Y, y) @ rotation(X, x))
