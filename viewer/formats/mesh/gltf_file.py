"""The glTF container: JSON, buffers, accessors, images and the scene graph.

Methods raise KeyError, TypeError and the like where the JSON is not as the specification says; `checked` turns those
into one InputError.
"""

import base64
import json
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line
from viewer.core.files import decode_text, read_bytes
from viewer.core.transforms import placement, quaternion_rotation
from viewer.formats.mesh.common import MAX_TRIANGLES, find_linked

Json = dict[str, Any]

COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}

_UNDERSTOOD = ("KHR_materials_", "KHR_texture_transform", "KHR_mesh_quantization", "KHR_lights_", "MOZ_lightmap")


@contextmanager
def checked(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError, struct.error) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else first_line(error)
        raise InputError(f"{path}: not valid glTF, or cut off ({cause[:120]}). Export it again.") from error


class GltfFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._buffers: dict[int, bytes] = {}
        text, self._binary = self._split(read_bytes(path))
        self.json: Json = json.loads(decode_text(text, path).rstrip("\0"))
        if not str(self.json["asset"]["version"]).startswith("2"):
            raise InputError(f"{path}: only glTF 2 is read. Convert it with a current exporter.")
        for name in self.json.get("extensionsRequired", ()):
            if not name.startswith((*_UNDERSTOOD, "EXT_texture_webp")):
                raise InputError(f"{path}: it needs {name[:60]}, which is not read. Export it without that extension.")

    def _split(self, data: bytes) -> tuple[bytes, bytes]:
        if not data.startswith(b"glTF"):
            return data, b""
        version, length = struct.unpack_from("<II", data, 4)
        if version != 2:
            raise InputError(f"{self.path}: only glTF 2 is read. Convert it with a current exporter.")
        if length > len(data):
            raise InputError(f"{self.path}: cut off at {len(data):,} of {length:,} bytes. Download or export it again.")
        chunks: dict[bytes, bytes] = {}
        offset = 12
        while offset + 8 <= length:
            size, kind = struct.unpack_from("<I4s", data, offset)
            chunks.setdefault(kind, data[offset + 8 : offset + 8 + size])
            offset += 8 + size
        return chunks[b"JSON"], chunks.get(b"BIN\0", b"")

    def item(self, kind: str, index: int) -> Json:
        """One of the top-level `nodes`, `accessors` and so on."""
        if not 0 <= index < len(self.json.get(kind, ())):
            raise ValueError(f"there is no number {index} among its {kind}")
        return self.json[kind][index]

    def resource(self, uri: str) -> bytes | None:
        """A data URI or a file nearby; None where there is no such file. Nothing is fetched from a network."""
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2] + "==")
        found = find_linked(self.path, unquote(uri)) or find_linked(self.path, uri)
        return read_bytes(found) if found else None

    def view(self, index: int) -> memoryview:
        view = self.item("bufferViews", index)
        number, start, length = view["buffer"], view.get("byteOffset", 0), view["byteLength"]
        if number not in self._buffers:
            uri = self.item("buffers", number).get("uri")
            data = self._binary if uri is None else self.resource(uri)
            if data is None:
                raise InputError(f"{self.path}: its data file {uri!s:.200} was not found. Put it in the same folder.")
            self._buffers[number] = data
        if not 0 <= start <= start + length <= len(self._buffers[number]):
            raise ValueError(f"buffer view {index} runs past the end of its data")
        return memoryview(self._buffers[number])[start : start + length]

    def accessor(self, index: int) -> Array:
        """Count x width values. Normalised integers become floats."""
        accessor = self.item("accessors", index)
        count, width, kind = accessor["count"], WIDTHS[accessor["type"]], COMPONENTS[accessor["componentType"]]
        if not 0 <= count <= 3 * MAX_TRIANGLES:
            raise ValueError(f"accessor {index} declares {count} values")
        if "bufferView" in accessor:
            values = self._values(accessor, count, width, kind)
        else:
            values = np.broadcast_to(np.zeros(width, kind), (count, width))
        if sparse := accessor.get("sparse"):
            places = self._values(sparse["indices"], sparse["count"], 1, COMPONENTS[sparse["indices"]["componentType"]])
            values = values.copy()
            values[places[:, 0]] = self._values(sparse["values"], sparse["count"], width, kind)
        if accessor.get("normalized") and values.dtype.kind != "f":
            return np.maximum(values / np.float32(np.iinfo(values.dtype).max), -1)
        return values

    def _values(self, place: Json, count: int, width: int, kind: str) -> Array:
        size, data, start = np.dtype(kind).itemsize, self.view(place["bufferView"]), place.get("byteOffset", 0)
        stride = self.item("bufferViews", place["bufferView"]).get("byteStride") or size * width
        if min(start, count) < 0 or stride < size * width or start + stride * (count - 1) + size * width > len(data):
            raise ValueError("an accessor runs past the end of its data")
        return np.ndarray((count, width), kind, data, start, (stride, size))

    def nodes(self) -> Iterator[tuple[Json, Array]]:
        """Each node of the scene with its 4 x 4 matrix, which takes column vectors to the world."""
        nodes = self.json.get("nodes", [])
        if self.json.get("scenes"):
            roots = self.item("scenes", self.json.get("scene", 0)).get("nodes", [])
        else:
            roots = sorted(set(range(len(nodes))) - {child for node in nodes for child in node.get("children", ())})
        waiting, seen = [(index, np.eye(4)) for index in reversed(roots)], set()
        while waiting:
            index, parent = waiting.pop()
            if index in seen:
                raise ValueError(f"node {index} has two parents")
            seen.add(index)
            node = self.item("nodes", index)
            matrix = parent @ _matrix(node)
            yield node, matrix
            waiting += [(child, matrix) for child in reversed(node.get("children", ()))]


def _matrix(node: Json) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    turn = quaternion_rotation(node.get("rotation", (0, 0, 0, 1)))
    return placement(turn * np.array(node.get("scale", (1, 1, 1)), float), node.get("translation", (0, 0, 0)))
