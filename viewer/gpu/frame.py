"""Everything that a layer needs in order to draw once. Its GLSL side is shaders/common/frame.glsl."""

from __future__ import annotations

from dataclasses import dataclass

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.settings import Settings
from viewer.core.view import DEPTH_OCTAVES, View
from viewer.gpu.device import Gpu, Program
from viewer.gpu.shaders import Variant

TRUTH = "truth"
"""The filter of each of the `--samples` passes: one point, at the finest level, with no prefiltering."""


@dataclass(frozen=True, eq=False)
class Frame:
    """Positions and directions are in the layer's own coordinates."""

    gpu: Gpu
    view: View
    settings: Settings
    filter: str  # one that the layer lists, or TRUTH
    debug: str  # one that the layer lists, or "off"
    lit: bool
    background: Rgba
    sun: Array  # towards it
    up: Array
    haze: float  # extinction to a world unit
    interactive: bool = False  # if so, never wait for data: draw what is at hand
    cursor: tuple[float, float] | None = None  # in pixels

    def program(self, vertex: str, fragment: str, variant: Variant | None = None) -> Program:
        """A program with this frame's uniforms set, and LIT, FILTER_<NAME> and DEBUG_<NAME> defined."""
        own = {
            "LIT": self.lit,
            "ORTHOGRAPHIC": self.view.orthographic,
            "DEPTH_OCTAVES": float(DEPTH_OCTAVES),
            _macro("FILTER", self.filter): True,
            _macro("DEBUG", self.debug): True,
        }
        program = self.gpu.program(vertex, fragment, Variant(own) | (variant or Variant()))
        view = self.view
        program.set(
            frame_axes=view.axes,
            frame_half=view.half,
            frame_size=view.size,
            frame_jitter=(view.jitter[0], -view.jitter[1]),
            frame_near=view.near,
            frame_sun=self.sun,
            frame_up=self.up,
            frame_haze=self.haze,
            frame_lod=self.settings["lod"],
        )
        return program


def _macro(prefix: str, name: str) -> str:
    return f"{prefix}_{name.upper().replace('-', '_')}"
