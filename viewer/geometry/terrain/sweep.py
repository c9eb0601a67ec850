"""The views that a moving camera is expected to take in its next few frames, as one volume to select for."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View

_MOST_TURN = 0.7
"""About the greatest turn that is foreseen, in radians."""
_SPARE_ANGLE, _WIDEST_ANGLE = math.radians(3), math.radians(85)
_MOST_ZOOM = 1.25
_MOST_RESCALING = 2.1
"""Of a view's pixels. A flight that halves its history's size does so in a slow frame, and cannot select anew too."""
_STRAY_BY_CLEARANCE, _STRAY_BY_REACH = 0.35, 0.25
"""The eye may leave its line by these shares together. What it then comes near is coarser than it should be."""
_CORNERS = np.array([(-1, -1, 1), (1, -1, 1), (-1, 1, 1), (1, 1, 1)])


def turned(axes: Array, turn: Array, times: float) -> Array:
    """Axes that go on changing by `turn`, so many times over."""
    left, _, right = np.linalg.svd(axes + turn * min(times, _MOST_TURN / max(np.abs(turn).max(), 1e-9)))
    return left @ right


@dataclass(frozen=True, eq=False)
class Sweep:
    """The frustum of `view`, moved by up to `reach` either way, and then by up to `margin` in any direction."""

    view: View  # wider than a frame, with pixels of the same size
    reach: Array
    margin: float

    @classmethod
    def between(cls, first: View, eye: Array, axes: Array, clearance: float) -> Sweep:
        """It always covers the `first` view."""
        reach, middle = (eye - first.eye) / 2, turned(first.axes, axes - first.axes, 0.5)
        rays = np.vstack([_corner_rays(first), _corner_rays(replace(first, axes=axes))]) @ middle.T
        angles = np.arctan2(np.abs(rays[:, :2]), rays[:, 2:]).max(axis=0) + _SPARE_ANGLE
        half = np.tan(angles)
        if angles.max() > _WIDEST_ANGLE:
            middle, half = first.axes, _MOST_ZOOM * np.array(first.half)
        width, height = np.maximum(np.round(2 * first.focal * half), 1).astype(int).tolist()
        wide = replace(first, eye=first.eye + reach, axes=middle, half=(half[0], half[1]), size=(width, height))
        return cls(wide, reach, _STRAY_BY_CLEARANCE * clearance + _STRAY_BY_REACH * float(np.linalg.norm(reach)))

    @property
    def ends(self) -> list[View]:
        return [replace(self.view, eye=self.view.eye + side * self.reach) for side in (-1, 1)]

    @cached_property
    def normals(self) -> Array:
        return self.view.frustum()[:, :3]

    @cached_property
    def leeway(self) -> Array:
        """How far each of the frustum's planes moves, in lengths of its normal."""
        return np.abs(self.normals @ self.reach) + self.margin * np.linalg.norm(self.normals, axis=1)

    def covers(self, view: View) -> bool:
        """Whether it holds all that the view can see, and was made for about that view's distances."""
        normals, offset = self.normals, view.eye - self.view.eye
        along = min(max(offset @ self.reach / max(self.reach @ self.reach, 1e-300), -1), 1)
        return bool(
            1 / _MOST_RESCALING < view.focal / self.view.focal < _MOST_RESCALING
            and math.hypot(*offset - along * self.reach) <= self.margin
            and (normals @ offset + self.leeway).min() >= 0
            and (_corner_rays(view) @ normals.T).min() >= 0
        )


def _corner_rays(view: View) -> Array:
    return (_CORNERS * (*view.half, 1)) @ view.axes
