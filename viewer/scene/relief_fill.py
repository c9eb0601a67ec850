"""The solids and the magnifier of a relief that fills a region of a drawing. The region itself is an Inlay."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from viewer.core import shapes
from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.core.settings import Settings
from viewer.core.view import SurfacePoint
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.projection import Projection
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.gpu.interfaces import Collider, LegendSource, Overlay
from viewer.render.drawable import Drawable
from viewer.render.surface import Surface
from viewer.scene.textured import Textured
from viewer.textures.inlay import Inlay
from viewer.textures.relief.texture import ReliefTexture
from viewer.textures.texture import Texture
from viewer.textures.vector.mask import RegionMask

_SOLIDS = 64
"""About the most that stand on one region. On a small one they are `_LEAST_SPACING` repeats apart."""
_LEAST_SPACING = 3.0
_SIDE = 0.25
"""A solid's width, as a share of the distance to the next."""
_SURVEYED = 128
_ON_GROUND = 0.005
"""How far a drawn point may be from the ground's true height, as a share of its distance from the eye."""
_ITERATIONS = 8
_STEP = 1e-5


def relief_fills(
    fill: Texture, corners: Array, heights: Callable[[Array], Array] | None = None, sunlit: bool = True
) -> list[Drawable]:
    """What goes with a fill between four corners, on level ground or on `heights`. Only a relief has any."""
    if isinstance(fill, Inlay) and isinstance(fill.inner, ReliefTexture) and isinstance(fill.mask, RegionMask):
        return [ReliefFill(fill.inner, fill.innermost_uv, fill.mask, Projection(corners), heights, sunlit)]
    return []


