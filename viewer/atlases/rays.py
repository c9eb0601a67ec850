"""Rays against triangles, through a balanced tree of boxes."""

import math

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.core.workers import parallel_map

_LEAF = 4
_BATCH = 2048


class Occluders:
    """Node n has children 2n and 2n + 1, and the leaves hold equal runs of the triangles."""

    def __init__(self, corners: Array) -> None:
        """`corners` is triangles x 3 x 3."""
        self._origin = corners[0, 0].copy()
        corners = corners - self._origin
        depth = max(math.ceil(math.log2(len(corners) / _LEAF)), 0)
        count = math.ceil(len(corners) / 2**depth) << depth
        order = np.arange(count) * len(corners) // count  # some come twice, to fill the leaves
        a, b, c = corners.transpose(1, 2, 0).astype(np.float32)
        keys = np.concatenate([np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)])
        # Halve each node on whichever of its boxes' six sides varies most, which also parts large boxes from small.
        for level in range(depth):
            order = order.reshape(1 << level, -1)
            side = keys[:, order[:, :: 1 + order.shape[1] // 32]].var(axis=2).argmax(axis=0)
            ranks = np.argpartition(keys[side[:, None], order], order.shape[1] // 2, axis=1)
            order = np.take_along_axis(order, ranks, axis=1)
        order = order.ravel()
        signed = keys[:, order].T * np.array([1, 1, 1, -1, -1, -1], np.float32)
        levels = [signed.reshape(1 << depth, -1, 6).min(axis=1) - 1e-6 * np.abs(keys).max()]
        while len(levels[0]) > 1:
            levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))
        self._boxes = np.ascontiguousarray(np.concatenate([levels[0], *levels]) * np.array([1, 1, 1, -1, -1, -1]))
        self._corners = corners[order]
        self._corners[:, 1:] -= self._corners[:, :1]

    def cast(self, origins: Array, directions: Array, limit: float = np.inf) -> Array:
        """How many of each direction lead to the first triangle: negative for its back, infinite for none."""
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
            # Moeller and Trumbore 1997, Fast, Minimum Storage Ray-Triangle Intersection.
            for t in range((node - leaves) * size, (node - leaves + 1) * size):
                sx, sy, sz = ox - corners[t, 0, 0], oy - corners[t, 0, 1], oz - corners[t, 0, 2]
                ex, ey, ez = corners[t, 1, 0], corners[t, 1, 1], corners[t, 1, 2]
                fx, fy, fz = corners[t, 2, 0], corners[t, 2, 1], corners[t, 2, 2]
                px, py, pz = dy * fz - dz * fy, dz * fx - dx * fz, dx * fy - dy * fx
                qx, qy, qz = sy * ez - sz * ey, sz * ex - sx * ez, sx * ey - sy * ex
                scale = 1 / (ex * px + ey * py + ez * pz)
                u, v = (sx * px + sy * py + sz * pz) * scale, (dx * qx + dy * qy + dz * qz) * scale
                distance = (fx * qx + fy * qy + fz * qz) * scale
                # Of two faces back to back, the one that faces the ray counts.
                within = 0 < distance < nearest * (1 + 1e-9 if scale > 0 else 1 - 1e-9)
                if within and u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9:
                    nearest, hits[ray] = distance, distance if scale > 0 else -distance
