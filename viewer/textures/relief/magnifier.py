"""The magnifier: one pixel's ellipse, with its visible and hidden texels, in the frame or as a panel."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import SurfacePoint
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target
from viewer.textures.relief import layout
from viewer.textures.texture import Intersect

LEGEND = "magnifier: red texels are hidden; blue points to the eye"

_PANEL = 240
_MARK = 15

Bind = Callable[..., None]
"""Sets a relief's uniforms: a texture's `bind`."""


def surface_point_under(frame: Frame, intersect: Intersect, pixel: tuple[float, float] | None) -> SurfacePoint | None:
    """What lies under a pixel, or under the middle of the frame."""
    x, y = pixel or np.array(frame.view.size) // 2 + 0.5
    return intersect(*frame.view.ray(x, y))


def draw_inset(frame: Frame, point: SurfacePoint, bind: Bind) -> None:
    """Into the frame's top right corner, with a ring round the pixel."""
    (width, height), framebuffer = frame.view.size, frame.gpu.ctx.fbo
    side, before = min(width, height) // 2, framebuffer.viewport
    x, y, _ = map(int, frame.view.project(point.position))
    framebuffer.viewport = (x - _MARK // 2, height - 1 - y - _MARK // 2, _MARK, _MARK)
    _draw(frame, point, bind, "MARK")
    framebuffer.viewport = (width - side, height - side, side, side)
    _draw(frame, point, bind, "INSET")
    framebuffer.viewport = before


def draw_panel(frame: Frame, point: SurfacePoint, bind: Bind) -> Array:
    before, target = frame.gpu.ctx.fbo, Target(frame.gpu, (_PANEL, _PANEL), "f1")
    try:
        target.framebuffer.use()
        _draw(frame, point, bind, "ENCODE")
        return target.read()
    finally:
        if before:
            before.use()
        target.release()


def _draw(frame: Frame, point: SurfacePoint, bind: Bind, form: str) -> None:
    view = frame.view
    x, y, depth = view.project(point.position)
    heading = view.ray(x, y)[1]
    # A step to the next pixel moves the ray's point at this depth, which then slides back onto the tangent plane.
    steps = view.axes[:2] * (2 * np.divide(view.half, view.size) * (1 if view.orthographic else depth))[:, None]
    slides = np.linalg.lstsq(np.column_stack([point.du, point.dv, heading]), steps.T, rcond=None)[0][:2].T
    program = frame.program(
        "common/screen.vert", "textures/relief/magnifier.frag", Variant(layout.DEFINES | {form: True})
    )
    program.set(
        magnifier_dx=slides[0],
        magnifier_dy=slides[1],
        magnifier_position=point.position - view.eye,
        magnifier_normal=point.normal,
        magnifier_du=point.du,
        magnifier_dv=point.dv,
    )
    bind(program, frame, point.uv)
    program.draw_fullscreen()
