"""Cameras: a perspective or orthographic one, and the straight-down view of a source's own rectangle."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pyrr import matrix44, vector

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.transforms import rotation
from viewer.core.view import Vector, View, compass

Rectangle = tuple[float, float, float, float]

Z_UP: Vector = (0.0, 0.0, 1.0)
Y_UP: Vector = (0.0, 1.0, 0.0)
DEFAULT_FOV = 45.0


def as_vector(values: Array) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])


def framing_eye(bounds: Array, forward: Array, right: Array) -> Array:
    """The nearest eye that looks at the middle of a box and sees all of it in a 4:3 frame, at DEFAULT_FOV."""
    corners = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * (bounds[1] - bounds[0])
    reach = np.maximum(np.abs(corners @ right) * 3 / 4, np.abs(corners @ np.cross(right, forward)))
    distance = np.max(1.05 * reach / math.tan(math.radians(DEFAULT_FOV / 2)) - corners @ forward) or 1.0
    return bounds.mean(axis=0) - forward * distance


@dataclass(frozen=True)
class Camera:
    """`fov` is vertical, in degrees. An `orthographic` camera sees as much as that takes in at the look-at point."""

    eye: Vector
    look_at: Vector
    fov: float = DEFAULT_FOV
    up: Vector = Z_UP
    orthographic: bool = False

    def __post_init__(self) -> None:
        if not np.all(np.abs([*self.eye, *self.look_at, *self.up]) < 1e30):
            raise InputError("the camera has a coordinate that is not a usable number. Check eye, look-at and up.")
        if not np.linalg.norm(np.subtract(self.look_at, self.eye)):
            raise InputError("the camera's eye and look-at are the same point. Move one of them.")
        if not 0 < self.fov < 180:
            raise InputError(f"a field of view of {self.fov:g} degrees cannot be drawn. Give between 0 and 180.")
        if not np.linalg.norm(self.up):
            raise InputError("the camera's up has no direction. Give 0,0,1 or 0,1,0, say.")

    @classmethod
    def framing(cls, bounds: Array, up: Vector = Z_UP, tilt: float = 55.0) -> Camera:
        """A view of a whole box from the south, `tilt` degrees above the ground."""
        east, north = compass(up)
        forward = rotation(east, -math.radians(tilt)) @ north
        return cls(as_vector(framing_eye(bounds, forward, east)), as_vector(bounds.mean(axis=0)), up=up)

    def view(self, size: tuple[int, int]) -> View:
        eye = np.array(self.eye, float)
        forward, up = vector.normalize(np.array([self.look_at - eye, self.up]))
        if np.linalg.norm(np.cross(forward, up)) < 1e-9:
            up = compass(self.up)[1]
        axes = matrix44.create_look_at(np.zeros(3), forward, up, dtype=np.float64)[:3, :3].T
        half = math.tan(math.radians(self.fov) / 2) * (math.dist(self.eye, self.look_at) if self.orthographic else 1)
        return View(eye, axes * ((1,), (1,), (-1,)), (half * size[0] / size[1], half), size, self.orthographic)


@dataclass(frozen=True)
class SourcePlane:
    """A source's own coordinates, for `--flat` and `--window`: their extent, and where they lie."""

    box: Rectangle
    y_down: bool
    to_world: Callable[[float, float], Vector]

    @classmethod
    def lying(cls, box: Rectangle, y_down: bool) -> SourcePlane:
        """In z = 0, with its bottom-left corner at the origin."""
        return cls(box, y_down, lambda x, y: (x - box[0], box[3] - y if y_down else y - box[1], 0.0))

    @classmethod
    def under(cls, bounds: Array, up: Vector) -> SourcePlane:
        """World coordinates on the ground: x and y, or x and z under Y up."""
        if up == Y_UP:
            return cls((bounds[0, 0], bounds[0, 2], bounds[1, 0], bounds[1, 2]), True, lambda x, z: (x, 0.0, z))
        return cls((bounds[0, 0], bounds[0, 1], bounds[1, 0], bounds[1, 1]), False, lambda x, y: (x, y, 0.0))

    def view(self, window: Rectangle, size: tuple[int, int], bounds: Array) -> View:
        """An orthographic view from above `bounds`, with the window stretched over the frame."""
        (left, right), (low, high) = sorted(window[::2]), sorted(window[1::2])
        bottom, top = (high, low) if self.y_down else (low, high)
        corner = np.array(self.to_world(left, bottom))
        across, upward = self.to_world(right, bottom) - corner, self.to_world(left, top) - corner
        width, height = float(np.linalg.norm(across)), float(np.linalg.norm(upward))
        if not (0 < width < 1e30 and 0 < height < 1e30):
            raise InputError(f"the window {','.join(f'{v:g}' for v in window)} has no area. Give X0,Y0,X1,Y1.")
        axes = np.array([across / width, upward / height, np.cross(upward / height, across / width)])
        centre = corner + (across + upward) / 2
        lift = np.max((centre - bounds) @ axes[2]) + (np.linalg.norm(bounds[1] - bounds[0]) or 1.0)
        return View(centre - axes[2] * lift, axes, (width / 2, height / 2), size, orthographic=True)
