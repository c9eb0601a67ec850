"""Quadrilaterals on the ground: textures draped over it, and holes cut out of it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.view import View
from viewer.gpu.device import Program
from viewer.gpu.frame import TRUTH, Frame
from viewer.gpu.shaders import Variant
from viewer.textures.texture import Texture

MOST_CUT_OUTS = 32

_SURVEYED = 64
_MARGIN_PIXELS = 1.5


class Quad:
    """Four corners in order round a convex figure, either way."""

    def __init__(self, corners: npt.ArrayLike, what: str) -> None:
        self.corners = np.array(corners, float)
        if self.corners.shape != (4, 2) or not np.isfinite(self.corners).all():
            raise InputError(f"{what} needs four corners. Give an x and a y for each.")
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        normals = edges[:, ::-1] * (-1, 1)
        turns = (normals * np.roll(edges, -1, axis=0)).sum(axis=1)
        if not ((turns > 0).all() or (turns < 0).all()):
            raise InputError(f"the corners of {what} do not go round a convex figure. Give them in order.")
        self._anticlockwise = turns[0] > 0
        self._inward = normals * np.sign(turns[0]) / np.hypot(*normals.T)[:, None]

    def grown(self, margin: float) -> Array:
        """The corners, anticlockwise, with each side moved out."""
        before = np.roll(self._inward, 1, axis=0)
        corners = self.corners - margin * (before + self._inward) / (1 + (before * self._inward).sum(axis=1))[:, None]
        return corners if self._anticlockwise else corners[::-1]

    def lines(self, eye: Array) -> Array:
        """Rows (a, b, c), with a x + b y + c > 0 inside, for points relative to the eye."""
        return np.column_stack([self._inward, (self._inward * (eye[:2] - self.corners)).sum(axis=1)])


class Drape:
    """A texture over a quadrilateral whose corners are its top left, top right, bottom right and bottom left."""

    def __init__(self, texture: Texture, corners: npt.ArrayLike, opacity: float) -> None:
        if not 0 <= opacity <= 1:
            raise InputError(f"a drape's opacity of {opacity:g} is out of range. Give 0 to 1.")
        self.texture, self.quad, self.opacity = texture, Quad(corners, "a drape"), opacity
        # Heckbert 1989, "Fundamentals of texture mapping and image warping": the square onto a quadrilateral.
        self._origin = self.quad.corners[0]
        right, far, down = self.quad.corners[1:] - self._origin
        g, h = np.linalg.solve(np.column_stack([right - far, down - far]), far - right - down)
        self._to_world = np.array([(*right * (1 + g), g), (*down * (1 + h), h), (0, 0, 1)]).T
        self._to_uv = np.linalg.inv(self._to_world)
        self._span = (0.0, 0.0)
        self._longest = float(np.hypot(*np.diff(self.quad.corners, axis=0).T).max())

    def survey(self, heights: Callable[[Array, float], Array]) -> None:
        """Learn the ground's range of height from a function of world points and of their spacing."""
        shares = np.indices((_SURVEYED + 1,) * 2).reshape(2, -1).T / _SURVEYED
        points = np.column_stack([shares, np.ones(len(shares))]) @ self._to_world.T
        found = heights(self._origin + points[:, :2] / points[:, 2:], self._longest / _SURVEYED)
        slack = 0.5 * float(np.ptp(found))
        self._span = (float(found.min()) - slack, float(found.max()) + slack)

    def prism(self, view: View, exaggeration: float, reach: float | None) -> Array:
        """Eight corners round it, relative to the eye. A mesh of that `reach` may stray from the heights by a cell."""
        low, high = np.multiply(self._span, exaggeration) - view.eye[2]
        farthest = math.hypot(np.hypot(*(self.quad.corners - view.eye[:2]).T).max(), max(-low, high))
        unit = 1.0 if view.orthographic else farthest
        margin = unit * _MARGIN_PIXELS * max(np.divide(view.half, view.size)) * 2
        slack = max(margin + (unit / reach * exaggeration if reach else 0), 1e-4 * farthest)
        outline = self.quad.grown(margin) - view.eye[:2]
        return np.column_stack([np.tile(outline, (2, 1)), np.repeat((low - slack, high + slack), 4)])

    def at(self, uv: Array) -> Array:
        """The world x and y of n x 2 points of the texture."""
        found = np.column_stack([uv, np.ones(len(uv))]) @ self._to_world.T
        return self._origin + found[:, :2] / found[:, 2:]

    def uv(self, point: Array) -> Array | None:
        """None outside the quadrilateral."""
        u, v, w = self._to_uv @ (*(point[:2] - self._origin), 1)
        return np.array([u, v]) / w if w > 0 and 0 <= u <= w and 0 <= v <= w else None

    def frame(self, frame: Frame) -> Frame:
        """With a filter and a debug view that the texture has."""
        texture, settings = self.texture, frame.settings
        chosen = settings["filter"] if settings["filter"] in texture.filters else texture.filters[0]
        debug = settings["debug"] if settings["debug"] in texture.debug_views else "off"
        return replace(frame, filter=TRUTH if frame.filter == TRUTH else chosen, debug=debug)

    def program(self, frame: Frame, clearance: float, ground: Variant) -> Program:
        """With its own uniforms set. They are relative to a point of it near the eye, so no zoom is too deep."""
        frame, view = self.frame(frame), frame.view
        u, v, w = self._to_uv @ (*(view.eye[:2] - self._origin), 1)
        anchor = np.clip(np.array([u, v]) / max(w, 1e-9), 0, 1)
        x, y, scale = self._to_world @ (*anchor, 1)
        eye = view.eye[:2] - self._origin - np.array([x, y]) / scale

        pixel = (1.0 if view.orthographic else max(clearance, float(np.hypot(*eye)))) / view.focal
        variant = ground | self.texture.variant(frame, pixel / self._longest)
        program = frame.program("geometry/terrain/cover.vert", "geometry/terrain/drape.frag", variant)
        taper = self._to_uv[2, :2] * scale
        program.set(
            drape_from_world=self._to_uv[:2, :2] * scale - np.outer(anchor, taper),
            drape_taper=taper,
            drape_eye=eye,
            drape_limits=np.concatenate([-anchor, 1 - anchor]),
            drape_opacity=self.opacity,
        )
        self.texture.bind(program, frame, anchor)
        return program
