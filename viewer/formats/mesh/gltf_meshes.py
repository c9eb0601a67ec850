"""glTF's primitives as meshes in the world: morphed, then skinned or instanced. Use it inside `checked`."""

from __future__ import annotations

from itertools import count

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.formats.mesh.common import check_indices, check_size
from viewer.formats.mesh.gltf_file import GltfFile, Json, extension, own_extras
from viewer.formats.mesh.gltf_materials import MaterialReader

_POINTS, _LINES, _LOOP, _LINE_STRIP, _TRIANGLES, _STRIP, _FAN = range(7)
_CORNERS = {_POINTS: 1, _LINES: 2, _LOOP: 2, _LINE_STRIP: 2, _TRIANGLES: 3, _STRIP: 3, _FAN: 3}


def placed_meshes(file: GltfFile, materials: MaterialReader) -> list[Mesh]:
    """Those of the scene that are not empty. Their numbers may still hold NaNs, as the file has them."""
    placed, size = [], 0
    for node, matrix in file.nodes():
        for primitive in file.item("meshes", node["mesh"])["primitives"] if "mesh" in node else ():
            copies = _largest_count(file, *_instancing(node).values()) or 1
            size += copies * _largest_count(file, primitive["attributes"].get("POSITION"), primitive.get("indices"))
            placed.append((node, matrix, primitive))
            check_size(size, len(placed), file.path)
    read: dict[int, _Primitive] = {}
    meshes = []
    for node, matrix, primitive in placed:
        if "POSITION" in primitive["attributes"]:
            if id(primitive) not in read:
                read[id(primitive)] = _Primitive(file, primitive, materials)
            meshes.append(read[id(primitive)].placed(node, matrix))
    return [mesh for mesh in meshes if len(mesh.triangles)]


def _instancing(node: Json) -> Json:
    return extension(node, "EXT_mesh_gpu_instancing").get("attributes", {})


def _largest_count(file: GltfFile, *accessors: int | None) -> int:
    return max((file.item("accessors", index)["count"] for index in accessors if index is not None), default=0)


