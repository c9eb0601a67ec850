"""A texture that has depth, and filters its own shading. Its GLSL side is shaders/textures/relief/relief.glsl."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.texel_probe import TexelProbe
from viewer.formats.image.maps import Map
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import TRUTH, Controls, Frame
from viewer.gpu.images import ignores_gradients, set_filter
from viewer.gpu.interfaces import StatusSource
from viewer.gpu.shaders import Variant
from viewer.textures.relief import layout, magnifier
from viewer.textures.relief.atlas import upload_atlas
from viewer.textures.relief.prepared import Prepared
from viewer.textures.relief.pyramid import maximum_pyramid, span
from viewer.textures.relief.settings import DEBUG_VIEWS
from viewer.textures.texture import Intersect, Magnifier, Texture, material_shader

_FILTER_FILES = {
    "best": "best",
    **dict.fromkeys(("nearest", "bilinear", "trilinear", "aniso"), "plain"),
    **dict.fromkeys(("ewa", "ewa-visible", "ewa-visible-fast"), "ewa"),
}
_LEGENDS = {
    "hidden": "hidden share of the footprint: blue none, green half, red all",
    "steps": "steps a pixel: blue 8, green 64, red 512",
}


class ReliefTexture(Texture, StatusSource, Magnifier):
    """`depth`, in repeats, overrides the setting relief.depth.

    One that is `abutting` fills the pixels on its plane's edge, so that no seam shows beside the next plane.
    """

    controls = Controls(tuple(_FILTER_FILES), DEBUG_VIEWS, ("relief",))

    def __init__(self, prepared: Prepared, depth: float | None = None) -> None:
        self.prepared, self.depth = prepared, depth
        self.size: tuple[int, int] = prepared.size  # of the colour map, whose shape a repeat should be given
        self.abutting = False
        self.maps: dict[str, Map] = {}  # the files that it was made from, by role
        self._probes: dict[str, TexelProbe] = {}
        self._owner: Gpu | None = None
        self._textures: dict[str, Any] = {}
        self._uniforms: dict[str, Any] = {}

    def upload(self, gpu: Gpu) -> None:
        if self._owner is gpu:  # several surfaces may share one texture
            return
        self._owner, arrays = gpu, self.prepared.take()
        # The largest go first: a driver may hold a texture twice while it makes the mipmaps.
        textures = self._textures
        textures["relief_colours"] = gpu.texture(arrays.pop("colours"), srgb=True, mipmaps=True)
        textures["relief_normals"] = gpu.texture(arrays.pop("normals"), mipmaps=True)
        heights = arrays.pop("heights")
        textures["relief_max_mipmap"] = gpu.texture(maximum_pyramid(heights)[..., None])
        textures["relief_heights"] = gpu.texture(heights[..., None], "nu2")
        set_filter(textures["relief_max_mipmap"], "nearest")
        set_filter(textures["relief_heights"], "bilinear")
        self._uniforms = {"relief_size": heights.shape[::-1], "relief_span": float(span(heights))}
        del heights
        if not self.prepared.flat:
            self._upload_tables(gpu, arrays)

    def _upload_tables(self, gpu: Gpu, arrays: dict[str, Array]) -> None:
        def levels(name: str) -> dict[int, Array]:
            return {int(key[len(name) :]): arrays.pop(key) for key in list(arrays) if key.startswith(name)}

        textures, uniforms = self._textures, self._uniforms
        textures["relief_visible_colours"], uniforms["relief_table_rects"] = upload_atlas(gpu, levels("looks"), True)
        textures["relief_visible_normals"] = upload_atlas(gpu, levels("facings"))[0]
        textures["relief_horizons"], uniforms["relief_horizon_rects"] = upload_atlas(gpu, levels("horizons"))
        textures["relief_shadow_odds"] = gpu.texture(arrays["odds"])

    def variant(self, frame: Frame, finest: float) -> Variant:
        name = "ewa" if frame.debug == "hidden" else "plain" if frame.filter == TRUTH else _FILTER_FILES[frame.filter]
        name = "plain" if name == "best" and self.prepared.flat else name
        own = {
            "RELIEF_FILTER": f"textures/relief/{name}.glsl",
            "TEXTURE_HAS_BORDER": self.abutting,
            "RELIEF_FINE": name == "best" and frame.settings["relief.fine"],
            "RELIEF_PROBES": _own_probes(frame),
            "RELIEF_SHADOWS": frame.lit and frame.settings["relief.shadows"] and not self.prepared.flat,
            "RELIEF_GLOSS": frame.lit and self.prepared.glossy and frame.settings["highlights"],
        }
        return material_shader("textures/relief/relief.glsl") | Variant(own | layout.DEFINES)

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        # An ellipse fetches texels of coarser levels, which is undefined under a filter that has no mipmaps.
        ellipse = frame.debug == "hidden" or "magnifier_position" in program
        for name in ("relief_colours", "relief_normals"):
            set_filter(self._textures[name], "trilinear" if ellipse or _own_probes(frame) else frame.filter)
        for name, texture in self._textures.items():
            program.bind(name, texture)
        depth, sloped = self.thickness(frame), self.prepared.sloped
        program.set(
            relief_anchor=anchor % 1,
            relief_depth=depth,
            relief_slope_scale=depth / sloped if sloped else 1.0,
            relief_hurried=frame.moving and frame.view.stride > 1,
            relief_least_skylight=float(not frame.settings["relief.occlusion"]),
            **self._uniforms,
        )

    def status(self, frame: Frame, point: Array | None) -> str:
        words = [f"relief depth {self.thickness(frame):g}", _LEGENDS.get(frame.debug)]
        if frame.settings["relief.magnifier"] or frame.debug == "magnifier":
            words.append(magnifier.LEGEND)
        return "  |  ".join(filter(None, words))

    def texel(self, role: str, uv: Array) -> str:
        """A map's own value, in words. The first of each is slow, as its file is read again."""
        if role not in self.maps:
            x, y = np.minimum(uv % 1 * self.size, np.subtract(self.size, 1)).astype(int).tolist()
            return "texel {}, {}: R {}  G {}  B {}".format(x, y, *self._opaque_colours[y, x]) * (role == "colour")
        if role not in self._probes:
            with self.maps[role].open() as image:
                self._probes[role] = TexelProbe(self.maps[role].content(), image.header)
        return self._probes[role].status(uv)

    def draw_magnifier(self, frame: Frame, intersect: Intersect) -> None:
        if frame.debug == "magnifier" and (seen := magnifier.surface_point_under(frame, intersect, None)):
            magnifier.draw_inset(frame, seen, self.bind)

    def magnifier_panel(self, frame: Frame, point: Array | None, intersect: Intersect) -> Array | None:
        if not frame.settings["relief.magnifier"]:
            return None
        pixel = None if point is None else tuple(frame.view.project(point)[:2])
        if (seen := magnifier.surface_point_under(frame, intersect, pixel)) is None:
            return None
        # The cursor may be on something in front of this surface.
        if point is not None and np.linalg.norm(point - frame.view.eye) < 0.999 * np.linalg.norm(
            seen.position - frame.view.eye
        ):
            return None
        return magnifier.draw_panel(frame, seen, self.bind)

    def as_image(self) -> tuple[Array, bool]:
        return self._opaque_colours, True

    @cached_property
    def _opaque_colours(self) -> Array:
        return self.prepared.take()["colours"] | np.array([0, 0, 0, 255], np.uint8)

    def thickness(self, frame: Frame) -> float:
        if self.prepared.flat:
            return 0.0
        return float(frame.settings["relief.depth"] if self.depth is None else self.depth)


def _own_probes(frame: Frame) -> bool:
    """A sampler that blots every occlusion edge would be an unfair baseline, so the shader probes in its place."""
    return ignores_gradients(frame) and frame.gpu.software
