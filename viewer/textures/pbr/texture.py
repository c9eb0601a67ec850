"""A model's material over any base colour. Its GLSL side is shaders/textures/pbr/."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mesh import Material
from viewer.core.shading import Map, Shading
from viewer.gpu.device import Program
from viewer.gpu.frame import Frame
from viewer.gpu.images import ignores_gradients
from viewer.gpu.shaders import Variant
from viewer.streaming.image import StreamedImage
from viewer.textures.pbr.maps import NORMAL_MAPS, MapTexture
from viewer.textures.pbr.normals import LARGEST_DEVIATION
from viewer.textures.pbr.streamed_maps import StreamedMap
from viewer.textures.texture import Texture, Wrapper

_OTHER_MAPS = ("roughness", "metalness", "specular", "emission", "opacity", "transmission", "occlusion")
"""The first that a material has, after its normal map, lays out the probes."""


def is_glossy(shading: Shading, frame: Frame) -> bool:
    return frame.lit and shading.roughness is not None and bool(frame.settings["highlights"])


def maps_in_use(shading: Shading, frame: Frame) -> dict[str, Map]:
    """Those that can change the frame."""
    unused = set() if frame.lit else {*NORMAL_MAPS, "occlusion"}
    if not (is_glossy(shading, frame) or shading.transmission):
        unused |= {"roughness", "metalness", "specular", "transmission"}
    return {name: shading.maps[name] for name in (*NORMAL_MAPS, *_OTHER_MAPS) if name in shading.maps.keys() - unused}


@dataclass(frozen=True)
class _Sampler:
    texture: MapTexture | StreamedMap
    rows: tuple[tuple[float, ...], ...]  # pbr_across and pbr_down
    nearest: bool


class PbrTexture(Wrapper):
    """`uploaded` has each of `maps` on the GPU. The mesh's first coordinates come multiplied by `uv_scale`."""

    def __init__(
        self,
        base: Texture,
        material: Material,
        maps: dict[str, Map],
        uploaded: Mapping[str, MapTexture | StreamedMap],
        uv_scale: Array,
    ) -> None:
        super().__init__(base)
        assert material.shading is not None
        self._material, self._shading, self._maps = material, material.shading, maps
        self._of: dict[str, _Sampler] = {}
        for name, source in maps.items():
            texture = uploaded[name]
            rows = source.placement[:2] * texture.scale[:, None] / (*(np.ones(2) if source.second_uvs else uv_scale), 1)
            listed = tuple((*row, float(source.second_uvs)) for row in rows.tolist())
            self._of[name] = _Sampler(texture, listed, source.image.nearest)
        self._samplers = list(dict.fromkeys(self._of.values()))  # One image often holds three maps.
        self._streamed = [each.texture.image for each in self._samplers if isinstance(each.texture, StreamedMap)]

    @property
    def streamed_images(self) -> tuple[StreamedImage, ...]:
        return (*self.inner.streamed_images, *self._streamed)

    def variant(self, frame: Frame, finest: float) -> Variant:
        count = len(self._samplers)
        numbers = {name: self._samplers.index(self._of[name]) if name in self._of else count for name in _OTHER_MAPS}
        own = {
            "PBR_MAPS": count,
            "PBR_PROBES": count > 0 and frame.filter == "best",
            "PBR_NORMALS": bool(self._maps.keys() & NORMAL_MAPS),
            "PBR_HIGHLIGHTS": is_glossy(self._shading, frame),
            "PBR_LARGEST_DEVIATION": LARGEST_DEVIATION,
            **{f"PBR_{name.upper()}": number for name, number in numbers.items()},
        }
        variant = self.wrapping("textures/pbr/pbr.glsl", "PBR_BASE", frame, finest) | Variant(own)
        if self._streamed:
            variant |= self._streamed[0].variant(frame) | Variant(
                {"PBR_STREAMED": True, "PBR_STREAMING": StreamedImage.SHADER}
            )
        return variant

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        """A mesh's anchor is zero."""
        self.inner.bind(program, frame, anchor)
        material, shading = self._material, self._shading
        if self._samplers:
            whole = ((each.texture, each.nearest) for each in self._samplers if isinstance(each.texture, MapTexture))
            program.bind("pbr_maps", *(texture.filtered(frame, nearest) for texture, nearest in whole))
            for number, image in enumerate(self._streamed):
                image.bind(program, frame, anchor, f"pbr_images[{number}]")
            across, down = np.array([each.rows for each in self._samplers]).swapaxes(0, 1)
            program.set(pbr_across=across, pbr_down=down)
        by_alpha = "opacity" in self._of and self._of["opacity"].texture.has_alpha
        program.set(
            pbr_tint=material.diffuse,
            pbr_roughness=shading.roughness or 0.0,
            pbr_metalness=shading.metalness,
            pbr_reflectivity=shading.reflectivity,
            pbr_emission=shading.emission,
            pbr_occlusion=min(max(self._maps["occlusion"].strength, 0), 1) if "occlusion" in self._maps else 0.0,
            pbr_transmission=shading.transmission,
            pbr_opacity_channel=(0, 0, 0, 1) if by_alpha else (0, 1, 0, 0),
            pbr_cutoff=(material.alpha_cutoff or 0.0) if shading.transmission and material.is_mask else 0.0,
        )

    def can_defer(self, frame: Frame) -> bool:
        return not ignores_gradients(frame) if self._samplers else super().can_defer(frame)


class Pixelated(Wrapper):
    """An image of this size whose texels show as squares when it is magnified."""

    def __init__(self, base: Texture, size: Array) -> None:
        super().__init__(base)
        self._size = size

    def variant(self, frame: Frame, finest: float) -> Variant:
        return self.wrapping("textures/pbr/pixelated.glsl", "PIXELATED_BASE", frame, finest)

    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        self.inner.bind(program, frame, anchor)
        program.set(pixelated_size=self._size)
