"""Between one mesh and a list of parts, and what a file holds besides them."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.mesh import IlluminationMap, MergedMesh, Mesh, Model
from viewer.formats.mesh.common import MAX_TRIANGLES, exceeds_one, finish, is_number

MAX_PARTS = 200_000
"""The most primitives or shapes in a scene once its instances are placed."""


@dataclass(frozen=True, eq=False)
class Viewpoint:
    name: str
    eye: Array
    forward: Array
    up: Array
    fov: float  # vertical, in degrees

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
    """A file, ready to be shown: its numbers are finite, and every part has a triangle."""

    model: Model
    viewpoints: list[Viewpoint] = field(default_factory=list)
    illumination: IlluminationMap | None = None  # the same triangles, where their vertices hold lux
    links: list[Path] = field(default_factory=list)  # the materials, textures and other files that it refers to


def check_size(corners: int, parts: int, path: Path) -> None:
    if corners > 3 * MAX_TRIANGLES or parts > MAX_PARTS:
        raise InputError(
            f"{path}: its instances come to over {MAX_TRIANGLES:,} triangles or {MAX_PARTS:,} parts. Split the model."
        )


def transformed(part: Mesh, matrix: Array) -> Mesh:
    """The part moved by a 4 x 4 matrix. A mirror keeps its front in front."""
    if np.array_equal(matrix, np.eye(4)):
        return part
    x, y, z = matrix[:3, :3].T
    cofactors = np.cross([y, z, x], [z, x, y])
    handedness = -1 if cofactors[2] @ z < 0 else 1
    cofactors *= handedness / (np.abs(cofactors).max() or 1)
    return replace(
        part,
        positions=part.positions @ matrix[:3, :3].T + matrix[:3, 3],
        triangles=np.ascontiguousarray(part.triangles[:, ::handedness]),
        normals=None if part.normals is None else (part.normals @ cofactors).astype(np.float32),
    )


def joined(parts: list[Mesh], name: str, absent: float) -> Array | None:
    """One attribute of several parts, end to end; None if no part has it."""
    arrays = [getattr(part, name) for part in parts]
    given = next((array for array in arrays if array is not None), None)
    if given is None or len(parts) == 1:
        return given
    blank = np.full(given.shape[1:], absent, given.dtype)
    blanks = (np.broadcast_to(blank, (len(part.positions), *blank.shape)) for part in parts)
    return np.concatenate([blank if array is None else array for array, blank in zip(arrays, blanks, strict=True)])


def join_parts(parts: list[Mesh]) -> Mesh:
    """One part, with the material and page of the first."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0] + [len(part.positions) for part in parts[:-1]], dtype=np.int32)
    return replace(
        parts[0],
        positions=np.concatenate([part.positions for part in parts]),
        triangles=np.concatenate([part.triangles + start for part, start in zip(parts, starts, strict=True)]),
        uvs=joined(parts, "uvs", 0),
        normals=joined(parts, "normals", 0),
        colours=joined(parts, "colours", 1),
        light_uvs=joined(parts, "light_uvs", 0),
        charts=joined(parts, "charts", 0),
    )


def merge_parts(parts: list[Mesh], path: Path) -> MergedMesh:
    """One mesh, which is an IlluminationMap if any part has colours. Where any is above 1, they are taken for lux."""
    whole = join_parts(parts)
    materials = {material: index for index, material in enumerate(dict.fromkeys(part.material for part in parts))}
    return finish(
        path,
        whole.positions,
        whole.triangles,
        np.repeat([materials[part.material] for part in parts], [len(part.triangles) for part in parts]),
        tuple(materials),
        uvs=whole.uvs,
        normals=whole.normals,
        lux=whole.colours,
        photometric=whole.colours is not None and exceeds_one(whole.colours),
    )


def split_mesh(mesh: MergedMesh) -> list[Mesh]:
    """A part for each material in use. An illumination map's lux become their colours."""
    lux = mesh.lux if isinstance(mesh, IlluminationMap) else None
    order = np.argsort(mesh.material_of, kind="stable")
    ends = np.cumsum(np.bincount(mesh.material_of, minlength=len(mesh.materials)))
    parts, renumbered = [], np.empty(len(mesh.positions), np.int32)
    for material, chosen in zip(mesh.materials, np.split(order, ends[:-1]), strict=True):
        if not len(chosen):
            continue
        triangles = mesh.triangles[chosen]
        lowest = triangles.min()
        used = np.flatnonzero(np.bincount((triangles - lowest).ravel())) + lowest
        renumbered[used] = np.arange(len(used))
        uvs, normals, colours = (None if each is None else each[used] for each in (mesh.uvs, mesh.normals, lux))
        shown = material if lux is None else replace(material, unlit=True)
        parts.append(Mesh(mesh.positions[used], renumbered[triangles], shown, uvs, normals, colours))
    return parts


def document_of(mesh: MergedMesh, viewpoints: list[Viewpoint] | None = None) -> Document:
    lit = mesh if isinstance(mesh, IlluminationMap) and mesh.photometric else None
    return Document(Model(split_mesh(mesh), photometric=lit is not None), viewpoints or [], lit)


def sound_parts(parts: list[Mesh], path: Path) -> list[Mesh]:
    """The parts with what is not a number dropped or mended."""
    sound = []
    for part in parts:
        attributes = (part.positions, part.uvs, part.normals, part.colours, part.light_uvs)
        if all(values is None or is_number(values).all() for values in attributes):
            sound.append(part)
        elif is_number(part.positions[part.triangles]).all(axis=(1, 2)).any():
            mesh = merge_parts([part], path)
            light_uvs = None if part.light_uvs is None else np.clip(np.nan_to_num(part.light_uvs), -1e6, 1e6)
            mended = {name: getattr(mesh, name) for name in ("positions", "triangles", "uvs", "normals")}
            sound.append(replace(part, **mended, colours=getattr(mesh, "lux", None), light_uvs=light_uvs))
    if not sound:
        raise InputError(f"{path}: it has no triangles. Export a mesh with faces, not points or lines.")
    return sound
