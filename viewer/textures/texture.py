"""The two things that a technique can offer: a texture for any surface, or a whole layer of a scene.

Both are made with no OpenGL, perhaps on another thread; `upload` then runs on the drawing thread.
What they give to `gpu.keep` is counted as GPU memory and freed with the scene.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.core.shapes import PlainMesh
from viewer.core.view import View
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant


class Spot(NamedTuple):
    """A point of a surface, as shaders/common/footprint.glsl's Site has it, but not relative to the eye."""

    position: Array
    normal: Array
    du: Array
    dv: Array
    uv: Array


Meet = Callable[[Array, Array], Spot | None]
"""Where a ray, given by its origin and direction, first meets a surface."""


class _Drawn(ABC):
    filters: tuple[str, ...] = ("best",)  # what the F key cycles through; any other falls back to the first
    debug_views: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # prefixes of the settings whose keys apply, such as "relief"

    @abstractmethod
    def upload(self, gpu: Gpu) -> None: ...

    def status(self, frame: Frame, point: Array | None) -> str:
        """Words for the status line, given what lies under the cursor: a position, or a texture's uv."""
        return ""

    def panel(self, frame: Frame, point: Array | None) -> Array | None:
        """RGBA bytes for a corner of the window, such as a legend."""
        return None

    def close(self) -> None:  # noqa: B027 (most have nothing to close)
        """Stop threads and close files."""


class Texture(_Drawn):
    """Answers shaders/common/footprint.glsl's question: the colour over a footprint."""

    @abstractmethod
    def variant(self, frame: Frame, finest: float) -> Variant:
        """Defines, with TEXTURE naming its GLSL file. `finest` is about the smallest pixel in view, in uv."""

    @abstractmethod
    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        """Set uniforms. Footprints are relative to `anchor`, a float64 uv near the eye."""

    def overlay(self, frame: Frame, meet: Meet) -> None:
        """Draw over the frame, once the surface that `meet` stands for is drawn."""

    def close_up(self, frame: Frame, point: Array | None, meet: Meet) -> Array | None:
        """In place of `panel`, one that needs the shape of the surface. `point` is a position."""
        return None

    def plain_pixels(self) -> tuple[Array, bool] | None:
        """RGBA bytes and whether they repeat, if this is an ordinary image."""
        return None


class Layer(_Drawn):
    """Draws premultiplied linear light with `frame_depth`. The depth test and blending are on, culling off."""

    @abstractmethod
    def bounds(self) -> Array:
        """The lowest and the highest corner: of one repeat, if it is endless."""

    @abstractmethod
    def draw(self, frame: Frame) -> None:
        """Draw into the bound framebuffer, and leave OpenGL's state as it was."""

    def prepare(self, frame: Frame) -> bool:
        """Stream in what the frame needs, once before its passes. False asks for another frame soon."""
        return True

    def plain_meshes(self, view: View, settings: Settings) -> list[PlainMesh] | None:
        """The layer as plain data for the software rasteriser, with no `upload`; None if it needs OpenGL.

        Give the same `pixels` array on every call: its mipmaps are kept for as long as it is.
        """
        return None

    def is_opaque(self, frame: Frame) -> bool:
        """Whether it writes a depth wherever it draws, and nothing shows through. The sky can then come after it."""
        return False

    def has_news(self) -> bool:
        """Whether data has come late that would change the last frame, though that asked for no other."""
        return False

    def buried(self, frame: Frame) -> float:
        """How far the frame's eye must rise to be out of ground that has grown over it."""
        return 0.0

    def clearance(self, eye: Array) -> float:
        """Roughly the distance to the nearest surface. It sets the speed of flight and the near plane."""
        low, high = self.bounds()
        outside = np.linalg.norm(eye - np.clip(eye, low, high))
        return float(max(outside, 0.05 * np.linalg.norm(high - low)))

    def constrain(self, frame: Frame, eye: Array) -> Array:
        """Where an eye that moves from `frame.view.eye` towards `eye` may go: above ground, say."""
        return eye
