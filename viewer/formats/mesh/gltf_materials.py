"""glTF's materials, textures and images. Use it inside `checked`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import warn
from viewer.core.mesh import BLENDED, CLAMP, MIRROR, REPEAT, Material, Page, TextureImage
from viewer.core.shading import Map, Shading
from viewer.core.transforms import Z, rotation
from viewer.formats.mesh.common import decode_texture
from viewer.formats.mesh.gltf_file import GltfFile, Json, extension
from viewer.formats.mesh.pages import ImagePage, kept_pages

IMAGE_EXTENSIONS = ("EXT_texture_webp", "KHR_texture_basisu", "EXT_texture_avif", "MSFT_texture_dds")
_NEAREST = 9728


class Coordinates(NamedTuple):
    """The texture coordinates that a material reads."""

    first: int  # the n of TEXCOORD_n
    placement: Array  # 3 x 3: the first set's transform, which goes into a mesh's `uvs`
    second: int | None = None


class MaterialReader:
    """Each material, texture and image is made once."""

    def __init__(self, file: GltfFile) -> None:
        self.file = file
        self._materials: dict[int | None, tuple[Material, Coordinates]] = {
            None: (Material(double_sided=False), Coordinates(0, np.eye(3)))
        }
        self._textures: dict[int, TextureImage | None] = {}
        self._images: dict[int | None, TextureImage | None] = {}
        self._light_maps: dict[Material, Json] = {}
        self._pages: dict[tuple[TextureImage, float], int] = {}
        self._unlit: dict[Material, Material] = {}

    def read(self, index: int | None) -> tuple[Material, Coordinates]:
        if index is not None and index not in self._materials:
            self._materials[index] = self._material(self.file.item("materials", index))
        return self._materials[index]

    def unlit(self, material: Material) -> Material:
        return self._unlit.setdefault(material, replace(material, unlit=True, shading=None))

    def light_page(self, material: Material) -> int | None:
        """The place among `light_pages` of a material's MOZ_lightmap."""
        if (light := self._light_maps.get(material)) is None:
            return None
        texture, intensity = self._texture(light["index"]), float(light.get("intensity", 1))
        if not 0 <= intensity < 1e9:
            raise ValueError("a light map's intensity is out of range")
        return None if texture is None else self._pages.setdefault((texture, intensity), len(self._pages))

    def light_pages(self) -> list[Page]:
        kept = kept_pages()
        return [ImagePage(texture, intensity, kept) for texture, intensity in self._pages]

    def _material(self, described: Json) -> tuple[Material, Coordinates]:
        glows, light = _only_glows(described), extension(described, "MOZ_lightmap")
        unlit = glows or "KHR_materials_unlit" in described.get("extensions", {})
        factor, slot = _diffuse(described)
        red, green, blue, opacity = _factors([*factor, 1][:4], 1e6)
        slots = {} if unlit or light else _slots(described)
        coordinates = Coordinates(*_coordinates(slot or next(iter(slots.values()), {})))
        if light:
            coordinates = coordinates._replace(second=light.get("texCoord", 1))
        maps, coordinates = self._maps(slots, coordinates)
        if any(key.endswith("Texture") for key in extension(described, "KHR_materials_specular")):
            self.file.left_out.add("specular maps")
        cutoff = {"MASK": _cutoff(described), "BLEND": BLENDED}.get(described.get("alphaMode", "OPAQUE"))
        material = Material(
            str(described.get("name", "")),
            (red, green, blue),
            self._texture(slot["index"]) if slot else None,
            unlit=unlit,
            double_sided=bool(described.get("doubleSided")),
            opacity=1.0 if cutoff is None else min(opacity, 1.0),
            alpha_cutoff=cutoff,
            shading=None if unlit or light else _shading(described, maps, slots.keys() - maps.keys()),
        )
        if light:
            self._light_maps[material] = light
        return material, coordinates

    def _maps(self, slots: dict[str, Json], coordinates: Coordinates) -> tuple[dict[str, Map], Coordinates]:
        """A mesh has two sets of coordinates, and the first has been through the base colour's transform."""
        maps, invertible = {}, abs(np.linalg.det(coordinates.placement)) > 1e-30
        for name, slot in slots.items():
            number, placement = _coordinates(slot)
            second = not (number == coordinates.first and invertible)
            if not second:
                same = np.array_equal(placement, coordinates.placement)
                placement = np.eye(3) if same else placement @ np.linalg.inv(coordinates.placement)
            elif coordinates.second not in (None, number):
                self.file.left_out.add("maps on a third set of texture coordinates")
                continue
            else:
                coordinates = coordinates._replace(second=number)
            if image := self._texture(slot["index"]):
                strength = np.nan_to_num(float(slot.get("scale" if name == "normal" else "strength", 1))).clip(
                    -1e3, 1e3
                )
                maps[name] = Map(image, float(strength), placement, second)
        return maps, coordinates

    def _texture(self, index: int) -> TextureImage | None:
        if index not in self._textures:
            self._textures[index] = self._read_texture(self.file.item("textures", index))
        return self._textures[index]

    def _read_texture(self, texture: Json) -> TextureImage | None:
        places = (texture, *(extension(texture, name) for name in IMAGE_EXTENSIONS))
        source = next((place["source"] for place in places if "source" in place), None)
        if source not in self._images:
            self._images[source] = self._read_image(source)
        if (image := self._images[source]) is None:
            return None
        sampler = self.file.item("samplers", texture["sampler"]) if "sampler" in texture else {}
        across, down = (sampler[key] if sampler.get(key) in (CLAMP, MIRROR) else REPEAT for key in ("wrapS", "wrapT"))
        return replace(image, wrap=(across, down), nearest=sampler.get("magFilter") == _NEAREST)

    def _read_image(self, source: int | None) -> TextureImage | None:
        file = self.file
        image: Json = {"uri": ""} if source is None else file.item("images", source)
        content = file.resource(image["uri"]) if "uri" in image else file.content(image["bufferView"])
        if content is None:
            warn(f"{file.path}: the texture {image['uri'][:200]} was not found, and is left out.")
            return None
        return decode_texture(content, f"{file.path}, image {source}", managed=False)


