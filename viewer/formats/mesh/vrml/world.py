"""Walking a VRML97 scene graph into placed meshes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, first_line, warn
from viewer.core.mesh import Mesh, Model
from viewer.formats.mesh.common import check_size, check_version, stored_tone
from viewer.formats.mesh.document import Document, Viewpoint, valid_meshes
from viewer.formats.mesh.vrml import faces, solids, syntax
from viewer.formats.mesh.vrml.appearance import MaterialReader, find_local
from viewer.formats.mesh.vrml.syntax import Node, parse_file, too_complex
from viewer.formats.mesh.vrml.transforms import node_matrix, viewpoint_matrix

MAX_TEXTS = 500
"""The most Text nodes that are drawn: each has a texture of its own."""

_FACES = {"IndexedFaceSet": faces.face_set, "ElevationGrid": faces.elevation_grid, "Extrusion": faces.extrusion}
_SOLIDS = {"Box": solids.box, "Sphere": solids.sphere, "Cone": solids.cone, "Cylinder": solids.cylinder}
_GROUPS = ("Group", "Transform", "Anchor", "Billboard", "Collision", "StaticGroup")
_UNSEEN = ("Light", "Sensor", "Interpolator", "Info", "Background", "Fog", "Sound", "Script")  # how their names end


def read_vrml(path: Path) -> Document:
    reader = _SceneReader()
    try:
        with np.errstate(all="ignore"):
            reader.read(path, np.eye(4), 0)
            meshes = valid_meshes(reader.meshes, path)
        model = _model(meshes, reader.info, path)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: not valid VRML97 ({first_line(error)}). Export it again.") from error
    finally:
        if reader.skipped:
            warn(f"{path}: its {', '.join(sorted(reader.skipped)[:8])} nodes are left out.")
    return Document(model, reader.viewpoints)


def _model(meshes: list[Mesh], info: list[str], path: Path) -> Model:
    """In what `texelscope atlas` wrote, each texture is an atlas."""
    metadata = {word: rest for word, _, rest in (line.partition(" ") for line in info)}
    if not metadata.get("texelscope", "").isdecimal():
        return Model(meshes, photometric=False)
    check_version(int(metadata["texelscope"]), path)
    curve, _, white = metadata.get("tone", "linear 1").partition(" ")
    tone = stored_tone(curve, float(white), path)
    textures = dict.fromkeys(mesh.material.texture for mesh in meshes if mesh.material.texture)
    pages = {texture: number for number, texture in enumerate(textures)}
    meshes = [replace(mesh, page=pages[mesh.material.texture]) if mesh.material.texture else mesh for mesh in meshes]
    return Model(meshes, tone=tone, photometric=metadata.get("photometric") != "0")


class _SceneReader:
    def __init__(self) -> None:
        self.meshes: list[Mesh] = []
        self.viewpoints: list[Viewpoint] = []
        self.info: list[str] = []
        self.skipped: set[str] = set()
        self._materials = MaterialReader()
        self._files: dict[Path, list[Node]] = {}
        self._open: list[Path] = []
        self._geometry: dict[Node, Mesh | None] = {}
        self._shapes: dict[Node, Mesh | None] = {}
        self._matrices: dict[Node, Array] = {}
        self._inlined: dict[Node, Path | None] = {}
        self._visits = self._corners = self._texts = 0

    def read(self, path: Path, matrix: Array, depth: int) -> None:
        whole = path.resolve()
        if whole in self._open:
            raise InputError(f"{path}: it includes itself through Inline. Break the loop.")
        if whole not in self._files:
            self._files[whole] = parse_file(path)
        self._open.append(whole)
        for node in self._files[whole]:
            self._visit(node, matrix, path, depth)
        self._open.pop()

    def _visit(self, node: Node, matrix: Array, path: Path, depth: int) -> None:
        self._visits += 1
        if depth > syntax.MAX_DEPTH or self._visits > syntax.MAX_NODES:
            raise too_complex(path)
        children, outermost = [], len(self._open) == 1
        if node.kind in _GROUPS:
            children = node.nodes("children")
            if node.kind == "Transform":
                if node not in self._matrices:
                    self._matrices[node] = node_matrix(node)
                matrix = matrix @ self._matrices[node]
        elif node.kind == "LOD":
            children = (node.nodes("level") or node.nodes("children"))[:1]
        elif node.kind == "Switch":
            which = int(node.number("whichChoice", -1))
            children = (node.nodes("choice") or node.nodes("children"))[which : which + 1] if which >= 0 else []
        elif node.kind == "Shape":
            self._place(node, matrix, path)
        elif node.kind == "Inline":
            self._inline(node, matrix, path, depth)
        elif node.kind == "Viewpoint":
            name, placed = "".join(node.strings("description")) or node.name, matrix @ viewpoint_matrix(node)
            if outermost and (viewpoint := Viewpoint.placed(name, placed, node.number("fieldOfView", np.pi / 4))):
                self.viewpoints.append(viewpoint)
        elif node.kind == "WorldInfo" and outermost and not self.info:
            self.info = node.strings("info")
        elif not node.kind.endswith(_UNSEEN):
            self.skipped.add(node.kind[:40])
        for child in children:
            self._visit(child, matrix, path, depth + 1)

    def _inline(self, node: Node, matrix: Array, path: Path, depth: int) -> None:
        if node not in self._inlined:
            self._inlined[node] = find_local(path, urls := node.strings("url"))
            if urls and not self._inlined[node]:
                warn(f"{path}: the file {urls[0][:200]} that it includes was not found, and is left out.")
        if found := self._inlined[node]:
            self.read(found, matrix, depth + 1)

    def _place(self, shape: Node, matrix: Array, path: Path) -> None:
        if shape not in self._shapes:
            geometry = shape.node("geometry")
            if geometry and geometry not in self._geometry:
                self._geometry[geometry] = self._build(geometry, path)
            bare = self._geometry[geometry] if geometry else None
            self._shapes[shape] = bare and self._materials.read_material(bare, shape.node("appearance"), path)
        if mesh := self._shapes[shape]:
            self._corners += mesh.triangles.size
            check_size(self._corners, len(self.meshes) + 1, path)
            self.meshes.append(mesh.transformed(matrix))

    def _build(self, geometry: Node, path: Path) -> Mesh | None:
        if geometry.kind in _FACES:
            return _FACES[geometry.kind](geometry, path)
        if geometry.kind in _SOLIDS:
            return _SOLIDS[geometry.kind](geometry)
        if geometry.kind == "Text" and self._texts < MAX_TEXTS:
            self._texts += 1
            return solids.text(geometry)
        self.skipped.add("further Text" if geometry.kind == "Text" else geometry.kind[:40])
        return None
