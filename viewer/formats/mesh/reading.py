"""Reading meshes and illumination maps: PLY, OBJ, glTF and VRML97."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.core.errors import InputError
from viewer.core.files import require_file
from viewer.core.mesh import Mesh
from viewer.formats.mesh import gltf, obj, ply
from viewer.formats.mesh.common import noting_links
from viewer.formats.mesh.document import Document, document_of, merge_meshes

_GLTF, _VRML = (".glb", ".gltf"), (".wrl", ".wrz", ".vrml")
SUFFIXES = (".ply", ".obj", *_GLTF, *_VRML)


def read_mesh(path: Path) -> Mesh:
    """The file as one mesh, which is an illumination map where its vertices have colours."""
    require_file(path)
    suffix = path.suffix.lower()
    if suffix in _VRML:
        return merge_meshes(_read_document(path).model.meshes, path)
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: not a kind of mesh that is read. Give a .ply, .obj, .glb, .gltf or .wrl.")
    with np.errstate(all="ignore"):  # a damaged file's floats may be anything
        if suffix == ".obj":
            return obj.read_obj(path)
        return ply.read_ply(path) if suffix == ".ply" else gltf.read_gltf(path)


def read_document(path: Path, colours_are_light: bool = False) -> Document:
    """The file as it is shown: a mesh for each material, with its atlases and viewpoints.

    Unless `colours_are_light`, an OBJ's vertex colours may be found to run from 0 to 255.
    """
    with noting_links() as links:
        return replace(_read_document(path, colours_are_light), links=links)


def _read_document(path: Path, colours_are_light: bool = False) -> Document:
    if path.suffix.lower() == ".obj":
        require_file(path)
        with np.errstate(all="ignore"):
            return document_of(obj.read_obj(path, shown=True, bytes_allowed=not colours_are_light))
    if path.suffix.lower() in _VRML:
        from viewer.formats.mesh.vrml.world import read_vrml

        return read_vrml(path)
    return gltf.read_gltf_document(path) if path.suffix.lower() in _GLTF else document_of(read_mesh(path))


def read_illumination(path: Path) -> Mesh:
    mesh = read_mesh(path)
    if mesh.colours is None:
        raise InputError(
            f"{path}: its vertices have no colours, so there is no light to bake. "
            "Export it with vertex colours, or light it with `texelscope sensors` and --illuminance."
        )
    return mesh
