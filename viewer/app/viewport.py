"""An open scene: its renderer, its camera, the settings of each side, and the last picture drawn."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from viewer.app.camera_controller import CameraController
from viewer.app.events import Point
from viewer.app.keys import format_value, options
from viewer.app.split import Split
from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.gpu.device import Gpu
from viewer.gpu.target import Target
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.scene import Request, Scene

_PICKING_LINES = 180


class Viewport:
    """`size` is the window's. The picture is smaller while the camera moves on a slow driver."""

    def __init__(self, gpu: Gpu, request: Request, scene: Scene, home: Camera, split: Split) -> None:
        self.request, self.scene, self.home, self.split = request, scene, home, split
        self.renderer = Renderer(gpu, scene)
        self.controller = CameraController(scene, home, self.renderer.constrain)
        self.size = (1, 1)
        self.picture: Target | None = None  # in sRGB
        self.drawn_camera: Camera | None = None
        self.partly_drawn = False  # if so, the renderer's depths are not to be trusted
        self.refinement = ""  # what has been done to the picture at rest, for the status line
        self.has_outlines = False  # on either side
        self._gpu = gpu
        self._light_size: tuple[int, int] | None = None

    @property
    def view(self) -> View:
        return self.controller.camera.view(self.size)

    @property
    def at_full_resolution(self) -> bool:
        return self.picture is not None and self.picture.size == self.size

    @property
    def frame_key(self) -> tuple[object, ...]:
        """Everything that a finished picture depends on, to tell when it is out of date."""
        return self.scene, self.controller.camera, self.size, self.split.sides, self.split.divider

    def settings(self, side: int | None = None) -> Settings:
        """A side's settings over the scene's; the active side's unless one is named."""
        return self.split.sides[self.split.active if side is None else side].over(self.scene.defaults)

    def value(self, name: str, side: int | None = None) -> Any:
        """A setting as it is drawn: a filter or debug view that the scene lacks counts as its first."""
        settings = self.settings(side)
        known = options(settings.declared[name], self.scene)
        return known[0] if name in ("filter", "debug") and settings[name] not in known else settings[name]

    def value_text(self, name: str, side: int | None = None) -> str:
        return format_value(self.value(name, side))

    def draw(self, scale: float = 1.0, interactive: bool = True) -> None:
        """Draw `picture` in one go."""
        next(self.draw_in_bands(1, scale, interactive))

    def draw_in_bands(
        self, count: int, scale: float, interactive: bool = True, moving: bool = False, smooth: bool = False
    ) -> Iterator[bool | None]:
        """Draw `picture` in bands. Yields None between them, and at last whether all the detail has come.

        A `smooth` one, in one band, gets a round of antialiasing.
        """
        size = (max(round(self.size[0] * scale), 2), max(round(self.size[1] * scale), 1))
        view, settled = replace(self.view, size=size), True
        self.drawn_camera, self._light_size, self.partly_drawn = self.controller.camera, None, True
        self.has_outlines = False
        for rows in pairwise(size[1] * band // count for band in range(count + 1)):
            for side in self.split.drawing_order:
                with self.scissored(side, size, rows):
                    settled &= self.renderer.draw(view, self.settings(side), interactive=interactive, moving=moving)
                    self.has_outlines |= self.renderer.has_outlines
                    deque(self.renderer.antialias(None) if smooth else (), maxlen=0)
            if rows[1] < size[1]:
                self._gpu.finish()
                yield None
        self._light_size, self.partly_drawn, self.refinement = size, False, ""
        self.encode(self.renderer.linear_target)
        self._gpu.finish()
        yield settled

    def stream(self) -> bool:
        """Take in the detail that has come, without drawing. True once there is no more to wait for."""
        settled = [self.renderer.prefetch(self.view, self.settings(side)) for side in self.split.drawing_order]
        return all(settled)

    @contextmanager
    def scissored(self, side: int, size: tuple[int, int], rows: tuple[int, int] | None = None) -> Iterator[None]:
        """Keep the renderer to one side's columns, so that a split costs no more pixels than one frame."""
        (left, right), (bottom, top) = self.split.columns(size[0])[side], rows or (0, size[1])
        self.renderer.set_scissor(size, (left, bottom, right - left, top - bottom))
        try:
            yield
        finally:
            self.renderer.set_scissor(size, None)

    def encode(self, light: Target, weight: float = 1.0) -> Target:
        """Make `picture` from a frame of linear light."""
        if self.picture is None or self.picture.size != light.size:
            previous, self.picture = self.picture, Target(self._gpu, light.size, "f1")
            if previous:
                previous.release()
        light.encode_to(self.picture.framebuffer, weight)
        return self.picture

    def render_final(self) -> Array:
        """What `render` would give for this view, having waited for every tile."""
        self.draw(interactive=False)
        assert self.picture
        return self.picture.read()

    def pick(self, cursor: Point | None) -> Array | None:
        if cursor is None or self._light_size is None:
            return None
        return self.renderer.pick(*np.multiply(cursor, self._light_size) / self.size)

    def ensure_depth(self) -> None:
        """Picking needs a whole depth buffer, so a small frame is drawn if the last one was left between bands."""
        if self.partly_drawn:
            self.draw(min(_PICKING_LINES / self.size[1], 1.0))

    def point_under(self, cursor: Point | None) -> Array:
        """A point exactly on the cursor's ray: on the surface there, or as far as the nearest one if none is."""
        cursor = cursor or (self.size[0] / 2, self.size[1] / 2)
        view, picked = self.view, self.pick(cursor)
        depth = 0.0 if picked is None else float(np.dot(picked - view.eye, view.axes[2]))
        return view.eye + view.ray(*cursor)[1] * (depth if depth > 0 else self.scene.clearance(view.eye))

    def release(self) -> None:
        self.renderer.release()
        if self.picture:
            self.picture.release()
