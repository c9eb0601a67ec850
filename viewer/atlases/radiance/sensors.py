"""A model cut finely enough to carry light, and the point and direction at which each vertex is measured."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.atlases.orientation import flipped, outward_rooms, to_flip
from viewer.atlases.radiance.subdivide import Subdivision, spacing_for
from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.mesh import Mesh
from viewer.core.topology import crease_normals, face_normals, mean_rows, sum_rows, unit

MAX_SENSORS = 10_000_000
DEFAULT_SENSORS = 50_000
"""About how many vertices are added where no spacing is given."""

_CREASE = math.radians(30)
# A sensor stands off its surface, and in from the edge, where it would lie inside the next wall.
# These are shares of the way to the middle of a triangle of its own.
_LIFT, _INSET = 0.02, 0.05
_HIGHEST_LIFT = 1e-4  # of the model's size


class SensorMesh:
    """The subdivisions of one model, from its own triangles down."""

    def __init__(self, mesh: Mesh, path: Path) -> None:
        self.path, self.coarse = path, _split_at_creases(mesh, path)
        self._fine = Subdivision(self.coarse.positions, self.coarse.triangles)

    @property
    def count(self) -> int:
        return len(self._fine.positions)

    def default_spacing(self) -> float:
        return spacing_for([self.coarse], DEFAULT_SENSORS)

    def cut_to_spacing(self, spacing: float) -> None:
        most = spacing_for([self.coarse], MAX_SENSORS, resolution=1e6)
        while spacing >= most and self.count <= MAX_SENSORS and not self._fine.reaches(spacing):
            self._fine.descend()
        if spacing < most or self.count > MAX_SENSORS:
            raise InputError(
                f"{self.path}: a spacing of {spacing:g} would take over {MAX_SENSORS:,} sensors. "
                "Give a larger --spacing, in the model's own units."
            )

    def cut_to_count(self, count: int) -> int:
        """Subdivide until there are at least so many vertices. Gives their number one step earlier."""
        before = self.count
        while self.count < min(count, MAX_SENSORS):
            before = self.count
            self._fine.descend()
        return before

    def mesh(self, flip: bool = False, up: str | None = None) -> Mesh:
        """Flipping leaves the vertices in their order."""
        coarse, fine = self.coarse, self._fine
        mesh = replace(coarse.map_vertices(fine.carry, fine.triangles), material_of=coarse.material_of[fine.origin])
        return flipped(mesh, to_flip(coarse, up)[fine.origin]) if flip else mesh


def warn_of_outward_rooms(model: SensorMesh, up: str | None) -> None:
    if outward_rooms(model.coarse, up).any():
        warn(
            f"{model.path}: its faces enclose a space and their normals point outwards, so sensors stand outside it. "
            "If it is a room, give --flip to `sensors` and to `atlas`."
        )


def sensors(mesh: Mesh) -> Array:
    """A row for each vertex of a mesh with normals: x, y, z and the direction that it faces."""
    assert mesh.normals is not None
    count, vertex = len(mesh.positions), mesh.triangles.ravel()
    corners = mesh.positions[mesh.triangles]
    inwards = (corners.mean(axis=1, keepdims=True) - corners).reshape(-1, 3)
    reach = mean_rows(vertex, np.linalg.norm(inwards, axis=1, keepdims=True), count)
    lift = np.minimum(_LIFT * reach, _HIGHEST_LIFT * np.linalg.norm(np.ptp(mesh.positions, axis=0)))
    above = unit(sum_rows(vertex, unit(face_normals(mesh.positions, mesh.triangles)).repeat(3, axis=0), count))
    places = mesh.positions + above * lift + _INSET * mean_rows(vertex, inwards, count)
    return np.hstack([places, unit(mesh.normals.astype(np.float64))])


def _split_at_creases(mesh: Mesh, path: Path) -> Mesh:
    """With no empty triangles, each facing as its normals do, and with vertices split along sharp edges."""
    areas = face_normals(mesh.positions, mesh.triangles)
    kept = np.linalg.norm(areas, axis=1) > 0
    if not kept.any():
        raise InputError(f"{path}: none of its triangles has any area, so no light falls on it. Export it again.")
    triangles = mesh.triangles[kept]
    if mesh.normals is not None:
        backwards = (mesh.normals[triangles].sum(axis=1) * areas[kept]).sum(axis=1) < 0
        triangles = np.where(backwards[:, None], triangles[:, ::-1], triangles)
    used, triangles, normals = crease_normals(mesh.positions, triangles, _CREASE)
    if mesh.normals is not None:
        # The file's own normals keep a curved surface smooth across the seams of its textures.
        given = unit(mesh.normals[used].astype(np.float64))
        normals = np.where((given * normals).sum(axis=1, keepdims=True) > math.cos(_CREASE), given, normals)
    mesh = mesh.take_triangles(kept).take_vertices(used, triangles.astype(np.int32))
    return replace(mesh, normals=normals.astype(np.float32), colours=None, photometric=False)
