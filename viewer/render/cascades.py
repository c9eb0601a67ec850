"""Which shadow maps a view needs: one for each slice of its depth. Float64, no OpenGL.

Maps are laid out in the sun's axes: right, up, and along its rays. A map's texels lie on a lattice that is fixed in
the world, so a map that is drawn again for a camera that has moved shows the same shadows, and nothing crawls.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from viewer.core.arrays import Array
from viewer.core.transforms import box_corners
from viewer.core.view import View
from viewer.gpu.interfaces import MAX_SHADOW_MAPS

BORDER = 16
"""Texels at a map's edge over which the next coarser map takes over."""

_MAX_SIDE, _SNAP = 2048, 64
_SLICE_RATIOS = (2, 3, 4, 6, 8, 16, 64)
_FINEST = 1e-7
"""Of the scene's size. Float32 places a caster no better."""
_LOWEST_SUN = 0.01
"""The sine of its elevation, past which shadows grow no longer."""


@dataclass(frozen=True)
class Cascade:
    """A rectangle of the lattice whose spacing is `texel`."""

    texel: float
    first: tuple[int, int]
    size: tuple[int, int]

    @property
    def box(self) -> Array:
        return self.texel * np.array([self.first, np.add(self.first, self.size)], float)


@dataclass(frozen=True, eq=False)
class Need:
    box: Array  # its lowest and highest corner, in the sun's axes
    texel: float  # that would be fine enough
    extent: float  # at least the box's longer side. Like `texel`, it stays as the camera turns or moves a little

    def cascade(self, side: int, margin: float = 0.0) -> Cascade:
        """At most `side` texels a side. The `margin`, a share of the box, lets it serve a moving camera for longer."""
        least = max(self.texel, self.extent * (1 + 2 * margin) / (side - 2 * (_SNAP + BORDER)))
        texel = 2 ** (math.ceil(3 * math.log2(least)) / 3)
        border = margin * np.ptp(self.box, axis=0).max() + BORDER * texel
        low, high = (self.box + border * np.array([[-1], [1]])) / (texel * _SNAP)
        (x0, y0), (x1, y1) = (_SNAP * math.floor(each) for each in low), (_SNAP * math.ceil(each) for each in high)
        return Cascade(texel, (x0, y0), (x1 - x0, y1 - y0))

    def share_met_by(self, cascade: Cascade, texel: float) -> float:
        """1 for one that covers the box, with texels no larger than `texel`; and less as it falls short of either."""
        share = min(texel / cascade.texel, 1.0)
        for first, size, (low, high) in zip(cascade.first, cascade.size, self.box.T.tolist(), strict=True):
            outside = max(first * cascade.texel - low, 0) + max(high - (first + size) * cascade.texel, 0)
            share *= max(1 - outside / max(high - low, 1e-300), 0)
        return share


def sun_axes(sun: Array, up: Array) -> Array:
    right = np.cross(up, sun) if abs(up @ sun) < 0.999999 else np.cross(np.roll(up, 1), sun)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(sun, right), -sun])


def map_side(size: tuple[int, int]) -> int:
    """The longest side of a map for a frame of this size."""
    return min(max(1 << math.ceil(math.log2(3 * max(size))), 512), _MAX_SIDE)


def needs(view: View, clearance: float, bounds: Array, axes: Array, up: Array) -> list[Need]:
    """The nearest first. Nothing outside the scene's `bounds` casts a shadow."""
    corners, size = box_corners(bounds), float(np.ptp(bounds, axis=0).max())
    across = corners @ axes[:2].T
    casters = np.array([across.min(axis=0), across.max(axis=0)])
    rays = np.array([view.ray(x, y) for x in (0, view.size[0]) for y in (0, view.size[1])])

    # A shadow may fall outside the bounds, on an endless plane, but not below them.
    heights = corners @ up
    shadow_ends = corners + np.outer(heights - heights.min(), axes[2]) / max(-axes[2] @ up, _LOWEST_SUN)
    depths = (np.concatenate([corners, shadow_ends]) - view.eye) @ view.axes[2]
    far = float(depths.max())
    if (falls := -rays[:, 1] @ up).min() > 0:
        far = min(far, float(((rays[:, 0] @ up - heights.min()) / falls).max()))

    if view.orthographic:
        slices = [(float(depths.min()), far, 1 / view.focal)]
    else:
        far = 2 ** (math.ceil(2 * math.log2(max(far, clearance))) / 2)
        nearest, *ends = _slice_ends(clearance, far)
        slices = [(start, min(end, far), (start or nearest / 1.5) / view.focal) for start, end in pairwise([0, *ends])]
    # A low sun draws each texel out along the ground.
    fineness, found = min(max(-1.5 * axes[2] @ up, 0.25), 1.0), []
    for start, end, pixel in slices:
        points = np.concatenate([rays[:, 0] + rays[:, 1] * depth for depth in (start, end)])
        extent = min(np.linalg.norm(points[:, None] - points, axis=2).max(), np.ptp(casters, axis=0).max())
        points = points @ axes[:2].T
        box = np.array([np.maximum(points.min(axis=0), casters[0]), np.minimum(points.max(axis=0), casters[1])])
        if (box[0] <= box[1]).all():
            found.append(Need(box, max(pixel * fineness, _FINEST * size), float(extent)))
    return found


def sun_view(cascade: Cascade, axes: Array, bounds: Array) -> tuple[View, float]:
    """The view that draws a map, and how deep the scene's bounds are in it."""
    (x0, y0), (x1, y1) = cascade.box
    points = np.array([(x, y) for x in (x0, x1) for y in (y0, y1)]) @ axes[:2]
    # Along each of the world's axes, the depths between which any of the map's rays is within the bounds.
    depths = (bounds[:, None] - points) / np.where(np.abs(axes[2]) > 1e-12, axes[2], 1e-12)
    ends = bounds * axes[2]
    near = max(depths.min(axis=(0, 1)).max(), ends.min(axis=0).sum())
    far = max(min(depths.max(axis=(0, 1)).min(), ends.max(axis=0).sum()), near)
    margin = 0.01 * (far - near) + 4 * cascade.texel
    eye = points.mean(axis=0) + axes[2] * (near - margin)
    view = View(eye, axes, ((x1 - x0) / 2, (y1 - y0) / 2), cascade.size, orthographic=True, near=cascade.texel)
    return view, float(far - near + 2 * margin)


def _slice_ends(near: float, far: float) -> list[float]:
    """Whole powers of the least ratio that needs no more than MAX_SHADOW_MAPS, so that they stay as the camera moves.

    The power before them comes first.
    """
    for ratio in _SLICE_RATIOS:
        first, last = math.ceil(math.log(2 * near, ratio)), math.ceil(math.log(far, ratio))
        if last - first < MAX_SHADOW_MAPS:
            break
    return [float(ratio) ** power for power in range(first - 1, max(last, first) + 1)][-MAX_SHADOW_MAPS - 1 :]
