"""glTF 2 as a textured model, or as one mesh whose COLOR_0 is its light."""

import io
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.errors import InputError, warn
from viewer.core.mesh import CLAMP, MIRROR, REPEAT, Material, Mesh, Model, Page, TextureImage
from viewer.core.tone import Tone
from viewer.core.transforms import Z, rotation
from viewer.core.workers import parallel_map
from viewer.formats.mesh import luxcodec
from viewer.formats.mesh.common import (
    BLENDED,
    check_indices,
    check_size,
    check_version,
    decode_texture,
    exceeds_one,
    no_triangles,
    stored_tone,
)
from viewer.formats.mesh.document import Document, Viewpoint, document_of, merge_meshes, valid_meshes
from viewer.formats.mesh.gltf_file import GltfFile, Json, checked

_TRIANGLES, _STRIP, _FAN = 4, 5, 6


def read_gltf(path: Path) -> Mesh:
    """Every primitive in one mesh. COLOR_0 is linear; where any value is above 1, it is taken for lux."""
    with checked(path):
        return merge_meshes(_SceneReader(GltfFile(path)).meshes(), path)


def read_gltf_document(path: Path) -> Document:
    """The primitives as they are, with their light maps, and the tone curve of what `texelscope atlas` wrote."""
    with checked(path):
        file = GltfFile(path)
        reader, viewpoints = _SceneReader(file), _viewpoints(file)
        meshes = reader.meshes()
        if any(mesh.colours is not None and exceeds_one(mesh.colours) for mesh in meshes):
            return document_of(merge_meshes(meshes, path), viewpoints)
        meshes = valid_meshes(meshes, path)
        if ours := _own_extras(file.json):
            return Document(_exported_model(file, ours, meshes), viewpoints)
        meshes = [_as_shown(mesh, reader) for mesh in meshes]
        if pages := reader.light_pages():
            return Document(Model(meshes, pages, Tone("linear"), separate=True, photometric=False), viewpoints)
        return Document(Model(meshes, photometric=False), viewpoints)


class _StoredPage(Page):
    """Decoded when first asked for: a baked model is usually shown without its lux."""

    def __init__(self, data: bytes, channels: int, path: Path) -> None:
        try:  # Its checksums are quick to test, so damage is found on opening all the same.
            Image.open(io.BytesIO(data), formats=("PNG",)).verify()
        except (OSError, SyntaxError, Image.DecompressionBombError) as error:
            raise InputError(f"{path}: its illuminance pages are damaged. Run `texelscope atlas` again.") from error
        vars(self)["_stored"] = (data, channels, path)

    @cached_property
    def lux(self) -> Array:
        return luxcodec.decode(*vars(self)["_stored"])


def _exported_model(file: GltfFile, ours: Json, meshes: list[Mesh]) -> Model:
    check_version(ours["version"], file.path)
    tone = stored_tone(ours["tone"]["curve"], float(ours["tone"]["white"]), file.path)
    pages: list[Page] = [
        _StoredPage(bytes(file.view(page["lux"])), int(page["channels"]), file.path) for page in ours["pages"]
    ]
    separate = bool(ours["separate"])
    for mesh in meshes:
        if mesh.page is not None and not 0 <= mesh.page < len(pages):
            raise ValueError("a material names a page that is not there")
        if mesh.page is not None and (mesh.light_uvs if separate else mesh.uvs) is None:
            raise ValueError("a primitive has no coordinates in its atlas")
    return Model(meshes, pages, tone, separate, bool(ours["photometric"]))


def _as_shown(mesh: Mesh, reader: "_SceneReader") -> Mesh:
    """Another program's primitive. Vertex colours and light maps are its light, so it takes no shading."""
    page = None if mesh.light_uvs is None else reader.light_page(mesh.material)
    material = mesh.material if page is None and mesh.colours is None else reader.unlit(mesh.material)
    return replace(mesh, page=page, material=material)


def _viewpoints(file: GltfFile) -> list[Viewpoint]:
    found = []
    for node, matrix in file.nodes():
        if "camera" in node and (lens := file.item("cameras", node["camera"]).get("perspective")):
            found.append(Viewpoint.placed(str(node.get("name", "")), matrix, float(lens["yfov"])))
    return [viewpoint for viewpoint in found if viewpoint]


