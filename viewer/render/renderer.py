"""Drawing a scene: the one path behind the window, `render` and the library."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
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
from viewer.render import antialiasing
from viewer.render.bands import Bands
from viewer.render.draw_list import DrawList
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
        self._sized_passes: Passes | None = None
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
        if self._sized_passes:
            self._sized_passes.release()
        while self._targets:
            self._targets.popitem()[1].release()

    def draw(self, view: View, settings: Settings, *, interactive: bool = False) -> bool:
        """Draw a frame into `linear_target`. False means that more detail is on its way.

        An interactive frame has one sample a pixel, which `antialias` can add to.
        """
        settled = self._prepare(view, settings, interactive=interactive)
        listed = DrawList(self.scene, self._frames, view.eye)
        self._draw_pass(listed, keep=listed.has_outlines)
        if not interactive:
            deque(self._add_samples(listed, antialiasing.FRAME_DB), maxlen=0)
        return settled

    def antialias(self, view: View, settings: Settings, decibels: float) -> Iterator[bool]:
        """Add samples to the outlines of the interactive frame that was just drawn, until they are that near the truth.

        It yields after each pass: True if `linear_target` then has a better picture.
        """
        self._prepare(view, settings, interactive=True)
        return self._add_samples(DrawList(self.scene, self._frames, view.eye), decibels)

    def prefetch(self, view: View, settings: Settings, truth: bool = False) -> bool:
        """Ask for what a finished frame needs, without waiting or drawing. True once all of it is at hand."""
        return self._prepare(view, settings, truth=truth, interactive=True)

    def set_scissor(self, size: tuple[int, int], box: tuple[int, int, int, int] | None) -> None:
        """Keep frames of this size to a box (left, bottom, width, height), or to none."""
        self._target("linear", size, "f2").framebuffer.scissor = box or (0, 0, *size)

    def accumulate(self, view: View, settings: Settings, samples: int) -> Iterator[tuple[Target, float]]:
        """Supersample the ground truth, one jittered pass at a time. Yields the sum, and its weight so far."""
        self._prepare(view, settings, truth=True)
        listed, total = DrawList(self.scene, self._frames, view.eye), self._target("total", view.size, "f4")
        total.framebuffer.clear()
        for done, jitter in enumerate(sample_offsets(samples), 1):
            self._draw_pass(listed, jitter)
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

    def _add_samples(self, listed: DrawList, decibels: float) -> Iterator[bool]:
        if not listed.has_outlines:
            return
        linear = self.linear_target
        total, done, rounds = self._target("total", linear.size, "f4"), 0, 1
        linear.copy_to(total, 1.0)
        while done < rounds:
            for jitter in antialiasing.round_offsets(done)[done == 0 :]:
                self._draw_pass(listed, jitter, reuse=True)
                self._passes.sample_target.add_to(total, 1.0)
                yield False
            done += 1
            weight = 1 / (done * antialiasing.ROUND)
            if done == 1:
                aliasing = antialiasing.measure_aliasing(self.gpu, linear, total, weight)
                rounds = antialiasing.rounds_needed(aliasing, decibels)
            if done % 2:
                total.copy_to(linear, weight)
                yield True

    def _draw_pass(
        self, listed: DrawList, jitter: tuple[float, float] = (0.0, 0.0), *, keep: bool = False, reuse: bool = False
    ) -> None:
        """One sample of each pixel. A graphics card draws a frame that may be slow in bands, for its watchdog."""
        frames = [replace(frame, view=replace(frame.view, jitter=jitter)) for frame in listed.frames]

        def draw() -> None:
            self._passes.draw(frames[0], listed, keep=keep, reuse=reuse)
            for overlay, _, frame in self._of_type(Overlay, frames):
                overlay.draw_overlay(frame)

        first, whole = frames[0], self.linear_target.framebuffer.scissor
        if self.gpu.software or first.interactive:
            return draw()
        view = first.view
        cost_key = (view.eye.tolist(), view.axes.tolist(), view.half, first.filter, dict(first.settings.chosen))
        try:
            for band in self._bands.cut(whole, cost_key):
                self.set_scissor(view.size, band)
                draw()
                self.gpu.finish()
        finally:
            self.set_scissor(view.size, whole)

    @property
    def _passes(self) -> Passes:
        if self._sized_passes is None or self._sized_passes.linear_target is not self.linear_target:
            if self._sized_passes:
                self._sized_passes.release()
            self._sized_passes = Passes(self.gpu, self.linear_target)
        return self._sized_passes

    def _target(self, role: str, size: tuple[int, int], dtype: str) -> Target:
        if role in self._targets and self._targets[role].size != size:
            self._targets.pop(role).release()
        if role not in self._targets:
            self._targets[role] = Target(self.gpu, size, dtype, depth=role == "linear")
        return self._targets[role]


def _local(instance: Instance, point: Array | None) -> Array | None:
    return None if point is None else instance.to_local(point)
