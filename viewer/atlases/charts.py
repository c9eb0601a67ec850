"""Connected charts whose normals stay near one direction, and which do not overlap when seen along it."""

import math
from dataclasses import dataclass

import numpy as np

from viewer.atlases.surface import WeldedMesh, next_corner
from viewer.core.arrays import Array, compiled, int64
from viewer.core.topology import orthonormal_bases, unit

_COPLANAR = math.cos(math.radians(1))
_TOUCH = 1e-6  # of the model's size
_BUCKETS = 1 << 16


@dataclass(frozen=True, eq=False)
class Charts:
    of: Array  # each triangle's chart; -1 for one that is left out
    axes: Array  # charts x 3 x 3: rows u, v and the direction
    border: Array  # triangles x 3: whether the edge that leaves each corner is on its chart's border

    def __len__(self) -> int:
        return len(self.axes)


def grow_charts(surface: WeldedMesh, links: Array, degrees: float) -> Charts:
    """Charts spread over `links`, which is `surface.across` with the edges to cut set to -1.

    The largest flat patches go first, so that each is whole and undistorted.
    """
    solid = np.flatnonzero(surface.wanted & (surface.areas > 0))
    patch_of, first = _flood(surface, links, solid, _COPLANAR, 0.0)
    patch_areas = np.bincount(patch_of[solid], surface.areas[solid], len(first))
    seeds = np.concatenate([first[np.argsort(-patch_areas, kind="stable")], solid])
    chart_of, first = _flood(surface, links, seeds, math.cos(math.radians(degrees)), _TOUCH)
    border = (links < 0) | (chart_of[links // 3] != chart_of.repeat(3))
    return Charts(chart_of, orthonormal_bases(unit(surface.normals[first].astype(np.float64))), border.reshape(-1, 3))


def _flood(surface: WeldedMesh, links: Array, seeds: Array, cosine: float, touch: float) -> tuple[Array, Array]:
    """Each triangle's chart, and each chart's seed. With no `touch`, overlap is not looked for."""
    count = len(surface.triangles)
    chart_of, first = np.full(count, -1, np.int32), np.empty(count, np.int32)
    grid, entries = np.full((_BUCKETS, 2), -1, np.int32), np.empty((16 * count + 4096, 2), np.int32)
    charts = _grow(
        (surface.points - surface.points[surface.triangles[0, 0]]) / surface.mean_edge,
        surface.triangles.ravel(),
        surface.normals,
        links,
        seeds,
        cosine,
        touch * surface.size / surface.mean_edge,
        chart_of,
        first,
        np.empty(3 * count + 1, np.int32),
        np.empty((len(surface.points), 3)),
        grid,
        entries,
    )
    return chart_of, first[:charts]


@compiled
def _grow(
    points: Array,
    corners: Array,
    normals: Array,
    links: Array,
    seeds: Array,
    cosine: float,
    touch: float,
    chart_of: Array,
    first: Array,
    queue: Array,
    flat: Array,
    grid: Array,
    entries: Array,
) -> int:
    """Flood from each seed. A triangle joins unless one of its edges would cross the chart's border.

    The border's edges are kept in a hashed grid of unit cells: `grid` holds each bucket's chart and first entry,
    and an entry is an edge and the next entry.
    """
    charts = 0
    for seed in seeds:
        if chart_of[seed] >= 0:
            continue
        wx, wy, wz = np.float64(normals[seed, 0]), np.float64(normals[seed, 1]), np.float64(normals[seed, 2])
        # Duff et al. 2017, Building an Orthonormal Basis, Revisited.
        sign = 1.0 if wz >= 0 else -1.0
        k = -1 / (sign + wz)
        ux, uy, uz = 1 + sign * wx * wx * k, sign * wx * wy * k, -sign * wx
        vx, vy, vz = wx * wy * k, sign + wy * wy * k, -wy
        queue[0], head, tail, used = seed, 0, 1, 0
        while head < tail:
            t = int64(queue[head])
            head += 1
            if chart_of[t] >= 0:
                continue
            for corner in range(3 * t, 3 * t + 3 if touch > 0 else 0):
                p = corners[corner]
                x, y, z = points[p, 0], points[p, 1], points[p, 2]
                flat[p, 0], flat[p, 1] = x * ux + y * uy + z * uz, x * vx + y * vy + z * vz
                flat[p, 2] = x * wx + y * wy + z * wz

            # Walk the cells of the three edges twice: to test them, then to enter them.
            clear = True
            for step in range(6 if touch > 0 else 0):
                edge = 3 * t + step % 3
                if not clear or (links[edge] >= 0 and chart_of[links[edge] // 3] == charts):
                    continue
                a, b = corners[edge], corners[next_corner(edge)]
                a, b = (a, b) if flat[a, 0] <= flat[b, 0] else (b, a)
                ax, ay, bx, by = flat[a, 0], flat[a, 1], flat[b, 0], flat[b, 1]
                slope = (by - ay) / max(bx - ax, 1e-30)
                for column in range(math.floor((ax - touch) / 2), math.floor((bx + touch) / 2) + 1):
                    y0 = ay + slope * (min(2.0 * column, bx) - ax) if 2 * column > ax + touch else ay
                    y1 = ay + slope * (max(2.0 * column + 2, ax) - ax) if 2 * column + 2 < bx - touch else by
                    for row in range(math.floor((min(y0, y1) - touch) / 2), math.floor((max(y0, y1) + touch) / 2) + 1):
                        bucket = (column * 40503 + row) & (_BUCKETS - 1)
                        if grid[bucket, 0] != charts:
                            grid[bucket, 0], grid[bucket, 1] = charts, -1
                        if step >= 3:
                            if used < len(entries):
                                entries[used, 0], entries[used, 1], grid[bucket, 1] = edge, grid[bucket, 1], used
                                used += 1
                            continue
                        entry, before = grid[bucket, 1], -1
                        while entry >= 0:
                            other, after = int64(entries[entry, 0]), entries[entry, 1]
                            if links[other] >= 0 and chart_of[links[other] // 3] == charts:  # no longer a border
                                if before < 0:
                                    grid[bucket, 1] = after
                                else:
                                    entries[before, 1] = after
                            else:
                                before, c, d = entry, corners[other], corners[next_corner(other)]
                                if c != a and c != b and d != a and d != b:
                                    clear &= not _edges_cross(
                                        (ax, ay, flat[a, 2]),
                                        (bx, by, flat[b, 2]),
                                        (flat[c, 0], flat[c, 1], flat[c, 2]),
                                        (flat[d, 0], flat[d, 1], flat[d, 2]),
                                        touch,
                                    )
                            entry = after
            if not clear or used == len(entries):
                continue
            chart_of[t] = charts
            for edge in range(3 * t, 3 * t + 3):
                s = links[edge] // 3
                if s >= 0 and chart_of[s] < 0:
                    x, y, z = normals[s, 0], normals[s, 1], normals[s, 2]
                    if x * wx + y * wy + z * wz >= cosine or (x == 0 and y == 0 and z == 0):
                        queue[tail] = s
                        tail += 1
        first[charts] = seed
        charts += 1
    return charts


Point = tuple[float, float, float]


@compiled
def _edges_cross(a: Point, b: Point, c: Point, d: Point, touch: float) -> bool:
    """Whether edges ab and cd cross in the plane, or touch there while they lie at different heights."""
    ex, ey, fx, fy = b[0] - a[0], b[1] - a[1], d[0] - c[0], d[1] - c[1]
    c_side, d_side = ex * (c[1] - a[1]) - ey * (c[0] - a[0]), ex * (d[1] - a[1]) - ey * (d[0] - a[0])
    a_side, b_side = fx * (a[1] - c[1]) - fy * (a[0] - c[0]), fx * (b[1] - c[1]) - fy * (b[0] - c[0])
    near_ab, near_cd = touch * (abs(ex) + abs(ey)), touch * (abs(fx) + abs(fy))
    over_ab = min(max(c_side, d_side), -min(c_side, d_side))  # how far cd reaches past ab on its lesser side
    over_cd = min(max(a_side, b_side), -min(a_side, b_side))
    if over_ab < -near_ab or over_cd < -near_cd or max(abs(c_side), abs(d_side)) <= near_ab:
        return False
    if over_ab > near_ab and over_cd > near_cd:
        return True
    if a_side == b_side or c_side == d_side:
        return False
    on_ab = a[2] + (b[2] - a[2]) * a_side / (a_side - b_side)
    on_cd = c[2] + (d[2] - c[2]) * c_side / (c_side - d_side)
    return abs(on_ab - on_cd) > 16 * touch
