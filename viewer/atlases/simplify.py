"""The coarse mesh: vertices are collapsed into their neighbours while the shape stays within a tolerance.

A collapse moves a welded vertex in every chart at once, so no crack opens. A vertex on a border moves only along
it, and one on an open edge, which something else may abut, only where that edge is straight.

A wedge is a vertex as one chart sees it. Its five coordinates are u and v in the chart's plane, the height above
that, and the source's texture coordinates where they must be kept, scaled to lengths.
"""

from dataclasses import dataclass

import numpy as np

from viewer.atlases.charts import Charts
from viewer.atlases.surface import WeldedMesh, distinct, group
from viewer.core.arrays import Array, compiled, int64
from viewer.core.mesh import Mesh

_NOISE = 1e-6  # of the model's size: the rounding of a file's coordinates
_SHARES = (1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)  # of the tolerance: the least harmful collapses go first
_MOST_PASSES = 40
_MOST_AROUND = 96
_STEEPEST = 0.1  # cosine between a new triangle and its chart


@dataclass(frozen=True, eq=False)
class CoarseMesh:
    points: Array
    triangles: Array
    chart_of: Array
    uvs: Array  # triangles x 3 x 2: the source's, where they were kept

    def take(self, chosen: Array) -> "CoarseMesh":
        return CoarseMesh(self.points, *(each.take(chosen, axis=0) for each in self._of_triangles))

    def joined(self, other: "CoarseMesh") -> "CoarseMesh":
        """With the triangles of another mesh, whose points are the first of these."""
        return CoarseMesh(self.points, *map(np.concatenate, zip(self._of_triangles, other._of_triangles, strict=True)))

    @property
    def _of_triangles(self) -> tuple[Array, Array, Array]:
        return self.triangles, self.chart_of, self.uvs


def default_tolerance(surface: WeldedMesh) -> float:
    """The second bound protects a fine model that stands on a vast ground."""
    return min(5e-5 * surface.size, 0.05 * surface.mean_edge)


def texture_classes(mesh: Mesh, surface: WeldedMesh) -> Array:
    """A number for each source vertex, shared by those of one place and one texture coordinate."""
    if mesh.uvs is None:
        return surface.point_of
    textured = np.array([material.texture is not None for material in mesh.materials])
    matters = np.zeros((len(mesh.positions), 1), bool)
    matters[mesh.triangles[textured[mesh.material_of]]] = True
    steps = np.clip(mesh.uvs * matters * 2.0**16, -1e18, 1e18).round().astype(np.int64)
    return distinct(np.column_stack([surface.point_of, steps]))[1]