class _SceneReader:
    """Places the scene's primitives in the world. Each material and texture is made once. Use it inside `checked`."""

    def __init__(self, file: GltfFile) -> None:
        self.file = file
        self._materials: dict[int | None, Material] = {None: Material(double_sided=False)}
        self._textures: dict[int, TextureImage | None] = {}
        self._images: dict[int | None, TextureImage | None] = {}
        self._light_maps: dict[Material, Json] = {}
        self._pages: dict[tuple[TextureImage, float], int] = {}
        self._unlit: dict[Material, Material] = {}

    def meshes(self) -> list[Mesh]:
        """At least one mesh. Positions and colours may still hold NaNs, as the file has them."""
        file = self.file
        placed, size = [], 0
        for node, matrix in file.nodes():
            for primitive in file.item("meshes", node["mesh"])["primitives"] if "mesh" in node else ():
                counted = (primitive["attributes"].get("POSITION"), primitive.get("indices"))
                size += max((file.item("accessors", i)["count"] for i in counted if i is not None), default=0)
                placed.append((primitive, matrix))
                check_size(size, len(placed), file.path)
        drawn = [(each, matrix) for each, matrix in placed if each.get("mode", _TRIANGLES) >= _TRIANGLES]
        self._decode_images({each["material"] for each, _ in drawn if "material" in each})
        meshes = [self._mesh(each).transformed(matrix) for each, matrix in drawn if "POSITION" in each["attributes"]]
        meshes = [mesh for mesh in meshes if len(mesh.triangles)]
        if not meshes:
            raise no_triangles(file.path)
        if len(drawn) < len(placed):
            warn(f"{file.path}: its points and lines are left out.")
        return meshes

    def _mesh(self, primitive: Json) -> Mesh:
        file, attributes = self.file, primitive["attributes"]
        if "bufferView" not in (stored := file.item("accessors", attributes["POSITION"])) and "sparse" not in stored:
            raise ValueError("a primitive's positions have no data")
        positions = file.accessor(attributes["POSITION"]).astype(np.float64)
        if positions.shape[1] != 3:
            raise ValueError("a primitive's positions are not in three dimensions")

        def attribute(name: str, width: int) -> Array | None:
            if name not in attributes:
                return None
            values = file.accessor(attributes[name])[:, :width]
            if values.shape != (len(positions), width):
                raise ValueError(f"{name} does not match POSITION")
            if name == "COLOR_0" and values.dtype.kind == "u":  # some exporters forget to say `normalized`
                values = values / np.iinfo(values.dtype).max
            return values.astype(np.float32)

        indices = file.accessor(primitive["indices"])[:, 0] if "indices" in primitive else np.arange(len(positions))
        check_indices(indices, len(positions), file.path)
        triangles = _triangles(indices.astype(np.int32), primitive.get("mode", _TRIANGLES))
        index = primitive.get("material")
        described = {} if index is None else file.item("materials", index)
        slot = _diffuse(described)[1] or {}
        placement = slot.get("extensions", {}).get("KHR_texture_transform", {})
        uvs = attribute(f"TEXCOORD_{placement.get('texCoord', slot.get('texCoord', 0))}", 2)
        light = described.get("extensions", {}).get("MOZ_lightmap")
        charts, page = attribute("_CHART", 1), _own_extras(described).get("page")
        return Mesh(
            positions,
            triangles,
            self.material(index),
            uvs=_place(uvs, placement) if placement and uvs is not None else uvs,
            normals=attribute("NORMAL", 3),
            colours=attribute("COLOR_0", 3),
            page=None if page is None else int(page),
            light_uvs=attribute(f"TEXCOORD_{light.get('texCoord', 1)}", 2) if light else None,
            charts=None if charts is None else charts[:, 0].astype(np.int32),
        )

    def material(self, index: int | None) -> Material:
        if index is not None and index not in self._materials:
            described = self.file.item("materials", index)
            factor, slot = _diffuse(described)
            red, green, blue, opacity = np.clip(np.nan_to_num(np.array([*factor, 1][:4], float)), 0, 1e6).tolist()
            mode = described.get("alphaMode", "OPAQUE")
            self._materials[index] = Material(
                str(described.get("name", "")),
                (red, green, blue),
                self.texture(slot["index"]) if slot else None,
                unlit="KHR_materials_unlit" in described.get("extensions", {}) or _only_glows(described),
                double_sided=bool(described.get("doubleSided")),
                opacity=1.0 if mode == "OPAQUE" else min(opacity, 1.0),
                alpha_cutoff={"MASK": float(described.get("alphaCutoff", 0.5)), "BLEND": BLENDED}.get(mode),
            )
            if light := described.get("extensions", {}).get("MOZ_lightmap"):
                self._light_maps[self._materials[index]] = light
        return self._materials[index]

    def unlit(self, material: Material) -> Material:
        return self._unlit.setdefault(material, replace(material, unlit=True))

    def light_page(self, material: Material) -> int | None:
        """The place among `light_pages` of a material's MOZ_lightmap."""
        light = self._light_maps[material]
        texture, intensity = self.texture(light["index"]), float(light.get("intensity", 1))
        if not 0 <= intensity < 1e9:
            raise ValueError("a light map's intensity is out of range")
        return None if texture is None else self._pages.setdefault((texture, intensity), len(self._pages))

    def light_pages(self) -> list[Page]:
        return [Page((BYTE_TO_LINEAR * intensity)[texture.pixels[..., :3]]) for texture, intensity in self._pages]

    def texture(self, index: int) -> TextureImage | None:
        if index not in self._textures:
            self._textures[index] = self._read_texture(self.file.item("textures", index))
        return self._textures[index]

    def _decode_images(self, materials: set[int]) -> None:
        """Decode the materials' images side by side: with large atlases, that is most of the time to open a file."""
        slots = (_diffuse(self.file.item("materials", index))[1] for index in materials)
        sources = list({_source(self.file.item("textures", slot["index"])) for slot in slots if slot})
        self._images.update(zip(sources, parallel_map(self._read_image, sources), strict=True))

    def _read_image(self, source: int | None) -> TextureImage | None:
        file = self.file
        image: Json = {"uri": ""} if source is None else file.item("images", source)
        data = file.resource(image["uri"]) if "uri" in image else bytes(file.view(image["bufferView"]))
        if data is None:
            warn(f"{file.path}: the texture {image['uri'][:200]} was not found, and is left out.")
            return None
        return decode_texture(data, f"{file.path}, image {source}")

    def _read_texture(self, texture: Json) -> TextureImage | None:
        file, source = self.file, _source(texture)
        if source not in self._images:
            self._images[source] = self._read_image(source)
        if (image := self._images[source]) is None:
            return None
        sampler = file.item("samplers", texture["sampler"]) if "sampler" in texture else {}
        across, down = (sampler[key] if sampler.get(key) in (CLAMP, MIRROR) else REPEAT for key in ("wrapS", "wrapT"))
        return replace(image, wrap=(across, down))


