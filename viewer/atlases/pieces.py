"""The coarse mesh laid flat: each chart is turned to a tight box, and cut into pieces if it outgrows a page."""

from dataclasses import dataclass, replace

import numpy as np

from viewer.atlases.charts import Charts
from viewer.atlases.simplify import CoarseMesh
from viewer.atlases.surface import group
from viewer.core.arrays import Array

_SNAP = 1e-5  # of a piece's length: a cut passes through any vertex this near


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piece p has the triangles from starts[p] to starts[p + 1]. Lengths are the model's, in the chart's plane."""

    mesh: CoarseMesh
    starts: Array
    chart: Array
    low: Array  # pieces x 2: a corner of the bounding box
    extent: Array  # pieces x 2
    area: Array
    unit: Array  # triangles x 3 x 2: each corner's place in its piece's box, from 0 to 1

    def __len__(self) -> int:
        return len(self.chart)

    @property
    def of(self) -> Array:
        """Each triangle's piece."""
        return np.arange(len(self)).repeat(np.diff(self.starts))


def parameterise(coarse: CoarseMesh, charts: Charts) -> tuple[Array, Array, Pieces]:
    """Each chart's new number, or -1 if it has no triangles left; and by those numbers, turned axes and one piece."""
    alive, chart_of = np.unique(coarse.chart_of, return_inverse=True)
    number = np.full(len(charts) + 1, -1, np.int32)
    number[alive] = np.arange(len(alive))
    coarse, axes = replace(coarse, chart_of=chart_of), charts.axes[alive]
    pieces = _measure(coarse, axes, chart_of)
    of, starts = pieces.of, pieces.starts[:-1]
    corners = (pieces.unit * pieces.extent[of, None]) @ (1, 1j)

    # Guesses at the best turn: each side of the largest triangle, and the right-angled pair that most edges follow.
    edges = corners - np.roll(corners, 1, axis=1)
    largest = np.lexsort((-np.abs((edges[:, 0].conj() * edges[:, 1]).imag), of))[starts]
    common = np.add.reduceat((np.abs(edges) ** 2 * np.exp(4j * np.angle(edges))).sum(axis=1), starts)
    angles = [*np.angle(edges[largest]).T, np.angle(common) / 4]
    boxes = []
    for angle in angles:
        turned = corners * np.exp(-1j * angle)[of, None]
        low, high = _bounds(np.stack([turned.real, turned.imag], axis=-1), starts)
        boxes.append((high - low).prod(axis=1))
    angle = np.choose(np.argmin(boxes, axis=0), angles)[:, None]
    u, v, w = axes.transpose(1, 0, 2)
    axes = np.stack([u * np.cos(angle) + v * np.sin(angle), v * np.cos(angle) - u * np.sin(angle), w], axis=1)
    return number, axes, _measure(coarse, axes, chart_of)


def cut_to_fit(pieces: Pieces, axes: Array, longest: Array) -> Pieces:
    """Cut each chart into equal strips along u and v, none longer than `longest` (charts x 2).

    A neighbouring chart's triangles are split where a cut meets them, so the mesh gains no T-junction.
    """
    strips = np.ceil(pieces.extent / longest[pieces.chart]).astype(np.int64).clip(1)
    if strips.max() == 1:
        return pieces
    to_cut = np.flatnonzero(strips.max(axis=1) > 1)
    mesh, uncut = _beside(pieces.mesh, np.isin(pieces.mesh.chart_of, pieces.chart[to_cut]))
    for piece in to_cut:
        chart, low, step = pieces.chart[piece], pieces.low[piece], pieces.extent[piece] / strips[piece]
        part, rest = _beside(mesh, mesh.chart_of == chart)
        for axis in range(2):
            for line in range(1, strips[piece, axis]):
                part = _cut(part, chart, axes[chart, axis], low[axis] + line * step[axis], _SNAP * step[axis])
        mesh = part.joined(rest)
    mesh = mesh.joined(uncut)
    chart = mesh.chart_of
    middles = np.einsum("ij,ikj->ik", mesh.points[mesh.triangles].mean(axis=1), axes[chart, :2])
    place = ((middles - pieces.low[chart]) / pieces.extent[chart] * strips[chart]).astype(np.int64)
    column, row = place.clip(0, strips[chart] - 1).T
    before = np.cumsum(strips.prod(axis=1)) - strips.prod(axis=1)
    piece_of = np.unique(before[chart] + row * strips[chart, 0] + column, return_inverse=True)[1]
    return _measure(mesh, axes, piece_of)


