"""Surfaces on the GPU. Buffers and pages go up when a view first needs them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from viewer.atlases.options import Options
from viewer.core.arrays import Array
from viewer.core.false_colour import LIMITS
from viewer.core.mesh import CLAMP, MIRROR, Material, Mesh, TextureImage
from viewer.core.tone import BURN
from viewer.formats.mesh.common import BLENDED
from viewer.geometry.mesh.batches import Batches
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.scene.model.grading import Grading, holds_light
from viewer.scene.model.prepass import Prepass, near_plane
from viewer.textures.image import set_filter, upload_colours

HEADLIGHT = 0.35
"""The share of a sunlit mesh's light that comes from the eye."""

ATLAS_LEVELS = Options().mip_levels
"""How many reductions of an atlas are used. Deeper ones would mix charts across their gutters."""

Run = tuple[int, list[list[int]]]
"""A batch's number, and stretches of its triangles."""

_HARDWARE_DEPTH = {"HARDWARE_DEPTH": True}
_HALF_FLOAT = {1: 0x822D, 4: 0x881A}  # GL_R16F and GL_RGBA16F
_LARGEST_HALF = 6e4


def is_blended(material: Material) -> bool:
    return material.alpha_cutoff is not None and material.alpha_cutoff <= BLENDED


def texture_pixels(texture: TextureImage, opaque: bool) -> Array:
    """The image as it is sampled. A mirrored texture is one that repeats together with its mirror image."""
    pixels = texture.pixels
    if opaque and pixels[..., 3].min() < 255:
        pixels = pixels | np.array([0, 0, 0, 255], np.uint8)
    for axis, wrap in zip((1, 0), texture.wrap, strict=True):
        if wrap == MIRROR:
            pixels = np.concatenate([pixels, np.flip(pixels, axis)], axis)
    return pixels


def texture_uvs(part: Mesh) -> Array | None:
    """Coordinates in `texture_pixels`; None if the part has no texture to show."""
    if part.material.texture is None or part.uvs is None:
        return None
    return part.uvs / np.where(np.equal(part.material.texture.wrap, MIRROR), 2, 1).astype(np.float32)