def _factors(values: Any, highest: float = 1.0) -> tuple[float, ...]:
    return tuple(np.nan_to_num(np.array(values, float)).clip(0, highest).tolist())


def _cutoff(material: Json) -> float | None:
    """A mask that cuts nothing away is opaque. Release 0.1 wrote a blended texture as a mask at BLENDED."""
    cutoff = float(material.get("alphaCutoff", 0.5))
    return cutoff if cutoff > 0 else None


def _only_glows(material: Json) -> bool:
    """Black with an emission: how baked light was exported before KHR_materials_unlit.

    Not if the base colour has an alpha to give, which the emission could not carry.
    """
    metallic = material.get("pbrMetallicRoughness", {})
    *colour, alpha = [*metallic.get("baseColorFactor", (1, 1, 1)), 1][:4]
    fades = material.get("alphaMode", "OPAQUE") != "OPAQUE" and ("baseColorTexture" in metallic or alpha < 1)
    clear = fades or extension(material, "KHR_materials_transmission")
    return not any(colour) and any(material.get("emissiveFactor", ())) and not clear


def _emission(material: Json) -> tuple[float, ...]:
    strength = float(extension(material, "KHR_materials_emissive_strength").get("emissiveStrength", 1))
    red, green, blue = _factors(np.array(material.get("emissiveFactor", (0, 0, 0)), float) * strength, 1e4)
    return red, green, blue


def _diffuse(material: Json) -> tuple[tuple[float, ...], Json | None]:
    """The colour factor, and the reference to its texture."""
    if _only_glows(material):
        return _emission(material), material.get("emissiveTexture")
    if glossy := extension(material, "KHR_materials_pbrSpecularGlossiness"):
        return glossy.get("diffuseFactor", (1, 1, 1, 1)), glossy.get("diffuseTexture")
    metallic = material.get("pbrMetallicRoughness", {})
    return metallic.get("baseColorFactor", (1, 1, 1, 1)), metallic.get("baseColorTexture")


def _slots(material: Json) -> dict[str, Json]:
    """The references to its other textures, by the names of `Shading.maps`."""
    glossy = extension(material, "KHR_materials_pbrSpecularGlossiness")
    both = None if glossy else material.get("pbrMetallicRoughness", {}).get("metallicRoughnessTexture")
    slots = {
        "normal": material.get("normalTexture"),
        "roughness": both,
        "metalness": both,
        "specular": glossy.get("specularGlossinessTexture"),
        "emission": any(_emission(material)) and material.get("emissiveTexture"),
        "transmission": extension(material, "KHR_materials_transmission").get("transmissionTexture"),
        "occlusion": material.get("occlusionTexture"),
    }
    return {name: slot for name, slot in slots.items() if slot}


def _shading(material: Json, maps: dict[str, Map], lost: set[str]) -> Shading:
    """A factor whose map is `lost` is mostly 1, which would make the whole surface glow or turn to metal."""
    metallic, specular = material.get("pbrMetallicRoughness", {}), extension(material, "KHR_materials_specular")
    roughness, metalness = metallic.get("roughnessFactor", 1), metallic.get("metallicFactor", 1)
    index = max(float(extension(material, "KHR_materials_ior").get("ior", 1.5)), 0)
    tint = np.array(specular.get("specularColorFactor", (1, 1, 1)), float) * specular.get("specularFactor", 1)
    reflectivity = ((index - 1) / (index + 1)) ** 2 * tint
    if glossy := extension(material, "KHR_materials_pbrSpecularGlossiness"):
        roughness, metalness = 1.0, 0.0
        if "specular" not in lost:
            roughness, reflectivity = 1 - glossy.get("glossinessFactor", 1), glossy.get("specularFactor", (1, 1, 1))
    transmission = extension(material, "KHR_materials_transmission").get("transmissionFactor", 0)
    roughness, metalness, transmission = _factors([roughness, 0 if "metalness" in lost else metalness, transmission])
    emission = (0.0, 0.0, 0.0) if "emission" in lost else _emission(material)
    return Shading(roughness, metalness, _factors(np.reshape(reflectivity, 3)), emission, transmission, maps)


def _coordinates(slot: Json) -> tuple[int, Array]:
    """A texture's set, and its KHR_texture_transform: scale, turn, then move."""
    given = extension(slot, "KHR_texture_transform")
    scale, offset = np.array([given.get("scale", (1, 1)), given.get("offset", (0, 0))], float)
    placement = rotation(Z, float(given.get("rotation", 0))).T * (*scale, 1)
    placement[:2, 2] = offset
    return (slot | given).get("texCoord", 0), np.nan_to_num(placement).clip(-1e12, 1e12)
