"""A scene: placed layers, cameras and settings, with nothing uploaded yet."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.settings import Settings, suggest
from viewer.core.view import View
from viewer.scene.camera import Z_UP, Camera, Rectangle, Sheet, Vector
from viewer.scene.flight import Flight
from viewer.textures.texture import Layer


@dataclass(frozen=True)
class Request:
    """What the user asked to open. `settings` holds what they chose, for those that act on opening."""

    sources: tuple[str, ...]
    settings: Settings
    elevation: str | None = None

    @property
    def paths(self) -> list[Path]:
        return [Path(source) for source in self.sources]


@dataclass(eq=False)
class Instance:
    """A layer in the world. `placement` may rotate, shift and scale uniformly; the layer never sees it."""

    layer: Layer
    placement: Array = field(default_factory=lambda: np.eye(4))
    outside: list[Instance] = field(default_factory=list)  # parts that do not reach into its bounds, if it is a room
    ground: float = 0.0  # the height of the terrain that it stands on
    exaggeration: float = 1.0  # of that height, in `placement`

    def stand(self, exaggeration: float) -> None:
        """Rise or sink with the terrain."""
        self.placement[2, 3] += (exaggeration - self.exaggeration) * self.ground
        self.exaggeration = exaggeration

    def shelters(self, eye: Array) -> bool:
        """Whether the eye is in this room, whose surfaces then lie before all that is `outside`."""
        if not self.outside:
            return False
        (low, high), own = self.layer.bounds(), self.to_own(eye)
        return bool((low < own).all() and (own < high).all())

    @property
    def scale(self) -> float:
        return float(np.linalg.norm(self.placement[:3, 0]))

    def to_world(self, points: Array) -> Array:
        return points @ self.placement[:3, :3].T + self.placement[:3, 3]

    def to_own(self, point: Array) -> Array:
        return (point - self.placement[:3, 3]) @ self.placement[:3, :3] / self.scale**2

    def corners(self) -> Array:
        low, high = self.layer.bounds()
        return self.to_world(np.where(np.indices((2, 2, 2)).reshape(3, -1).T, high, low))


@dataclass(eq=False)
class Scene:
    """Parts are drawn in order. The first camera is the one that the scene opens with."""

    name: str
    parts: list[Instance]
    cameras: dict[str, Camera] = field(default_factory=dict)
    up: Vector = Z_UP
    sheet: Sheet | None = None
    defaults: dict[str, object] = field(default_factory=dict)  # settings, under the user's own
    files: list[Path] = field(default_factory=list)  # what it was read from
    paths: dict[str, Flight] = field(default_factory=dict)  # the first is the tour

    @property
    def filters(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in self.parts for name in part.layer.filters))

    @property
    def debug_views(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in self.parts for name in part.layer.debug_views))

    @property
    def groups(self) -> set[str]:
        return {name for part in self.parts for name in part.layer.groups}

    def bounds(self) -> Array:
        corners = np.concatenate([part.corners() for part in self.parts])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def clearance(self, eye: Array) -> float:
        return min(part.layer.clearance(part.to_own(eye)) * part.scale for part in self.parts)

    def camera(self, name: str | None = None) -> Camera:
        if name is None:
            return next(iter(self.cameras.values()), None) or Camera.framing(self.bounds(), self.up)
        if name not in self.cameras:
            way_out = suggest(name, self.cameras) if self.cameras else "It names none: use --eye and --look-at."
            raise InputError(f"{self.name}: no camera called {name}. {way_out}")
        return self.cameras[name]

    def path(self, name: str) -> Flight:
        if name not in self.paths:
            way_out = suggest(name, self.paths) if self.paths else "Give it one in a scene file."
            raise InputError(f"{self.name}: no path called {name}. {way_out}")
        return self.paths[name]

    def flat_view(self, size: tuple[int, int], window: Rectangle | None = None) -> View:
        bounds = self.bounds()
        sheet = self.sheet or Sheet.under(bounds, self.up)
        return sheet.view(window or sheet.box, size, bounds)

    def close(self) -> None:
        for part in self.parts:
            part.layer.close()
