"""glTF 2 as a textured model, or as one mesh whose COLOR_0 is its light."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.lightmap import luxcodec
from viewer.lightmap.model import CLAMP, FORMAT_VERSION, MIRROR, REPEAT, Material, Mesh, Model, Page, Part, Texture
from viewer.lightmap.readers.common import MAX_TRIANGLES, MAX_VALUE, check_indices, decode_texture, finish
from viewer.lightmap.readers.gltf_file import GltfFile, Json, checked
from viewer.lightmap.tone import CURVES, Tone

MAX_PARTS = 200_000
"""The most primitives in a scene once its instances are placed."""

_TRIANGLES, _STRIP, _FAN = 4, 5, 6


def read_gltf(path: Path) -> Mesh:
    """Every primitive in one mesh. COLOR_0 is linear; where any value is above 1, it is taken for lux."""
    with checked(path):
        return merge_parts(PartReader(GltfFile(path)).parts(), path)


def read_gltf_model(path: Path) -> Model:
    """The primitives as they are, with the pages and tone curve of a file that `texelscope atlas` wrote."""
    with checked(path):
        file = GltfFile(path)
        parts, ours = PartReader(file).parts(), _ours(file.json)
        if not ours:
            return Model([replace(part, page=None) for part in parts])
        if ours["version"] > FORMAT_VERSION:
            raise InputError(f"{path}: written by a later texelscope. Upgrade, or run `texelscope atlas` again.")
        pages = [Page(luxcodec.decode(bytes(file.view(page["lux"])), page["channels"], path)) for page in ours["pages"]]
        tone = Tone(ours["tone"]["curve"], float(ours["tone"]["white"]))
        if tone.curve not in CURVES or not 0 < tone.white < math.inf:
            raise ValueError("its tone curve is unknown")
        if any(part.page is not None and not 0 <= part.page < len(pages) for part in parts):
            raise ValueError("a material names a page that is not there")
        return Model(parts, pages, tone, bool(ours["separate"]), bool(ours["photometric"]))


def merge_parts(parts: list[Part], path: Path) -> Mesh:
    """One mesh, which is an IlluminationMap if any part has colours."""

    def joined(name: str, width: int, absent: float) -> Array | None:
        arrays = [getattr(part, name) for part in parts]
        if all(array is None for array in arrays):
            return None
        blanks = (np.broadcast_to(np.float32(absent), (len(part.positions), width)) for part in parts)
        return np.concatenate([blank if array is None else array for array, blank in zip(arrays, blanks, strict=True)])

    materials = {material: index for index, material in enumerate(dict.fromkeys(part.material for part in parts))}
    starts = np.cumsum([0] + [len(part.positions) for part in parts[:-1]])
    lux = joined("colours", 3, 1)
    return finish(
        path,
        np.concatenate([part.positions for part in parts]),
        np.concatenate([part.triangles + start for part, start in zip(parts, starts, strict=True)]),
        np.repeat([materials[part.material] for part in parts], [len(part.triangles) for part in parts]),
        tuple(materials),
        uvs=joined("uvs", 2, 0),
        normals=joined("normals", 3, 0),
        lux=lux,
        photometric=lux is not None and bool(((lux > 1.001) & (lux < MAX_VALUE)).any()),
    )


class PartReader:
    """Places the scene's primitives in the world. Each material and texture is made once. Use it inside `checked`."""

    def __init__(self, file: GltfFile) -> None:
        self.file = file
        self._materials: dict[int | None, Material] = {None: Material(double_sided=False)}
        self._textures: dict[int, Texture | None] = {}

    def parts(self) -> list[Part]:
        """At least one part. Positions and colours may still hold NaNs, as the file has them."""
        file = self.file
        placed, size = [], 0
        for node, matrix in file.nodes():
            for primitive in file.item("meshes", node["mesh"])["primitives"] if "mesh" in node else ():
                counted = (primitive["attributes"].get("POSITION"), primitive.get("indices"))
                size += max((file.item("accessors", i)["count"] for i in counted if i is not None), default=0)
                placed.append((primitive, matrix))
                if size > 3 * MAX_TRIANGLES or len(placed) > MAX_PARTS:
                    raise InputError(
                        f"{file.path}: its instances come to over {MAX_TRIANGLES:,} triangles or {MAX_PARTS:,} "
                        "primitives. Split the model."
                    )
        drawn = [(each, matrix) for each, matrix in placed if each.get("mode", _TRIANGLES) >= _TRIANGLES]
        parts = [self._part(each, matrix) for each, matrix in drawn if "POSITION" in each["attributes"]]
        parts = [part for part in parts if len(part.triangles)]
        if not parts:
            raise InputError(f"{file.path}: it has no triangles. Export a mesh with faces, not points or lines.")
        if len(drawn) < len(placed):
            warn(f"{file.path}: its points and lines are left out.")
        return parts

    def _part(self, primitive: Json, matrix: Array) -> Part:
        file, attributes = self.file, primitive["attributes"]
        if "bufferView" not in (stored := file.item("accessors", attributes["POSITION"])) and "sparse" not in stored:
            raise ValueError("a primitive's positions have no data")
        positions = file.accessor(attributes["POSITION"]) @ matrix[:3, :3].T + matrix[:3, 3]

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
        x, y, z = matrix[:3, :3].T
        handedness = -1 if np.cross(x, y) @ z < 0 else 1
        normals = attribute("NORMAL", 3)
        if normals is not None:
            normals = (handedness * normals @ np.cross([y, z, x], [z, x, y])).astype(np.float32)
        index = primitive.get("material")
        described = {} if index is None else file.item("materials", index)
        slot = _diffuse(described)[1] or {}
        placement = slot.get("extensions", {}).get("KHR_texture_transform", {})
        uvs = attribute(f"TEXCOORD_{placement.get('texCoord', slot.get('texCoord', 0))}", 2)
        light = described.get("extensions", {}).get("MOZ_lightmap")
        charts, page = attribute("_CHART", 1), _ours(described).get("page")
        return Part(
            positions,
            np.ascontiguousarray(triangles[:, ::handedness]),
            self.material(index),
            uvs=_place(uvs, placement) if placement and uvs is not None else uvs,
            normals=normals,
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
                unlit="KHR_materials_unlit" in described.get("extensions", {}),
                double_sided=bool(described.get("doubleSided")),
                opacity=1.0 if mode == "OPAQUE" else min(opacity, 1.0),
                alpha_cutoff=None if mode == "OPAQUE" else float(described.get("alphaCutoff", 0.5)),
            )
        return self._materials[index]

    def texture(self, index: int) -> Texture | None:
        if index not in self._textures:
            self._textures[index] = self._read_texture(self.file.item("textures", index))
        return self._textures[index]

    def _read_texture(self, texture: Json) -> Texture | None:
        file = self.file
        source = texture.get("source", texture.get("extensions", {}).get("EXT_texture_webp", {}).get("source"))
        image = {"uri": ""} if source is None else file.item("images", source)
        data = file.resource(image["uri"]) if "uri" in image else bytes(file.view(image["bufferView"]))
        if data is None:
            warn(f"{file.path}: the texture {image['uri'][:200]} was not found, and is left out.")
            return None
        sampler = file.item("samplers", texture["sampler"]) if "sampler" in texture else {}
        across, down = (sampler[key] if sampler.get(key) in (CLAMP, MIRROR) else REPEAT for key in ("wrapS", "wrapT"))
        return decode_texture(data, f"{file.path}, image {source}", (across, down))


def _ours(item: Json) -> Json:
    extras = item.get("extras")
    return extras.get("texelscope", {}) if isinstance(extras, dict) else {}


def _diffuse(material: Json) -> tuple[list[float], Json | None]:
    """The colour factor, and the reference to its texture."""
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
    angle = placement.get("rotation", 0)
    turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
    scale, offset = np.array([placement.get("scale", (1, 1)), placement.get("offset", (0, 0))], float)
    return ((uvs * scale) @ turn + offset).astype(np.float32)