def _beside(mesh: CoarseMesh, chosen: Array) -> tuple[CoarseMesh, CoarseMesh]:
    """The chosen triangles with all that may share an edge with them, and the rest."""
    used = np.zeros(len(mesh.points), np.uint8)
    used[mesh.triangles.compress(chosen, axis=0)] = 1
    a, b, c = used.take(mesh.triangles).T
    near = a + b + c > 1
    return mesh.take(np.flatnonzero(near)), mesh.take(np.flatnonzero(~near))


def _cut(mesh: CoarseMesh, chart: int, axis: Array, position: float, snap: float) -> CoarseMesh:
    """Split every edge of the chart that crosses the plane."""

    def edge_keys(triangles: Array) -> Array:
        ends = np.roll(triangles, -1, axis=1)
        return np.minimum(triangles, ends).astype(np.int64) << 32 | np.maximum(triangles, ends)

    own = mesh.triangles.compress(mesh.chart_of == chart, axis=0)
    a, b, c = (mesh.points.take(own.ravel(), axis=0) @ axis > position).reshape(-1, 3).T
    keys = np.unique(edge_keys(own[(a != b) | (b != c)]))
    ends = np.stack([keys >> 32, keys & 0xFFFFFFFF])
    sides = mesh.points[ends] @ axis - position
    crossing = (sides.min(axis=0) < -snap) & (sides.max(axis=0) > snap)
    if not crossing.any():
        return mesh
    keys, (a, b), shares = keys[crossing], ends[:, crossing], sides[0, crossing] / -np.diff(sides, axis=0)[0, crossing]
    points = np.concatenate([mesh.points, mesh.points[a] + shares[:, None] * (mesh.points[b] - mesh.points[a])])
    near = np.zeros(len(points), bool)
    near[a] = True
    triangles, chart_of, uvs = mesh.triangles.copy(), mesh.chart_of, mesh.uvs.copy()
    for _ in range(2):  # a plane crosses two of a triangle's edges at most
        rows = np.unique(np.flatnonzero(near.take(triangles)) // 3)
        found = edge_keys(triangles[rows])
        places = np.searchsorted(keys, found).clip(0, len(keys) - 1)
        hits = keys[places] == found
        chosen = hits.any(axis=1)
        rows, k = rows[chosen], hits[chosen].argmax(axis=1)
        edge, after = places[chosen, k], (k + 1) % 3
        share = np.where(triangles[rows, k] == a[edge], shares[edge], 1 - shares[edge])[:, None]
        middle_uvs = uvs[rows, k] + share * (uvs[rows, after] - uvs[rows, k])
        halves, half_uvs, each = triangles[rows], uvs[rows], np.arange(len(rows))
        triangles[rows, after] = halves[each, k] = len(mesh.points) + edge
        uvs[rows, after] = half_uvs[each, k] = middle_uvs
        triangles, uvs = np.concatenate([triangles, halves]), np.concatenate([uvs, half_uvs])
        chart_of = np.concatenate([chart_of, chart_of[rows]])
    return CoarseMesh(points, triangles, chart_of, uvs)


def _measure(mesh: CoarseMesh, axes: Array, piece_of: Array) -> Pieces:
    starts, order = group(piece_of, piece_of.max() + 1)
    mesh, piece_of = mesh.take(order), piece_of[order]
    flat = mesh.points[mesh.triangles] @ axes[mesh.chart_of, :2].transpose(0, 2, 1)
    low, high = _bounds(flat, starts[:-1])
    extent = np.maximum(high - low, 1e-9 * (high - low).max())
    e, f = flat[:, 1] - flat[:, 0], flat[:, 2] - flat[:, 0]
    area = np.add.reduceat(np.abs(e[:, 0] * f[:, 1] - e[:, 1] * f[:, 0]) / 2, starts[:-1])
    unit = (flat - low[piece_of, None]) / extent[piece_of, None]
    return Pieces(mesh, starts, mesh.chart_of[starts[:-1]], low, extent, area, unit)


def _bounds(corners: Array, starts: Array) -> tuple[Array, Array]:
    rows = corners.reshape(-1, 2)
    return np.minimum.reduceat(rows, 3 * starts), np.maximum.reduceat(rows, 3 * starts)
