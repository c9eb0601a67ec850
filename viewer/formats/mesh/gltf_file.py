"""The glTF container: JSON, buffers, accessors, images and the scene graph.

Methods raise KeyError, TypeError and the like where the JSON is not as the specification says; `checked` turns those
into one InputError.
"""

import base64
import json
import operator
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line
from viewer.core.files import FilePart, decode_text, read_bytes
from viewer.core.transforms import placement, quaternion_rotation
from viewer.formats.mesh import meshopt
from viewer.formats.mesh.common import MAX_TRIANGLES, find_linked

Json = dict[str, Any]

COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}

_LARGEST_HELD = 1 << 25
"""A larger buffer is read a view at a time, since it may hold gigabytes of images."""
_MESHOPT = ("KHR_meshopt_compression", "EXT_meshopt_compression")


def extension(item: Json, name: str) -> Json:
    return item.get("extensions", {}).get(name, {})


def own_extras(item: Json) -> Json:
    extras = item.get("extras")
    return extras.get("texelscope", {}) if isinstance(extras, dict) else {}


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
        self.left_out: set[str] = set()  # what it uses that is not shown
        self._buffers: dict[int, bytes | FilePart] = {}
        self._views: dict[int, bytes | memoryview] = {}
        self._joints: dict[int, Array] = {}
        text, self._binary = self._split()
        self.json: Json = json.loads(decode_text(text, path).rstrip("\0"), parse_float=_number)
        if not str(self.json["asset"]["version"]).startswith("2"):
            raise InputError(f"{path}: only glTF 2 is read. Convert it with a current exporter.")

    def _split(self) -> tuple[bytes, bytes | FilePart]:
        """The JSON, and the binary chunk."""
        head = read_bytes(self.path, 12)
        if not head.startswith(b"glTF"):
            return read_bytes(self.path), b""
        (version, length), held = struct.unpack_from("<II", head, 4), self.path.stat().st_size
        if version != 2:
            raise InputError(f"{self.path}: only glTF 2 is read. Convert it with a current exporter.")
        if length > held:
            raise InputError(f"{self.path}: cut off at {held:,} of {length:,} bytes. Download or export it again.")
        chunks: dict[bytes, FilePart] = {}
        offset = 12
        while offset + 8 <= length and not chunks.keys() >= {b"JSON", b"BIN\0"}:
            size, kind = struct.unpack("<I4s", bytes(FilePart(self.path, offset, 8)))
            if kind in chunks:
                break
            chunks[kind] = FilePart(self.path, offset + 8, min(size, held - offset - 8))
            offset += 8 + size
        return bytes(chunks[b"JSON"]), chunks.get(b"BIN\0", b"")

    def item(self, kind: str, index: int) -> Json:
        """One of the top-level `nodes`, `accessors` and so on."""
        if not 0 <= index < len(self.json.get(kind, ())):
            raise ValueError(f"there is no number {index} among its {kind}")
        return self.json[kind][index]

    def resource(self, uri: str) -> Path | bytes | None:
        """A data URI's bytes or a file nearby; None where there is no such file. Nothing is fetched from a network."""
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2] + "==")
        return find_linked(self.path, unquote(uri)) or find_linked(self.path, uri)

    def view(self, index: int) -> memoryview:
        if index not in self._views:
            view = self.item("bufferViews", index)
            packed = next(filter(None, (extension(view, name) for name in _MESHOPT)), None)
            stretch = self._stretch(packed or view, index)
            self._views[index] = bytes(stretch) if isinstance(stretch, FilePart) else stretch
            if packed:
                layout = (packed["count"], packed["byteStride"], packed["mode"], packed.get("filter", "NONE"))
                self._views[index] = meshopt.decode(bytes(self._views[index]), *layout)
        return memoryview(self._views[index])

    def content(self, index: int) -> bytes | FilePart:
        """A buffer view that holds a file. In a large buffer it is left where it lies until it is wanted."""
        stretch = self._stretch(self.item("bufferViews", index), index)
        return stretch if isinstance(stretch, FilePart) else bytes(stretch)

    def _stretch(self, view: Json, index: int) -> memoryview | FilePart:
        number, start, length = view["buffer"], view.get("byteOffset", 0), view["byteLength"]
        if number not in self._buffers:
            uri = self.item("buffers", number).get("uri")
            data = self._binary if uri is None else self.resource(uri)
            if data is None:
                raise InputError(f"{self.path}: its data file {uri!s:.200} was not found. Put it in the same folder.")
            whole = FilePart(data, 0, data.stat().st_size) if isinstance(data, Path) else data
            self._buffers[number] = (
                whole if isinstance(whole, FilePart) and len(whole) > _LARGEST_HELD else bytes(whole)
            )
        buffer = self._buffers[number]
        if not 0 <= operator.index(start) <= start + operator.index(length) <= len(buffer):
            raise ValueError(f"buffer view {index} runs past the end of its data")
        if isinstance(buffer, FilePart):
            return FilePart(buffer.path, buffer.start + start, length)
        return memoryview(buffer)[start : start + length]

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
        return _normalised(values, accessor)

    def draco(self, primitive: Json) -> tuple[dict[str, Array], Array | None]:
        """The attributes and indices that a primitive holds in KHR_draco_mesh_compression."""
        if not (packed := extension(primitive, "KHR_draco_mesh_compression")):
            return {}, None
        import DracoPy

        data = bytes(self.view(packed["bufferView"]))
        try:
            decoded = DracoPy.decode(data)
        except (DracoPy.FileTypeException, RuntimeError) as error:
            raise ValueError("a Draco stream is damaged") from error
        by_id = {each["unique_id"]: each["data"] for each in decoded.attributes}
        attributes = {
            name: _as_declared(by_id[number], self.item("accessors", primitive["attributes"][name]))
            for name, number in packed["attributes"].items()
            if name in primitive["attributes"]
        }
        faces = getattr(decoded, "faces", None)
        return attributes, np.arange(len(decoded.points)) if faces is None else np.ravel(faces)

    def _values(self, place: Json, count: int, width: int, kind: str) -> Array:
        size, data, start = np.dtype(kind).itemsize, self.view(place["bufferView"]), place.get("byteOffset", 0)
        stride = self.item("bufferViews", place["bufferView"]).get("byteStride") or size * width
        if min(start, count) < 0 or stride < size * width or start + stride * (count - 1) + size * width > len(data):
            raise ValueError("an accessor runs past the end of its data")
        return np.ndarray((count, width), kind, data, start, (stride, size))

    def nodes(self) -> Iterator[tuple[Json, Array]]:
        """Each visible node of the scene with its 4 x 4 matrix, which takes column vectors to the world."""
        if self.json.get("scenes"):
            roots = self.item("scenes", self.json.get("scene", 0)).get("nodes", [])
        else:
            roots = self._roots()
        return ((self.item("nodes", index), matrix) for index, matrix in self._walk(roots, hidden=False))

    def joint_matrices(self, index: int) -> Array:
        """For each joint of a skin, the 4 x 4 matrix from a mesh as it is stored to the world."""
        if index not in self._joints:
            skin = self.item("skins", index)
            matrices = np.array([self._world[joint] for joint in skin["joints"]])
            if "inverseBindMatrices" in skin:
                inverses = self.accessor(skin["inverseBindMatrices"])[: len(matrices)]
                matrices = matrices @ inverses.reshape(-1, 4, 4).swapaxes(1, 2)
            self._joints[index] = matrices
        return self._joints[index]

    @cached_property
    def _world(self) -> dict[int, Array]:
        """Every node's matrix: a joint may be hidden, or left out of the scene."""
        return dict(self._walk(self._roots(), hidden=True))

    def _roots(self) -> list[int]:
        nodes = self.json.get("nodes", [])
        return sorted(set(range(len(nodes))) - {child for node in nodes for child in node.get("children", ())})

    def _walk(self, roots: list[int], hidden: bool) -> Iterator[tuple[int, Array]]:
        waiting, seen = [(index, np.eye(4)) for index in reversed(roots)], set()
        while waiting:
            index, parent = waiting.pop()
            if index in seen:
                raise ValueError(f"node {index} has two parents")
            seen.add(index)
            node = self.item("nodes", index)
            if hidden or extension(node, "KHR_node_visibility").get("visible", True):
                matrix = parent @ _matrix(node)
                yield index, matrix
                waiting += [(child, matrix) for child in reversed(node.get("children", ()))]


def _number(text: str) -> float:
    """The specification lets an index or a count be written as 2.0 or 1e2."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _as_declared(decoded: Array, accessor: Json) -> Array:
    """DracoPy widens 16-bit integers, and gives signed ones as floats, which it may have normalised."""
    kind = np.dtype(COMPONENTS[accessor["componentType"]])
    if kind.kind != "f" and (decoded.dtype.kind != "f" or np.abs(decoded).max(initial=0) > 2):
        decoded = decoded.astype(kind)
    return _normalised(decoded, accessor)


def _normalised(values: Array, accessor: Json) -> Array:
    if accessor.get("normalized") and values.dtype.kind != "f":
        return np.maximum(values / np.float32(np.iinfo(values.dtype).max), -1)
    return values


def _matrix(node: Json) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    turn = quaternion_rotation(node.get("rotation", (0, 0, 0, 1)))
    return placement(turn * np.array(node.get("scale", (1, 1, 1)), float), node.get("translation", (0, 0, 0)))
