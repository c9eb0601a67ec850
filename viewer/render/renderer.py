"""Drawing a scene: the one path behind the window, `render` and the library."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Generic, TypeVar, cast

import numpy as np

from viewer.core.arrays import Array
from viewer.core.progress import progress
from viewer.core.settings import Settings
from viewer.core.view import DEPTH_OCTAVES, View, sample_offsets
from viewer.gpu.device import Gpu
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.interfaces import Collider, LegendSource, Overlay, StatusSource, Streamed
from viewer.gpu.target import Target
from viewer.render.bands import Bands
from viewer.render.drawable import Instance, SceneGraph
from viewer.render.environment import background_colour, fog_extinction, headlight_share, near_plane, sun_direction
from viewer.render.passes import Passes

T = TypeVar("T")
S = TypeVar("S", bound=SceneGraph)


class Renderer(Generic[S]):
    """Owns a scene's OpenGL objects. It draws linear light into `linear_target`; `release` frees everything."""

    def __init__(self, gpu: Gpu, scene: S) -> None:
        self.gpu, self.scene = gpu.scope(), scene
        self._targets: dict[str, Target] = {}
        self._frames: list[Frame] = []
        self._view: View | None = None
        self._bands = Bands()
        self._passes: Passes | None = None
        try:
            for instance in scene.instances:
                instance.drawable.upload(self.gpu)
        except BaseException:
            self.release()
            raise

    @property
    def linear_target(self) -> Target:
        return self._targets["linear"]

    def release(self) -> None:
        self.scene.close()
        self.gpu.release()
        if self._passes:
            self._passes.release()
        while self._targets:
            self._targets.popitem()[1].release()

    def draw(
        self,
        view: View,
        settings: Settings,
        *,
        interactive: bool = False,
    ) -> bool:
        """Draw one frame into `linear_target`. False means that more detail is on its way."""
        settled = self._prepare(view, settings, interactive=interactive)
        (self._draw_passes if interactive else self._draw_in_bands)(self._frames)
        return settled

    def prefetch(self, view: View, settings: Settings, truth: bool = False) -> bool:
        """Ask for what a finished frame needs, without waiting or drawing. True once all of it is at hand."""
        return self._prepare(view, settings, truth=truth, interactive=True)

    def set_scissor(self, size: tuple[int, int], box: tuple[int, int, int, int] | None) -> None:
        """Keep frames of this size to a box (left, bottom, width, height), or to none."""
        self._target("linear", size, "f2").framebuffer.scissor = box or (0, 0, *size)

    def accumulate(self, view: View, settings: Settings, samples: int) -> Iterator[tuple[Target, float]]:
        """Supersample the ground truth, one jittered pass at a time. Yields the sum, and its weight so far."""
        self._prepare(view, settings, truth=True)
        frames, total = self._frames, self._target("total", view.size, "f4")
        total.framebuffer.clear()
        for done, jitter in enumerate(sample_offsets(samples), 1):
            self._draw_in_bands([replace(frame, view=replace(frame.view, jitter=jitter)) for frame in frames])
            self.linear_target.add_to(total, 1.0)
            self.gpu.finish()
            yield total, 1 / done

    def render(self, view: View, settings: Settings, samples: int = 0) -> Target:
        """A finished frame in sRGB bytes, still on the GPU."""
        if samples:
            with progress("Sampling", samples) as task:
                for refined in self.accumulate(view, settings, samples):
                    source, weight = refined
                    task.advance()
        else:
            self.draw(view, settings)
            source, weight = self.linear_target, 1.0
        encoded = self._target("encoded", view.size, "f1")
        source.encode_to(encoded.framebuffer, weight)
        self.gpu.finish()
        return encoded

    def pick(self, x: float, y: float) -> Array | None:
        """The world position that the last frame shows at a pixel."""
        view = self._view
        if view is None or not (0 <= x < view.size[0] and 0 <= y < view.size[1]):
            return None
        if (depth := self.linear_target.depth_at(int(x), int(y))) >= 1:
            return None
        origin, direction = view.ray(int(x) + 0.5, int(y) + 0.5)
        return origin + direction * view.near * 2 ** (depth * DEPTH_OCTAVES)

    def constrain(self, eye: Array) -> Array:
        """Where the eye may go from its place in the last frame."""
        for collider, instance, frame in self._of_type(Collider):
            own = instance.to_local(eye)
            if not np.array_equal(allowed := collider.constrain(frame, own), own):
                eye = instance.to_world(allowed)
        return eye

    def step_out_of_ground(self) -> Array:
        """The step that brings the last frame's eye out of the ground."""
        depths = (each.depth_underground(frame) * instance.scale for each, instance, frame in self._of_type(Collider))
        return max(depths, default=0.0) * np.array(self.scene.up)

    def status(self, point: Array | None) -> list[str]:
        lines = (each.status(frame, _local(instance, point)) for each, instance, frame in self._of_type(StatusSource))
        return list(dict.fromkeys(line for line in lines if line))

    def legends(self, point: Array | None) -> list[Array]:
        found = (each.legend(frame, _local(instance, point)) for each, instance, frame in self._of_type(LegendSource))
        return [legend for legend in found if legend is not None]

    def has_late_data(self) -> bool:
        return any(each.has_late_data() for each, _, _ in self._of_type(Streamed))

    def _of_type(
        self, interface: Callable[..., T], frames: list[Frame] | None = None
    ) -> Iterator[tuple[T, Instance, Frame]]:
        """The drawables that implement an interface, with their instances and last frames; none before the first."""
        for instance, frame in zip(self.scene.instances, frames or self._frames, strict=False):
            if isinstance(instance.drawable, cast(type, interface)):
                yield cast(T, instance.drawable), instance, frame

    def _prepare(self, view: View, settings: Settings, *, truth: bool = False, interactive: bool = False) -> bool:
        """Make each instance's frame, and stream what those need. False means that some has yet to come."""
        self._target("linear", view.size, "f2")
        for instance in self.scene.instances:
            instance.follow_ground(settings["terrain.exaggeration"])
        self._view = view = replace(view, near=near_plane(self.scene, view))
        self._frames = []
        sun, up = sun_direction(self.scene, settings), np.array(self.scene.up)
        for instance in self.scene.instances:
            scale = instance.scale
            rotation = instance.placement[:3, :3] / scale
            frame = Frame(
                gpu=self.gpu,
                view=view.to_local(instance.placement),
                settings=settings,
                lit=not settings["unlit"],
                background=background_colour(settings["background"]),
                sun=sun @ rotation,
                up=up @ rotation,
                fog=scale * fog_extinction(settings),
                headlight=headlight_share(self.scene, instance.drawable, settings),
                filter=TRUTH if truth else "best",
                interactive=interactive,
            )
            self._frames.append(frame.limited_to(instance.drawable.controls))
        settled = [each.stream(frame) for each, _, frame in self._of_type(Streamed)]
        return all(settled)

    def _draw_in_bands(self, frames: list[Frame]) -> None:
        """The same pixels as `_draw_passes`. A software driver has no GPU watchdog, so it draws in one go."""
        if self.gpu.software:
            return self._draw_passes(frames)
        first, whole = frames[0], self.linear_target.framebuffer.scissor
        view = first.view
        cost_key = (view.eye.tolist(), view.axes.tolist(), view.half, first.filter, dict(first.settings.chosen))
        try:
            for band in self._bands.cut(whole, cost_key):
                self.set_scissor(view.size, band)
                self._draw_passes(frames)
                self.gpu.finish()
        finally:
            self.set_scissor(view.size, whole)

    def _draw_passes(self, frames: list[Frame]) -> None:
        if self._passes is None or self._passes.linear_target is not self.linear_target:
            if self._passes:
                self._passes.release()
            self._passes = Passes(self.gpu, self.linear_target)
        self.linear_target.framebuffer.use()
        instances, eye = self.scene.instances, self._view.eye if self._view else None
        surfaces = {each: each.drawable.surfaces(frame) for each, frame in zip(instances, frames, strict=True)}
        room = next((each for each in instances if each.outside and eye is not None and each.encloses(eye)), None)
        outside = {surface for each in (room.outside if room else ()) for surface in surfaces[each]}
        self._passes.draw(frames[0], list(chain(*surfaces.values())), outside, only_instance=len(instances) == 1)
        for overlay, _, frame in self._of_type(Overlay, frames):
            overlay.draw_overlay(frame)

    def _target(self, role: str, size: tuple[int, int], dtype: str) -> Target:
        if role in self._targets and self._targets[role].size != size:
            self._targets.pop(role).release()
        if role not in self._targets:
            self._targets[role] = Target(self.gpu, size, dtype, depth=role == "linear")
        return self._targets[role]


def _local(instance: Instance, point: Array | None) -> Array | None:
    return None if point is None else instance.to_local(point)
