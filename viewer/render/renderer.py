"""Drawing a scene: the one path behind the window, `render` and the library."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, decode, parse_css
from viewer.core.progress import progress
from viewer.core.settings import Settings
from viewer.core.view import DEPTH_OCTAVES, View, sample_offsets
from viewer.gpu.device import Gpu
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target
from viewer.render.bands import Bands
from viewer.scene.camera import compass
from viewer.scene.scene import Instance, Scene

_NEAR_SHARE = 0.002
"""The near plane, as a share of the distance to the nearest surface."""


@lru_cache(maxsize=8)
def background_colour(text: str) -> Rgba:
    return (parse_css(text) if text else None) or (1.0, 1.0, 1.0, 1.0)


def near_plane(scene: Scene, view: View) -> float:
    return _NEAR_SHARE * max(scene.clearance(view.eye), 1e-20)


def sun_direction(scene: Scene, settings: Settings) -> Array:
    bearing, height = math.radians(settings["sun.azimuth"]), math.radians(settings["sun.elevation"])
    east, north = compass(scene.up)
    level = east * math.sin(bearing) + north * math.cos(bearing)
    return level * math.cos(height) + np.array(scene.up) * math.sin(height)


class Renderer:
    """Owns a scene's OpenGL objects. It draws linear light into `light`; `release` frees everything."""

    def __init__(self, gpu: Gpu, scene: Scene) -> None:
        self.gpu, self.scene = gpu.scope(), scene
        self._targets: dict[str, Target] = {}
        self._frames: list[Frame] = []
        self._view: View | None = None
        self._bands = Bands()
        self._room: Instance | None = None  # that the eye is in
        try:
            for part in scene.parts:
                part.layer.upload(self.gpu)
        except BaseException:
            self.release()
            raise

    @property
    def light(self) -> Target:
        return self._targets["light"]

    def release(self) -> None:
        self.scene.close()
        self.gpu.release()
        while self._targets:
            self._targets.popitem()[1].release()

    def draw(
        self,
        view: View,
        settings: Settings,
        *,
        interactive: bool = False,
        cursor: tuple[float, float] | None = None,
    ) -> bool:
        """Draw one frame into `light`. False means that more detail is on its way."""
        settled = self._prepare(view, settings, interactive=interactive, cursor=cursor)
        (self._pass if interactive else self._pass_in_bands)(self._frames)
        return settled

    def gather(self, view: View, settings: Settings, truth: bool = False) -> bool:
        """Ask for what a finished frame needs, without waiting or drawing. True once all of it is at hand."""
        return self._prepare(view, settings, truth=truth, interactive=True)

    def confine(self, size: tuple[int, int], box: tuple[int, int, int, int] | None) -> None:
        """Keep frames of this size to a box (left, bottom, width, height), or to none."""
        self._target("light", size, "f2").framebuffer.scissor = box or (0, 0, *size)

    def refine(self, view: View, settings: Settings, samples: int) -> Iterator[tuple[Target, float]]:
        """Add up the truth, one point sample a pixel at a time. Yields the sum, and its weight so far."""
        self._prepare(view, settings, truth=True)
        frames, total = self._frames, self._target("total", view.size, "f4")
        total.framebuffer.clear()
        for done, jitter in enumerate(sample_offsets(samples), 1):
            self._pass_in_bands([replace(frame, view=replace(frame.view, jitter=jitter)) for frame in frames])
            self.light.add_to(total, 1.0)
            self.gpu.finish()
            yield total, 1 / done

    def render(self, view: View, settings: Settings, samples: int = 0) -> Target:
        """A finished frame in sRGB bytes, still on the GPU."""
        if samples:
            with progress("Sampling", samples) as task:
                for refined in self.refine(view, settings, samples):
                    source, weight = refined
                    task.advance()
        else:
            self.draw(view, settings)
            source, weight = self.light, 1.0
        encoded = self._target("encoded", view.size, "f1")
        source.show(encoded.framebuffer, weight)
        self.gpu.finish()
        return encoded

    def pick(self, x: float, y: float) -> Array | None:
        """The world position that the last frame shows at a pixel."""
        view = self._view
        if view is None or not (0 <= x < view.size[0] and 0 <= y < view.size[1]):
            return None
        if (depth := self.light.depth_at(int(x), int(y))) >= 1:
            return None
        origin, direction = view.ray(int(x) + 0.5, int(y) + 0.5)
        return origin + direction * view.near * 2 ** (depth * DEPTH_OCTAVES)

    def constrain(self, eye: Array) -> Array:
        """Where the eye may go from its place in the last frame."""
        for part, frame in self._drawn():
            own = part.to_own(eye)
            if not np.array_equal(allowed := part.layer.constrain(frame, own), own):
                eye = part.to_world(allowed)
        return eye

    def lift(self) -> Array:
        """The step that brings the last frame's eye out of the ground."""
        depth = max((part.layer.buried(frame) * part.scale for part, frame in self._drawn()), default=0.0)
        return depth * np.array(self.scene.up)

    def status(self, point: Array | None) -> list[str]:
        lines = (part.layer.status(frame, _own(part, point)) for part, frame in self._drawn())
        return list(dict.fromkeys(line for line in lines if line))

    def panels(self, point: Array | None) -> list[Array]:
        panels = (part.layer.panel(frame, _own(part, point)) for part, frame in self._drawn())
        return [panel for panel in panels if panel is not None]

    def _drawn(self) -> Iterator[tuple[Instance, Frame]]:
        """Each part with its last frame; nothing before the first."""
        return zip(self.scene.parts, self._frames, strict=False)

    def _prepare(
        self,
        view: View,
        settings: Settings,
        *,
        truth: bool = False,
        interactive: bool = False,
        cursor: tuple[float, float] | None = None,
    ) -> bool:
        self._target("light", view.size, "f2")
        for part in self.scene.parts:
            part.stand(settings["terrain.exaggeration"])
        self._room = next((part for part in self.scene.parts if part.shelters(view.eye)), None)
        self._view = view = replace(view, near=near_plane(self.scene, view))
        self._frames = []
        sun, up = sun_direction(self.scene, settings), np.array(self.scene.up)
        for part in self.scene.parts:
            layer, rotation = part.layer, part.placement[:3, :3] / part.scale
            chosen = settings["filter"] if settings["filter"] in layer.filters else layer.filters[0]
            frame = Frame(
                gpu=self.gpu,
                view=view.inside(part.placement),
                settings=settings,
                filter=TRUTH if truth else chosen,
                debug=settings["debug"] if settings["debug"] in layer.debug_views else "off",
                lit=not settings["unlit"],
                background=background_colour(settings["background"]),
                sun=sun @ rotation,
                up=up @ rotation,
                haze=part.scale / settings["haze"] if settings["haze"] else 0.0,
                interactive=interactive,
                cursor=cursor,
            )
            self._frames.append(frame)
        settled = [part.layer.prepare(frame) for part, frame in self._drawn()]
        return all(settled)

    def _pass_in_bands(self, frames: list[Frame]) -> None:
        """The same pixels as `_pass`. Nothing resets a software renderer, so that is spared the bands' cost."""
        if self.gpu.software:
            return self._pass(frames)
        first, whole = frames[0], self.light.framebuffer.scissor
        view = first.view
        subject = (view.eye.tolist(), view.axes.tolist(), view.half, first.filter, dict(first.settings.chosen))
        try:
            for band in self._bands.cut(whole, subject):
                self.confine(view.size, band)
                self._pass(frames)
                self.gpu.finish()
        finally:
            self.confine(view.size, whole)

    def _pass(self, frames: list[Frame]) -> None:
        ctx, first = self.gpu.ctx, frames[0]
        self.light.framebuffer.use()
        self.light.framebuffer.clear(color=tuple(decode(first.background).tolist()), depth=1.0)
        pending = dict(zip(self.scene.parts, frames, strict=True))
        leader = self._room or self.scene.parts[0]
        sky_first = not leader.layer.is_opaque(pending[leader])
        ctx.depth_func = "<="
        ctx.blend_func = ctx.ONE, ctx.ONE_MINUS_SRC_ALPHA
        if sky_first:
            _draw_sky(first, ctx.NOTHING)
        ctx.enable_only(ctx.DEPTH_TEST | ctx.BLEND)
        leader.layer.draw(pending.pop(leader))
        if not sky_first:
            _draw_sky(first, ctx.DEPTH_TEST)
            ctx.enable_only(ctx.DEPTH_TEST | ctx.BLEND)
        if self._room:
            # Shaders write their own depth, so none is spared by the depth test: spare them here.
            whole, gaps = self.light.framebuffer.scissor, self.light.uncovered()
            for part in self._room.outside:
                frame, self.light.framebuffer.scissor = pending.pop(part), gaps or whole
                if gaps:
                    part.layer.draw(frame)
            self.light.framebuffer.scissor = whole
        for part, frame in pending.items():
            part.layer.draw(frame)

    def _target(self, role: str, size: tuple[int, int], dtype: str) -> Target:
        if role in self._targets and self._targets[role].size != size:
            self._targets.pop(role).release()
        if role not in self._targets:
            self._targets[role] = Target(self.gpu, size, dtype, depth=role == "light")
        return self._targets[role]


def _draw_sky(frame: Frame, tests: int) -> None:
    if frame.lit and not frame.settings["background"]:
        frame.gpu.ctx.enable_only(tests)
        frame.program("common/screen.vert", "render/sky.frag", Variant({"FARTHEST": True})).cover_screen()


def _own(part: Instance, point: Array | None) -> Array | None:
    return None if point is None else part.to_own(point)
