"""A model's materials as the textures of surfaces. Images and pages go to the GPU when a view first needs them."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from viewer.atlases.options import Options
from viewer.core.arrays import Array
from viewer.core.mesh import CLAMP, MIRROR, Material, Mesh, TextureImage
from viewer.formats.mesh.common import BLENDED
from viewer.geometry.mesh.batches import Batches, Run
from viewer.geometry.mesh.mesh import MeshBuffers
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.render.grading import Grading
from viewer.render.surface import Surface
from viewer.scene.model.grading import holds_light
from viewer.textures.image import ImageTexture, SolidColour
from viewer.textures.lightmap.texture import AtlasView, Lightmap, LightPage
from viewer.textures.texture import AlphaMode, Texture

ATLAS_LEVELS = Options().mip_levels
"""How many reductions of an atlas are used. Deeper ones would mix charts across their gutters."""

_WHITE = SolidColour()


def alpha_mode(material: Material) -> AlphaMode:
    return "opaque" if material.alpha_cutoff is None else "blend" if material.alpha_cutoff <= BLENDED else "mask"


def texture_pixels(image: TextureImage, opaque: bool) -> Array:
    """The image as it is sampled. A mirrored texture is one that repeats together with its mirror image."""
    pixels = image.pixels
    if opaque and pixels[..., 3].min() < 255:
        pixels = pixels | np.array([0, 0, 0, 255], np.uint8)
    for axis, wrap in zip((1, 0), image.wrap, strict=True):
        if wrap == MIRROR:
            pixels = np.concatenate([pixels, np.flip(pixels, axis)], axis)
    return pixels


def texture_uvs(mesh: Mesh) -> Array | None:
    """Coordinates in `texture_pixels`; None if the mesh has no texture to show."""
    if mesh.material.texture is None or mesh.uvs is None:
        return None
    return mesh.uvs / np.where(np.equal(mesh.material.texture.wrap, MIRROR), 2, 1).astype(np.float32)


class UploadedModel:
    def __init__(self, gpu: Gpu, batches: Batches, name: str) -> None:
        self._gpu, self.batches, self._name = gpu, batches, name
        model = batches.model
        white = model.tone.white if model.tone else 1.0
        unit = np.float32(white if model.separate and not model.pages else 1)  # Lux at the vertices go in whites.
        self.buffers = MeshBuffers(
            gpu, batches, texture_uvs, lambda mesh: None if mesh.colours is None else mesh.colours / unit
        )
        # A file's pages are decoded only if a view needs them.
        self.page = cache(lambda number: LightPage(model.pages[number].lux, white, ATLAS_LEVELS))
        self._images: dict[object, ImageTexture] = {}

    def surfaces(self, frame: Frame, grading: Grading) -> list[Surface]:
        """The farthest first, which blending needs."""
        runs = self.batches.in_view(frame.view)
        if any(alpha_mode(self.batches.meshes[run.batch].material) == "blend" for run in runs):
            runs.sort(key=lambda run: -run.farthest)
        return [self._surface(frame, grading, run) for run in runs]

    def image(self, mesh: Mesh) -> ImageTexture:
        image, opaque = mesh.material.texture, mesh.material.alpha_cutoff is None
        assert image is not None
        if (key := (id(image.pixels), image.wrap, opaque)) not in self._images:
            repeat = (image.wrap[0] != CLAMP, image.wrap[1] != CLAMP)
            reductions = ATLAS_LEVELS if mesh.page is not None and not self.batches.model.separate else None
            self._images[key] = ImageTexture(texture_pixels(image, opaque), repeat, self._name, reductions)
            self._images[key].upload(self._gpu)
        return self._images[key]

    def _surface(self, frame: Frame, grading: Grading, run: Run) -> Surface:
        model, mesh = self.batches.model, self.batches.meshes[run.batch]
        material, toned, debugging = mesh.material, holds_light(model, mesh), frame.debug in ("charts", "density")
        textured = material.texture is not None and mesh.uvs is not None
        paged = mesh.page is not None and bool(model.pages)
        baked = mesh.page is not None and not model.separate
        sunlit = frame.lit and not (material.unlit or toned or debugging)
        texture: Texture = self.image(mesh) if textured else _WHITE
        if debugging:
            size = self.image(mesh).texels.size if textured else (0, 0)
            size = self.batches.page_size(mesh) if paged and model.separate else size
            texture = AtlasView(texture, size, grading.scale)
        elif paged and (model.separate or (grading.scale and textured)):  # A baked atlas's page is for false colour.
            texture = Lightmap(texture, self.page(mesh.page or 0))
        fields = {
            "uv": textured,
            "normal": sunlit or debugging,
            "colour": mesh.colours is not None and not debugging,
            "light": paged and model.separate,
            "chart": frame.debug == "charts",
            "chart box": textured and baked and not debugging and frame.settings["probes"] == "area",
        }
        one_sided = frame.settings["light.cutaway"] or not material.double_sided
        own = frame if sunlit else replace(frame, lit=False)
        call = self.buffers.draw_call(own, run, [name for name, needed in fields.items() if needed], one_sided)
        return Surface(
            own,
            call,
            texture,
            alpha=alpha_mode(material),
            tint=(*material.diffuse, 1.0 if material.alpha_cutoff is None else material.opacity),
            cutoff=material.alpha_cutoff,
            grading=None if debugging else replace(grading, holds_light=toned),
        )
