"""What a mesh file holds, and the way between one mesh of many materials and many meshes of one each."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh, Model, join_meshes
from viewer.formats.mesh.common import exceeds_one, is_number, no_triangles, validated


@dataclass(frozen=True, eq=False)
class Viewpoint:
    name: str
    eye: Array
    forward: Array
    up: Array
    fov: float  # vertical, in degrees
    height: float = 0.0  # of what it sees, if it is orthographic

    @classmethod
    def placed(cls, name: str, matrix: Array, radians: float) -> "Viewpoint | None":
        """Looking down the matrix's -Z. None where that leads nowhere."""
        eye, forward, up = matrix[:3, 3], -matrix[:3, 2], matrix[:3, 1]
        if not (np.abs(matrix) < 1e15).all() or np.linalg.norm(np.cross(forward, up)) < 1e-30:
            return None
        fov = float(np.degrees(radians)) if 1e-3 < radians < 3.1 else 45.0
        return cls(name, eye, forward / np.linalg.norm(forward), up / np.linalg.norm(up), fov)


@dataclass(frozen=True, eq=False)
class Document:
    """A file, ready to be shown: its numbers are finite, and every mesh has a triangle."""

    model: Model
    viewpoints: list[Viewpoint] = field(default_factory=list)
    illumination: Mesh | None = None  # the same triangles, where their vertices hold lux
    links: list[Path] = field(default_factory=list)  # the materials, textures and other files that it refers to


def merge_meshes(meshes: list[Mesh], path: Path) -> Mesh:
    """One mesh with a material for each triangle. Where any colour is above 1, all are taken for lux."""
    numbers = {material: index for index, material in enumerate(dict.fromkeys(mesh.material for mesh in meshes))}
    material_of = np.repeat([numbers[mesh.material] for mesh in meshes], [len(mesh.triangles) for mesh in meshes])
    whole = replace(join_meshes(meshes), page=None, light_uvs=None, charts=None, tangents=None, alphas=None)
    is_lux = whole.colours is not None and exceeds_one(whole.colours)
    return validated(replace(whole, materials=tuple(numbers), material_of=material_of, photometric=is_lux), path)


def document_of(mesh: Mesh, viewpoints: list[Viewpoint] | None = None) -> Document:
    """With a mesh for each material in use. Vertex colours are taken for light, so they get no shading."""
    order = np.argsort(mesh.material_of, kind="stable")
    ends = np.cumsum(np.bincount(mesh.material_of, minlength=len(mesh.materials)))
    meshes, renumbered = [], np.empty(len(mesh.positions), np.int32)
    for material, chosen in zip(mesh.materials, np.split(order, ends[:-1]), strict=True):
        if not len(chosen):
            continue
        triangles = mesh.triangles[chosen]
        lowest = triangles.min()
        used = np.flatnonzero(np.bincount((triangles - lowest).ravel())) + lowest
        renumbered[used] = np.arange(len(used))
        own = mesh.take_vertices(used, renumbered[triangles])
        shown = material if mesh.colours is None else replace(material, unlit=True, shading=None)
        meshes.append(Mesh(own.positions, own.triangles, shown, own.uvs, own.normals, own.colours))
    return Document(Model(meshes, photometric=mesh.photometric), viewpoints or [], mesh if mesh.photometric else None)


def valid_meshes(meshes: list[Mesh], path: Path) -> list[Mesh]:
    """With what is not a number dropped or repaired."""
    valid = []
    for mesh in meshes:
        attributes = (mesh.positions, mesh.uvs, mesh.normals, mesh.colours, mesh.light_uvs)
        if all(values is None or is_number(values).all() for values in attributes):
            valid.append(mesh)
        elif is_number(mesh.positions[mesh.triangles]).all(axis=(1, 2)).any():
            valid.append(validated(mesh, path))
    if not valid:
        raise no_triangles(path)
    return valid
