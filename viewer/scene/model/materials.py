"""A model's materials as the textures of surfaces. Images and pages go to the GPU when a view first needs them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from viewer.atlases.options import Options
from viewer.core.arrays import Array
from viewer.core.mesh import MIRROR, Material, Mesh
from viewer.core.settings import Settings
from viewer.core.shading import Map
from viewer.geometry.draw_call import DrawCall
from viewer.geometry.mesh.batches import Batches, Run
from viewer.geometry.mesh.mesh import MeshBuffers
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Frame
from viewer.render.grading import Grading
from viewer.render.surface import Surface
from viewer.scene.model.grading import holds_light
from viewer.scene.model.images import ModelImages, Residency
from viewer.scene.model.translucency import Stage, cutoff_at, stages
from viewer.streaming.image import StreamedImage
from viewer.textures.image import SolidColour
from viewer.textures.lightmap.texture import AtlasView, Lightmap, LightPage
from viewer.textures.pbr.maps import NORMAL_MAPS
from viewer.textures.pbr.texture import PbrTexture, Pixelated, is_glossy, maps_in_use
from viewer.textures.texture import Texture

ATLAS_LEVELS = Options().mip_levels
"""How many reductions of an atlas are used. Deeper ones would mix charts across their gutters."""

_WHITE = SolidColour()


def is_sunlit(mesh: Mesh, settings: Settings) -> bool:
    """Whether it takes the sun and sky, as far as its material and its vertex colours go."""
    painted = mesh.colours is not None and mesh.material.shading is not None
    return not mesh.material.unlit and not (painted and settings["vertex_colours"] == "light")


def uv_scale(material: Material) -> Array:
    """From a mesh's coordinates to those of `texture_pixels`."""
    return np.where(np.equal(material.texture.wrap if material.texture else (0, 0), MIRROR), 0.5, 1).astype(np.float32)


def texture_uvs(mesh: Mesh) -> Array | None:
    return None if mesh.uvs is None else mesh.uvs * uv_scale(mesh.material)


class UploadedModel:
    def __init__(self, gpu: Gpu, batches: Batches, name: str, residency: Residency) -> None:
        self._gpu, self.batches = gpu, batches
        model = batches.model
        white = model.tone.white if model.tone else 1.0
        unit = np.float32(white if model.separate and not model.pages else 1)  # Lux at the vertices go in whites.
        self.buffers = MeshBuffers(
            gpu, batches, texture_uvs, lambda mesh: None if mesh.colours is None else mesh.colours / unit
        )
        self.images = ModelImages(gpu, model, name, residency)

    def surfaces(self, frame: Frame, grading: Grading) -> list[Surface]:
        meshes, runs = self.batches.meshes, self.batches.in_view(frame.view)
        if frame.of_sun:
            faces = (self.buffers.unsorted(run) for run in runs if meshes[run.batch].corners == 3)
            return [self._surface(frame, grading, run, "opaque") for run in faces]
        runs = [self.buffers.sorted(run, frame.view) if meshes[run.batch].material.is_blended else run for run in runs]
        ordered = stages(runs, lambda run: meshes[run.batch].material, lambda run: run.farthest)
        return [self._surface(frame, grading, run, stage) for run, stage in ordered]

    def image(self, mesh: Mesh) -> Texture:
        assert mesh.material.texture is not None
        reductions = ATLAS_LEVELS if mesh.page is not None and not self.batches.model.separate else None
        return self.images.colour(mesh.material.texture, mesh.material.alpha_cutoff is None, reductions)

    def page(self, number: int) -> LightPage | StreamedImage:
        return self.images.page(number, ATLAS_LEVELS)

    def _material(self, frame: Frame, mesh: Mesh) -> tuple[Texture, dict[str, Map]]:
        """With those of its maps that the frame uses."""
        material, shading, image = mesh.material, mesh.material.shading, mesh.material.texture
        texture: Texture = _WHITE if image is None or mesh.uvs is None else self.image(mesh)
        if image and image.nearest and texture is not _WHITE and frame.filter != "bilinear":
            texture = Pixelated(texture, image.size / uv_scale(material))
        if shading is None:
            return texture, {}
        maps = maps_in_use(shading, frame).items()
        usable = {name: each for name, each in maps if (mesh.light_uvs if each.second_uvs else mesh.uvs) is not None}
        if usable or is_glossy(shading, frame) or any(shading.emission) or shading.transmission:
            uploaded = (self.images.shadow_maps if frame.of_sun else self.images.maps)(usable)
            usable = {name: usable[name] for name in uploaded}
            texture = PbrTexture(texture, material, usable, uploaded, uv_scale(material))
        return texture, usable

    def _surface(self, frame: Frame, grading: Grading, run: Run, stage: Stage) -> Surface:
        model, mesh = self.batches.model, self.batches.meshes[run.batch]
        material, toned, debugging = mesh.material, holds_light(model, mesh), frame.debug in ("charts", "density")
        textured = material.texture is not None and mesh.uvs is not None
        paged = mesh.page is not None and bool(model.pages)
        baked = mesh.page is not None and not model.separate
        unseen = frame.of_sun or stage in ("solid parts", "depth")
        sunlit = frame.lit and is_sunlit(mesh, frame.settings) and not (toned or debugging or unseen)
        own = frame if sunlit else replace(frame, lit=False)
        texture, maps = self._material(own, mesh)
        if debugging:
            size = material.texture.size / uv_scale(material) if material.texture and textured else (0, 0)
            size = self.batches.page_size(mesh) if paged and model.separate else size
            texture = AtlasView(texture, (int(size[0]), int(size[1])), grading.scale)
        elif paged and (model.separate or (grading.scale and textured)):  # A baked atlas's page is for false colour.
            texture = Lightmap(texture, self.page(mesh.page or 0))
        bumpy = bool(maps.keys() & NORMAL_MAPS)
        fields = {
            "uv": textured or (bool(maps) and mesh.uvs is not None),
            "normal": sunlit or debugging,
            "tangent": bumpy,
            "normal map": bumpy,
            "colour": mesh.colours is not None and not debugging,
            "light": (paged and model.separate) or any(each.second_uvs for each in maps.values()),
            "chart": frame.debug == "charts",
            "chart box": textured and baked and not debugging and frame.settings["probes"] == "area",
        }
        one_sided = frame.settings["light.cutaway"] or not material.double_sided
        call = self.buffers.draw_call(own, run, [name for name, needed in fields.items() if needed], one_sided)
        return Surface(
            own,
            call if stage == "opaque" else replace(call, draw=partial(self._draw_only, stage != "blended", call)),
            texture,
            alpha="blend" if material.is_blended else "mask" if material.is_mask else "opaque",
            tint=(*material.diffuse, 1.0 if material.alpha_cutoff is None else material.opacity),
            cutoff=cutoff_at(stage, material),
            grading=None if debugging else replace(grading, holds_light=toned),
        )

    def _draw_only(self, depth: bool, call: DrawCall, program: Program) -> None:
        """Only the depth, or only the colour."""
        ctx = self._gpu.ctx
        ctx.fbo.depth_mask = depth
        ctx.blend_func = (ctx.ZERO, ctx.ONE) if depth else (ctx.ONE, ctx.ONE_MINUS_SRC_ALPHA)
        try:
            call.draw(program)
        finally:
            ctx.fbo.depth_mask = True
            ctx.blend_func = ctx.ONE, ctx.ONE_MINUS_SRC_ALPHA
