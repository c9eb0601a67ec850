"""Reading meshes and illumination maps: PLY, OBJ and glTF."""

from pathlib import Path

from viewer.core.errors import InputError
from viewer.core.files import require_file
from viewer.lightmap.model import IlluminationMap, Mesh
from viewer.lightmap.readers import gltf, obj, ply
from viewer.lightmap.readers.parts import Document, document_of

_READERS = {".ply": ply.read_ply, ".obj": obj.read_obj, ".glb": gltf.read_gltf, ".gltf": gltf.read_gltf}
SUFFIXES = tuple(_READERS)


def read_mesh(path: Path) -> Mesh:
    """The file as one mesh, which is an IlluminationMap where its vertices have colours."""
    require_file(path)
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        raise InputError(f"{path}: not a kind of mesh that holds light. Give a .ply, .obj, .glb or .gltf.")
    return reader(path)


def read_document(path: Path) -> Document:
    """The file as it is shown: in parts, with its atlases and viewpoints."""
    if path.suffix.lower() in (".glb", ".gltf"):
        return gltf.read_gltf_document(path)
    return document_of(read_mesh(path))


def read_illumination(path: Path) -> IlluminationMap:
    mesh = read_mesh(path)
    if not isinstance(mesh, IlluminationMap):
        raise InputError(
            f"{path}: its vertices have no colours, so there is no light to bake. "
            "Export it with vertex colours, or light it with `texelscope sensors` and --illuminance."
        )
    return mesh
