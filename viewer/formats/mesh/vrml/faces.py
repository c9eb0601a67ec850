"""IndexedFaceSet, and the two nodes that are grids of faces: ElevationGrid and Extrusion."""

from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_linear
from viewer.core.mesh import Material, Mesh
from viewer.core.topology import crease_normals, distinct_rows, unit
from viewer.core.transforms import rotation
from viewer.formats.mesh.common import as_indices, check_indices, check_size
from viewer.formats.mesh.polygons import triangulate
from viewer.formats.mesh.vrml.syntax import Node

_ATTRIBUTES = (("texCoord", "point", 2), ("color", "color", 3), ("normal", "vector", 3))


def face_set(node: Node, path: Path) -> Mesh | None:
    """Texture coordinates are still VRML's, with t upwards."""
    coord, listed = node.node("coord"), as_indices(node.numbers("coordIndex").ravel(), path)
    if coord is None or not len(listed):
        return None
    points, slots = coord.numbers("point", 3), np.flatnonzero(listed >= 0)
    check_indices(listed[slots], len(points), path)
    face_of = np.cumsum(np.diff(slots, prepend=-2) > 1) - 1
    places, _ = triangulate(np.bincount(face_of), listed[slots], points)
    corners = (places if node.switch("ccw") else places[:, ::-1]).ravel()
    if not len(corners):
        return None
    vertex_of = listed[slots[corners]]

    tables: dict[str, tuple[Array, Array]] = {}  # an attribute's values, and each corner's place among them
    for name, field, width in _ATTRIBUTES:
        if (holder := node.node(name)) and len(values := holder.numbers(field, width + (holder.kind == "ColorRGBA"))):
            index = as_indices(node.numbers(f"{name}Index").ravel(), path)
            at = slots[corners] if (per_vertex := node.switch(f"{name}PerVertex")) else face_of[corners]
            if len(index):
                check_indices(at, len(index), path, f"{name}Index entry")
            at = index[at] if len(index) else vertex_of if per_vertex else at
            check_indices(at, len(values), path, name)
            tables[name] = (values[:, :width], at)
    first, vertices = distinct_rows(vertex_of, *(at for _, at in tables.values() if not np.array_equal(at, vertex_of)))
    triangles = vertices.reshape(-1, 3)
    found = {name: values[at[first]] for name, (values, at) in tables.items()}
    found["coord"] = points[vertex_of[first]]
    if "texCoord" not in found:
        found["texCoord"] = _default_uvs(found["coord"], points)
    if "normal" not in found and (crease := node.number("creaseAngle", 0)) > 0:
        # Smoothing goes by the file's own vertices, across the seams of textures and colours.
        _, fans, normals = crease_normals(points, vertex_of.reshape(-1, 3), min(crease, np.pi))
        first, kinds = distinct_rows(vertices, fans.ravel())
        found = {name: values[vertices[first]] for name, values in found.items()}
        found["normal"], triangles = normals[fans.ravel()[first]], kinds.reshape(-1, 3)
    return Mesh(
        found["coord"],
        triangles.astype(np.int32),
        Material(double_sided=not node.switch("solid")),
        uvs=found["texCoord"].astype(np.float32),
        normals=found["normal"].astype(np.float32) if "normal" in found else None,
        colours=to_linear(np.clip(found["color"], 0, 1)).astype(np.float32) if "color" in found else None,
    )


def elevation_grid(node: Node, path: Path) -> Mesh | None:
    columns, rows = (int(node.number(name, 0)) for name in ("xDimension", "zDimension"))
    if min(columns, rows) < 2:
        return None
    heights = node.numbers("height").ravel()
    if len(heights) < rows * columns:
        raise ValueError("an ElevationGrid has fewer heights than points")
    z, x = np.indices((rows, columns)).reshape(2, -1)
    points = np.stack([x * node.number("xSpacing", 1), heights[: len(x)], z * node.number("zSpacing", 1)], axis=1)
    first = np.arange(len(x)).reshape(rows, columns)[:-1, :-1].reshape(-1, 1)
    made = {
        "coord": _holding("point", points),
        "coordIndex": _listed(first + np.array([0, columns, columns + 1, 1])),
        "texCoord": node.nodes("texCoord") or _holding("point", np.stack([x / (columns - 1), z / (rows - 1)], axis=1)),
    }
    return face_set(Node(node.kind, node.fields | made), path)


