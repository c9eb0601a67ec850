"""Which axis of a mesh points up, where its format does not say."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.files import read_bytes
from viewer.core.mesh import Mesh
from viewer.core.topology import face_normals

_HEADER_BYTES = 4096
_COMMENT = re.compile(r"^(?:#|comment |obj_info )(.*)", re.MULTILINE)
_DECLARED = re.compile(r"\b([yz])(?:[ -]axis)?(?: is)?[ _-]?up\b|\bup(?:[ _-]?axis)?\s*[:=]\s*\+?([yz])\b")
# Most of these can also write Y up, so a name alone settles nothing.
_Z_UP_PROGRAMS = re.compile(
    r"rhino|sketchup|radiance|ladybug|honeybee|revit|autocad|freecad|openscad|agisoft|pix4d|realitycapture|cloudcompare"
)
_SURVEYED, _HIGHEST_GROUND = 1e5, 1e4  # metres or feet: the northings of a national grid, and heights
_LEVEL, _SLOPING = 0.995, 0.3  # cosines with an axis
_NEAR = 0.04  # of the model's length along an axis: a floor has some thickness
_RIM = 0.005  # of its width
_THIN = 0.15  # of the shorter side: pictures, signs and reliefs
_LEAST_GROUND = 50  # units across
_STOREYS = ((2.2, 5.0), (220, 500), (2200, 5000))  # in metres, centimetres and millimetres


class _Faces(NamedTuple):
    """The faces at work if one axis is up. Each is a share of the bounding box's plan."""

    base: float  # level, and lowest
    top: float  # level, and highest
    floor: float  # what of the base faces up, less what faces down
    roofs: float  # sloping faces that look up, less those that look down
    sheet: float  # all that looks up, less all that looks down: 1 for a height field, and 0 for a solid


def up_axis(path: Path, meshes: list[Mesh]) -> str | None:
    """y or z, or None where the file gives no strong evidence."""
    if path.suffix.lower() not in (".obj", ".ply"):
        return "y"
    header = read_bytes(path, _HEADER_BYTES).partition(b"end_header")[0].decode("latin-1")
    comments = " ".join(_COMMENT.findall(header)).lower()
    if len(declared := {"".join(found) for found in _DECLARED.findall(comments)}) == 1:
        return declared.pop()
    # Blender turns an OBJ to Y up unless it is told not to, and leaves a PLY as it is.
    hinted = bool(_Z_UP_PROGRAMS.search(comments)) or ("blender" in comments and path.suffix.lower() == ".ply")
    return _by_shape(meshes, hinted)


def _by_shape(meshes: list[Mesh], hinted: bool) -> str | None:
    """`hinted` says that it comes from a program whose own up is Z."""
    low = np.min([mesh.positions.T.copy().min(axis=1) for mesh in meshes], axis=0)
    high = np.max([mesh.positions.T.copy().max(axis=1) for mesh in meshes], axis=0)
    size, middle = high - low, np.abs(low + high) / 2
    for name, up, north in (("z", 2, 1), ("y", 1, 2)):
        if middle[north] > max(_SURVEYED, 4 * size[north]) and middle[up] < _HIGHEST_GROUND:
            return name
    if size.min() <= 1e-4 * size.max():  # A flat one is seen face on, whichever is up.
        return None
    _, on_y, on_z = np.abs(low) <= _NEAR * size
    y, z = _faces(meshes, low, high)
    is_low_room = min(z.floor, z.top) > 0.5 and any(least <= size[2] <= most < size[1] for least, most in _STOREYS)
    width = size[:2].min()
    is_wide_sheet = z.sheet > 0.5 and width >= max(_LEAST_GROUND, 2 * size[2]) and y.base < 0.25
    if is_low_room or (is_wide_sheet and (hinted or _has_uneven_sides(meshes, low, high))):
        return "z"
    if on_y and not on_z:
        return "y"
    if size[2] < _THIN * width:
        return None
    is_squat, is_centred = size[2] < 0.9 * width, (middle[:2] < 0.1 * size[:2]).all()
    stands_at_zero = on_z and not on_y and (hinted or is_squat or is_centred or z.base > 0.25)
    has_only_base = z.base > 0.6 and z.top < 0.5 * z.base and y.base < 0.05
    has_roof = z.base > 0.5 and z.roofs > 0.5 and abs(y.roofs) < 0.1
    bears_out_hint = hinted and (z.base - z.top > max(y.base - y.top, 0) + 0.25 or (z.base > 0.5 and is_squat))
    return "z" if stands_at_zero or has_only_base or has_roof or bears_out_hint else None


def _has_uneven_sides(meshes: list[Mesh], low: Array, high: Array) -> bool:
    """Ground is cut off where it rises and falls. A plaque has a level rim, and a flag or a screen straight sides."""
    size = high - low
    for side in (low[0], high[0]):
        rim = [mesh.positions[np.abs(mesh.positions[:, 0] - side) <= _RIM * size[0], 2] for mesh in meshes]
        if np.ptp(np.concatenate(rim)) > 0.1 * size[2]:
            return True
    return False


def _faces(meshes: list[Mesh], low: Array, high: Array) -> list[_Faces]:
    """For Y and for Z."""
    sums, size = np.zeros((2, len(_Faces._fields))), high - low
    for mesh in meshes:
        normals = face_normals(mesh.positions, mesh.triangles) / 2
        areas = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        for total, axis in zip(sums, (1, 2), strict=True):
            plans, heights = normals[:, axis], (mesh.positions[mesh.triangles[:, 0], axis] - low[axis]) / size[axis]
            level = np.abs(plans) > _LEVEL * areas
            base, top = plans[level & (heights < _NEAR)], plans[level & (heights > 1 - _NEAR)]
            roofs = plans[~level & (np.abs(plans) > _SLOPING * areas)]
            total += np.array([np.abs(base).sum(), np.abs(top).sum(), base.sum(), roofs.sum(), plans.sum()])
    return [_Faces(*(total * size[axis] / size.prod())) for total, axis in zip(sums, (1, 2), strict=True)]
