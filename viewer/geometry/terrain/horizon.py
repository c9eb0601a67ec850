"""Occlusion culling against the ground's own horizon.

After Downs, Möller and Séquin 2001, "Occlusion horizons for driving through urban scenery", with the horizon kept for
each of a set of distances, so that boxes need not come in order. A *rise* is height over distance, from the eye.
"""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.geometry.terrain.quadtree import QUADRANTS, Boxes, TreeView

_RINGS = 64
_LEAST_RAYS, _PIXELS_PER_RAY = 384, 4
"""A notch in a ridge is seen only if a ray crosses the patch that holds it, and a patch is 8 pixels wide or more."""
_SIGNS = 2 * QUADRANTS.T[..., None] - 1


class Horizon:
    """For a fan of rays across the frame, the greatest rise that the ground is sure to reach within each distance.

    The ground must be opaque, and the eye above it.
    """

    def __init__(self, ground: Boxes, seen: TreeView) -> None:
        ahead, corners = seen.planes[:2, 0], seen.corner_rays()
        self._ahead = ahead if ahead.any() else np.array([1.0, 0.0])
        bearings = self._bearings(*corners.T[:2]) if (corners[:, :2] @ ahead > 0).all() else np.array([-np.pi, np.pi])
        self._rays = max(_LEAST_RAYS, max(seen.view.size) // _PIXELS_PER_RAY)
        self._start, self._rays_per_radian = bearings.min(), (self._rays - 1) / max(np.ptp(bearings), 1e-12)

        first, last, near, far, apart = self._polar(ground)
        lowest = (ground.centres - ground.halves)[apart, 2]
        first, last, near, far = first[apart], last[apart], near[apart], far[apart]
        self._nearest = far.min() if len(far) else 1.0
        self._rings_per_octave = (_RINGS - 2) / max(np.log2(far.max(initial=self._nearest) / self._nearest), 1.0)

        # Each ray that crosses a box meets ground that is at least as high as its floor.
        rays = np.maximum(np.ceil(self._ray(first)), 0).astype(np.intp)
        counts = np.maximum(np.minimum(np.floor(self._ray(last)) + 1, self._rays).astype(np.intp) - rays, 0)
        starts = (np.ceil(self._ring(far)).astype(np.intp) * self._rays + rays) - (np.cumsum(counts) - counts)
        rises = np.full(_RINGS * self._rays, -np.inf)
        crossed = np.repeat(starts, counts) + np.arange(counts.sum())
        np.maximum.at(rises, crossed, np.repeat(np.minimum(lowest / near, lowest / far), counts))
        self._rises = np.append(np.maximum.accumulate(rises.reshape(_RINGS, self._rays)), -np.inf)

    def hides(self, boxes: Boxes) -> Array:
        """Whether each box lies under the horizon of every ray that crosses it, and of the next on either side."""
        first, last, near, far, apart = self._polar(boxes)
        ends = np.clip([np.floor(self._ray(first)), np.ceil(self._ray(last))], 0, self._rays - 1)
        rings = np.floor(self._ring(near))
        tested = np.flatnonzero(apart & (rings >= 0))
        runs = (np.minimum(rings, _RINGS - 1) * self._rays + ends).T[tested].astype(np.intp) + np.array([0, 1])
        order = np.argsort(runs[:, 0])  # or the gaps between runs would be long
        tested, horizon = tested[order], np.minimum.reduceat(self._rises, runs[order].ravel())[::2]
        highest, hidden = (boxes.centres + boxes.halves)[tested, 2], np.zeros(len(apart), bool)
        hidden[tested] = np.maximum(highest / near[tested], highest / far[tested]) < horizon
        return hidden

    def _bearings(self, xs: Array, ys: Array) -> Array:
        return np.arctan2(ys * self._ahead[0] - xs * self._ahead[1], xs * self._ahead[0] + ys * self._ahead[1])

    def _ray(self, bearing: Array) -> Array:
        return (bearing - self._start) * self._rays_per_radian

    def _ring(self, distance: Array) -> Array:
        return np.log2(np.maximum(distance / self._nearest, 1e-9)) * self._rings_per_octave

    def _polar(self, boxes: Boxes) -> tuple[Array, Array, Array, Array, Array]:
        """Least and greatest bearing, least and greatest distance, and whether it is clear of the eye and its back."""
        (x, y), (dx, dy) = boxes.centres.T[:2], boxes.halves.T[:2]
        bearings = self._bearings(x + _SIGNS[0] * dx, y + _SIGNS[1] * dy)
        first, last = bearings.min(axis=0), bearings.max(axis=0)
        near = np.sqrt(np.maximum(np.abs(x) - dx, 0) ** 2 + np.maximum(np.abs(y) - dy, 0) ** 2)
        far = np.sqrt((np.abs(x) + dx) ** 2 + (np.abs(y) + dy) ** 2)
        return first, last, near, far, (near > 0) & (last - first < 3)
