"""A model arranged for drawing and for rays: one batch a material, cut into small clusters with a box each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.bvh import BVH, ray_triangle
from viewer.core.mesh import Mesh, Model, join_meshes
from viewer.core.topology import connected_components, face_areas
from viewer.core.view import View
from viewer.geometry import screen_polygon

CLUSTER = 256
"""Triangles to a cluster."""

_LARGE_SHARE = 0.85
_MOST_SORTED_APART = 48  # translucent meshes that keep a batch each, so as to be blended in order
_CELL_BITS = 10
# For Morton codes: each cell's number with two zeros put after each bit.
_MORTON = np.array([int(f"{cell:b}", 8) for cell in range(1 << _CELL_BITS)], np.uint32)


@dataclass(frozen=True, eq=False)
class Hit:
    distance: float  # in lengths of the ray's direction
    batch: int
    triangle: int  # of the batch
    corners: Array  # three vertices of the batch
    weights: Array
    normal: Array  # of unit length, on the triangle's front

    def blend(self, values: Array) -> Array:
        return self.weights @ values[self.corners]


class Run(NamedTuple):
    """The clusters of one batch that are in view."""

    batch: int
    spans: list[list[int]]  # stretches of its triangles
    screen_bounds: screen_polygon.Polygon
    farthest: float  # of their middles, from the eye


class Batches:
    """With `keep_order`, triangles are drawn in the order that they came in."""

    def __init__(self, model: Model, keep_order: bool = False) -> None:
        self.model = model
        groups: dict[object, list[Mesh]] = {}
        few = sum(mesh.material.is_blended for mesh in model.meshes) <= _MOST_SORTED_APART
        for mesh in model.meshes:
            lacks = (mesh.uvs is None, mesh.light_uvs is None, mesh.colours is None and bool(mesh.material.shading))
            apart = mesh if few and mesh.material.is_blended else None
            groups.setdefault((mesh.material, mesh.page, mesh.corners, lacks, apart), []).append(mesh)
        merged = [join_meshes(meshes) for meshes in groups.values()]
        self.meshes, boxes, spans = [], [], []
        for index, batch in enumerate(merged if keep_order else map(_sorted, merged, _large_triangles(merged))):
            starts = np.arange(0, len(batch.triangles), CLUSTER)
            corners = np.ascontiguousarray(batch.positions.T).take(batch.triangles.ravel(), axis=1)
            own_boxes = np.stack([end.reduceat(corners, 3 * starts, axis=1).T for end in (np.minimum, np.maximum)], 1)
            spans.append(np.stack([0 * starts + index, starts, np.append(starts[1:], len(batch.triangles))], axis=1))
            self.meshes.append(batch)
            boxes.append(own_boxes)
        self.boxes = np.concatenate(boxes)  # clusters x (low, high) x 3
        self.spans = np.concatenate(spans)  # each cluster's batch, first triangle and the one after its last
        self.bounds = np.array([self.boxes[:, 0].min(axis=0), self.boxes[:, 1].max(axis=0)])
        self._centroids: dict[int, Array] = {}
        self._middles, self._reach = self.boxes.mean(axis=1), (self.boxes[:, 1] - self.boxes[:, 0]) / 2

    @cached_property
    def charts(self) -> list[Array]:
        """For each batch, its vertices' charts: as the file numbers them, or else the connected components."""
        found, count = [], 0
        for batch in self.meshes:
            own = batch.charts
            found.append(connected_components(len(batch.positions), batch.triangles) + count if own is None else own)
            count = max(count, int(found[-1].max()) + 1)
        return found

    def chart_boxes(self, index: int) -> Array:
        """For each vertex of a batch that has an atlas, the lowest and highest uv of its chart, and a texel more."""
        batch = self.meshes[index]
        assert batch.uvs is not None
        charts = np.unique(self.charts[index], return_inverse=True)[1]
        low, high = np.full((2, charts.max() + 1, 2), [[[np.inf]], [[-np.inf]]], np.float32)
        for axis in range(2):
            np.minimum.at(low[:, axis], charts, batch.uvs[:, axis])
            np.maximum.at(high[:, axis], charts, batch.uvs[:, axis])
        texel = 1 / np.array(self.page_size(batch), np.float32)
        return np.hstack([low - texel, high + texel])[charts]

    def atlas_uvs(self, batch: Mesh) -> Array | None:
        """Where the batch's vertices lie in its page."""
        return None if batch.page is None else batch.light_uvs if self.model.separate else batch.uvs

    def page_size(self, batch: Mesh) -> tuple[int, int]:
        """The width and height of the batch's atlas, or else of its texture."""
        texture = batch.material.texture
        if batch.page is not None and self.model.pages and (self.model.separate or texture is None):
            height, width = self.model.pages[batch.page].shape[:2]
        else:
            width, height = texture.size if texture else (0, 0)
        return width, height

    def texels(self, batch: Mesh) -> float:
        """How many the batch's triangles cover there."""
        if (uvs := batch.uvs if batch.page is None else self.atlas_uvs(batch)) is None:
            return 0.0
        return float(face_areas(np.pad(uvs * self.page_size(batch), ((0, 0), (0, 1))), batch.triangles).sum())

    @cached_property
    def mean_density(self) -> float:
        """Texels to a unit of length."""
        area = sum(face_areas(each.positions, each.triangles).sum() for each in self.meshes)
        return float(np.sqrt(sum(map(self.texels, self.meshes)) / (area or 1))) or 1.0

    def gaps(self, point: Array) -> Array:
        """The distance to each cluster's box."""
        return np.linalg.norm(point - np.clip(point, self.boxes[:, 0], self.boxes[:, 1]), axis=1)

    def in_view(self, view: View) -> list[Run]:
        """A frame has dozens of runs, so all the arithmetic is done for them at once."""
        middles, reach = self._middles - view.eye, self._reach
        planes = view.frustum()
        planes[1:, :3] += view.axes[2] * 2 / view.focal * (not view.orthographic)  # a margin for jitter and lines
        inside = middles @ planes[:, :3].T + reach @ np.abs(planes[:, :3].T) + planes[:, 3] >= 0
        if not len(seen := np.flatnonzero(inside.all(axis=1))):
            return []
        middles, clusters = middles[seen], self.spans[seen].tolist()
        spans: dict[int, list[list[int]]] = {}
        starts = []
        for place, (batch, first, end) in enumerate(clusters):
            if batch not in spans:
                spans[batch] = [[first, end]]
                starts.append(place)
            elif spans[batch][-1][1] == first:
                spans[batch][-1][1] = end
            else:
                spans[batch].append([first, end])
        bounds = screen_polygon.of_box_groups(view, middles, reach[seen], starts)
        farthest = np.maximum.reduceat((middles * middles).sum(axis=1), starts) ** 0.5
        return list(map(Run, spans, spans.values(), bounds, farthest.tolist()))

    def farthest_first(self, index: int, view: View) -> Array:
        """The numbers of a batch's triangles, in the order in which to blend them."""
        if index not in self._centroids:
            batch = self.meshes[index]
            centroids = batch.positions[batch.triangles].mean(axis=1) - self.bounds[0]
            self._centroids[index] = np.ascontiguousarray(centroids.T, np.float32)
        ways = self._centroids[index] - (view.eye - self.bounds[0]).astype(np.float32)[:, None]
        distances = view.axes[2] @ ways if view.orthographic else np.sqrt(np.einsum("ij,ij->j", ways, ways))
        # numpy sorts 16-bit keys in linear time.
        keys = np.nan_to_num((distances.max() - distances) * (65535 / (float(np.ptp(distances)) or 1)))
        return np.argsort(keys.astype(np.uint16), kind="stable")

    @cached_property
    def _bvh(self) -> BVH:
        """Over the clusters, relative to the lowest corner of the bounds."""
        return BVH(self.boxes[:, 0] - self.bounds[0], self.boxes[:, 1] - self.bounds[0], leaf_size=1)

    def cast(self, origin: Array, direction: Array, limit: float = np.inf) -> Hit | None:
        """The first triangle along a ray, from either side."""
        nearest = None
        for enter, (cluster,) in self._bvh.leaves_along(origin - self.bounds[0], direction):
            if enter > limit:
                break
            if hit := self._cast_in(cluster, origin, direction, limit):
                nearest, limit = hit, hit.distance
        return nearest

    def _cast_in(self, cluster: int, origin: Array, direction: Array, limit: float) -> Hit | None:
        index, first, end = self.spans[cluster]
        if self.meshes[index].corners < 3:
            return None
        triangles = self.meshes[index].triangles[first:end]
        a, b, c = self.meshes[index].positions[triangles.T]
        with np.errstate(all="ignore"):
            inside, t, u, v, _ = ray_triangle((origin - a).T, direction, (b - a).T, (c - a).T)
            t = np.where(inside & (t >= 0) & (t < limit), t, np.inf)
        k = t.argmin()
        if t[k] == np.inf:
            return None
        weights, normal = np.array([1 - u[k] - v[k], u[k], v[k]]), np.cross(b[k] - a[k], c[k] - a[k])
        return Hit(float(t[k]), int(index), int(first + k), triangles[k], weights, normal / np.linalg.norm(normal))


def _large_triangles(meshes: list[Mesh]) -> list[Array]:
    """For each mesh, which of its triangles are among the fewest that make up most of the whole area."""
    areas = [face_areas(mesh.positions, mesh.triangles) for mesh in meshes]
    ascending = np.sort(np.concatenate(areas))
    running = np.cumsum(ascending)
    least = ascending[np.searchsorted(running, (1 - _LARGE_SHARE) * running[-1])]
    return [each >= least for each in areas]


def _sorted(mesh: Mesh, is_large: Array) -> Mesh:
    """With first its large triangles, which hide the most, and then the rest, each along a Z-order curve."""
    columns = np.ascontiguousarray(mesh.positions.T)
    low = columns.min(axis=1, keepdims=True)
    cells = ((columns - low) / ((columns - low).max() or 1) * ((1 << _CELL_BITS) - 1)).astype(np.intp)
    codes = (_MORTON[cells[0]] | _MORTON[cells[1]] << 1 | _MORTON[cells[2]] << 2)[mesh.triangles[:, 0]]
    codes[~is_large] |= 1 << 3 * _CELL_BITS
    return replace(mesh, triangles=mesh.triangles.take(np.argsort(codes, kind="stable"), axis=0))
