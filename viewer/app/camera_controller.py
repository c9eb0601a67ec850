"""Moving the camera. A `Camera` is the whole state, so the printed command gives the very same view."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pyrr import matrix33

from viewer.core.arrays import Array
from viewer.scene.camera import Camera, Vector, as_vector
from viewer.scene.scene import Scene

_CLEARANCES_A_SECOND = 1.0
_MAX_PITCH = math.radians(89.99)

_MAX_DISTANCE = 1e5
"""How far from a scene the eye may go, in the scene's own diagonals."""


class CameraController:
    """`constrain` says where the eye may go from its place in the last frame."""

    def __init__(self, scene: Scene, camera: Camera, constrain: Callable[[Array], Array]) -> None:
        self.camera = camera
        self._scene, self._constrain = scene, constrain
        bounds = scene.bounds()
        self._centre = bounds.mean(axis=0)
        self._range = _MAX_DISTANCE * (float(np.linalg.norm(bounds[1] - bounds[0])) or 1.0)

    @property
    def eye(self) -> Array:
        return np.array(self.camera.eye, float)

    @property
    def axes(self) -> Array:
        """Rows: right, up and forward."""
        return self.camera.view((1, 1)).axes

    def fly(self, amounts: Array) -> None:
        """Go right, up and forward for so many seconds each, at a speed that follows the clearance."""
        right, _, forward = self.axes
        way = amounts @ np.array([right, self._vertical(), forward])
        if length := float(np.linalg.norm(way)):
            # However long a frame takes, one step goes less than the whole way to the nearest surface.
            share = -math.expm1(-_CLEARANCES_A_SECOND * float(np.abs(amounts).max()))
            self._place(self._constrain(self.eye + way / length * share * self._scene.clearance(self.eye)), forward)

    def shift(self, step: Array) -> None:
        if step.any():
            self._place(self.eye + step, self.axes[2])

    def zoom(self, target: Array, factor: float) -> None:
        """Scale the distance to `target`, which keeps its place on the screen."""
        step = (target - self.eye) * (1 - factor)
        allowed = self._constrain(self.eye + step)
        # Against a surface, stop rather than skid along it.
        if np.linalg.norm(allowed - (self.eye + step)) <= 0.3 * np.linalg.norm(step):
            self._place(allowed, self.axes[2])

    def pan(self, held: Array, shift: tuple[float, float]) -> None:
        """Carry `held` right and down the screen by shares of the frame's height."""
        right, up, forward = self.axes
        height = 2 * math.tan(math.radians(self.camera.fov) / 2) * abs(float((held - self.eye) @ forward))
        self._place(self._constrain(self.eye + (up * shift[1] - right * shift[0]) * height), forward)

    def turn(self, right: float, down: float, pivot: Array | None = None) -> None:
        """Turn by angles in radians: on the spot, or about a pivot, which keeps its place on the screen."""
        axes, vertical, eye = self.axes, self._vertical(), self.eye
        pitch = math.atan2(axes[2] @ vertical, axes[1] @ vertical)
        # Where the ground is in the way, the tilt is given up and the turn goes on.
        for wanted in (pitch - down, pitch):
            tilt = _rotation(axes[0], min(max(wanted, -_MAX_PITCH), _MAX_PITCH) - pitch)
            rotation = _rotation(vertical, -right) @ tilt
            moved = eye if pivot is None else pivot + rotation @ (eye - pivot)
            if np.array_equal(allowed := self._constrain(moved), moved):
                break
        self._place(allowed, rotation @ axes[2], vertical)

    def _vertical(self) -> Array:
        """The camera's up; but looking straight down, that only says where north is, and the scene's is used."""
        ground = np.array(self._scene.up, float)
        own = np.array(self.camera.up) / np.linalg.norm(self.camera.up)
        return ground if self.axes[2] @ ground < -0.9999 else own

    def _place(self, eye: Array, forward: Array, up: Array | None = None) -> None:
        if np.linalg.norm(eye - self._centre) > max(self._range, float(np.linalg.norm(self.eye - self._centre))):
            return
        # The look-at point stays far enough ahead for the direction to survive rounding.
        ahead = max(math.dist(self.camera.eye, self.camera.look_at), 1e-4 * float(np.linalg.norm(eye)))
        self.camera = replace(
            self.camera,
            eye=as_vector(eye),
            look_at=as_vector(eye + forward * ahead),
            up=self.camera.up if up is None else as_vector(up),
            # Going forward would change nothing in an orthographic view, so that turns it to perspective.
            orthographic=self.camera.orthographic and abs(float((eye - self.eye) @ self.axes[2])) < 1e-6 * ahead,
        )


def circle(camera: Camera, vertical: Vector, legs: int) -> tuple[Camera, ...]:
    """Cameras once round the look-at point, from this one back to it."""
    centre = np.array(camera.look_at, float)
    turns = (_rotation(np.array(vertical, float), math.tau * leg / legs) for leg in range(1, legs))
    between = (
        replace(
            camera, eye=as_vector(centre + turn @ (camera.eye - centre)), up=as_vector(np.round(turn @ camera.up, 12))
        )
        for turn in turns
    )
    return camera, *between, camera


def _rotation(axis: Array, angle: float) -> Array:
    """Anticlockwise about `axis`, for column vectors."""
    return np.asarray(matrix33.create_from_axis_rotation(axis, angle, dtype=np.float64)).T