class _Primitive:
    def __init__(self, file: GltfFile, described: Json, materials: MaterialReader) -> None:
        self._file, self._described = file, described
        self._material, self._coordinates = materials.read(described.get("material"))
        self._decoded, indices = file.draco(described)
        stored = file.item("accessors", described["attributes"]["POSITION"])
        if not (self._decoded or "bufferView" in stored or "sparse" in stored):
            raise ValueError("a primitive's positions have no data")
        self._count = len(self._decoded["POSITION"]) if "POSITION" in self._decoded else stored["count"]
        if indices is None:
            indices = file.accessor(described["indices"])[:, 0] if "indices" in described else np.arange(self._count)
        check_indices(indices, self._count, file.path)
        self._mode = described.get("mode", _TRIANGLES)
        if self._decoded and self._mode == _STRIP:  # Draco gives whole triangles, whatever went in.
            self._mode = _TRIANGLES
        self._triangles = _triangles(indices.astype(np.int32), self._mode)
        self._meshes: dict[tuple[float, ...], Mesh] = {}

    def placed(self, node: Json, matrix: Array) -> Mesh:
        weights = tuple(map(float, (self._file.item("meshes", node["mesh"]) | node).get("weights", ())))
        if weights not in self._meshes:
            self._meshes[weights] = self._mesh(weights)
        mesh = self._meshes[weights]
        if "skin" in node and "JOINTS_0" in self._described["attributes"]:
            return mesh.deformed(self._skin_matrices(node["skin"], matrix))
        if instances := _instancing(node):
            return mesh.instanced(matrix @ _instance_matrices(self._file, instances))
        return mesh.transformed(matrix)

    def _values(self, name: str, width: int, weights: tuple[float, ...] = ()) -> Array | None:
        """An attribute with at least `width` columns, under the morph targets' weights."""
        file, attributes = self._file, self._described["attributes"]
        if name not in attributes:
            return None
        values = self._decoded[name] if name in self._decoded else file.accessor(attributes[name])
        if len(values) != self._count or values.shape[1] < width:
            raise ValueError(f"a primitive's {name} has the wrong size")
        if name == "COLOR_0" and values.dtype.kind == "u":  # some exporters forget to say `normalized`
            values = values / np.iinfo(values.dtype).max
        values = values.astype(np.float64 if name == "POSITION" else np.float32)
        for target, weight in zip(self._described.get("targets", ()), weights, strict=False):
            if weight and name in target:
                change = file.accessor(target[name])
                values[:, : change.shape[1]] += weight * change
        return values

    def _mesh(self, weights: tuple[float, ...]) -> Mesh:
        def attribute(name: str, width: int) -> Array | None:
            values = self._values(name, width, weights)
            return None if values is None else np.ascontiguousarray(values[:, :width])

        material, (first, placement, second) = self._material, self._coordinates
        positions, uvs = attribute("POSITION", 3), attribute(f"TEXCOORD_{first}", 2)
        assert positions is not None
        if uvs is not None and not np.array_equal(placement, np.eye(3)):
            uvs = (uvs @ placement[:2, :2].T + placement[:2, 2]).astype(np.float32)
        colours, charts = self._values("COLOR_0", 3, weights), attribute("_CHART", 1)
        has_alpha = colours is not None and colours.shape[1] == 4 and material.alpha_cutoff is not None
        # Tangents are those of the normal map's own coordinates, so they serve only where those are the mesh's.
        bumps = material.shading and material.shading.maps.get("normal")
        aligned = bumps and not (bumps.second_uvs or placement[0, 1]) and np.array_equal(bumps.placement, np.eye(3))
        tangents, described = attribute("TANGENT", 4) if aligned else None, self._described
        page = own_extras(self._file.item("materials", described["material"]) if "material" in described else {})
        return Mesh(
            positions,
            self._triangles,
            material,
            uvs=uvs,
            normals=attribute("NORMAL", 3),
            colours=None if colours is None else np.ascontiguousarray(colours[:, :3]),
            page=int(page["page"]) if "page" in page else None,
            light_uvs=None if second is None else attribute(f"TEXCOORD_{second}", 2),
            charts=None if charts is None else charts[:, 0].astype(np.int32),
            tangents=None if tangents is None else np.nan_to_num(tangents),
            alphas=np.nan_to_num(colours[:, 3]).clip(0, 1) if has_alpha and colours is not None else None,
            corners=_CORNERS[self._mode],
        )

    def _skin_matrices(self, skin: int, unskinned: Array) -> Array:
        """Each vertex's blend of its joints. The node's own matrix moves only those that have no weight."""
        joints = self._file.joint_matrices(skin)
        blend, total = np.zeros((self._count, 4, 4)), np.zeros((self._count, 1, 1))
        for number in count():
            numbers, weights = self._values(f"JOINTS_{number}", 4), self._values(f"WEIGHTS_{number}", 4)
            if numbers is None or weights is None:
                break
            for joint, weight in zip(np.where(weights > 0, numbers, 0).astype(np.intp).T, weights.T, strict=True):
                blend += joints[joint] * weight[:, None, None]
                total += weight[:, None, None]
        return np.where(total > 0, blend / total, unskinned)


def _instance_matrices(file: GltfFile, attributes: Json) -> Array:
    copies = _largest_count(file, *attributes.values())
    shifts, turns, scales = (
        file.accessor(attributes[name]).astype(float) if name in attributes else np.tile(default, (copies, 1))
        for name, default in {"TRANSLATION": (0, 0, 0), "ROTATION": (0, 0, 0, 1), "SCALE": (1, 1, 1)}.items()
    )
    turns = turns / np.maximum(np.linalg.norm(turns, axis=1, keepdims=True), 1e-30)
    # A unit quaternion (q, w) takes an axis e to e + 2 q x (q x e + w e).
    q, w = turns[:, None, :3], turns[:, None, 3:]
    axes = np.eye(3) + 2 * np.cross(q, np.cross(q, np.eye(3)) + w * np.eye(3))
    matrices = np.tile(np.eye(4), (copies, 1, 1))
    matrices[:, :3, :3], matrices[:, :3, 3] = axes.swapaxes(1, 2) * scales[:, None], shifts
    return matrices


def _triangles(indices: Array, mode: int) -> Array:
    """A line or a point is a triangle whose last corner is repeated."""
    corners = _CORNERS[mode]
    if mode in (_POINTS, _LINES, _TRIANGLES):
        listed = indices[: len(indices) // corners * corners].reshape(-1, corners)
        return listed if corners == 3 else listed[:, [0, -1, -1]]
    if corners == 2:
        ends = np.roll(indices, -1)
        return np.stack([indices, ends, ends], axis=1)[: None if mode == _LOOP else -1]
    step = np.arange(max(len(indices) - 2, 0))
    places = (step, step + 1 + step % 2, step + 2 - step % 2) if mode == _STRIP else (0 * step, step + 1, step + 2)
    return indices[np.stack(places, axis=1)]