def extrusion(node: Node, path: Path) -> Mesh | None:
    section = _rows(node, "crossSection", (1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))
    spine = _rows(node, "spine", (0, 0, 0), (0, 1, 0))
    rings, around = len(spine), len(section)
    if min(rings, around) < 2:
        return None
    check_size(6 * rings * around, 0, path)
    scales, turns = _rows(node, "scale", (1, 1)), _rows(node, "orientation", (0, 0, 1, 0))
    points = np.empty((rings, around, 3))
    for ring, axes in enumerate(_spine_axes(spine)):
        flat = np.insert(section * scales[min(ring, len(scales) - 1)], 1, 0, axis=1)
        *axis, angle = turns[min(ring, len(turns) - 1)]
        points[ring] = spine[ring] + flat @ rotation(axis, angle).T @ axes

    uv_of = np.arange(rings * around).reshape(rings, around)
    vertex_of, closed = uv_of.copy(), np.array_equal(section[0], section[-1])
    if closed:
        vertex_of[:, -1] = vertex_of[:, 0]
    uvs = [np.stack(np.meshgrid(_shares(section), _shares(spine)), axis=-1).reshape(-1, 2)]
    faces, uv_faces = ([_listed(_quads(grid))] for grid in (vertex_of, uv_of))
    uvs.append((section - section.min(axis=0)) / (np.ptp(section, axis=0).max() or 1))
    for name, ring, way in (("beginCap", 0, -1), ("endCap", -1, 1)):
        if node.switch(name):
            outline = np.arange(around - closed)[None, ::way]
            faces.append(_listed(vertex_of[ring][outline]))
            uv_faces.append(_listed(uv_of.size + outline))
    made = {
        "coord": _holding("point", points),
        "coordIndex": np.concatenate(faces),
        "texCoord": _holding("point", np.concatenate(uvs)),
        "texCoordIndex": np.concatenate(uv_faces),
    }
    return face_set(Node(node.kind, node.fields | made), path)


def _spine_axes(spine: Array) -> Array:
    """The x, y and z of each cross-section's plane, as rows (ISO/IEC 14772-1, 6.18.3)."""
    closed = len(spine) > 2 and np.array_equal(spine[0], spine[-1])
    before = np.vstack([spine[-2 if closed else 0], spine[:-1]])
    after = np.vstack([spine[1:], spine[1 if closed else -1]])
    y = _filled(unit(after - before), (0, 1, 0))
    z = np.cross(unit(after - spine), unit(before - spine))
    z[np.linalg.norm(z, axis=1) < 1e-9] = 0
    pivot = np.cross((0, 1, 0), y[0])
    straight = rotation(pivot if pivot.any() else (1, 0, 0), np.arccos(np.clip(y[0, 1], -1, 1)))[:, 2]
    z = _filled(unit(z), straight)
    z[1:] *= np.cumprod(np.where((z[1:] * z[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    return np.stack([unit(np.cross(y, z)), y, z], axis=1)


def _filled(vectors: Array, otherwise: Array | tuple[float, ...]) -> Array:
    """Each zero vector replaced by the last that is not, or at the start by the first."""
    given = np.asarray(vectors.any(axis=1))
    if not given.any():
        return vectors + otherwise
    return vectors[np.maximum.accumulate(np.where(given, np.arange(len(given)), given.argmax()))]


def _default_uvs(positions: Array, points: Array) -> Array:
    """s runs along the longest side of the box, and t along the next, at the same scale."""
    low, size = np.fmin.reduce(points), np.fmax.reduce(points) - np.fmin.reduce(points)
    axes = np.argsort(-size, kind="stable")[:2]
    return (positions - low)[:, axes] / (size.max() or 1)


def _rows(node: Node, name: str, *default: tuple[float, ...]) -> Array:
    rows = node.numbers(name, len(default[0]))
    return rows if len(rows) else np.array(default, float)


def _shares(line: Array) -> Array:
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    return lengths / (lengths[-1] or 1)


def _quads(grid: Array) -> Array:
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=-1).reshape(-1, 4)


def _listed(faces: Array) -> Array:
    return np.pad(faces, ((0, 0), (0, 1)), constant_values=-1).ravel()


def _holding(name: str, values: Array) -> list[Node]:
    return [Node("grid", {name: values.ravel()})]
