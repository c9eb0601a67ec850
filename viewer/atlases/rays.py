"""Many rays against triangles: a compiled walk of the BVH."""

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.core.bvh import BVH, ray_triangle
from viewer.core.workers import parallel_map

_LEAF = 4
_BATCH = 2048
_ray_triangle = compiled(ray_triangle)


class RayCaster:
    def __init__(self, corners: Array) -> None:
        """`corners` is triangles x 3 x 3."""
        self._origin = corners[0, 0].copy()
        corners = corners - self._origin
        a, b, c = corners.transpose(1, 0, 2).astype(np.float32)
        bvh = BVH(np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c), _LEAF)
        self._boxes, self._corners = bvh.boxes, corners[bvh.items.ravel()]
        self._corners[:, 1:] -= self._corners[:, :1]

    def cast(self, origins: Array, directions: Array, limit: float = np.inf) -> Array:
        """The distance to the first triangle, in lengths of `directions`: negative at its back, infinite at none."""
        rays = np.column_stack([origins - self._origin, directions])
        hits = np.full(len(rays), np.inf)

        def run(first: int) -> None:
            batch = slice(first, first + _BATCH)
            _cast(self._boxes, self._corners, rays[batch], float(limit), np.empty(64, np.int64), hits[batch])

        parallel_map(run, range(0, len(rays), _BATCH))
        return hits


@compiled
def _cast(boxes: Array, corners: Array, rays: Array, limit: float, stack: Array, hits: Array) -> None:
    leaves = len(boxes) // 2
    size = len(corners) // leaves
    for ray in range(len(rays)):
        ox, oy, oz, dx, dy, dz = rays[ray, 0], rays[ray, 1], rays[ray, 2], rays[ray, 3], rays[ray, 4], rays[ray, 5]
        ix, iy, iz = 1 / (dx + 1e-100), 1 / (dy + 1e-100), 1 / (dz + 1e-100)
        nearest, stack[0], top = limit, 1, 1
        while top:
            top -= 1
            node = stack[top]
            x0, x1 = (boxes[node, 0] - ox) * ix, (boxes[node, 3] - ox) * ix
            y0, y1 = (boxes[node, 1] - oy) * iy, (boxes[node, 4] - oy) * iy
            z0, z1 = (boxes[node, 2] - oz) * iz, (boxes[node, 5] - oz) * iz
            if max(min(x0, x1), min(y0, y1), min(z0, z1), 0.0) > min(max(x0, x1), max(y0, y1), max(z0, z1), nearest):
                continue
            if node < leaves:
                ahead = 0.0
                for k in range(6):
                    ahead += (boxes[2 * node + 1, k] - boxes[2 * node, k]) * rays[ray, 3 + k % 3]
                stack[top], stack[top + 1], top = 2 * node + (ahead > 0), 2 * node + (ahead <= 0), top + 2
                continue
            for t in range((node - leaves) * size, (node - leaves + 1) * size):
                origin = ox - corners[t, 0, 0], oy - corners[t, 0, 1], oz - corners[t, 0, 2]
                first = corners[t, 1, 0], corners[t, 1, 1], corners[t, 1, 2]
                second = corners[t, 2, 0], corners[t, 2, 1], corners[t, 2, 2]
                inside, distance, _, _, front = _ray_triangle(origin, (dx, dy, dz), first, second)
                # Of two faces back to back, the one that faces the ray counts.
                if inside and 0 < distance < nearest * (1 + 1e-9 if front else 1 - 1e-9):
                    nearest, hits[ray] = distance, distance if front else -distance
