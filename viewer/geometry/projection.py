"""Texture coordinates projected from straight above. Its GLSL side is shaders/geometry/projection.glsl."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.view import View


class Anchored(NamedTuple):
    """A projection relative to a point of it near the eye, so that no zoom is too deep."""

    anchor: Array  # that point's uv
    distance: float  # from the eye, seen from above
    uniforms: dict[str, Any]


class Projection:
    """The unit square onto a convex quadrilateral: its top left, top right, bottom right and bottom left.

    One that `repeats` goes on past them.
    """

    def __init__(self, corners: npt.ArrayLike, repeats: bool = False) -> None:
        self.corners, self._repeats = np.array(corners, float), repeats
        if self.corners.shape != (4, 2) or not np.isfinite(self.corners).all():
            raise InputError("a drape needs four corners. Give an x and a y for each.")
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        normals = edges[:, ::-1] * (-1, 1)
        turns = (normals * np.roll(edges, -1, axis=0)).sum(axis=1)
        if not ((turns > 0).all() or (turns < 0).all()):
            raise InputError("corners must go round a convex shape: top left, top right, bottom right, bottom left.")
        self._lengths = np.hypot(*edges.T)
        self.longest = float(self._lengths.max())

        # Heckbert 1989, "Fundamentals of texture mapping and image warping": the square onto a quadrilateral.
        self._origin = self.corners[0]
        right, far, down = self.corners[1:] - self._origin
        g, h = np.linalg.solve(np.column_stack([right - far, down - far]), far - right - down)
        self._to_world = np.array([(*right * (1 + g), g), (*down * (1 + h), h), (0, 0, 1)]).T
        self._to_uv = np.linalg.inv(self._to_world)

    @classmethod
    def tiled(cls, origin: Array, size: Array) -> Projection:
        """North up, with one repeat of this width and height below and to the right of `origin`."""
        return cls(origin + np.array([(0, 0), (1, 0), (1, -1), (0, -1)]) * size, repeats=True)

    def at(self, uv: Array) -> Array:
        """The world x and y of n x 2 points of the texture."""
        found = np.column_stack([uv, np.ones(len(uv))]) @ self._to_world.T
        return self._origin + found[:, :2] / found[:, 2:]

    def uv_of(self, points: Array) -> Array:
        """The inverse of `at`, for ... x 2 points. NaN beyond the horizon of a quadrilateral that narrows."""
        found = (points - self._origin) @ self._to_uv[:, :2].T + self._to_uv[:, 2]
        return found[..., :2] / np.where(found[..., 2:] > 0, found[..., 2:], np.nan)

    def anchored(self, view: View) -> Anchored:
        u, v, w = self._to_uv @ (*(view.eye[:2] - self._origin), 1)
        anchor = np.array([u, v]) / max(w, 1e-9)
        anchor = anchor if self._repeats else np.clip(anchor, 0, 1)
        x, y, scale = self._to_world @ (*anchor, 1)
        eye, perspective = view.eye[:2] - self._origin - np.array([x, y]) / scale, self._to_uv[2, :2] * scale
        low = -(anchor % 1 if self._repeats else anchor)
        uniforms = {
            "projection_from_world": self._to_uv[:2, :2] * scale - np.outer(anchor, perspective),
            "projection_perspective": perspective,
            "projection_eye": eye,
            "projection_limits": np.concatenate([low, 1 + low]),
            "projection_lengths": self._lengths[:2],
        }
        return Anchored(anchor, float(np.hypot(*eye)), uniforms)
