"""What the renderer draws: drawables, each placed in the world as an instance."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.curvature import FLAT, Curvature
from viewer.core.errors import warn
from viewer.core.settings import Settings
from viewer.core.transforms import box_corners
from viewer.core.view import Vector, View
from viewer.geometry.geometry import box_clearance
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.interfaces import Collider
from viewer.render.layers import SETTING, Layer, misfits

if TYPE_CHECKING:
    from viewer.render.surface import Surface
    from viewer.software.mesh_draw import MeshDraw


class Drawable(ABC):
    """It pairs geometry with textures. viewer/gpu/interfaces.py has what else it may do.

    It is made with no OpenGL, perhaps on another thread; `upload` then runs on the drawing thread.
    """

    controls = Controls()
    has_own_materials = False  # whether it is a model as its file has it
    fades = False  # whether it can be translucent as a whole, which takes surfaces that never hide each other
    layers: Sequence[Layer] = ()  # its parts that can be hidden by themselves
    crs: Any = None  # that of its source's coordinates, if it is a map

    @abstractmethod
    def bounds(self) -> Array:
        """The lowest and the highest corner."""

    @abstractmethod
    def upload(self, gpu: Gpu) -> None: ...

    @abstractmethod
    def surfaces(self, frame: Frame) -> list[Surface]:
        """Those that are in view. Translucent ones are blended in this order."""

    def shadow_casters(self, frame: Frame) -> list[Surface]:
        """Those that an orthographic view along the sun's rays sees. Only their depths are drawn."""
        return self.surfaces(frame)

    def exaggerate(self, factor: float) -> None:  # noqa: B027 (only the ground has heights to stretch)
        """Take the frame's vertical exaggeration, before its bounds are asked for."""

    def curvature(self, view: View, settings: Settings) -> Curvature:
        """How it bends the world, if it is the ground."""
        return FLAT

    def close(self) -> None:  # noqa: B027 (most have nothing to close)
        """Stop threads and close files."""


class SoftwareDrawable(ABC):
    @abstractmethod
    def mesh_draws(self, view: View, settings: Settings) -> list[MeshDraw] | None:
        """What the software rasteriser should draw, with no `upload`; None if it needs OpenGL.

        Give the same `pixels` array on every call: its mipmaps are kept for as long as it is.
        """


@dataclass(eq=False)
class Instance:
    """`placement` may rotate, shift and scale uniformly; the drawable never sees it."""

    drawable: Drawable
    placement: Array = field(default_factory=lambda: np.eye(4))
    outside: list[Instance] = field(default_factory=list)  # those that do not reach into its bounds, if it is a room
    ground: float = 0.0  # the height of the terrain that it stands on
    exaggeration: float = 1.0  # of that height, in `placement`
    layer: Layer | None = None  # several may share one

    @property
    def opacity(self) -> float:
        """In the frame that is being drawn. At 0 it is not there: it casts no shadow and is in nobody's way."""
        return self.layer.drawn.alpha if self.layer else 1.0

    def surfaces(self, frame: Frame) -> list[Surface]:
        surfaces = self.drawable.surfaces(frame) if (opacity := self.opacity) else []
        for surface in surfaces if opacity < 1 else ():
            surface.alpha, surface.tint = "blend", (*surface.tint[:3], surface.tint[3] * opacity)
        return surfaces

    def shadow_casters(self, frame: Frame) -> list[Surface]:
        """What is less than half opaque casts no shadow."""
        return self.drawable.shadow_casters(frame) if self.opacity >= 0.5 else []

    def follow_ground(self, exaggeration: float) -> None:
        """Rise or sink with the terrain."""
        self.drawable.exaggerate(exaggeration)
        self.placement[2, 3] += (exaggeration - self.exaggeration) * self.ground
        self.exaggeration = exaggeration

    def seen_from(self, view: View, curvature: Curvature) -> View:
        """The view in its own coordinates. It falls with the ground, all of it as far as its nearest part does."""
        if curvature.rate:
            corners = self.corners()[:, :2] - view.eye[:2]
            gaps = np.maximum(np.maximum(corners.min(axis=0), -corners.max(axis=0)), 0)
            view = replace(view, eye=view.eye + np.array([0, 0, curvature.drop(np.hypot(*gaps))]))
        return view.to_local(self.placement)

    def encloses(self, eye: Array) -> bool:
        (low, high), own = self.drawable.bounds(), self.to_local(eye)
        return bool((low < own).all() and (own < high).all())

    @property
    def scale(self) -> float:
        return math.hypot(*self.placement[:3, 0].tolist())

    def to_world(self, points: Array) -> Array:
        return points @ self.placement[:3, :3].T + self.placement[:3, 3]

    def to_local(self, point: Array) -> Array:
        return (point - self.placement[:3, 3]) @ self.placement[:3, :3] / self.scale**2

    def corners(self) -> Array:
        return self.to_world(box_corners(self.drawable.bounds()))

    def clearance(self, eye: Array) -> float:
        drawable, own = self.drawable, self.to_local(eye)
        return self.scale * (
            drawable.clearance(own) if isinstance(drawable, Collider) else box_clearance(drawable.bounds(), own)
        )

    def mesh_draws(self, view: View, settings: Settings) -> list[MeshDraw] | None:
        if not self.opacity:
            return []
        if not isinstance(self.drawable, SoftwareDrawable):
            return None
        return self.drawable.mesh_draws(view.to_local(self.placement), settings)


@dataclass(eq=False)
class SceneGraph:
    """As much of a scene as drawing it needs."""

    name: str
    instances: list[Instance]
    up: Vector = field(default=(0.0, 0.0, 1.0), kw_only=True)
    headlit: bool = field(default=False, kw_only=True)  # what the setting headlight=auto means here
    _shown: dict[str, object] = field(default_factory=dict, init=False)  # the settings that the layers now follow
    _warned: set[str] = field(default_factory=set, init=False)  # so that a slider does not repeat them

    @property
    def layers(self) -> list[Layer]:
        """From the bottom up."""
        found = (layer for each in self.instances for layer in (each.layer, *each.drawable.layers))
        return list(dict.fromkeys(filter(None, found)))

    def show_layers(self, settings: Settings) -> None:
        """Before a frame: give each layer the state that the settings ask for."""
        if self._shown and all(settings[name] == value for name, value in self._shown.items()):
            return
        layers = self.layers
        self._shown = {name: settings[name] for name in (SETTING, *(layer.switch for layer in layers)) if name}
        for message in misfits(self.name, layers, settings[SETTING]):
            if message not in self._warned:
                self._warned.add(message)
                warn(message)
        for layer in layers:
            layer.drawn = layer.state(settings)

    @property
    def controls(self) -> Controls:
        return reduce(or_, (instance.drawable.controls for instance in self.instances), Controls())

    def bounds(self) -> Array:
        corners = np.concatenate([instance.corners() for instance in self.instances])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    def clearance(self, eye: Array) -> float:
        nearest = min((each.clearance(eye) for each in self.instances if each.opacity), default=math.inf)
        return nearest if nearest < math.inf else box_clearance(self.bounds(), eye)

    def close(self) -> None:
        for instance in self.instances:
            instance.drawable.close()