class Painter:
    def __init__(self, gpu: Gpu, surfaces: Batches, name: str) -> None:
        self.gpu, self.surfaces, self.name = gpu, surfaces, name
        self._centre = surfaces.bounds.mean(axis=0)
        self._buffers: dict[tuple[int, str], tuple[Any, str]] = {}
        self._arrays: dict[tuple[int, Program], Any] = {}
        self._textures: dict[object, Any] = {}
        self._prepass = Prepass(gpu)
        self._solid = np.array([batch.material.alpha_cutoff is None for batch in surfaces.batches])[
            surfaces.spans[:, 0]
        ]
        self._blended = np.array([is_blended(batch.material) for batch in surfaces.batches])

    def draw(self, frame: Frame, look: Grading) -> None:
        ctx, programs = self.gpu.ctx, _Programs(frame, look, self._centre)
        surfaces, view = self.surfaces, frame.view
        planes = view.frustum()
        planes[1:, :3] += view.axes[2] * 2 / view.focal * (not view.orthographic)  # a margin for jitter and lines
        seen = rest = surfaces.within(planes, view.eye)
        if (seen & self._solid).any() and (near := near_plane(surfaces, frame)):
            programs.near, rest = near, seen & ~self._solid
            with self._prepass.apart(frame, near) as target:
                target.color_mask = (False,) * 4
                for index, spans in self._runs(seen & self._solid & surfaces.large, view.eye):
                    self._set_state(frame, index)
                    self._render(programs.get("textures/lightmap/depth.frag", _HARDWARE_DEPTH), index, spans)
                target.color_mask = (True,) * 4
                self._shade(frame, look, programs, seen & self._solid, _HARDWARE_DEPTH)
        self._shade(frame, look, programs, rest, {})
        if frame.settings["light.wireframe"]:
            ctx.enable_only(ctx.DEPTH_TEST | ctx.BLEND | (ctx.CULL_FACE if frame.settings["light.cutaway"] else 0))
            ctx.wireframe = True
            for index, spans in self._runs(seen, view.eye):
                self._render(programs.get("geometry/wireframe.frag", {}), index, spans)
            ctx.wireframe = False
        ctx.enable_only(ctx.DEPTH_TEST | ctx.BLEND)

    def _shade(self, frame: Frame, look: Grading, programs: _Programs, clusters: Array, more: dict[str, bool]) -> None:
        for index, spans in self._runs(clusters, frame.view.eye):
            batch = self.surfaces.batches[index]
            self._set_state(frame, index)
            program = programs.get("textures/lightmap/surface.frag", self._defines(frame, look, batch) | more)
            self._bind(program, frame, look, batch)
            self._render(program, index, spans)

    def _set_state(self, frame: Frame, index: int) -> None:
        ctx = self.gpu.ctx
        one_sided = frame.settings["light.cutaway"] or not self.surfaces.batches[index].material.double_sided
        ctx.enable_only(
            ctx.DEPTH_TEST | (ctx.BLEND if self._blended[index] else 0) | (ctx.CULL_FACE if one_sided else 0)
        )

    def _runs(self, clusters: Array, eye: Array) -> Iterator[Run]:
        """The chosen clusters, batch by batch. Blended ones come last, the farthest first."""
        surfaces, seen = self.surfaces, np.flatnonzero(clusters)
        if not len(seen):
            return
        batch, first, end = surfaces.spans[seen].T
        opens = np.flatnonzero(np.append(True, (np.diff(seen) != 1) | (np.diff(batch) != 0)))
        runs: dict[int, list[list[int]]] = {}
        for index, *span in np.stack([batch[opens], first[opens], end[np.append(opens[1:], 0) - 1]], axis=1).tolist():
            runs.setdefault(index, []).append(span)
        farthest = np.zeros(len(self._blended))
        if self._blended.any():
            np.maximum.at(farthest, batch, np.linalg.norm(surfaces.boxes[seen].mean(axis=1) - eye, axis=1))
        yield from sorted(runs.items(), key=lambda run: (self._blended[run[0]], -farthest[run[0]]))

    def _defines(self, frame: Frame, look: Grading, batch: Mesh) -> dict[str, bool]:
        model, material = self.surfaces.model, batch.material
        toned, paged = holds_light(model, batch), batch.page is not None and bool(model.pages)
        false_colour = look.scale is not None and frame.debug == "off"
        shaded = frame.lit and not (material.unlit or toned)
        return {
            "TEXTURED": material.texture is not None and batch.uvs is not None,
            "COLOURS": batch.colours is not None,
            "PAGE": paged and (model.separate or false_colour),
            "PAGE_APART": paged and model.separate,
            "GREY_PAGE": paged and (model.separate or false_colour) and model.pages[batch.page or 0].lux.shape[2] == 1,
            "HOLDS_LIGHT": toned,
            "SHADED": shaded,
            "NORMALS": shaded and batch.normals is not None,
            "CUT_OUT": material.alpha_cutoff is not None,
            "BLENDED": is_blended(material),
            "REGRADE": not toned and look.shown != look.own,
            "OWN_CURVED": look.own.curve == "photographic",
            "CURVED": look.shown.curve == "photographic",
            "FALSE_COLOUR": false_colour,
            "MEASURES_LUX": false_colour and look.measures_lux,
            "HAZE": frame.haze > 0,
        }

    def _bind(self, program: Program, frame: Frame, look: Grading, batch: Mesh) -> None:
        material = batch.material
        program.set(surface_colour=(*material.diffuse, material.opacity), surface_cutoff=material.alpha_cutoff or 0.0)
        if "surface_texels" in program and material.texture:
            texture = self.colours(batch)
            set_filter(texture, frame.filter)
            program.bind("surface_texels", texture, 0)
        if "surface_page" in program and batch.page is not None:
            page = self.page(batch.page, look.own.white)
            set_filter(page, "trilinear" if frame.filter == "best" else frame.filter)
            program.bind("surface_page", page, 1)

    def colours(self, batch: Mesh) -> Any:
        texture, opaque = batch.material.texture, batch.material.alpha_cutoff is None
        assert texture is not None
        key = (id(texture.pixels), texture.wrap, opaque)
        if key not in self._textures:
            uploaded = upload_colours(self.gpu, texture_pixels(texture, opaque), repeat=True, name=self.name)
            uploaded.repeat_x, uploaded.repeat_y = (wrap != CLAMP for wrap in texture.wrap)
            if batch.page is not None and not self.surfaces.model.separate:
                uploaded.build_mipmaps(0, ATLAS_LEVELS)
            self._textures[key] = uploaded
        return self._textures[key]

    def page(self, number: int, white: float) -> Any:
        """A page in whites, not lux: sunlight is past the range of half floats."""
        if number not in self._textures:
            lux = self.surfaces.model.pages[number].lux
            while max(lux.shape[:2]) > self.gpu.max_texture_size:
                lux = lux[::2, ::2]
            height, width, channels = lux.shape
            values = np.ones((height, width, 1 if channels == 1 else 4), np.float32)
            np.minimum(lux / np.float32(white), _LARGEST_HALF, out=values[..., :channels])
            channels = values.shape[2]
            page = self.gpu.ctx.texture(
                (width, height), channels, values, dtype="f4", internal_format=_HALF_FLOAT[channels]
            )
            page.repeat_x = page.repeat_y = False
            page.build_mipmaps(0, ATLAS_LEVELS)
            self._textures[number] = self.gpu.keep(page, values.nbytes * 2 // 3)
        return self._textures[number]

    def vertex_array(self, program: Program, index: int) -> Any:
        if (index, program) not in self._arrays:
            names = ("in_position", "in_uv", "in_atlas_uv", "in_colour", "in_normal", "in_chart")
            content = [(*self._buffer(index, name), name) for name in names if name in program]
            array = self.gpu.ctx.vertex_array(program.linked, content, self._buffer(index, "indices")[0])
            self._arrays[index, program] = self.gpu.keep(array)
        return self._arrays[index, program]

    def _render(self, program: Program, index: int, spans: list[list[int]]) -> None:
        array = self.vertex_array(program, index)
        for first, end in spans:
            array.render(first=3 * first, vertices=3 * (end - first))

    def _buffer(self, index: int, name: str) -> tuple[Any, str]:
        if (index, name) not in self._buffers:
            values = self._attribute(index, name).astype(np.uint32 if name == "indices" else np.float32)
            self._buffers[index, name] = self.gpu.buffer(values), f"{values[0].size}f"
        return self._buffers[index, name]

    def _attribute(self, index: int, name: str) -> Array:
        surfaces, batch = self.surfaces, self.surfaces.batches[index]
        match name:
            case "indices":
                values: Array | None = batch.triangles
            case "in_position":
                values = batch.positions - self._centre
            case "in_uv":
                values = texture_uvs(batch)
            case "in_atlas_uv":
                values = surfaces.atlas_uvs(batch)
            case "in_colour":
                in_lux = surfaces.model.separate and not surfaces.model.pages and surfaces.model.tone
                values = (
                    batch.colours / np.float32(in_lux.white) if in_lux and batch.colours is not None else batch.colours
                )
            case "in_normal":
                values = batch.normals
            case _:
                values = surfaces.charts[index]
        assert values is not None, name
        return values


class _Programs:
    """The programs of one frame, each given the frame's uniforms once."""

    def __init__(self, frame: Frame, look: Grading, centre: Array) -> None:
        self._frame, self._look, self._centre = frame, look, centre
        self.near = 0.0
        self._ready: dict[object, Program] = {}

    def get(self, fragment: str, defines: dict[str, bool]) -> Program:
        key = (fragment, *defines.values())
        if key not in self._ready:
            frame, look = self._frame, self._look
            variant = Variant({**defines, "BURN": BURN, "HEADLIGHT": HEADLIGHT, "SCALE_LIMITS": LIMITS})
            program = self._ready[key] = frame.program("textures/lightmap/surface.vert", fragment, variant)
            program.set(
                surface_origin=self._centre - frame.view.eye,
                surface_near=self.near,
                tone_gain=look.own.white / look.shown.white,
                scale_unit=look.own.white if look.measures_lux else 100.0,
                **(look.scale.uniforms if look.scale else {}),
            )
        return self._ready[key]
