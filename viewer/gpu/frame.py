"""Everything that a drawable needs in order to draw once. Its GLSL side is shaders/common/frame.glsl."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.settings import Settings
from viewer.core.view import DEPTH_OCTAVES, View
from viewer.gpu.device import Gpu, Program, flattened
from viewer.gpu.shaders import Variant

TRUTH = "truth"
"""The filter of each of the `--samples` passes: one point, at the finest level, with no prefiltering."""


@dataclass(frozen=True)
class Controls:
    """The filters, debug views and groups of settings that a drawable or a texture supports."""

    filters: tuple[str, ...] = ()  # what the F key cycles through; any other filter falls back to the first
    debug_views: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # prefixes of settings, such as "relief", or whole names

    def __or__(self, other: Controls) -> Controls:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Controls(*(tuple(dict.fromkeys(own + others)) for own, others in pairs))


class SharedUniforms(NamedTuple):
    """Values and textures, by name, that every program of a frame may use."""

    values: Mapping[str, object]
    textures: Mapping[str, object]


@dataclass(frozen=True, eq=False)
class Frame:
    """Positions and directions are in the drawable's own coordinates."""

    gpu: Gpu
    view: View
    settings: Settings
    lit: bool  # by the sun and sky
    background: Rgba
    sun: Array  # towards it
    up: Array
    fog: float = 0.0  # extinction per world unit
    headlight: float = 0.0  # the share of the light that comes from the eye
    filter: str = "best"  # or TRUTH
    debug: str = "off"
    interactive: bool = False  # if so, never wait for data: draw what is at hand
    moving: bool = False  # if so it is one of a flight, and hurried: it need not have all that a still frame would
    shadows: SharedUniforms | None = None  # those of shaders/render/shadows.glsl, if shadows are on
    of_sun: bool = False  # whether it draws a shadow map

    @property
    def antialiased(self) -> bool:
        """Whether further passes may add samples to the outlines. The truth has samples of its own."""
        return bool(self.settings["antialias"]) and self.filter != TRUTH

    def limited_to(self, controls: Controls) -> Frame:
        """With the settings' filter and debug view, where `controls` has them."""
        filters, chosen = controls.filters or ("best",), self.settings["filter"]
        chosen = TRUTH if self.filter == TRUTH else chosen if chosen in filters else filters[0]
        debug = self.settings["debug"] if self.settings["debug"] in controls.debug_views else "off"
        return self if (chosen, debug) == (self.filter, self.debug) else replace(self, filter=chosen, debug=debug)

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
        self.bind(program)
        return program

    def bind(self, program: Program) -> None:
        if program.uniforms_set_for is not self.view:
            program.uniforms_set_for = self.view  # Each frame of each drawable has a View of its own.
            program.set(**self._uniforms)
        for name, texture in self.shadows.textures.items() if self.shadows else ():
            program.bind(name, texture)

    @cached_property
    def _uniforms(self) -> dict[str, object]:
        view = self.view
        (width, height), (columns, rows), (x, y) = view.size, view.sparse_size, view.sparse_shift.tolist()
        across, up = columns * view.stride, rows * view.stride
        return {
            "frame_axes": flattened(view.axes),
            "frame_half_extent": view.half,
            "frame_size": view.size,
            "frame_jitter": (view.jitter[0], -view.jitter[1]),
            "frame_footprint": 1.0,
            "frame_near": view.near,
            "frame_sun": flattened(self.sun),
            "frame_up": flattened(self.up),
            "frame_lod": self.settings["lod"],
            "frame_stride": float(view.stride),
            "frame_shift": (x, y),
            "frame_to_sparse": (width / across, height / up, (width - 2 * x) / across - 1, (height - 2 * y) / up - 1),
            **(self.shadows.values if self.shadows else {}),
        }


def _macro(prefix: str, name: str) -> str:
    return f"{prefix}_{name.upper().replace('-', '_')}"
