"""Many rays against triangles: a compiled walk of the BVH."""

import numpy as np

from viewer.atlases.float4 import load, maximum, minimum
from viewer.core.arrays import Array, compiled
from viewer.core.bvh import BVH, ray_triangle
from viewer.core.workers import parallel_map

_LEAF = 4
_BATCH = 2048
_SLACK = 1 + 1e-6  # boxes are tested in single precision
_ray_triangle = compiled(ray_triangle)


class RayCaster:
    def __init__(self, corners: Array) -> None:
        """`corners` is triangles x 3 x 3."""
        self._origin = corners[0, 0].copy()
        corners = corners - self._origin
        a, b, c = corners.transpose(1, 0, 2).astype(np.float32)
        bvh = BVH(np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c), _LEAF)
        # Row n has the boxes of node n's four grandchildren, side by side, for one test of them all.
        fours = np.resize(bvh.boxes, (max(len(bvh.boxes) // 4, 1), 4, 6))
        self._boxes = np.ascontiguousarray(fours.transpose(0, 2, 1), np.float32)
        self._depth, self._corners = bvh.depth, corners[bvh.items.ravel()]
        self._corners[:, 1:] -= self._corners[:, :1]

    def cast(self, origins: Array, directions: Array, limit: float = np.inf) -> Array:
        """The distance to the first triangle, in lengths of `directions`: negative at its back, infinite at none."""
        rays = np.column_stack([origins - self._origin, directions])
        hits = np.full(len(rays), np.inf)

        def run(first: int) -> None:
            batch = slice(first, first + _BATCH)
            stack, entries = np.empty(64, np.int64), np.empty(64, np.float32)
            _cast(self._boxes, self._corners, self._depth, rays[batch], float(limit), stack, entries, hits[batch])

        parallel_map(run, range(0, len(rays), _BATCH))
        return hits


@compiled
def _cast(
    boxes: Array, corners: Array, depth: int, rays: Array, limit: float, stack: Array, entries: Array, hits: Array
) -> None:
    """`stack` has the nodes to visit, the nearest on top, and `entries` the distance at which the ray enters each."""
    leaves, size, roots = 1 << depth, len(corners) >> depth, 1 + depth % 2
    for ray in range(len(rays)):
        ox, oy, oz, dx, dy, dz = rays[ray, 0], rays[ray, 1], rays[ray, 2], rays[ray, 3], rays[ray, 4], rays[ray, 5]
        ix, iy, iz = 1 / (dx + 1e-30), 1 / (dy + 1e-30), 1 / (dz + 1e-30)
        stack[0], stack[1], entries[0], entries[1] = roots, roots + 1, 0, 0
        nearest, top = limit, roots
        while top:
            top -= 1
            node, furthest = stack[top], nearest * _SLACK
            if entries[top] > furthest:
                continue
            if node < leaves:
                x0, x1 = (load(boxes, 24 * node) - ox) * ix, (load(boxes, 24 * node + 12) - ox) * ix
                y0, y1 = (load(boxes, 24 * node + 4) - oy) * iy, (load(boxes, 24 * node + 16) - oy) * iy
                z0, z1 = (load(boxes, 24 * node + 8) - oz) * iz, (load(boxes, 24 * node + 20) - oz) * iz
                enter = maximum(maximum(minimum(x0, x1), minimum(y0, y1)), maximum(minimum(z0, z1), 0))
                leave = minimum(minimum(maximum(x0, x1), maximum(y0, y1)), minimum(maximum(z0, z1), furthest)) * _SLACK
                first_child = top
                for k in range(4):
                    if enter[k] <= leave[k]:
                        slot = top
                        while slot > first_child and entries[slot - 1] < enter[k]:
                            stack[slot], entries[slot] = stack[slot - 1], entries[slot - 1]
                            slot -= 1
                        stack[slot], entries[slot] = 4 * node + k, enter[k]
                        top += 1
                continue
            for t in range((node - leaves) * size, (node - leaves + 1) * size):
                origin = ox - corners[t, 0, 0], oy - corners[t, 0, 1], oz - corners[t, 0, 2]
                first = corners[t, 1, 0], corners[t, 1, 1], corners[t, 1, 2]
                second = corners[t, 2, 0], corners[t, 2, 1], corners[t, 2, 2]
                inside, distance, _, _, front = _ray_triangle(origin, (dx, dy, dz), first, second)
                # Of two faces back to back, the one that faces the ray counts.
                if inside and 0 < distance < nearest * (1 + 1e-9 if front else 1 - 1e-9):
                    nearest, hits[ray] = distance, distance if front else -distance
