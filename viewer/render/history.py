"""The history: a picture that is carried from frame to frame of a flight, so that few pixels need texturing.

Each frame draws one pixel of each square of `stride` pixels, another one each time, and textures only those blocks of
its samples that were just uncovered or are thought to be worst. The last picture is moved by depth and the camera's
motion, and corrected by the fresh samples. shaders/render/history/ has the passes, and docs/flight.md the method.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target
from viewer.render.gbuffer import GBuffer

BLOCK = 4
"""The side of the squares of samples that are textured together. A driver shades no fewer at a time."""


@dataclass(frozen=True, eq=False)
class Plan:
    threshold: float  # a block whose need is less is not textured, unless it has just been uncovered
    veiled: tuple[float, ...]  # nor if it is in this box round translucent surfaces: two corners, from -1 to 1
    wide: bool  # whether there is time for the better resampling filter
    outlines: GBuffer | None  # that of a jittered pass, whose outlines are to be averaged over several frames


@dataclass(frozen=True, eq=False)
class _Past:
    """What a frame leaves for the next."""

    view: View
    colour: Any
    depth: Any  # of its samples, in the first channel
    blocks: Any


class _Buffers:
    """For frames of one size and stride. Two of each thing that one frame writes and the next reads."""

    def __init__(self, gpu: Gpu, view: View) -> None:
        self.gpu, self.shape = gpu.scope(), (view.size, view.stride)
        sparse = view.sparse_size
        blocks = (-(-sparse[0] // BLOCK), -(-sparse[1] // BLOCK))
        self.picture = Target(gpu, view.size, "f1")
        self.colours = [self._framebuffer(self._texture(view.size, "f2"), self.picture.colour) for _ in range(2)]
        self._targets = [self.picture]
        shared = [self._texture(sparse, "f2") for _ in range(3)]
        self.motions = [self._framebuffer(*shared, self._texture(sparse, "f4")) for _ in range(2)]
        weights = self._texture(blocks, "f2")
        self.blocks = [self._framebuffer(self._texture(blocks, "f4"), weights) for _ in range(2)]
        self.plan = self._framebuffer(self._texture(blocks, "f1"))
        self._sparse = sparse

    @cached_property
    def opaque_depth(self) -> Target:
        self._targets.append(target := Target(self.gpu, self._sparse, "f4"))
        return target

    def swap(self) -> None:
        for pair in (self.colours, self.motions, self.blocks):
            pair.reverse()

    def release(self) -> None:
        for target in self._targets:
            target.release()
        self.gpu.release()

    def _texture(self, size: tuple[int, int], dtype: str) -> Any:
        texture = self.gpu.keep(self.gpu.ctx.texture(size, 4, dtype=dtype))
        texture.repeat_x = texture.repeat_y = False
        return texture

    def _framebuffer(self, *textures: Any) -> Any:
        return self.gpu.keep(self.gpu.ctx.framebuffer(list(textures)))


class History:
    """For each frame: `begin`, then the passes, which call `skip` and `note_opaque`, and then `resolve`."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu.scope()
        self._whole: Any = None  # stands for the blocks of a whole frame
        self._buffers: list[_Buffers] = []  # the last frame's, and this one's if those do not fit it
        self._past: _Past | None = None
        self._start: Target | None = None  # such a frame's colours, until they have been used
        self.needs: Array = np.zeros(0)  # of texturing, that each block of the last frame has
        self.density = 1.0  # how many samples to a pixel it holds, on average
        self.textured = 0  # how many samples that frame textured

    def release(self) -> None:
        while self._buffers:
            self._buffers.pop().release()
        self._release_start()
        self._gpu.release()

    def start_from(self, still: Target, view: View) -> None:
        """Take a whole frame as the last one. Nothing may be drawn into it before the next is resolved."""
        self._whole = self._whole or self._gpu.texture(np.array([[(0, 1, 0, 0)]], np.float32), "f4")
        self._release_start()
        self._start = Target(self._gpu, still.size, "f2")
        still.encode_to(self._start.framebuffer, premultiplied=True)
        self._past, self.needs = _Past(view, self._start.colour, still.depth_stencil, self._whole), np.zeros(0)
        self.density = 1.0

    def begin(self, frame: Frame, samples: Target, plan: Plan) -> None:
        """`frame` has the world's own view."""
        if not self._buffers or self._buffers[-1].shape != (frame.view.size, frame.view.stride):
            self._buffers.append(_Buffers(self._gpu, frame.view))
        self._frame, self._samples, self._plan, self._translucent = frame, samples, plan, False

    def skip(self) -> None:
        """After a visibility pass: mark the samples that keep their colours, and clear the stencil at each."""
        if self._plan.threshold <= 0:
            return
        plan = self._buffers[-1].plan
        self._gpu.stencil.disable()
        program = self._program("plan", plan, depth=self._samples.depth_stencil)
        program.set(plan_threshold=self._plan.threshold, plan_veiled=self._plan.veiled)
        program.draw_fullscreen()
        self._gpu.stencil.clear_where_set()
        self._program("skip", self._samples.framebuffer, plan=plan.color_attachments[0]).draw_fullscreen()

    def note_opaque(self) -> None:
        """Before translucent surfaces are blended. What shows through them moves at another speed."""
        self._samples.copy_depth_to(self._buffers[-1].opaque_depth)
        self._samples.framebuffer.use()
        self._translucent = True

    def resolve(self) -> Target:
        """The new picture, in sRGB bytes. The driver may still be drawing it."""
        own, samples, view = self._buffers[-1], self._samples, self._frame.view
        own.swap()
        motion, colour, residual, facts = own.motions[0].color_attachments
        blocks, weights = own.blocks[0].color_attachments
        fresh = {"motion": motion, "colour": colour, "residual": residual}
        layers = {"opaque_depth": own.opaque_depth.colour} if self._translucent else {}
        program = self._program("motion", own.motions[0], colour=samples.colour, depth=samples.depth_stencil, **layers)
        if outlines := self._plan.outlines:
            program.bind("outlines_headers", outlines.slots[0])
            program.bind("outlines_facets", outlines.facets)
            program.set(outlines_box=(0, 0, *view.size))
        program.draw_fullscreen()
        self._program("blocks", own.blocks[0], facts=facts, **fresh).draw_fullscreen()
        self._gpu.finish()
        known = np.frombuffer(own.blocks[0].read(components=4, dtype="f4"), np.float32).reshape(-1, 4)
        program = self._program("resolve", own.colours[0], weights=weights, **fresh)
        program.set(resolve_to_uv=1 / np.array([*view.sparse_size, *np.multiply(blocks.size, BLOCK)]))
        program.draw_fullscreen()
        self._gpu.hand_over()
        self.needs, self.textured = np.nan_to_num(known[:, 0]), int(known[:, 3].sum(dtype=float))
        self.density = float(np.nan_to_num(known[:, 1])[self.needs > 0].mean()) if self.needs.any() else 1.0
        self._past = _Past(view, own.colours[0].color_attachments[0], facts, blocks)
        while len(self._buffers) > 1:
            self._buffers.pop(0).release()
        self._release_start()
        return own.picture

    def _release_start(self) -> None:
        if self._start:
            self._start.release()
        self._start = None

    def _program(self, name: str, framebuffer: Any, **textures: object) -> Program:
        """That of shaders/render/history/NAME.frag, whose own uniforms begin with its name."""
        variant = Variant(
            {
                "BLOCK": BLOCK,
                "WIDE_RESAMPLING": self._plan.wide,
                "TRANSLUCENT": "opaque_depth" in textures,
                "STEADIES_OUTLINES": name == "motion" and bool(self._plan.outlines),
            }
        )
        program = self._frame.program("common/screen.vert", f"render/history/{name}.frag", variant)
        framebuffer.use()
        self._gpu.ctx.enable_only(self._gpu.ctx.NOTHING)
        past = self._past
        assert past
        program.set(**_reprojection(self._frame.view, past))
        named = {f"{name}_{role}": texture for role, texture in textures.items()}
        for uniform, texture in {"past_colour": past.colour, "past_depth": past.depth, **named}.items():
            program.bind(uniform, texture)
        program.bind("past_blocks", past.blocks)
        return program


def _reprojection(view: View, past: _Past) -> dict[str, object]:
    """The uniforms of shaders/render/history/reprojection.glsl. The camera's motion is found in float64."""
    before = past.view
    to_past = before.axes / np.array([*before.half, 1.0])[:, None]
    return {
        "past_rotation": to_past @ view.axes.T * (*view.half, 1.0),
        "past_eye": (to_past @ (view.eye - before.eye) / view.near).clip(-1e12, 1e12),
        "past_near": before.near / view.near,
        "past_size": before.size,
        "past_to_sparse": np.concatenate([before.size, -before.sparse_shift]) / before.stride,
        "past_to_blocks": np.divide(before.size, np.multiply(past.blocks.size, BLOCK * before.stride)),
    }
