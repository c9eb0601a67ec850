"""An open scene: its renderer, its camera, the settings of each side, and the last picture drawn."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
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
from viewer.gpu.fences import Fence
from viewer.gpu.target import Target
from viewer.render.antialiasing import FRAME_DB
from viewer.render.bands import rows_of
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.scene import Request, Scene

_PICKING_LINES = 180
_POLL_SECONDS = 0.01
_REHEARSAL_SHARE, _MAX_REHEARSALS = 1 / 256, 12


class Viewport:
    """`size` is the window's. The picture may be smaller while the camera moves on a slow driver."""

    def __init__(self, gpu: Gpu, request: Request, scene: Scene, home: Camera, split: Split) -> None:
        self.request, self.scene, self.home, self.split = request, scene, home, split
        self.renderer = Renderer(gpu, scene)
        self.controller = CameraController(scene, home, self.renderer.constrain)
        self.size = (1, 1)
        self.picture: Target | None = None  # in sRGB
        self.drawn_camera: Camera | None = None
        self.partly_drawn = False  # if so, the renderer's depths are not to be trusted
        self.elsewhere = False  # whether the renderer has since drawn another view, which its collisions start from
        self.refinement = ""  # what has been done to the picture at rest, for the status line
        self.has_outlines = False  # on either side
        self.in_flight = False  # whether the picture was drawn in a hurry
        self.fresh_share: float | None = None  # of its pixels, if the others were reused
        self.picture_fence = Fence(gpu.ctx)  # to be waited for before the picture is shown
        self._gpu = gpu
        self._encoded: Target | None = None
        self._light_size: tuple[int, int] | None = None

    @property
    def view(self) -> View:
        return self.controller.camera.view(self.size)

    @property
    def drawn_here(self) -> bool:
        """Whether the last picture was begun from the present camera."""
        return self.controller.camera == self.drawn_camera

    @property
    def at_full_resolution(self) -> bool:
        return self.picture is not None and self.picture.size == self.size

    @property
    def frame_key(self) -> tuple[object, ...]:
        """Everything that a finished picture depends on, to tell when it is out of date."""
        return self.scene, self.controller.camera, self.size, self.split.sides, self.split.divider

    @property
    def can_reuse(self) -> bool:
        """Whether a flight would keep a history. A split screen is for comparing, so it does not."""
        return not self.split.on and self.renderer.can_reuse(self.settings())

    def settings(self, side: int | None = None, split: Split | None = None) -> Settings:
        """A side's settings over the scene's; the active side's unless one is named."""
        split = split or self.split
        return split.sides[split.active if side is None else side].over(self.scene.defaults)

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
        self.has_outlines = self.elsewhere = False
        for rows in rows_of(size[1], count):
            for side in self.split.drawing_order:
                with self.scissored(side, size, rows):
                    settled &= self.renderer.draw(view, self.settings(side), interactive=interactive, moving=moving)
                    self.has_outlines |= self.renderer.has_outlines
                    deque(self.renderer.antialias(None) if smooth else (), maxlen=0)
            if rows[1] < size[1] or self.split.on:
                self.renderer.spoil()
            if rows[1] < size[1]:
                self._gpu.finish()
                yield None
        self._light_size, self.partly_drawn, self.refinement = size, False, ""
        self.encode(self.renderer.linear_target)
        self.in_flight = moving
        self._gpu.finish()
        yield settled

    def draw_in_motion(self, share: float) -> bool:
        """Draw `picture`, texturing about that share of its pixels. True if all the detail has come."""
        renderer, camera = self.renderer, self.controller.camera
        self.drawn_camera, self._light_size, self.partly_drawn, self.elsewhere = camera, None, True, False
        settled = renderer.draw_in_motion(camera.view(self.size), self.settings(), share)
        picture = renderer.reused or self.encode(renderer.linear_target)
        self.picture, self.fresh_share = picture, renderer.in_motion.fresh_share if renderer.reused else None
        self._light_size, self.partly_drawn, self.refinement, self.in_flight = picture.size, False, "", True
        # A software driver's other threads end this frame while Python begins the next.
        (self.picture_fence.advance if self._gpu.software else self._gpu.finish)()
        return settled

    def rehearse(self) -> Iterator[None]:
        """Draw a frame of a flight from here and from each named camera, unseen, to have their shaders compiled."""
        for camera in [self.controller.camera, *self.scene.cameras.values()][:_MAX_REHEARSALS]:
            self.partly_drawn, self.elsewhere = True, camera != self.controller.camera
            self.renderer.rehearse(camera.view(self.size), self.settings(), _REHEARSAL_SHARE)
            yield

    def final_frame(self, view: View, split: Split, bands: int) -> Generator[None, None, Array]:
        """What `render` would give, a band at a time. `picture` is left as it is; nothing else may draw meanwhile."""
        renderer, self.partly_drawn = self.renderer, True
        self.elsewhere = not np.array_equal(view.eye, self.view.eye)
        for side in split.drawing_order:
            settings = self.settings(side, split)
            yield from streamed(partial(renderer.prefetch, view, settings))
            for rows in rows_of(view.size[1], bands):
                with self.scissored(side, view.size, rows, split):
                    renderer.draw_first_pass(view, settings, interactive=False)
                renderer.spoil()
                self._gpu.finish()
                yield
            passes, more = renderer.antialias(FRAME_DB, (bands + 1) // 2), True
            while more:
                with self.scissored(side, view.size, split=split):
                    more = next(passes, None) is not None
                self._gpu.finish()
                yield
        return renderer.encode(renderer.linear_target, view.size).read()

    def stream(self) -> bool:
        """Take in the detail that has come, without drawing. True once there is no more to wait for."""
        settled = [self.renderer.prefetch(self.view, self.settings(side)) for side in self.split.drawing_order]
        return all(settled)

    @contextmanager
    def scissored(
        self, side: int, size: tuple[int, int], rows: tuple[int, int] | None = None, split: Split | None = None
    ) -> Iterator[None]:
        """Keep the renderer to one side's columns, so that a split costs no more pixels than one frame."""
        (left, right), (bottom, top) = (split or self.split).columns(size[0])[side], rows or (0, size[1])
        self.renderer.set_scissor(size, (left, bottom, right - left, top - bottom))
        try:
            yield
        finally:
            self.renderer.set_scissor(size, None)

    def encode(self, light: Target, weight: float = 1.0) -> Target:
        """Make `picture` from a frame of linear light."""
        if self._encoded is None or self._encoded.size != light.size:
            previous, self._encoded = self._encoded, Target(self._gpu, light.size, "f1")
            if previous:
                previous.release()
        self.picture, self.fresh_share, self.in_flight = self._encoded, None, False
        light.encode_to(self.picture.framebuffer, weight)
        return self.picture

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
        self.picture_fence.wait()
        self.renderer.release()
        if self._encoded:
            self._encoded.release()


def streamed(is_at_hand: Callable[[], bool]) -> Iterator[None]:
    """Until the data has come. Waiting for it inside a frame would keep the camera from moving."""
    while not is_at_hand():
        time.sleep(_POLL_SECONDS)
        yield
