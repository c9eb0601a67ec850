"""glTF 2 as a textured model, or as one mesh whose COLOR_0 is its light."""

from dataclasses import replace
from pathlib import Path

from viewer.core.errors import InputError, warn
from viewer.core.mesh import Mesh, Model, Page
from viewer.core.readings import Readings
from viewer.core.tone import Tone
from viewer.formats.mesh.common import check_version, exceeds_one, no_triangles, stored_tone
from viewer.formats.mesh.document import Document, Viewpoint, document_of, merge_meshes, valid_meshes
from viewer.formats.mesh.gltf_file import GltfFile, Json, checked, own_extras
from viewer.formats.mesh.gltf_materials import IMAGE_EXTENSIONS, MaterialReader
from viewer.formats.mesh.gltf_meshes import placed_meshes
from viewer.formats.mesh.pages import StoredPage, kept_pages

_READ = (
    *IMAGE_EXTENSIONS,
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "KHR_draco_mesh_compression",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
    "KHR_texture_transform",
    "KHR_xmp",
    "KHR_xmp_json_ld",
    "MOZ_lightmap",
)
_DISPENSABLE = ("KHR_materials_", "KHR_lights_", "EXT_lights_", "KHR_animation_", "KHR_interactivity", "KHR_node_")
"""How the names begin of extensions that a file can be shown without, even if it says that it needs them."""


def read_gltf(path: Path) -> Mesh:
    """Every triangle in one mesh. COLOR_0 is linear; where any value is above 1, it is taken for lux."""
    with checked(path):
        file = _opened(path)
        merged = _merged(file, placed_meshes(file, MaterialReader(file)))
        _warn_of_left_out(file)
        return merged


def read_gltf_document(path: Path) -> Document:
    """The primitives as they are, with their light maps, and the tone curve of what `texelscope atlas` wrote."""
    with checked(path):
        file = _opened(path)
        document = _document(file)
        _warn_of_left_out(file)
        return document


def _opened(path: Path) -> GltfFile:
    file = GltfFile(path)
    required = file.json.get("extensionsRequired", [])
    for name in required:
        if name not in _READ and not name.startswith(_DISPENSABLE):
            raise InputError(f"{path}: it needs {name[:60]}, which is not read. Export it without that extension.")
    file.left_out |= {name[:60] for name in (*file.json.get("extensionsUsed", ()), *required) if name not in _READ}
    if file.json.get("animations"):
        file.left_out.add("animation")
    if len(file.json.get("scenes", ())) > 1:
        file.left_out.add("its other scenes")
    return file


def _warn_of_left_out(file: GltfFile) -> None:
    if file.left_out:
        warn(f"{file.path}: left out: {', '.join(sorted(file.left_out, key=str.lower)[:30])}.")


def _merged(file: GltfFile, meshes: list[Mesh]) -> Mesh:
    if not (faces := [mesh for mesh in meshes if mesh.corners == 3]):
        raise no_triangles(file.path)
    if len(faces) < len(meshes):
        file.left_out.add("its points and lines")
    return merge_meshes(faces, file.path)


def _document(file: GltfFile) -> Document:
    materials, viewpoints = MaterialReader(file), _viewpoints(file)
    meshes = placed_meshes(file, materials)
    if any(mesh.corners == 3 and mesh.colours is not None and exceeds_one(mesh.colours) for mesh in meshes):
        return document_of(_merged(file, meshes), viewpoints)
    meshes = valid_meshes(meshes, file.path)
    if ours := own_extras(file.json):
        return Document(_exported_model(file, ours, meshes), viewpoints)
    meshes = [_as_shown(mesh, materials) for mesh in meshes]
    if pages := materials.light_pages():
        return Document(Model(meshes, pages, Tone("linear"), separate=True, photometric=False), viewpoints)
    return Document(Model(meshes, photometric=False), viewpoints)


def _exported_model(file: GltfFile, ours: Json, meshes: list[Mesh]) -> Model:
    check_version(ours["version"], file.path)
    tone = stored_tone(ours["tone"]["curve"], float(ours["tone"]["white"]), file.path)
    kept = kept_pages()
    pages: list[Page] = [
        StoredPage(file.content(page["lux"]), int(page["channels"]), file.path, kept) for page in ours["pages"]
    ]
    separate = bool(ours["separate"])
    for mesh in meshes:
        if mesh.page is not None and not 0 <= mesh.page < len(pages):
            raise ValueError("a material names a page that is not there")
        if mesh.page is not None and (mesh.light_uvs if separate else mesh.uvs) is None:
            raise ValueError("a primitive has no coordinates in its atlas")
    readings = Readings.from_stored(ours["readings"]) if "readings" in ours else None
    return Model(meshes, pages, tone, separate, bool(ours["photometric"]), readings, bool(ours.get("turned")))


def _as_shown(mesh: Mesh, materials: MaterialReader) -> Mesh:
    """Another program's primitive. A light map is its light, and so are vertex colours if it has no material."""
    page = None if mesh.light_uvs is None else materials.light_page(mesh.material)
    self_lit = page is not None or mesh.corners < 3 or (mesh.colours is not None and not mesh.material.shading)
    return replace(mesh, page=page, material=materials.unlit(mesh.material) if self_lit else mesh.material)


def _viewpoints(file: GltfFile) -> list[Viewpoint]:
    found = []
    for node, matrix in file.nodes():
        camera = file.item("cameras", node["camera"]) if "camera" in node else {}
        name = str(node.get("name", ""))
        if lens := camera.get("perspective"):
            found.append(Viewpoint.placed(name, matrix, float(lens["yfov"])))
        elif lens := camera.get("orthographic"):
            viewpoint, height = Viewpoint.placed(name or str(camera.get("name", "")), matrix, 0), abs(2 * lens["ymag"])
            found.append(replace(viewpoint, height=float(height)) if viewpoint and 0 < height < 1e15 else None)
    return [viewpoint for viewpoint in found if viewpoint]
