"""Meshes that the software rasteriser draws inside an OpenGL frame, so that its methods can be compared live."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.gpu.device import Gpu
from viewer.gpu.frame import TRUTH, Controls, Frame
from viewer.gpu.interfaces import LegendSource, Overlay, StatusSource
from viewer.render.drawable import Drawable, SoftwareDrawable
from viewer.render.surface import Surface
from viewer.software.canvas import Canvas
from viewer.software.lighting import Daylight
from viewer.software.mesh_draw import MeshDraw
from viewer.software.meshes import MeshRenderer, Report
from viewer.software.settings import DEBUG_VIEWS, FILTERS
from viewer.software.span_shaders.error_overlay import HEAT_RANGE, heat


class SoftwareCanvas(Drawable, Overlay, StatusSource, LegendSource, SoftwareDrawable):
    """It has no surfaces: its picture comes finished, with its depths, and is laid into the frame."""

    controls = Controls(FILTERS, DEBUG_VIEWS, ("perspective",))

    def __init__(self, meshes: list[MeshDraw]) -> None:
        self.meshes, self._drawer = meshes, MeshRenderer()
        points = np.concatenate([draw.mesh.positions for draw in meshes])
        self._bounds = np.array([points.min(axis=0), points.max(axis=0)])
        self._canvas: Canvas | None = None
        self._planes: Any = None
        self._shown: object = None
        self._frame: Frame | None = None
        self._report: Report | None = None

    def bounds(self) -> Array:
        return self._bounds

    def mesh_draws(self, view: View, settings: Settings) -> list[MeshDraw]:
        return self.meshes

    def upload(self, gpu: Gpu) -> None:
        self._gpu, self._canvas, self._shown = gpu, None, None

    def surfaces(self, frame: Frame) -> list[Surface]:
        return []

    def draw_overlay(self, frame: Frame) -> None:
        view = frame.view
        wanted = (view.eye.tolist(), view.axes.tolist(), view.half, view.size, view.jitter, frame.filter)
        # A slow frame is drawn band by band, and asks for the same picture each time.
        again = frame.interactive or frame is self._frame
        if not again or self._shown != (wanted, frame.settings.chosen):
            self._rasterise(frame)
            self._frame = frame
            self._shown = (wanted, dict(frame.settings.chosen))
        program = frame.program("common/screen.vert", "render/software_canvas.frag")
        program.bind("canvas_planes", self._planes)
        program.draw_fullscreen()

    def status(self, frame: Frame, point: Array | None) -> str:
        if (report := self._report) is None:
            return ""
        counts = report.counts
        return (
            f"{frame.settings['perspective.method']}: {counts.divisions:,} divisions for {counts.pixels:,} pixels"
            f"  |  error in texels: {report.greatest_error:,.3f} at most, {report.mean_error:,.3f} mean"
        )

    def legend(self, frame: Frame, point: Array | None) -> Array | None:
        return _legend() if frame.debug == "error" else None

    def _rasterise(self, frame: Frame) -> None:
        if self._canvas is None or self._canvas.size != frame.view.size:
            self._gpu.free(self._planes)
            self._canvas = Canvas(frame.view.size)
            planes = self._canvas.planes
            self._planes = self._gpu.keep(self._gpu.ctx.texture_array(planes.shape[::-1], 1, dtype="f4"), planes.nbytes)
            self._planes.filter = (self._gpu.ctx.NEAREST, self._gpu.ctx.NEAREST)
        self._canvas.clear(np.zeros(4))
        daylight = Daylight(frame.sun, frame.up, frame.fog, frame.headlight) if frame.lit else None
        self._report = self._drawer.draw(
            self._canvas, self.meshes, frame.view, daylight, frame.settings, truth=frame.filter == TRUTH, measure=True
        )
        self._planes.write(self._canvas.planes)


@cache
def _legend() -> Array:
    width, margin, font = 260, 22, ImageFont.load_default(13)
    picture = Image.new("RGBA", (width + 2 * margin, 62), (16, 18, 22, 225))
    bar = to_bytes(to_srgb(heat(np.linspace(0, 1, width))))
    picture.paste(Image.fromarray(np.tile(bar, (14, 1, 1))), (margin, 25))
    pen = ImageDraw.Draw(picture)
    pen.text((margin, 5), "error in texels", "white", font)
    low, high = (round(math.log10(end)) for end in HEAT_RANGE)
    for power in range(low, high + 1):
        pen.text((margin + width * (power - low) / (high - low), 42), f"{10**power:g}", "white", font, anchor="ma")
    return np.asarray(picture)