def _source(texture: Json) -> int | None:
    return texture.get("source", texture.get("extensions", {}).get("EXT_texture_webp", {}).get("source"))


def _only_glows(material: Json) -> bool:
    """Black with an emission: how baked light was exported before KHR_materials_unlit."""
    factor = material.get("pbrMetallicRoughness", {}).get("baseColorFactor", [1])
    return not any(factor[:3]) and any(material.get("emissiveFactor", ()))


def _own_extras(item: Json) -> Json:
    extras = item.get("extras")
    return extras.get("texelscope", {}) if isinstance(extras, dict) else {}


def _diffuse(material: Json) -> tuple[list[float], Json | None]:
    """The colour factor, and the reference to its texture."""
    if _only_glows(material):
        return material["emissiveFactor"], material.get("emissiveTexture")
    if glossy := material.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness"):
        return glossy.get("diffuseFactor", [1, 1, 1, 1]), glossy.get("diffuseTexture")
    metallic = material.get("pbrMetallicRoughness", {})
    return metallic.get("baseColorFactor", [1, 1, 1, 1]), metallic.get("baseColorTexture")


def _triangles(indices: Array, mode: int) -> Array:
    if mode == _TRIANGLES:
        return indices[: len(indices) // 3 * 3].reshape(-1, 3)
    step = np.arange(max(len(indices) - 2, 0))
    places = (step, step + 1 + step % 2, step + 2 - step % 2) if mode == _STRIP else (0 * step, step + 1, step + 2)
    return indices[np.stack(places, axis=1)]


def _place(uvs: Array, placement: Json) -> Array:
    """KHR_texture_transform: scale, turn, then move."""
    turn = rotation(Z, float(placement.get("rotation", 0)))[:2, :2]
    scale, offset = np.array([placement.get("scale", (1, 1)), placement.get("offset", (0, 0))], float)
    return ((uvs * scale) @ turn + offset).astype(np.float32)
