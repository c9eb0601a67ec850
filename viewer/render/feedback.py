"""The feedback pass, which says what tiles a view needs of its streamed images.

The surfaces that have such images are drawn into a target of integers. Each runs its own texture, in which a streamed
image notes the tile that it would have read. The target is read back, and the pool is asked for those tiles.
A still view has all its pixels sampled, once. A flight has one pixel of each square sampled, every few frames.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.gpu.device import Gpu
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.interfaces import Streamed
from viewer.gpu.shaders import Variant
from viewer.render.drawable import SceneGraph
from viewer.render.surface import Surface
from viewer.streaming.image import StreamedImage
from viewer.streaming.pool import Needs, TilePool, summed

_FRAMES_PER_PASS, _SOFTWARE_FRAMES_PER_PASS = 3, 6
"""In flight. On the CPU a pass over a large mesh costs about as much as a hurried frame does."""
_STILL_SAMPLES, _MOVING_SAMPLES = 1 << 22, 50_000
"""About the most in one target."""
_WIDER = 1.125
"""In flight the pass looks this much wider than the frame, for what comes into view before the next."""
_MEMORY = 0.25
"""In flight, the share of its samples that a tile keeps from one pass to the next, so that small ones do not blink."""
_FORGOTTEN = 0.02


@dataclass(frozen=True, eq=False)
class _Pass:
    """What one pass found."""

    settings: object
    view: object
    version: int  # the pool's
    keys: Array
    samples: Array
    drawn: list[StreamedImage]
    needs: Needs
    number: int


class Feedback:
    def __init__(self, gpu: Gpu, scene: SceneGraph) -> None:
        self._gpu, self._scene, self._pool = gpu, scene, TilePool.of(gpu)
        self._targets: dict[bool, Any] = {}  # for still frames and for moving ones
        # The passes of the last two frames, which may be the sides of a split screen, and the frames since each.
        self._recent: deque[tuple[_Pass, int]] = deque(maxlen=2)

    def stream(self, frames: Sequence[Frame], others_settled: bool) -> bool:
        """Ask for what the frames need, once their drawables have streamed. False means that some has yet to come."""
        pool, frame = self._pool, frames[0]
        if not (pool.images or pool.expects_images):
            return True
        settings = (dict(frame.settings.chosen), frame.filter == TRUTH)
        view = ([_key(each.view) for each in frames], frame.moving, others_settled)
        last, age = next((each for each in reversed(self._recent) if each[0].settings == settings), (None, 0))
        frozen = frame.settings["tiles.freeze"]
        if frozen and self._recent:
            last = last or replace(self._recent[-1][0], settings=settings)
        may_keep = last and (frozen or last.view == view or self._may_coast(frames, last, age))
        tiled = not last or not may_keep or pool.open(last.drawn, wait=not frame.interactive)
        if not last or not may_keep or (last.version != pool.version and not frozen):
            last, age = self._sample(frames, settings, view, last), 0
            tiled = not any(image.is_pending for image in last.drawn)
        elif last.version != pool.version:
            self._allocate(frames)
            last = replace(last, version=pool.version, needs=self._needs(frame, last.keys, last.samples, last.drawn))
        self._recent.append((last, age + 1))
        return pool.stream(frame, last.needs) and tiled and bool(frozen or last.view == view)

    def has_late_data(self) -> bool:
        is_stale = bool(self._pool.images) and not (self._recent and self._recent[-1][0].version == self._pool.version)
        return is_stale or self._pool.has_late_data()

    def status(self, frames: Sequence[Frame]) -> str:
        return self._pool.status(frames[0]) if frames else ""

    def release(self) -> None:
        self._pool.close()

    def _may_coast(self, frames: Sequence[Frame], last: _Pass, age: int) -> bool:
        """Whether a frame can do with what an earlier view needed. Only the window may show an image as yet untiled."""
        most = _SOFTWARE_FRAMES_PER_PASS if self._gpu.software else _FRAMES_PER_PASS
        if not (frames[0].moving and age < most and last.drawn):
            return False
        return frames[0].interactive or not any(image.is_pending for image in _images(self._streamed_layers(frames)))

    def _sample(self, frames: Sequence[Frame], settings: object, view: object, last: _Pass | None) -> _Pass:
        pool, frame, number = self._pool, frames[0], last.number + 1 if last else 0
        sparse = zip(*(_sampled(each, number) for each in frames), strict=True)
        first = next(sparse)
        layers = self._streamed_layers(first)
        drawn = _images(layers)
        self._allocate(frames)
        version = pool.version
        pool.open(drawn, wait=not frame.interactive)
        if pool.version != version:  # An image that might have had holes may turn out to have none.
            layers = self._streamed_layers(first)
        found = [self._draw(first[0], layers), *(self._draw(each[0], self._streamed_layers(each)) for each in sparse)]
        keys, samples = summed(*map(np.concatenate, zip(*found, strict=True)))
        if last and frame.moving:
            keys, samples = summed(np.append(keys, last.keys), np.append(samples, _MEMORY * last.samples))
            keys, samples = keys[samples > _FORGOTTEN], samples[samples > _FORGOTTEN]
        needs = self._needs(frame, keys, samples, drawn)
        return _Pass(settings, view, pool.version, keys, samples, drawn, needs, number)

    def _needs(self, frame: Frame, keys: Array, samples: Array, drawn: list[StreamedImage]) -> Needs:
        """The truth, and area probes, take texels so much smaller than a pixel that coarser ones hardly show."""
        area = frame.settings["filter"] == "best" and frame.settings["probes"] == "area"
        return self._pool.needs(keys, samples, drawn, spare_levels=2 if frame.filter == TRUTH else int(area))

    def _allocate(self, frames: Sequence[Frame]) -> None:
        """The terrain may have to give up part of its cache, and choose its tiles again."""
        if self._pool.allocate(self._gpu, frames[0].settings) and self._pool.make_room:
            for instance, frame in zip(self._scene.instances, frames, strict=True):
                if instance.opacity and isinstance(instance.drawable, Streamed):
                    instance.drawable.stream(frame)

    def _streamed_layers(self, frames: Sequence[Frame]) -> list[tuple[Surface, bool]]:
        """The surfaces and decals that have streamed images, and whether what lies behind each may show."""
        return [
            (layer, layer is not surface or layer.alpha in ("mask", "blend"))
            for instance, frame in zip(self._scene.instances, frames, strict=True)
            for surface in instance.surfaces(frame)
            for layer in (surface, *surface.decals)
            if layer.texture.streamed_images
        ]

    def _draw(self, frame: Frame, layers: list[tuple[Surface, bool]]) -> tuple[Array, Array]:
        """The tiles that were noted, and how many times each was."""
        if not layers:
            return np.zeros(0, np.int64), np.zeros(0)
        gpu, ctx, target = self._gpu, self._gpu.ctx, self._target(frame)
        target.use()
        target.clear(depth=1.0)
        gpu.stencil.clear_integer_attachment()
        gpu.stencil.disable()
        ctx.enable_only(ctx.DEPTH_TEST)
        ctx.depth_func = "<="
        for surface, see_through in layers:
            _draw_surface(surface, see_through)
        gpu.finish()  # The read would wait too, but keep the tile loaders from running meanwhile.
        noted = np.frombuffer(target.color_attachments[0].read(), "<i8")
        # Most samples are as their neighbour is, so only the first of each run is sorted.
        starts = np.append(0, np.flatnonzero(noted[1:] != noted[:-1]) + 1)
        keys, samples = summed(noted[starts], np.diff(starts, append=len(noted)))
        return keys[keys > 0], samples[keys > 0]

    def _target(self, frame: Frame) -> Any:
        gpu, size, old = self._gpu, frame.view.sparse_size, self._targets.get(frame.moving)
        if old is None or old.size != size:
            gpu.free(*((old, *old.color_attachments, old.depth_attachment) if old else ()))
            keys, depths = gpu.keep(gpu.ctx.texture(size, 2, dtype="u4")), gpu.keep(gpu.ctx.depth_renderbuffer(size))
            self._targets[frame.moving] = gpu.keep(gpu.ctx.framebuffer([keys], depths))
        return self._targets[frame.moving]


def _images(layers: list[tuple[Surface, bool]]) -> list[StreamedImage]:
    return list(dict.fromkeys(image for layer, _ in layers for image in layer.texture.streamed_images))


def _draw_surface(surface: Surface, see_through: bool) -> None:
    frame, call = surface.frame, surface.geometry
    own = Variant({"PASS_FEEDBACK": True, "GBUFFER_SLOTS": call.slots})
    variant = call.variant | surface.texture.variant(frame, call.finest) | own
    program = frame.program(call.vertex, "render/feedback.frag", variant)
    call.bind(program)
    surface.texture.bind(program, frame, call.anchor)
    program.set(feedback_sees_through=see_through, feedback_depth_bias=call.depth_bias)
    call.draw(program)
    if call.fringe:
        call.fringe(program)


def _sampled(frame: Frame, number: int) -> list[Frame]:
    """Between them, all the pixels of a still frame; or some of a moving one's, and others in each pass."""
    view, pixels = frame.view, math.prod(frame.view.size)
    if not frame.moving:
        stride = math.ceil(math.sqrt(pixels / _STILL_SAMPLES))
        phases = product(range(stride), range(stride))
        return [replace(frame, view=replace(view, stride=stride, phase=phase)) for phase in phases]
    stride = max(math.ceil(_WIDER * math.sqrt(pixels / _MOVING_SAMPLES)), 2)
    size = (round(_WIDER * view.size[0]), round(_WIDER * view.size[1]))
    half = (view.half[0] * size[0] / view.size[0], view.half[1] * size[1] / view.size[1])
    across, up = (int(number * step % 1 * stride) for step in (0.7548776662, 0.5698402910))  # Roberts's R2 sequence
    return [replace(frame, view=replace(view, size=size, half=half, stride=stride, phase=(across, up)))]


def _key(view: View) -> object:
    return view.eye.tolist(), view.axes.tolist(), view.half, view.size, view.orthographic
