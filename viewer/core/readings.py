"""Illuminance as a lighting engineer reports it: the least, the mean over the area, the greatest, and the uniformity.

A surface is the triangles of one material that are joined without a crease, so a sensor grid is one surface.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.topology import face_normals, smooth_patches, sum_rows, unit

MOST_SURFACES = 2000
"""Only so many are listed: the largest."""

_CREASE = math.radians(30)


@dataclass(frozen=True, eq=False)
class Reading:
    """The photopic lux over one surface, or over a whole model."""

    least: float
    mean: float
    greatest: float
    area: float
    material: str = ""
    centre: tuple[float, ...] = ()
    facing: dict[int, Array] = field(default_factory=dict)  # for each chart that it lies in, its mean normal there

    @property
    def uniformity(self) -> float:
        """U0 of EN 12464-1: the least over the mean. It is 0 with no light."""
        return self.least / self.mean if self.mean else 0.0

    def __str__(self) -> str:
        least, mean, greatest = (f"{lux:,.0f}" if 100 <= lux < 1e9 else f"{lux:.3g}" for lux in self._lux)
        return f"min {least}, mean {mean}, max {greatest} lux, uniformity {self.uniformity:.2f}"

    def figures(self) -> dict[str, Any]:
        values = zip(("lux_min", "lux_mean", "lux_max", "uniformity"), (*self._lux, self.uniformity), strict=True)
        return {name: float(f"{value:.4g}") for name, value in values}

    def as_json(self) -> dict[str, Any]:
        return {"material": self.material, "centre": list(self.centre), "area": self.area, **self.figures()}

    @property
    def _lux(self) -> tuple[float, float, float]:
        return self.least, self.mean, self.greatest


@dataclass(frozen=True, eq=False)
class Readings:
    whole: Reading
    surfaces: list[Reading]  # the largest first

    def as_json(self) -> dict[str, Any]:
        return self.whole.figures() | {"surfaces": [surface.as_json() for surface in self.surfaces]}

    def at(self, chart: int, normal: Array) -> Reading | None:
        """The surface that has a triangle in this chart with this normal."""
        found = self._in_chart.get(chart, ())
        return max(found, key=lambda surface: float(surface.facing[chart] @ normal), default=None)

    def turned(self, rotation: Array) -> Readings:
        def turn(surface: Reading) -> Reading:
            facing = {chart: rotation @ normal for chart, normal in surface.facing.items()}
            return replace(surface, centre=tuple((rotation @ surface.centre + 0.0).tolist()), facing=facing)

        return Readings(self.whole, [turn(surface) for surface in self.surfaces])

    def stored(self) -> list[dict[str, Any]]:
        """For a file: the whole model, then its surfaces."""
        return [
            {
                "lux": [float(f"{lux:.7g}") for lux in (each.least, each.mean, each.greatest)],
                "area": each.area,
                "material": each.material,
                "centre": each.centre,
                "charts": [[chart, *normal.round(2).tolist()] for chart, normal in each.facing.items()],
            }
            for each in (self.whole, *self.surfaces)
        ]

    @classmethod
    def from_stored(cls, stored: list[dict[str, Any]]) -> Readings:
        """Raises ValueError, KeyError or TypeError where they are damaged."""

        def read(each: dict[str, Any]) -> Reading:
            least, mean, greatest, area, *centre = numbers = [
                *map(float, (*each["lux"], each["area"], *each["centre"]))
            ]
            if not all(map(math.isfinite, numbers)):
                raise ValueError("a reading of its light is not a number")
            facing = {int(chart): np.array([x, y, z], float) for chart, x, y, z in each["charts"]}
            return Reading(least, mean, greatest, area, str(each["material"]), tuple(centre), facing)

        whole, *surfaces = map(read, stored)
        return cls(whole, surfaces)

    @cached_property
    def _in_chart(self) -> dict[int, list[Reading]]:
        found: dict[int, list[Reading]] = {}
        for surface in self.surfaces:
            for chart in surface.facing:
                found.setdefault(chart, []).append(surface)
        return found


class Survey:
    """The surfaces of a mesh that has lux at its vertices."""

    def __init__(
        self, points: Array, triangles: Array, corner_lux: Array, material_of: Array, names: list[str]
    ) -> None:
        """`triangles` are on welded points. `corner_lux` is 3 x triangles, from `lux_at_corners`."""
        self._normals = face_normals(points, triangles)
        self.surface_of = labels = smooth_patches(triangles, unit(self._normals), material_of, _CREASE)
        areas, count = np.linalg.norm(self._normals, axis=1) / 2, labels.max() + 1
        a, b, c = corner_lux
        self._least, self._greatest = np.full(count, np.inf), np.zeros(count)
        np.minimum.at(self._least, labels, np.minimum(np.minimum(a, b), c))
        np.maximum.at(self._greatest, labels, np.maximum(np.maximum(a, b), c))
        self._areas, self._flux = np.bincount(labels, areas), np.bincount(labels, areas * (a + b + c) / 3)
        self._moments = sum_rows(labels, sum(points.take(triangles.T, axis=0)) * (areas[:, None] / 3), count)
        self._names, self._material_of = names, np.zeros(count, np.intp)
        self._material_of[labels] = material_of

    def reading(self, surface: int) -> Reading:
        area, name = self._areas[surface] or 1e-300, self._names[self._material_of[surface]]
        lux = map(float, (self._least[surface], self._flux[surface] / area, self._greatest[surface]))
        centre = (self._moments[surface] / area).round(max(2, 3 - math.ceil(math.log10(area) / 2))) + 0.0
        return Reading(next(lux), next(lux), next(lux), float(f"{area:.6g}"), name, tuple(centre.tolist()))

    def readings(self, chart_of: Array | None = None) -> Readings:
        """With each triangle's chart, they can be found again from a point of the atlases."""
        real = np.flatnonzero(self._areas)
        largest = real[np.argsort(-self._areas[real], kind="stable")[:MOST_SURFACES]].tolist()
        surfaces = {surface: self.reading(surface) for surface in largest}
        if chart_of is not None:
            pairs, pair_of = np.unique(self.surface_of << 32 | chart_of + 1, return_inverse=True)
            for pair, normal in zip(pairs.tolist(), unit(sum_rows(pair_of, self._normals, len(pairs))), strict=True):
                surface, chart = divmod(pair, 1 << 32)
                if chart and surface in surfaces:
                    surfaces[surface].facing[chart - 1] = normal
        counted, area = real if len(real) else slice(None), float(self._areas.sum())
        least, greatest = float(self._least[counted].min()), float(self._greatest[counted].max())
        mean = float(self._flux.sum()) / area if area else (least + greatest) / 2
        return Readings(Reading(least, mean, greatest, float(f"{area:.6g}")), list(surfaces.values()))


def lux_at_corners(colours: Array, triangles: Array) -> Array:
    return (colours @ np.asarray(LUMINANCE, np.float64))[triangles.T]
