"""What a material has besides its diffuse colour, in the terms of glTF's metallic-roughness model."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from viewer.core.arrays import Array
from viewer.core.texture_image import TextureImage

DIELECTRIC = 0.04
"""The share of the light that paint, plastic and glass mirror head on."""


@dataclass(frozen=True, eq=False)
class Map:
    image: TextureImage
    strength: float = 1.0  # of a normal, bump or occlusion map
    placement: Array = field(default_factory=lambda: np.eye(3))  # from the mesh's (u, v, 1) to the image's
    second_uvs: bool = False  # whether it goes by the mesh's `light_uvs`


@dataclass(frozen=True, eq=False)
class Shading:
    """A map multiplies the factor of its name. The emission and the specular colour are sRGB.

    | map | channel |
    | --- | --- |
    | normal | tangent space, with green up the image |
    | bump | a height or a normal map, whichever it proves to be |
    | roughness, metalness | green, blue |
    | occlusion, transmission | red |
    | emission | all three |
    | specular | all three for the reflectivity, and alpha for the glossiness, which is 1 - roughness |
    | opacity | alpha if it has any, or else green |
    """

    roughness: float | None = None  # None for a matt surface
    metalness: float = 0.0
    reflectivity: tuple[float, ...] = (DIELECTRIC,) * 3  # head on, where it is not metal
    emission: tuple[float, ...] = (0.0, 0.0, 0.0)
    transmission: float = 0.0
    maps: dict[str, Map] = field(default_factory=dict)
