"""A model's file as geometry alone."""

from pathlib import Path

import numpy as np

from viewer.core.errors import InputError
from viewer.core.mesh import Mesh
from viewer.core.topology import crease_normals, unit
from viewer.formats.mesh.reading import read_mesh

_CREASE = np.radians(40)


def read_bare_mesh(path: Path) -> Mesh:
    """Any mesh file as one mesh for a texture to lie on, without its materials. Missing normals are worked out."""
    mesh = read_mesh(path)
    if mesh.uvs is None:
        raise InputError(f"{path}: it has no texture coordinates, so no texture can lie on it. Export it with UVs.")
    if mesh.normals is not None:
        return Mesh(mesh.positions, mesh.triangles, uvs=mesh.uvs, normals=unit(mesh.normals.astype(np.float64)))
    used, triangles, normals = crease_normals(mesh.positions, mesh.triangles, _CREASE)
    return Mesh(mesh.positions[used], triangles, uvs=mesh.uvs[used], normals=normals)
