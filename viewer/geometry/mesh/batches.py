"""A model arranged for drawing and for rays: one batch a material, cut into small clusters with a box each."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh, Model
from viewer.core.topology import facets, pieces
from viewer.core.view import View
from viewer.formats.mesh.parts import join_parts

CLUSTER = 256
"""Triangles to a cluster."""

_LARGE_SHARE = 0.85
_CELL_BITS = 10
# Each cell's number with two zeros put after each bit.
_SPREAD = np.array([int(f"{cell:b}", 8) for cell in range(1 << _CELL_BITS)], np.uint32)


@dataclass(frozen=True, eq=False)
class Hit:
    distance: float  # in lengths of the ray's direction
    batch: int
    corners: Array  # three vertices of the batch
    weights: Array
    normal: Array  # of unit length, on the triangle's front

    def blend(self, values: Array) -> Array:
        return self.weights @ values[self.corners]


class Run(NamedTuple):
    """The clusters of one batch that are in view."""

    batch: int
    spans: list[list[int]]  # stretches of its triangles
    box: Array  # round them
    farthest: float  # of their middles, from the eye


class Batches:
    """With `keep_order`, triangles are drawn in the order that they came in."""

    def __init__(self, model: Model, keep_order: bool = False) -> None:
        self.model = model
        groups: dict[object, list[Mesh]] = {}
        for part in model.parts:
            groups.setdefault((part.material, part.page, part.uvs is None), []).append(part)
        merged = [join_parts(parts) for parts in groups.values()]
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

    @cached_property
    def charts(self) -> list[Array]:
        """For each batch, its vertices' charts: as the file numbers them, or else the connected pieces."""
        found, count = [], 0
        for batch in self.meshes:
            found.append(
                pieces(len(batch.positions), batch.triangles) + count if batch.charts is None else batch.charts
            )
            count = max(count, int(found[-1].max()) + 1)
        return found

    def atlas_uvs(self, batch: Mesh) -> Array | None:
        """Where the batch's vertices lie in its page."""
        return None if batch.page is None else batch.light_uvs if self.model.separate else batch.uvs

    def page_size(self, batch: Mesh) -> tuple[int, int]:
        """The width and height of the batch's atlas, or else of its texture."""
        texture = batch.material.texture
        if batch.page is not None and self.model.pages and (self.model.separate or texture is None):
            height, width = self.model.pages[batch.page].lux.shape[:2]
        else:
            height, width = texture.pixels.shape[:2] if texture else (0, 0)
        return width, height

    def texels(self, batch: Mesh) -> float:
        """How many the batch's triangles cover there."""
        if (uvs := batch.uvs if batch.page is None else self.atlas_uvs(batch)) is None:
            return 0.0
        return float(np.abs(facets(np.pad(uvs * self.page_size(batch), ((0, 0), (0, 1))), batch.triangles)).sum() / 2)

    @cached_property
    def mean_density(self) -> float:
        """Texels to a unit of length."""
        area = sum(np.linalg.norm(facets(each.positions, each.triangles), axis=1).sum() / 2 for each in self.meshes)
        return float(np.sqrt(sum(map(self.texels, self.meshes)) / (area or 1))) or 1.0

    def gaps(self, point: Array) -> Array:
        """The distance to each cluster's box."""
        return np.linalg.norm(point - np.clip(point, self.boxes[:, 0], self.boxes[:, 1]), axis=1)

    def in_view(self, view: View) -> list[Run]:
        planes = view.frustum()
        planes[1:, :3] += view.axes[2] * 2 / view.focal * (not view.orthographic)  # a margin for jitter and lines
        middles, reach = self.boxes.mean(axis=1) - view.eye, (self.boxes[:, 1] - self.boxes[:, 0]) / 2
        inside = middles @ planes[:, :3].T + reach @ np.abs(planes[:, :3].T) + planes[:, 3] >= 0
        seen, runs = np.flatnonzero(inside.all(axis=1)), []
        for own in np.split(seen, np.flatnonzero(np.diff(self.spans[seen, 0])) + 1) if len(seen) else ():
            breaks = np.flatnonzero(np.diff(own) != 1)
            spans = np.stack([self.spans[own[[0, *breaks + 1]], 1], self.spans[own[[*breaks, -1]], 2]], axis=1)
            box = np.array([self.boxes[own, 0].min(axis=0), self.boxes[own, 1].max(axis=0)])
            farthest = float(np.linalg.norm(middles[own], axis=1).max())
            runs.append(Run(int(self.spans[own[0], 0]), spans.tolist(), box, farthest))
        return runs

    def cast(self, origin: Array, direction: Array, limit: float = np.inf) -> Hit | None:
        """The first triangle along a ray, from either side."""
        margin = 1e-9 * float(np.abs(self.bounds).max())
        with np.errstate(all="ignore"):
            crossings = (self.boxes + np.array([[-margin], [margin]]) - origin) / direction
        enter, leave = np.fmax.reduce(crossings.min(axis=1), axis=1), np.fmin.reduce(crossings.max(axis=1), axis=1)
        met = np.flatnonzero((enter <= leave) & (leave >= 0))
        nearest = None
        for cluster in met[np.argsort(enter[met])]:
            if enter[cluster] > limit:
                break
            if hit := self._cast_in(cluster, origin, direction, limit):
                nearest, limit = hit, hit.distance
        return nearest

    def _cast_in(self, cluster: int, origin: Array, direction: Array, limit: float) -> Hit | None:
        """Moeller and Trumbore 1997, "Fast, minimum storage ray-triangle intersection"."""
        index, first, end = self.spans[cluster]
        triangles = self.meshes[index].triangles[first:end]
        a, b, c = self.meshes[index].positions[triangles.T] - origin
        b, c = b - a, c - a
        normals, turned = np.cross(b, c), np.cross(a, direction)
        with np.errstate(all="ignore"):
            scale = 1 / (normals @ direction)
            u, v, t = (
                (turned * c).sum(axis=1) * scale,
                -(turned * b).sum(axis=1) * scale,
                (a * normals).sum(axis=1) * scale,
            )
            t = np.where((np.minimum(np.minimum(u, v), 1 - u - v) >= -1e-9) & (t >= 0) & (t < limit), t, np.inf)
        k = t.argmin()
        if t[k] == np.inf:
            return None
        weights = np.array([1 - u[k] - v[k], u[k], v[k]])
        return Hit(float(t[k]), int(index), triangles[k], weights, normals[k] / np.linalg.norm(normals[k]))


def _large_triangles(parts: list[Mesh]) -> list[Array]:
    """For each part, which of its triangles are among the fewest that make up most of the whole area."""
    areas = [np.linalg.norm(facets(part.positions, part.triangles), axis=1) for part in parts]
    ascending = np.sort(np.concatenate(areas))
    running = np.cumsum(ascending)
    least = ascending[np.searchsorted(running, (1 - _LARGE_SHARE) * running[-1])]
    return [each >= least for each in areas]


def _sorted(part: Mesh, is_large: Array) -> Mesh:
    """With first its large triangles, which hide the most, and then the rest, each along a Z-order curve."""
    columns = np.ascontiguousarray(part.positions.T)
    low = columns.min(axis=1, keepdims=True)
    cells = ((columns - low) / ((columns - low).max() or 1) * ((1 << _CELL_BITS) - 1)).astype(np.intp)
    codes = (_SPREAD[cells[0]] | _SPREAD[cells[1]] << 1 | _SPREAD[cells[2]] << 2)[part.triangles[:, 0]]
    codes[~is_large] |= 1 << 3 * _CELL_BITS
    return replace(part, triangles=part.triangles.take(np.argsort(codes, kind="stable"), axis=0))
