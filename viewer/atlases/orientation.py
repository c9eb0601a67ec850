"""Which way a model faces: rooms whose faces look outwards, and the axis that points up."""

from dataclasses import replace

import numpy as np

from viewer.atlases.options import UP_AXES
from viewer.core.arrays import Array
from viewer.core.mesh import Z_TO_Y_UP, Mesh, Model
from viewer.core.topology import connected_components, face_normals, sum_rows, weld_points

_OPENING = 0.45  # of a shell's area: the most that its missing faces may come to, seen from one side
_ROOMY = 0.015  # volume over area^1.5: a cube has 0.068, a wide office 0.026, and a room's thick walls under 0.012
_FLOOR = 0.05  # the least share of a room's area that is level and faces down
_LEVEL = 0.99
_LINING = (
    0.4  # of a shell's volume: if so much is enclosed by faces that look inwards, it is the outside of their walls
)
_MOST_OF_IT = 0.6  # of the area that nothing encloses: with less, the shells are things that stand in the open
_MOST_SHELLS = 500


def outward_rooms(mesh: Mesh, up: str | None) -> Array:
    """For each triangle, whether it is part of a room and faces away from it. Furniture in the room is not."""
    points, point_of = weld_points(mesh.positions)
    triangles, points = point_of[mesh.triangles], points - points[0]
    part_of_point = connected_components(len(points), triangles)
    part, count = part_of_point[triangles[:, 0]], part_of_point.max() + 1
    normals, middles = face_normals(points, triangles) / 2, points[triangles].mean(axis=1)
    areas = np.linalg.norm(normals, axis=1)
    area = np.bincount(part, areas, count)
    centres = sum_rows(part, middles * areas[:, None], count) / np.maximum(area, 1e-300)[:, None]
    volume = np.bincount(part, ((middles - centres[part]) * normals).sum(axis=1), count) / 3
    is_shell = np.linalg.norm(sum_rows(part, normals, count), axis=1) < _OPENING * area
    is_shell &= np.abs(volume) > _ROOMY * area**1.5
    axes = [1 + UP_AXES.index(axis) for axis in up or UP_AXES]
    floor = sum_rows(part, areas[:, None] * (normals[:, axes] < -_LEVEL * areas[:, None]), count).max(axis=1)

    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    np.minimum.at(low, part_of_point, points)
    np.maximum.at(high, part_of_point, points)
    is_room, enclosed = np.zeros(count, bool), np.zeros(count, bool)
    for shell in np.argsort(-np.abs(volume) * is_shell)[: min(is_shell.sum(), _MOST_SHELLS)]:
        if enclosed[shell]:
            continue
        margin = 0.01 * (high[shell] - low[shell])
        inside = ((low >= low[shell] - margin) & (high <= high[shell] + margin)).all(axis=1)
        inside[shell] = False
        enclosed |= inside
        lining = -np.minimum(volume[inside], 0).sum()
        is_room[shell] = floor[shell] > _FLOOR * area[shell] and lining < _LINING * volume[shell]
    return is_room[part] & (area[is_room].sum() > _MOST_OF_IT * area[~enclosed].sum())


def to_flip(mesh: Mesh, up: str | None) -> Array:
    """The triangles that --flip turns: those of outward rooms, or all of them where there is no such room."""
    rooms = outward_rooms(mesh, up)
    return rooms if rooms.any() else ~rooms


def flipped(mesh: Mesh, chosen: Array) -> Mesh:
    """With the chosen triangles, which share no vertex with the rest, facing the other way."""
    triangles = np.where(chosen[:, None], mesh.triangles[:, ::-1], mesh.triangles)
    signs = np.ones((len(mesh.positions), 1), np.float32)
    signs[triangles[chosen]] = -1
    return replace(mesh, triangles=triangles, normals=None if mesh.normals is None else mesh.normals * signs)


def stood_up(model: Model) -> Model:
    """A model whose Z points up, turned so that its Y does, as glTF and VRML have it."""
    meshes = [mesh.transformed(Z_TO_Y_UP) for mesh in model.meshes]
    readings = model.readings and model.readings.turned(Z_TO_Y_UP[:3, :3])
    return replace(model, meshes=meshes, readings=readings, turned=True)
