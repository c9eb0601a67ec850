"""A scene: placed drawables, cameras and settings, with nothing uploaded yet."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from viewer.core.errors import InputError
from viewer.core.settings import Settings, suggest
from viewer.core.view import View
from viewer.render.drawable import SceneGraph
from viewer.scene.camera import Camera, Rectangle, SourcePlane
from viewer.scene.flight import Flight


@dataclass(frozen=True)
class Request:
    """What the user asked to open. `settings` holds what they chose, for those that act on opening."""

    sources: tuple[str, ...]
    settings: Settings
    elevation: str | tuple[str, ...] | None = None

    @property
    def dems(self) -> tuple[str, ...]:
        """The sources of heights."""
        return (self.elevation,) if isinstance(self.elevation, str) else self.elevation or ()

    @property
    def paths(self) -> list[Path]:
        return [Path(source) for source in self.sources]


@dataclass(frozen=True)
class LayerRequest:
    """Sources of imagery or heights that are read alike. With no `settings`, they are as on the command line."""

    names: tuple[str, ...]
    settings: Settings | None = None
    opacity: float = 1.0
    visible: bool = True
    draped: bool = False
    name: str = ""


@dataclass(eq=False)
class Scene(SceneGraph):
    """The first camera is the one that the scene opens with."""

    cameras: dict[str, Camera] = field(default_factory=dict)
    source_plane: SourcePlane | None = None
    defaults: dict[str, object] = field(default_factory=dict)  # settings, under the user's own
    files: list[Path] = field(default_factory=list)  # what it was read from
    paths: dict[str, Flight] = field(default_factory=dict)  # the first is the tour
    x_scale: float = 1.0  # world x to a unit of x in --eye and --look-at: a map in degrees is narrowed to its shape
    saved_from: Request | None = None  # what its file stands for, if that has only sources, settings and cameras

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
        source_plane = self.source_plane or SourcePlane.under(bounds, self.up)
        return source_plane.view(window or source_plane.box, size, bounds)