class Simplifier:
    """A mesh on its way to the coarse one. It starts by losing only what lies in flat faces and straight edges."""

    def __init__(self, mesh: Mesh, surface: WeldedMesh, charts: Charts, classes: Array | None) -> None:
        """With `classes`, from `texture_classes`, the source's texture coordinates are kept too."""
        kept = np.flatnonzero(charts.of >= 0)
        sources, chart_of = mesh.triangles.take(kept, axis=0).ravel(), charts.of[kept]
        keys = (surface.point_of if classes is None else classes)[sources]
        wedges: Array = np.empty(len(keys), np.int32)
        firsts = np.empty(len(keys), np.int32)
        count = _number_wedges(
            *group(keys, keys.max() + 1), chart_of, np.full(len(charts), -1, np.int32), wedges, firsts
        )
        source_of, wedge_chart = sources[firsts[:count]], chart_of[firsts[:count] // 3]
        point_of, wedges = surface.point_of[source_of], wedges.reshape(-1, 3)

        local, uvs = np.zeros((count, 5)), np.zeros((count, 2), np.float32)
        offsets = surface.points.take(point_of, axis=0) - surface.points[point_of[0]]
        for axis in range(3):
            local[:, axis] = np.einsum("ij,ij->i", offsets, charts.axes[:, axis].take(wedge_chart, axis=0))
        if classes is not None and mesh.uvs is not None:
            uvs = mesh.uvs[source_of]
            local[:, 3:] = uvs * _repeat_lengths(mesh, surface, charts)[wedge_chart, None]

        self._points, self._point_of, self._chart_of = surface.points, point_of, wedge_chart
        self._wedges, self._local, self._uvs, self._noise = wedges, local, uvs, _NOISE * surface.size
        self._errors, self._costs = np.zeros(len(wedges)), np.zeros(len(surface.points))
        self._collapse_within(0.0)

    def corners(self) -> Array:
        """Triangles x 3 x 3, as they are now."""
        return self._points.take(self._point_of.take(self._wedges), axis=0)

    def coarsen(self, tolerance: float) -> CoarseMesh:
        for share in _SHARES if tolerance > self._noise else ():
            self._collapse_within(share * tolerance)
        wedges = self._wedges
        used, triangles = np.unique(self._point_of[wedges].ravel(), return_inverse=True)
        return CoarseMesh(self._points[used], triangles.reshape(-1, 3), self._chart_of[wedges[:, 0]], self._uvs[wedges])

    def _collapse_within(self, limit: float) -> None:
        star, costs = np.empty((_MOST_AROUND, 7), np.int32), self._costs
        for _ in range(_MOST_PASSES):
            wedges, errors = self._wedges, self._errors
            triangles, marks = self._point_of.take(wedges), np.zeros((len(costs), 2), np.int32)
            around = group(triangles.ravel(), len(costs))
            done = _collapse(wedges, triangles, self._local, *around, errors, costs, marks, star, limit, self._noise)
            alive = wedges[:, 0] >= 0
            self._wedges, self._errors = wedges.compress(alive, axis=0), errors[alive]
            if done <= len(self._wedges) // 1000:
                break


def _repeat_lengths(mesh: Mesh, surface: WeldedMesh, charts: Charts) -> Array:
    """For each chart, the length that one repeat of its texture covers; 0 with no texture."""
    assert mesh.uvs is not None
    textured = np.array([material.texture is not None for material in mesh.materials])
    chosen = np.flatnonzero(textured[mesh.material_of] & (charts.of >= 0))
    a, b, c = mesh.uvs[mesh.triangles[chosen].T].astype(np.float64)
    covered = np.abs((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]) / 2
    area, covered = (np.bincount(charts.of[chosen], each, len(charts)) for each in (surface.areas[chosen], covered))
    return np.minimum(np.sqrt(area / np.maximum(covered, 1e-30)), surface.size)


@compiled
def _number_wedges(starts: Array, around: Array, chart_of: Array, latest: Array, wedges: Array, firsts: Array) -> int:
    count = 0
    for key in range(len(starts) - 1):
        base = count
        for i in range(starts[key], starts[key + 1]):
            chart = chart_of[around[i] // 3]
            if latest[chart] < base:
                latest[chart], firsts[count] = count, around[i]
                count += 1
            wedges[around[i]] = latest[chart]
    return count


# The columns of a star, which has a row for each triangle (u, a, b) round the vertex u.
_CORNER, _WEDGE, _WEDGE_A, _WEDGE_B, _A, _B, _TARGET = range(7)
# The columns of `marks`: whether a vertex has gained triangles in this pass, and the last vertex that it neighboured.
_GREW, _BESIDE = range(2)


@compiled
def _collapse(
    wedges: Array,
    triangles: Array,
    local: Array,
    starts: Array,
    around: Array,
    errors: Array,
    costs: Array,
    marks: Array,
    star: Array,
    limit: float,
    noise: float,
) -> int:
    """One pass over the vertices. `errors` is how far each triangle has strayed, and `costs` remembers the vertices
    that would stray further than `limit`. A removed triangle's first wedge is -1.
    """
    done = 0
    for u in range(len(costs)):
        if costs[u] > limit or marks[u, _GREW] or not 0 < starts[u + 1] - starts[u] <= len(star):
            continue
        count, strayed = int64(0), 0.0
        for i in range(starts[u], starts[u + 1]):
            t, k = around[i] // 3, around[i] % 3
            if wedges[t, 0] >= 0:
                a, b = (k + 1) % 3, (k + 2) % 3
                star[count, _CORNER], star[count, _WEDGE] = around[i], wedges[t, k]
                star[count, _WEDGE_A], star[count, _WEDGE_B] = wedges[t, a], wedges[t, b]
                star[count, _A], star[count, _B] = triangles[t, a], triangles[t, b]
                strayed = max(strayed, errors[t])
                count += 1
        end0, end1, bend = _border(star, count, local, noise)
        best, least, waiting = int64(-1), np.inf, False
        for i in range(0 if bend == np.inf else count if end0 < 0 else 2):
            # Starting at a different neighbour each time keeps the vertices' valences low.
            v = int64(star[(i + u) % count, _A]) if end0 < 0 else end0 if i == 0 else end1
            if marks[v, _GREW]:
                waiting = True
                continue
            cost = max(bend, _deviation(star, count, v, local, noise))
            if cost < least and _keeps_topology(star, count, u, v, wedges, triangles, starts, around, marks):
                best, least = v, cost
                if cost <= noise:
                    break
        if least > noise and (strayed + least > limit or best < 0):
            costs[u] = 0.0 if waiting else strayed + least
            continue
        _deviation(star, count, best, local, noise)
        for i in range(count):
            t, k = star[i, _CORNER] // 3, star[i, _CORNER] % 3
            costs[star[i, _A]] = costs[star[i, _B]] = 0.0
            if star[i, _A] == best or star[i, _B] == best:
                wedges[t, 0] = -1
            else:
                wedges[t, k], triangles[t, k], errors[t] = star[i, _TARGET], best, strayed + least
        marks[best, _GREW] = 1
        done += 1
    return done


@compiled
def _border(star: Array, count: int, local: Array, noise: float) -> tuple[int, int, float]:
    """The two neighbours along the border (-1 inside a chart), and the vertex's distance from the line between them.

    The distance is infinite for a vertex that must stay.
    """
    end0, end1, is_open = -1, -1, False
    for i in range(2 * count):
        row, side = i // 2, i % 2
        end, inside, balance = star[row, _A + side], False, 0
        for j in range(count):
            inside |= star[j, _WEDGE_B - side] == star[row, _WEDGE_A + side] and star[j, _WEDGE] == star[row, _WEDGE]
        if inside:
            continue
        for j in range(count):
            balance += (star[j, _A] == end) - (star[j, _B] == end)
        is_open |= balance != 0
        if end0 < 0 or end == end0:
            end0 = end
        elif end1 < 0 or end == end1:
            end1 = end
        else:
            return -1, -1, np.inf
    if end0 < 0:
        return -1, -1, 0.0
    here, p, q = star[0, _WEDGE], -1, -1
    for i in range(2 * count):
        row, side = i // 2, i % 2
        if star[row, _WEDGE] == here and star[row, _A + side] == end0:
            p = star[row, _WEDGE_A + side]
        if star[row, _WEDGE] == here and star[row, _A + side] == end1:
            q = star[row, _WEDGE_A + side]
    if p < 0 or q < 0:
        return -1, -1, np.inf
    along, length, squared = 0.0, 1e-300, 0.0
    for k in range(5):
        along += (local[here, k] - local[p, k]) * (local[q, k] - local[p, k])
        length += (local[q, k] - local[p, k]) * (local[q, k] - local[p, k])
    share = min(max(along / length, 0.0), 1.0)
    for k in range(5):
        gap = local[here, k] - local[p, k] - share * (local[q, k] - local[p, k])
        squared += gap * gap
    return end0, end1, np.inf if is_open and squared > noise * noise else np.sqrt(squared)


@compiled
def _deviation(star: Array, count: int, v: int, local: Array, noise: float) -> float:
    """How far the surface moves if the star's centre goes to v: infinite if it folds. Fills in the targets."""
    worst, w = 0.0, -1
    for i in range(count):
        u, a, b = star[i, _WEDGE], star[i, _WEDGE_A], star[i, _WEDGE_B]
        if i == 0 or u != star[i - 1, _WEDGE]:
            w = -1
            for j in range(count):
                if star[j, _WEDGE] == u and (star[j, _A] == v or star[j, _B] == v):
                    w = star[j, _WEDGE_A] if star[j, _A] == v else star[j, _WEDGE_B]
            if w < 0:
                return np.inf
        star[i, _TARGET] = w
        if star[i, _A] == v or star[i, _B] == v:
            continue
        ex, ey = local[b, 0] - local[a, 0], local[b, 1] - local[a, 1]
        ux, uy = local[u, 0] - local[a, 0], local[u, 1] - local[a, 1]
        wx, wy = local[w, 0] - local[a, 0], local[w, 1] - local[a, 1]
        old, new = ex * uy - ey * ux, ex * wy - ey * wx
        thin = noise * (abs(ex) + abs(ey) + abs(wx) + abs(wy)) / 4
        if new <= thin:
            if old > thin or new < -thin:
                return np.inf
            continue
        for k in range(2, 5):
            # The thickness of the tetrahedron between the old triangle and the new, with coordinate k as height.
            ez, uz, wz = local[b, k] - local[a, k], local[u, k] - local[a, k], local[w, k] - local[a, k]
            nx, ny = ey * wz - ez * wy, ez * wx - ex * wz
            if k == 2 and (nx * nx + ny * ny) * (_STEEPEST * _STEEPEST) > new * new:
                return np.inf
            worst = max(worst, abs(nx * ux + ny * uy + new * uz) / max(old, new))
    return worst


@compiled
def _keeps_topology(
    star: Array, count: int, u: int, v: int, wedges: Array, triangles: Array, starts: Array, around: Array, marks: Array
) -> bool:
    """Whether u and v share no neighbours but the apexes of the triangles on their edge."""
    for i in range(count):
        marks[star[i, _A], _BESIDE] = marks[star[i, _B], _BESIDE] = u + 1
    for i in range(count):
        if star[i, _A] == v or star[i, _B] == v:
            marks[star[i, _A], _BESIDE] = marks[star[i, _B], _BESIDE] = 0
    if starts[v + 1] - starts[v] > 16 * len(star):
        return False
    for i in range(starts[v], starts[v + 1]):
        t = around[i] // 3
        for k in range(3):
            if wedges[t, 0] >= 0 and marks[triangles[t, k], _BESIDE] == u + 1:
                return False
    return True
