"""The bounding volume hierarchy (BVH) and the ray-triangle test, for picking, walking and leak rays.

Neither needs compiling. atlases/rays.py compiles the same test, and walks the same tree, for millions of rays.
"""

import math
from typing import Any

import numpy as np

from viewer.core.arrays import Array

_LEVELS_A_STEP = 6  # NumPy tests 64 boxes about as fast as one


class BVH:
    """A balanced binary tree of boxes. Node 1 is the root, and node n has children 2n and 2n + 1."""

    def __init__(self, low: Array, high: Array, leaf_size: int) -> None:
        """`low` and `high` are items x 3: the corners of each item's box. Rounding is least if they lie near zero."""
        self.depth = depth = max(math.ceil(math.log2(len(low) / leaf_size)), 0)
        count = math.ceil(len(low) / 2**depth) << depth
        order = np.arange(count) * len(low) // count  # some come twice, to fill the leaves
        keys = np.ascontiguousarray(np.concatenate([low.T, high.T]))
        # Halve each node on whichever of its boxes' six sides varies most, which also parts large boxes from small.
        for level in range(depth):
            order = order.reshape(1 << level, -1)
            side = keys.take(order[:, :: 1 + order.shape[1] // 32], axis=1).var(axis=2).argmax(axis=0)
            ranks = np.argpartition(keys.take(order + side[:, None] * len(low)), order.shape[1] // 2, axis=1)
            order = order.take(ranks + np.arange(0, count, order.shape[1])[:, None])
        self.items = order.reshape(1 << depth, -1)  # a row for each leaf
        signs = np.array([1, 1, 1, -1, -1, -1], keys.dtype)
        levels = [(keys[:, order.ravel()].T * signs).reshape(1 << depth, -1, 6).min(axis=1) - 1e-6 * np.abs(keys).max()]
        while len(levels[0]) > 1:
            levels.insert(0, np.minimum(levels[0][::2], levels[0][1::2]))
        self.boxes = np.ascontiguousarray(np.concatenate([levels[0], *levels]) * signs, np.float64)  # low, then high

    def leaves_along(self, origin: Array, direction: Array) -> list[tuple[float, list[int]]]:
        """The leaves that one ray meets, nearest first: the distance at which it enters each, and the leaf's items."""
        nodes = np.ones(1, np.intp)
        for level in range(0, max(self.depth, 1), _LEVELS_A_STEP):
            step = min(self.depth - level, _LEVELS_A_STEP)
            nodes = ((nodes[:, None] << step) + np.arange(1 << step)).ravel()
            with np.errstate(all="ignore"):
                slabs = (self.boxes[nodes].reshape(-1, 2, 3) - origin) / direction
            enter, leave = np.fmax.reduce(slabs.min(axis=1), axis=1), np.fmin.reduce(slabs.max(axis=1), axis=1)
            met = (enter <= leave) & (leave >= 0)
            nodes, enter = nodes[met], enter[met]
        return sorted(zip(enter.tolist(), self.items[nodes - len(self.items)].tolist(), strict=True))


def ray_triangle(origin: Any, direction: Any, first: Any, second: Any) -> tuple[Any, Any, Any, Any, Any]:
    """Moeller and Trumbore 1997, "Fast, minimum storage ray-triangle intersection".

    Each argument is an x, y and z, as numbers or as arrays. `origin` is relative to one corner, and `first` and
    `second` are the edges from it. Gives whether the ray's line meets the triangle, the distance in lengths of
    `direction`, the weights of the other two corners, and whether it meets the front.
    """
    (sx, sy, sz), (dx, dy, dz), (ex, ey, ez), (fx, fy, fz) = origin, direction, first, second
    px, py, pz = dy * fz - dz * fy, dz * fx - dx * fz, dx * fy - dy * fx
    qx, qy, qz = sy * ez - sz * ey, sz * ex - sx * ez, sx * ey - sy * ex
    scale = 1 / (ex * px + ey * py + ez * pz)
    u, v = (sx * px + sy * py + sz * pz) * scale, (dx * qx + dy * qy + dz * qz) * scale
    return (u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9), (fx * qx + fy * qy + fz * qz) * scale, u, v, scale > 0