class ReliefFill(Drawable, Collider, LegendSource, Overlay):
    """Under relief.shape, solids of the material stand all over the region, so that some are in any view of it.

    `to_repeats` takes the projection's unit square to the material's uv.
    """

    def __init__(
        self,
        relief: ReliefTexture,
        to_repeats: Callable[[Array], Array],
        region: RegionMask,
        projection: Projection,
        heights: Callable[[Array], Array] | None,
        sunlit: bool,
    ) -> None:
        self.controls, self._relief, self._to_repeats, self._sunlit = relief.controls, relief, to_repeats, sunlit
        self._region, self._projection, self._heights = region, projection, heights
        self._repeats = np.ptp(to_repeats(np.array([(0.0, 0.0), (1.0, 1.0)])), axis=0)
        self._middle = self._ground(np.full((1, 2), 0.5), 1.0)[0]
        self._exaggeration, self._shape = 1.0, "floor"
        self._made: tuple[tuple[str, float], Textured] | None = None

    def bounds(self) -> Array:
        if self._shape == "floor":
            return np.tile(self._middle * (1, 1, self._exaggeration), (2, 1))
        return self._solids().bounds()

    def upload(self, gpu: Gpu) -> None:
        self._scope, self._made = gpu.keep(gpu.scope()), None
        self._relief.upload(gpu)

    def exaggerate(self, factor: float) -> None:
        self._exaggeration = factor

    def begin_frame(self, settings: Settings, interactive: bool) -> None:
        self._shape = settings["relief.shape"]

    def clearance(self, eye: Array) -> float:
        return math.inf if self._shape == "floor" else self._solids().clearance(eye)

    def surfaces(self, frame: Frame) -> list[Surface]:
        return [] if self._shape == "floor" else self._solids().surfaces(frame)

    def legend(self, frame: Frame, point: Array | None) -> Array | None:
        return self._relief.magnifier_panel(frame, point, partial(self._intersect, point))

    def draw_overlay(self, frame: Frame) -> None:
        self._relief.draw_magnifier(frame, partial(self._intersect, None))

    def _solids(self) -> Textured:
        key = (self._shape, self._exaggeration if self._heights else 1.0)
        if self._made is None or self._made[0] != key:
            self._scope.release()
            geometry = MeshGeometry(self._mesh())
            geometry.upload(self._scope)
            self._made = key, Textured(geometry, self._relief, self._sunlit)
        return self._made[1]

    def _mesh(self) -> Mesh:
        (spots, spacing), tile = self._spots, np.linalg.norm(self._slopes(np.full(2, 0.5)), axis=1) / self._repeats
        side = _SIDE * spacing * math.sqrt(tile.prod())
        if self._shape == "cube":
            one, repeats = shapes.box((side,) * 3), side / tile
        else:
            one, repeats = (
                shapes.sphere(side / 2, 16),
                np.maximum(np.rint(math.pi * side * np.array([1, 0.5]) / tile), 1),
            )
        centres = self._ground(spots, self._exaggeration) + np.array([0, 0, side / 2])
        firsts = np.arange(len(spots))[:, None, None] * len(one.positions)
        return replace(
            one,
            positions=(centres[:, None] + one.positions).reshape(-1, 3),
            triangles=(firsts + one.triangles).reshape(-1, 3),
            uvs=np.tile(np.asarray(one.uvs) * repeats, (len(spots), 1)),
            normals=np.tile(np.asarray(one.normals), (len(spots), 1)),
        )

    @cached_property
    def _spots(self) -> tuple[Array, float]:
        """Points of a square lattice within the region, and their spacing in repeats."""
        surveyed = self._lattice(np.full(2, _SURVEYED))
        spacing = max(math.sqrt(len(surveyed) / _SURVEYED**2 * self._repeats.prod() / _SOLIDS), _LEAST_SPACING)
        spots = self._lattice(np.clip(np.rint(self._repeats / spacing), 1, 4 * _SURVEYED).astype(int))
        if not len(spots):  # A thin region may slip between them all.
            spots = surveyed[len(surveyed) // 2 :][:1] if len(surveyed) else np.full((1, 2), 0.5)
        return spots[:: max(len(spots) // _SOLIDS, 1)], spacing

    def _lattice(self, counts: Array) -> Array:
        points = (np.indices(counts.tolist()).reshape(2, -1).T + 0.5) / counts
        return points[self._region.covers(points)]

    def _ground(self, uv: Array, exaggeration: float) -> Array:
        places = self._projection.at(uv)
        return np.column_stack([places, self._heights(places) * exaggeration if self._heights else np.zeros(len(uv))])

    def _slopes(self, uv: Array) -> Array:
        """The change in x and y with u (row 0) and with v."""
        here, *beside = self._projection.at(uv + _STEP * np.eye(3, 2, -1))
        return (np.array(beside) - here) / _STEP

    def _uv_at(self, place: Array) -> Array:
        """By Newton's method, which keeps to the unit square."""
        uv = np.full(2, 0.5)
        for _ in range(_ITERATIONS):
            uv = np.clip(uv + np.linalg.solve(self._slopes(uv).T, place - self._projection.at(uv[None])[0]), 0, 1)
        return uv

    def _intersect(self, drawn: Array | None, origin: Array, direction: Array) -> SurfacePoint | None:
        """`drawn` is the point of the frame that lies on the ray, if that is known."""
        if self._shape != "floor" and (hit := self._solids().geometry.intersect(origin, direction)):
            return hit
        if not direction[2]:
            return None
        position = drawn
        if position is None:
            height = self._middle[2] * self._exaggeration
            for _ in range(_ITERATIONS):
                position = origin + direction * (height - origin[2]) / direction[2]
                height = self._ground(self._uv_at(position[:2])[None], self._exaggeration)[0, 2]
        assert position is not None
        uv, distance = self._uv_at(position[:2]), (position - origin) @ direction / np.linalg.norm(direction)
        here, *beside = self._ground(uv + _STEP * np.eye(3, 2, -1), self._exaggeration)
        inside = uv.min() > 0 and uv.max() < 1 and self._region.covers(uv[None])[0]
        if not inside or abs(position[2] - here[2]) > _ON_GROUND * distance:
            return None
        du, dv = (np.array(beside) - here) / (_STEP * self._repeats[:, None])
        normal = np.cross(du, dv)
        normal *= -np.sign(normal @ direction) / np.linalg.norm(normal)
        return SurfacePoint(position, normal, self._to_repeats(uv), du, dv)
