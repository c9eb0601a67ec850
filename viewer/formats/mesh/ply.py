"""PLY meshes: float colours are lux, integer colours are sRGB, and `comment mtllib FILE` names the materials."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_linear
from viewer.core.errors import InputError, warn
from viewer.core.files import read_bytes
from viewer.core.mesh import Material, Mesh, Numbering
from viewer.core.topology import distinct_rows
from viewer.formats.mesh.common import as_indices, check_indices, exceeds_one, texture_beside, validated
from viewer.formats.mesh.mtl import MaterialLibrary, warn_of_missing
from viewer.formats.mesh.ply_elements import Element, parse_ply
from viewer.formats.mesh.polygons import triangulate

_COLOURS = ("red green blue", "r g b", "diffuse_red diffuse_green diffuse_blue", "lux lux lux", "illuminance " * 3)
_UVS = ("s t", "u v", "texture_u texture_v", "texture_s texture_t")


def read_ply(path: Path) -> Mesh:
    elements, comments = parse_ply(read_bytes(path), path)
    vertex, face = elements.get("vertex", Element(0)), elements.get("face", Element(0))
    positions = _columns(vertex, "x y z")
    listed = next((name for name in ("vertex_indices", "vertex_index") if name in face.lengths), None)
    if positions is None or listed is None or not face.count:
        raise InputError(f"{path}: it has no faces. Export a mesh, not a point cloud.")
    corners = as_indices(face.values[listed], path)
    check_indices(corners, vertex.count, path)
    places, polygon = triangulate(face.lengths[listed], corners, positions)
    triangles = corners[places]
    library, material_of = _materials(face, comments, path)
    material_of = material_of[polygon]
    lux, photometric = _light(vertex, comments)
    normals, uvs = _columns(vertex, "nx ny nz"), _columns(vertex, *_UVS)

    # What is given for each face or corner splits the vertices.
    uv_of, splits = triangles.ravel(), []
    if "texcoord" in face.lengths and (face.lengths["texcoord"] == 2 * face.lengths[listed]).all():
        uvs, uv_of = face.values["texcoord"].reshape(-1, 2).astype(np.float64), places.ravel()
    if uvs is not None:
        uvs, moved = library.place(uvs, uv_of, material_of.repeat(3))
        if "texcoord" in face.lengths or library.placements:
            uvs = uvs[moved]
            splits += [uvs[:, 0], uvs[:, 1]]
    corner_uvs, face_lux = bool(splits), None
    if lux is None:
        face_lux, photometric = _light(face, comments)
        splits += [] if face_lux is None else [polygon.repeat(3)]
    mesh = Mesh(positions, triangles, uvs=None if corner_uvs else uvs, normals=normals, colours=lux)
    if splits:
        first, kind = distinct_rows(triangles.ravel(), *splits)
        mesh = mesh.take_vertices(triangles.ravel()[first], kind.reshape(-1, 3))
        mesh = replace(
            mesh,
            uvs=uvs[first] if corner_uvs and uvs is not None else mesh.uvs,
            colours=mesh.colours if face_lux is None else face_lux[polygon[first // 3]],
        )
    mesh = replace(mesh, numbering=Numbering(face.count, vertex.count, polygon, triangles.astype(np.int32)))
    materials = tuple(library.materials)
    return validated(replace(mesh, materials=materials, material_of=material_of, photometric=photometric), path)


def _names(element: Element, *choices: str) -> list[str]:
    """The first set of properties that the element has in full."""
    scalars = element.values.keys() - element.lengths.keys()
    return next((choice.split() for choice in choices if scalars.issuperset(choice.split())), [])


def _columns(element: Element, *choices: str) -> Array | None:
    names = _names(element, *choices)
    return np.stack([element.values[name] for name in names], axis=1, dtype=np.float64) if names else None


def _light(element: Element, comments: list[str]) -> tuple[Array | None, bool]:
    """Linear values, and whether they are lux."""
    colours = _columns(element, *_COLOURS)
    if colours is None:
        return None, False
    names = _names(element, *_COLOURS)
    kind, is_grey = element.types[names[0]], names[0] == names[1]
    if kind in "efd" or is_grey:
        says_lux = is_grey or any(word in text.lower() for text in comments for word in ("lux", "illuminance"))
        return colours, says_lux or exceeds_one(colours)
    return to_linear(colours / (65535 if kind == "H" else 255)), False


def _materials(face: Element, comments: list[str], path: Path) -> tuple[MaterialLibrary, Array]:
    """The materials, and each face's. MeshLab's `comment TextureFile FILE` counts as one."""
    library = MaterialLibrary()
    for keyword, *rest in (comment.split(None, 1) for comment in comments):
        if rest and keyword.lower() == "mtllib" and not library.load(path, rest[0]):
            warn_of_missing(path, rest[0])
        elif rest and keyword.lower() == "texturefile":
            library.materials.append(Material(rest[0], texture=texture_beside(path, rest[0])))
    names = _names(face, "material_index", "texnumber")
    if not library.materials or not names:
        library.materials = library.materials or [Material()]
        return library, np.zeros(face.count, np.int64)
    material_of = as_indices(face.values[names[0]], path)
    unknown = (material_of < 0) | (material_of >= len(library.materials))
    if unknown.any():
        warn(f"{path}: {np.count_nonzero(unknown):,} faces name a material that is not defined, and are white.")
        material_of[unknown] = len(library.materials)
        library.materials.append(Material())
    return library, material_of
