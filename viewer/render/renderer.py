"""Drawing a scene: the one path behind the window, `render` and the library."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar, cast

import numpy as np

from viewer.core.arrays import Array
from viewer.core.curvature import FLAT
from viewer.core.footprint import Fact
from viewer.core.progress import progress
from viewer.core.settings import Settings
from viewer.core.view import DEPTH_OCTAVES, View, sample_offsets
from viewer.gpu.device import Gpu
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.interfaces import Collider, LegendSource, Overlay, StatusSource, Streamed
from viewer.gpu.target import Target
from viewer.render.antialiasing import FRAME_DB, Antialiaser
from viewer.render.bands import Bands, rows_of
from viewer.render.draw_list import DrawList
from viewer.render.drawable import Instance, SceneGraph
from viewer.render.environment import background_colour, fog_extinction, headlight_share, near_plane, sun_direction
from viewer.render.feedback import Feedback
from viewer.render.in_motion import InMotion, may_reuse, scaled
from viewer.render.passes import Passes
from viewer.render.sampling import Sampling
from viewer.render.shadows import ShadowMaps

T = TypeVar("T")
S = TypeVar("S", bound=SceneGraph)


class Renderer(Generic[S]):
    """Owns a scene's OpenGL objects. It draws linear light into `linear_target`; `release` frees everything."""

    def __init__(self, gpu: Gpu, scene: S) -> None:
        self.gpu, self.scene = gpu.scope(), scene
        self._targets: dict[str, Target] = {}
        self._frames: list[Frame] = []
        self._view: View | None = None
        self._listed: DrawList | None = None
        self._curvature = FLAT
        self._bands, self._shadows = Bands(), ShadowMaps(self.gpu, scene)
        self._feedback = Feedback(self.gpu, scene)
        self._sized_passes: Passes | None = None
        self.in_motion = InMotion(self.gpu)
        self.reused: Target | None = None  # the last frame in sRGB bytes, if it came from the history
        self._still: tuple[View, Settings] | None = None  # those of `linear_target`, if a history could start from it
        self._overlaid = False  # whether the last pass drew overlays, which do not move with the scene
        try:
            for instance in scene.instances:
                instance.drawable.upload(self.gpu)
        except BaseException:
            self.release()
            raise

    @property
    def linear_target(self) -> Target:
        return self._targets["linear"]

    @property
    def has_outlines(self) -> bool:
        """Whether `antialias` has anything to do to the frame that was just drawn."""
        return self._listed is not None and self._listed.has_outlines

    def release(self) -> None:
        self._feedback.release()
        self.scene.close()
        self.in_motion.release()
        self.gpu.release()
        if self._sized_passes:
            self._sized_passes.release()
        while self._targets:
            self._targets.popitem()[1].release()

    def draw(self, view: View, settings: Settings, *, interactive: bool = False, moving: bool = False) -> bool:
        """Draw a frame into `linear_target`. False means that more detail is on its way.

        An interactive frame has one sample a pixel, which `antialias` can add to. A `moving` one is hurried too.
        """
        settled = self.draw_first_pass(view, settings, interactive=interactive, moving=moving)
        if not (interactive or moving):
            deque(self.antialias(FRAME_DB), maxlen=0)
        return settled

    def draw_first_pass(self, view: View, settings: Settings, *, interactive: bool, moving: bool = False) -> bool:
        """As `draw`, with one sample a pixel whether it is `interactive` or not."""
        self._begin_whole(view.size)
        settled = self._prepare(view, settings, interactive=interactive, moving=moving)
        listed = DrawList(self.scene, self._frames, view.eye)
        self._draw_pass(listed, Sampling())
        assert self._view
        self._listed, self._still = listed, (self._view, settings)
        return settled

    def can_reuse(self, settings: Settings) -> bool:
        """Whether `draw_in_motion` would keep a history, as far as the last frame tells."""
        return may_reuse(settings) and not self._overlaid

    def draw_in_motion(self, view: View, settings: Settings, share: float, *, interactive: bool = True) -> bool:
        """As `draw`, texturing no more than a share of the pixels on average: see `Ration`.

        It goes on from the frame before, into `reused`. Where it cannot, it draws a smaller `linear_target`.
        """
        motion, reuses = self.in_motion, self.can_reuse(settings) and not view.orthographic
        if reuses and self._still and not self._still[0].orthographic:
            motion.start_from(self.linear_target, *self._still)
        if not (reuses and motion.continues(settings)):
            motion.forget()
            return self.draw(scaled(view, share), settings, interactive=interactive, moving=True)
        self._still = None
        try:
            settled = self._prepare(*motion.plan(view, settings, share), interactive=interactive, moving=True)
            listed = DrawList(self.scene, self._frames, view.eye, motion.occlusion.hidden)
            assert self._view
            self.reused = motion.draw(self._view, listed)
        except BaseException:
            motion.forget()
            raise
        return settled

    def rehearse(self, view: View, settings: Settings, share: float) -> None:
        """Have the shaders compiled that a flight through this view would need. Earlier frames are forgotten."""
        self._still = None
        with self.in_motion.rehearsal():
            for _ in range(2):
                self.draw_in_motion(view, settings, share)
        self.gpu.finish()

    def spoil(self) -> None:
        """Say that `linear_target` is not one whole frame, so that no history starts from it."""
        self._still = None

    def antialias(self, decibels: float | None, bands: int = 1) -> Iterator[int]:
        """Add samples to the outlines of the frame that was just drawn: see `Antialiaser.outlines`."""
        if not (self._listed and self.has_outlines):
            return iter(())
        return self._antialiaser(self._listed, bands).outlines(decibels)

    def supersample(self, view: View, settings: Settings, least_samples: int, bands: int = 1) -> Iterator[int]:
        """Replace the colours of the last frame, which had this view: see `Antialiaser.supersample`."""
        self._prepare(view, settings, interactive=True)
        return self._antialiaser(DrawList(self.scene, self._frames, view.eye), bands).supersample(least_samples)

    def prefetch(self, view: View, settings: Settings, truth: bool = False) -> bool:
        """Ask for what a finished frame needs, without waiting or drawing. True once all of it is at hand."""
        return self._prepare(view, settings, truth=truth, interactive=True)

    def set_scissor(self, size: tuple[int, int], box: tuple[int, int, int, int] | None) -> None:
        """Keep frames of this size to a box (left, bottom, width, height), or to none."""
        self._target("linear", size, "f2").framebuffer.scissor = box or (0, 0, *size)

    def accumulate(
        self, view: View, settings: Settings, samples: int, bands: int = 1
    ) -> Iterator[tuple[Target, float]]:
        """Supersample the ground truth, a band of a jittered pass at a time. Yields the sum, and its weight so far."""
        self._begin_whole(view.size)
        self._prepare(view, settings, truth=True)
        listed, total = DrawList(self.scene, self._frames, view.eye), self._target("total", view.size, "f4")
        total.framebuffer.clear()
        for done, jitter in enumerate(sample_offsets(samples), 1):
            whole = left, bottom, width, height = self.linear_target.framebuffer.scissor
            for low, high in rows_of(height, bands, bottom):
                self.set_scissor(view.size, (left, low, width, high - low))
                self._draw_pass(listed, Sampling(jitter))
                self.set_scissor(view.size, whole)
                if high < bottom + height:
                    self.gpu.finish()
                    yield total, 1 / max(done - 1, 1)
            self.linear_target.add_to(total, 1.0)
            self.gpu.finish()
            yield total, 1 / done

    def render(self, view: View, settings: Settings, samples: int = 0) -> Target:
        """A finished frame in sRGB bytes, still on the GPU."""
        source, weight = self.light(view, settings, samples)
        return self.encode(source, view.size, weight)

    def light(self, view: View, settings: Settings, samples: int = 0) -> tuple[Target, float]:
        """A finished frame in premultiplied linear light, and what to multiply it by."""
        if samples:
            with progress("Sampling", samples) as task:
                for refined in self.accumulate(view, settings, samples):
                    source, weight = refined
                    task.advance()
        else:
            self.draw(view, settings)
            source, weight = self.linear_target, 1.0
        return source, weight

    def depths(self, view: View, settings: Settings) -> Array:
        """How far along the view's axis the surface at each pixel's centre lies; infinite where there is none."""
        self.draw_first_pass(view, settings, interactive=False)
        assert self._view
        stored = self.linear_target.read_depths().astype(np.float64)
        return np.where(stored < 1, self._view.near * 2 ** (stored * DEPTH_OCTAVES), np.inf)

    def encode(self, light: Target, size: tuple[int, int], weight: float = 1.0) -> Target:
        """In sRGB bytes, stretched to a size."""
        encoded = self._target("encoded", size, "f1")
        light.encode_to(encoded.framebuffer, weight)
        self.gpu.finish()
        return encoded

    def enlarge(self, picture: Target, size: tuple[int, int]) -> Target:
        """One that is encoded already, as the window would stretch it."""
        if picture.size != size:
            picture.stretch_to(enlarged := self._target("encoded", size, "f1"))
            return enlarged
        return picture

    def pick(self, x: float, y: float) -> Array | None:
        """The world position that the last frame shows at a pixel."""
        view = self._view
        if view is None or not (0 <= x < view.size[0] and 0 <= y < view.size[1]):
            return None
        depths = self.in_motion.samples if self.reused else self.linear_target
        column, row = int(x * depths.size[0] / view.size[0]), int(y * depths.size[1] / view.size[1])
        if (depth := depths.depth_at(column, row)) >= 1:
            return None
        origin, direction = view.ray(int(x) + 0.5, int(y) + 0.5)
        return self._curvature.unbent(origin + direction * view.near * 2 ** (depth * DEPTH_OCTAVES), view.eye)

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
        return list(dict.fromkeys(line for line in (*lines, self._feedback.status(self._frames)) if line))

    def inspect(self, point: Array, size: tuple[int, int]) -> Iterator[list[Fact]]:
        """Each drawable's facts. Footprints are those of a frame of that size, even if the last one was reduced."""
        for each, instance, frame in self._of_type(StatusSource):
            yield list(each.inspect(replace(frame, view=replace(frame.view, size=size)), instance.to_local(point)))

    def legends(self, point: Array | None) -> list[Array]:
        found = (each.legend(frame, _local(instance, point)) for each, instance, frame in self._of_type(LegendSource))
        return [legend for legend in found if legend is not None]

    def has_late_data(self) -> bool:
        return self._feedback.has_late_data() or any(each.has_late_data() for each, _, _ in self._of_type(Streamed))

    def _of_type(
        self, interface: Callable[..., T], frames: list[Frame] | None = None
    ) -> Iterator[tuple[T, Instance, Frame]]:
        """The shown drawables that have an interface, with their instances and last frames; none before the first."""
        for instance, frame in zip(self.scene.instances, frames or self._frames, strict=False):
            if instance.opacity and isinstance(instance.drawable, cast(type, interface)):
                yield cast(T, instance.drawable), instance, frame

    def _prepare(
        self, view: View, settings: Settings, *, truth: bool = False, interactive: bool = False, moving: bool = False
    ) -> bool:
        """Make each instance's frame, and stream what those need. False means that some has yet to come."""
        self.scene.show_layers(settings)
        for instance in self.scene.instances:
            instance.follow_ground(settings["terrain.exaggeration"])
            if isinstance(instance.drawable, Collider):
                instance.drawable.begin_frame(settings, interactive)
        self._view = view = replace(view, near=near_plane(self.scene, view))
        self._frames, self._listed = [], None
        settled = [self._shadows.prepare(view, settings, interactive, moving and interactive)]
        curvatures = [instance.drawable.curvature(view, settings) for instance in self.scene.instances]
        self._curvature = max(curvatures)
        sun, up = sun_direction(self.scene, settings), np.array(self.scene.up)
        views = [
            instance.seen_from(view, FLAT if curvature.rate else self._curvature)
            for instance, curvature in zip(self.scene.instances, curvatures, strict=True)
        ]
        shadowed = self._shadows.uniforms(views, settings)
        for instance, own, shadows in zip(self.scene.instances, views, shadowed, strict=True):
            rotation = instance.placement[:3, :3] / instance.scale
            frame = Frame(
                gpu=self.gpu,
                view=own,
                settings=settings,
                lit=not settings["unlit"],
                background=background_colour(settings["background"]),
                sun=sun @ rotation,
                up=up @ rotation,
                fog=instance.scale * fog_extinction(settings),
                headlight=headlight_share(self.scene, instance.drawable, settings),
                filter=TRUTH if truth else "best",
                interactive=interactive,
                moving=moving,
                shadows=shadows,
            )
            self._frames.append(frame.limited_to(instance.drawable.controls))
        settled += [each.stream(frame) for each, _, frame in self._of_type(Streamed)]
        return self._feedback.stream(self._frames, all(settled)) and all(settled)

    def _begin_whole(self, size: tuple[int, int]) -> None:
        """Before a frame that is drawn into `linear_target`."""
        self.reused = self._still = None
        self._target("linear", size, "f2")

    def _antialiaser(self, listed: DrawList, bands: int) -> Antialiaser:
        total = self._target("total", self.linear_target.size, "f4")
        return Antialiaser(self.gpu, self._passes, total, listed, partial(self._draw_pass, listed), bands)

    def _draw_pass(self, listed: DrawList, sampling: Sampling) -> None:
        """One sample of each pixel. A graphics card draws a frame that may be slow in bands, for its watchdog."""
        frames = [replace(frame, view=replace(frame.view, jitter=sampling.jitter)) for frame in listed.frames]

        def draw() -> None:
            self._passes.draw(frames[0], listed, sampling)
            before = self.gpu.programs_asked_for
            for overlay, _, frame in self._of_type(Overlay, frames):
                overlay.draw_overlay(frame)
            self._overlaid = self.gpu.programs_asked_for > before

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
            self._still = None if role == "linear" else self._still
            self._targets.pop(role).release()
        if role not in self._targets:
            self._targets[role] = Target(self.gpu, size, dtype, depth=role == "linear")
        return self._targets[role]


def _local(instance: Instance, point: Array | None) -> Array | None:
    return None if point is None else instance.to_local(point)
