"""The source as a connected surface: welded vertices, face normals, and the neighbour across each edge.

Corner c is corner c % 3 of triangle c // 3. It also names the edge that leaves that corner.
"""

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.core.mesh import Mesh

_WELD = 2.0**-23  # of the model's size: float32's own step
_FLAT = 2e-7  # of the model's size: a triangle any thinner has no normal to speak of
_MOST_AROUND = 2048  # triangles searched round a vertex for the other side of an edge
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)


@dataclass(frozen=True, eq=False)
class WeldedMesh:
    points: Array  # welded vertices x 3
    point_of: Array  # each source vertex's welded vertex
    triangles: Array  # the source's, on welded vertices
    normals: Array  # unit vectors; zero for a triangle with no area
    areas: Array
    across: Array  # for each corner, the same edge in the neighbouring triangle, or -1
    wanted: Array  # False for a triangle that repeats another, or has two corners in one place
    backed: Array  # True where another triangle has the same corners and faces the other way
    size: float  # the diagonal of the bounding box
    mean_edge: float


def weld(mesh: Mesh) -> WeldedMesh:
    used = np.zeros(len(mesh.positions), bool)
    used[mesh.triangles] = True
    axes = mesh.positions.T.compress(used, axis=1)
    low, high = axes.min(axis=1), axes.max(axis=1)
    size = float(np.linalg.norm(high - low)) or 1.0
    steps = (np.clip(mesh.positions, low, high) - low) / (size * _WELD) + 0.5
    steps[~used] = 2 / _WELD
    first, point_of = distinct(steps.astype(np.int64))
    points, triangles = mesh.positions.take(first, axis=0), point_of.take(mesh.triangles)
    count = len(triangles)
    normals, areas, wanted = np.zeros((count, 3), np.float32), np.zeros(count), np.zeros(count, bool)
    length = _measure(points, triangles, size * _FLAT, normals, areas, wanted)
    across, backed = np.full(3 * count, -1, np.int32), np.zeros(count, bool)
    corners = triangles.ravel()
    _pair(corners, mesh.triangles.ravel(), *group(corners, len(points)), normals, wanted, backed, across)
    return WeldedMesh(points, point_of, triangles, normals, areas, across, wanted, backed, size, length / (3 * count))


def distinct(rows: Array) -> tuple[Array, Array]:
    """For rows of up to three integers: the first of each kind, in order of appearance, and every row's kind."""
    mixed = np.zeros(len(rows), np.uint64)
    for column, mixer in zip(rows.T, _MIXERS, strict=False):
        mixed = (mixed ^ (mixed >> np.uint64(29)) ^ column.astype(np.uint64)) * mixer
    order = np.argsort(mixed)
    new = np.diff(mixed[order], prepend=~mixed[order[:1]]) != 0
    earliest = np.empty(len(rows), np.int64)
    earliest[order] = np.minimum.reduceat(order, np.flatnonzero(new))[np.cumsum(new) - 1]
    is_first = earliest == np.arange(len(rows))
    return np.flatnonzero(is_first), (np.cumsum(is_first, dtype=np.int32) - 1)[earliest]


def group(keys: Array, count: int) -> tuple[Array, Array]:
    """Where each key is found: key k is at `places[starts[k] : starts[k + 1]]`. Negative keys are left out."""
    starts, places = np.zeros(count + 2, np.int32), np.empty(len(keys), np.int32)
    _count_and_place(np.ascontiguousarray(keys, np.int32), starts, places)
    return starts[:-1], places[: starts[-1]]


@compiled
def _count_and_place(keys: Array, starts: Array, places: Array) -> None:
    for i in range(len(keys)):
        if keys[i] >= 0:
            starts[keys[i] + 2] += 1
    for k in range(2, len(starts)):
        starts[k] += starts[k - 1]
    for i in range(len(keys)):
        if keys[i] >= 0:
            places[starts[keys[i] + 1]] = i
            starts[keys[i] + 1] += 1


@compiled
def next_corner(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@compiled
def _measure(points: Array, triangles: Array, flat: float, normals: Array, areas: Array, wanted: Array) -> float:
    """Fill in normals and areas, and give the length of all edges."""
    total = 0.0
    for t in range(len(triangles)):
        a, b, c = triangles[t, 0], triangles[t, 1], triangles[t, 2]
        wanted[t] = a != b and b != c and c != a
        ux, uy, uz = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], points[b, 2] - points[a, 2]
        vx, vy, vz = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1], points[c, 2] - points[a, 2]
        x, y, z = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        twice_area = np.sqrt(x * x + y * y + z * z)
        two_edges = np.sqrt(ux * ux + uy * uy + uz * uz) + np.sqrt(vx * vx + vy * vy + vz * vz)
        total += 1.5 * two_edges
        if twice_area > flat * two_edges:
            normals[t, 0], normals[t, 1], normals[t, 2] = x / twice_area, y / twice_area, z / twice_area
            areas[t] = twice_area / 2
    return total


@compiled
def _pair(
    corners: Array,
    unwelded: Array,
    starts: Array,
    around: Array,
    normals: Array,
    wanted: Array,
    backed: Array,
    across: Array,
) -> None:
    """Pair each edge with one that runs the other way. Among several, the flattest continuation wins."""
    for edge in range(len(corners)):
        t = edge // 3
        if across[edge] >= 0 or not wanted[t]:
            continue
        end = next_corner(edge)
        a, b, apex = corners[edge], corners[end], corners[next_corner(end)]
        hub, tip = (a, b) if starts[a + 1] - starts[a] <= starts[b + 1] - starts[b] else (b, a)
        best, best_score = -1, -9.0
        for i in range(starts[hub], min(starts[hub + 1], starts[hub] + _MOST_AROUND)):
            at_hub = int64(around[i])
            s, after = at_hub // 3, next_corner(at_hub)
            before = next_corner(after)
            if s == t or not wanted[s] or (corners[after] != tip and corners[before] != tip):
                continue
            other, third = (at_hub, before) if corners[after] == tip else (before, after)
            if corners[third] == apex and corners[other] == a:
                if s > t:
                    wanted[s] = False
            elif corners[third] == apex:
                backed[s] = backed[t] = True
            elif corners[other] == b and across[other] < 0:
                score = normals[t, 0] * normals[s, 0] + normals[t, 1] * normals[s, 1] + normals[t, 2] * normals[s, 2]
                score += 0.1 * (unwelded[other] == unwelded[end])
                if score > best_score:
                    best, best_score = other, score
        if best >= 0:
            across[edge], across[best] = best, edge
