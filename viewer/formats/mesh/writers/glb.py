"""Binary glTF with unlit materials. core/mesh.py says what it holds beyond the standard."""

import json
import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from viewer import __version__
from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.errors import InputError
from viewer.core.files import atomic_output
from viewer.core.mesh import CLAMP, FORMAT_VERSION, Material, Mesh, Model, TextureImage
from viewer.core.png import fast_png
from viewer.core.workers import parallel_map
from viewer.formats.mesh import luxcodec

Json = dict[str, Any]
_Block = bytes | Callable[[], bytes]

_COMPONENTS = {"f4": 5126, "u2": 5123, "u4": 5125}
_VERTICES, _INDICES = 34962, 34963
_LINEAR, _TRILINEAR = 9729, 9987
_BRIGHT_SHARE = 0.999  # of a page's texels, which the 8-bit light map leaves unclipped
_LARGEST_FILE = (1 << 32) - 1


def write_glb(model: Model, path: Path) -> None:
    document = _Document(model)
    blocks = parallel_map(lambda block: block if isinstance(block, bytes) else block(), document.blocks)
    offset = 0
    for view, block in zip(document.json["bufferViews"], blocks, strict=True):
        view.update(byteOffset=offset, byteLength=len(block))
        offset += len(block) + -len(block) % 4
    document.json["buffers"] = [{"byteLength": offset}]
    text = json.dumps(document.json, separators=(",", ":"), allow_nan=False).encode()
    text += b" " * (-len(text) % 4)
    if 28 + len(text) + offset > _LARGEST_FILE:
        raise InputError(f"{path}: a .glb holds at most 4 GB. Lower --max-atlases or --atlas-size, or write a .wrl.")
    with atomic_output(path) as scratch, scratch.open("wb") as stream:
        stream.write(struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + offset, len(text), b"JSON") + text)
        stream.write(struct.pack("<I4s", offset, b"BIN\0"))
        for block in blocks:
            stream.writelines((block, b"\0" * (-len(block) % 4)))


class _Document:
    """The JSON, and for each buffer view its bytes, or the function that compresses them."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.json: Json = {"asset": {"version": "2.0", "generator": f"texelscope {__version__}"}}
        self.blocks: list[_Block] = []
        self._textures: dict[TextureImage, int] = {}
        self._light_maps: dict[int, Json] = {}
        origin = model.local_origin()
        primitives = [self._primitive(mesh, origin) for mesh in model.meshes]
        node = {"mesh": 0} | ({"translation": origin.tolist()} if origin.any() else {})
        self.json |= {"scene": 0, "scenes": [{"nodes": [0]}], "nodes": [node], "meshes": [{"primitives": primitives}]}
        if used := sorted({name for each in self.json["materials"] for name in each.get("extensions", ())}):
            self.json["extensionsUsed"] = used
        if model.tone:
            pages = [
                {"lux": self._view(partial(luxcodec.encode, page.lux)), "channels": page.lux.shape[2]}
                for page in model.pages
            ]
            tone = {"curve": model.tone.curve, "white": float(model.tone.white)}
            ours = {"version": FORMAT_VERSION, "tone": tone, "photometric": model.photometric}
            ours |= {"readings": model.readings.stored()} if model.readings else {}
            ours |= {"turned": True} if model.turned else {}
            self.json["extras"] = {"texelscope": ours | {"separate": model.separate, "pages": pages}}

    def _add(self, kind: str, item: Json) -> int:
        self.json.setdefault(kind, []).append(item)
        return len(self.json[kind]) - 1

    def _view(self, block: _Block, **more: int) -> int:
        self.blocks.append(block)
        return self._add("bufferViews", {"buffer": 0, **more})

    def _accessor(self, values: Array, kind: str = "f4", target: int = _VERTICES) -> int:
        values = values.astype(f"<{kind}").reshape(len(values), -1)
        accessor = {
            "bufferView": self._view(values.tobytes(), target=target),
            "componentType": _COMPONENTS[kind],
            "count": len(values),
            "type": "SCALAR" if values.shape[1] == 1 else f"VEC{values.shape[1]}",
        }
        if values.shape[1] == 3:
            accessor |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        return self._add("accessors", accessor)

    def _primitive(self, mesh: Mesh, origin: Array) -> Json:
        attributes = {
            "POSITION": mesh.positions - origin,
            "TEXCOORD_0": mesh.uvs,
            "TEXCOORD_1": mesh.light_uvs,
            "COLOR_0": mesh.colours,
            "_CHART": mesh.charts,
        }
        return {
            "attributes": {name: self._accessor(values) for name, values in attributes.items() if values is not None},
            "indices": self._accessor(mesh.triangles.ravel(), "u2" if len(mesh.positions) < 65535 else "u4", _INDICES),
            "material": self._material(mesh.material, mesh.page),
        }

    def _material(self, material: Material, page: int | None) -> int:
        colour = np.clip([*material.diffuse, material.opacity], 0, 1).tolist()
        surface: Json = {"baseColorFactor": colour, "metallicFactor": 0, "roughnessFactor": 1}
        if texture := material.texture:
            if texture not in self._textures:
                self._textures[texture] = self._texture(
                    texture.encoded or (lambda: fast_png(texture.pixels)), texture.wrap
                )
            surface["baseColorTexture"] = {"index": self._textures[texture]}
        described: Json = {"name": material.name, "pbrMetallicRoughness": surface, "doubleSided": material.double_sided}
        if material.opacity < 1 or (material.alpha_cutoff is not None and not material.is_mask):
            described["alphaMode"] = "BLEND"
        elif material.alpha_cutoff is not None:
            described |= {"alphaMode": "MASK", "alphaCutoff": max(material.alpha_cutoff, 0)}
        extensions: Json = {"KHR_materials_unlit": {}} if material.unlit else {}
        if page is not None:
            described["extras"] = {"texelscope": {"page": page}}
            if self.model.separate:
                extensions["MOZ_lightmap"] = self._light_map(page)
        return self._add("materials", described | ({"extensions": extensions} if extensions else {}))

    def _light_map(self, page: int) -> Json:
        """Eight bits of sRGB for other programs: the texture times `intensity` is lux over white."""
        if page not in self._light_maps:
            lux, white = self.model.pages[page].lux, self.model.tone.white if self.model.tone else 1.0
            top = float(np.quantile(lux.ravel()[:: 1 + lux.size // 1_000_000 * 6], _BRIGHT_SHARE)) or white
            index = self._texture(lambda: fast_png(to_bytes(to_srgb(lux / np.float32(top)))), (CLAMP, CLAMP))
            self._light_maps[page] = {"index": index, "texCoord": 1, "intensity": top / white}
        return self._light_maps[page]

    def _texture(self, image: _Block, wrap: tuple[int, int]) -> int:
        is_jpeg = isinstance(image, bytes) and image.startswith(b"\xff\xd8")
        view = self._view(image)
        source = self._add("images", {"bufferView": view, "mimeType": "image/jpeg" if is_jpeg else "image/png"})
        sampler = {"magFilter": _LINEAR, "minFilter": _TRILINEAR, "wrapS": wrap[0], "wrapT": wrap[1]}
        return self._add("textures", {"source": source, "sampler": self._add("samplers", sampler)})
