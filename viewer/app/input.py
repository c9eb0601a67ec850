"""Held keys, drags and the wheel: gathered between frames, and applied to the camera once a frame."""

import math

import numpy as np

from viewer.app.events import Button, Key, Motion, Point, Wheel
from viewer.app.keys import BY_KEY, MOTIONS, SPEED_FACTORS
from viewer.app.viewport import Viewport
from viewer.core.arrays import Array

_ZOOM_A_NOTCH = 0.75
_GLIDE_SECONDS = 0.06
_ORBIT_RADIANS = math.pi  # to a drag of the window's height
_DIVIDER_GRAB_POINTS = 10

_MAX_NOTCHES_A_FRAME = 4.0
"""Each frame measures the distance afresh, so a burst of the wheel cannot carry the eye through a surface."""


class InputHandler:
    def __init__(self) -> None:
        self.cursor: Point | None = None
        self.drag: str | None = None  # orbit, look, pan or divider
        self._held: set[str] = set()
        self._tapped: set[str] = set()  # pressed since the last frame, even if released again
        self._notches = 0.0
        self._dragged = np.zeros(2)
        self._anchor: Array = np.zeros(3)  # the world point that a drag began on

    @property
    def steering(self) -> bool:
        """Whether the next frame will move the camera."""
        flying = any(BY_KEY[key].action in MOTIONS for key in self._held | self._tapped)
        return flying or bool(self._notches) or bool(self._dragged.any())

    def cancel_motion(self) -> None:
        """Forget motion that has not been applied."""
        self.drag, self._notches, self._dragged = None, 0.0, np.zeros(2)
        self._tapped.clear()

    def on_key(self, key: Key) -> None:
        if not key.down:
            self._held.discard(key.name)
        elif not (key.repeat or key.chord):
            self._held.add(key.name)
            self._tapped.add(key.name)

    def on_mouse(self, event: Button | Motion | Wheel, viewport: Viewport | None, scale: float) -> None:
        if isinstance(event, Motion):
            self._on_motion(event.position, viewport)
        elif viewport and isinstance(event, Wheel):
            self._notches += event.notches
        elif viewport and isinstance(event, Button):
            # What is left of the drag that ends here belongs to it, and not to the next.
            self._apply_drag(viewport)
            self.drag = self._gesture(event, viewport, scale) if event.down else None
            if self.drag in ("orbit", "pan"):
                viewport.ensure_depth()
                self._anchor = viewport.point_under(self.cursor)

    def steer(self, viewport: Viewport, seconds: float) -> None:
        self._apply_drag(viewport)
        self._apply_wheel(viewport, seconds)
        self._apply_keys(viewport, seconds)

    def _on_motion(self, position: Point | None, viewport: Viewport | None) -> None:
        if self.drag and position is None:
            return
        if viewport and position:
            if self.drag == "divider":
                viewport.split.move_divider(position[0] / viewport.size[0])
            elif self.drag and self.cursor:
                self._dragged += np.subtract(position, self.cursor)
        self.cursor = position
        if viewport and position and not self.drag:
            viewport.split.point_at(position[0] / viewport.size[0])

    def _gesture(self, button: Button, viewport: Viewport, scale: float) -> str:
        if button.name == "right" or button.control:
            return "look"
        if button.name == "middle" or button.shift:
            return "pan"
        if viewport.split.on and self.cursor:
            apart = abs(self.cursor[0] - viewport.split.divider * viewport.size[0])
            return "divider" if apart <= _DIVIDER_GRAB_POINTS * scale else "orbit"
        return "orbit"

    def _apply_drag(self, viewport: Viewport) -> None:
        right, down = self._dragged / viewport.size[1]
        self._dragged = np.zeros(2)
        if not (right or down):
            return
        if self.drag == "pan":
            viewport.controller.pan(self._anchor, (right, down))
        elif self.drag == "orbit":
            viewport.controller.turn(right * _ORBIT_RADIANS, down * _ORBIT_RADIANS, self._anchor)
        else:
            sweep = 2 * math.radians(viewport.controller.camera.fov)
            viewport.controller.turn(right * sweep, down * sweep)

    def _apply_wheel(self, viewport: Viewport, seconds: float) -> None:
        if not self._notches:
            return
        notches = self._notches * -math.expm1(-seconds / _GLIDE_SECONDS)
        if abs(self._notches - notches) < 0.05:
            notches = self._notches
        notches = min(max(notches, -_MAX_NOTCHES_A_FRAME), _MAX_NOTCHES_A_FRAME)
        self._notches -= notches
        viewport.ensure_depth()
        viewport.controller.zoom(viewport.point_under(self.cursor), _ZOOM_A_NOTCH**notches)

    def _apply_keys(self, viewport: Viewport, seconds: float) -> None:
        keys, self._tapped = self._held | self._tapped, set()
        amounts = np.zeros(3)
        for key in keys:
            if (binding := BY_KEY[key]).action in MOTIONS:
                amounts += np.multiply(MOTIONS[binding.action], seconds if key == binding.keys[0] else -seconds)
        speed = math.prod(SPEED_FACTORS.get(action, 1.0) for action in {BY_KEY[key].action for key in keys})
        viewport.controller.fly(amounts * speed)
