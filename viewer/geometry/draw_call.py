"""What every geometry gives the renderer for a frame. Its GLSL side is shaders/common/gbuffer.glsl."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.geometry.screen_polygon import WHOLE_FRAME, Polygon
from viewer.gpu.device import Program
from viewer.gpu.shaders import Variant


@dataclass(frozen=True, eq=False)
class DrawCall:
    """The primitives that take one texture in one frame."""

    vertex: str  # the vertex shader
    variant: Variant  # with GEOMETRY naming its file of fragment functions
    slots: int  # of the G-buffer that it fills
    bind: Callable[[Program], None]  # sets its uniforms, in any pass
    draw: Callable[[Program], None]  # rasterises it
    screen_bounds: Polygon = WHOLE_FRAME  # holds all its pixels
    anchor: Array = field(default_factory=lambda: np.zeros(2))  # the float64 uv that its footprints are relative to
    finest: float = 2.0**-16  # about its smallest footprint, in uv; float32 varyings resolve no more than this
    convex: bool = False  # whether no part of it can hide another
    depth_bias: float = 0.0  # its depths are this share nearer, so that it wins over a surface in the same place
    fringe: Callable[[Program], None] | None = None  # draws the partly covered pixels that `draw` leaves out
    normal: Array | None = None  # of the one plane that all of it lies in, if it does
    error: float = 0.0  # how far it may lie from the surface that it stands for, in pixels
    draw_within: Callable[[Program, Callable[[Array], Array]], None] | None = None
    """Like `draw`, but only the parts that a function picks from their boxes (n x 2 x 3, relative to the eye)."""


@contextmanager
def culling(ctx: Any, face: str | None) -> Iterator[None]:
    """Leave out the "front" or "back" faces, or none."""
    ctx.cull_face = face or "back"
    ctx.enable(ctx.CULL_FACE if face else ctx.NOTHING)
    try:
        yield
    finally:
        ctx.disable(ctx.CULL_FACE)
        ctx.cull_face = "back"
