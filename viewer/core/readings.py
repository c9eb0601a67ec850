"""Illuminance as a lighting engineer reports it: the least, the mean over the area, the greatest, and the uniformity.

A surface is the triangles of one material that are joined without a crease, so a sensor grid is one surface.
What lies under furniture or inside a wall gets no light, so the figures are also given without the unlit triangles.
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
_UNLIT = 1e-3  # of its surface's mean: a triangle with a corner as dark as this is unlit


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
    lit: Reading | None = None  # of the lit part, where only a part is lit

    @property
    def uniformity(self) -> float:
        """U0 of EN 12464-1: the least over the mean. It is 0 with no light."""
        return self.least / self.mean if self.mean else 0.0

    def __str__(self) -> str:
        least, mean, greatest = (f"{lux:,.0f}" if 100 <= lux < 1e9 else f"{lux:.3g}" for lux in self._lux)
        text = f"min {least}, mean {mean}, max {greatest} lux, uniformity {self.uniformity:.2f}"
        if self.lit:
            text += f" ({self.lit.uniformity:.2f} over the {min(self.lit.area / self.area, 0.99):.0%} that is lit)"
        return text

    def figures(self) -> dict[str, Any]:
        values = zip(("lux_min", "lux_mean", "lux_max", "uniformity"), (*self._lux, self.uniformity), strict=True)
        figures: dict[str, Any] = {name: float(f"{value:.4g}") for name, value in values}
        if self.lit:
            figures["lit_share"] = round(self.lit.area / self.area, 4)
            figures |= {f"lit_{name}": value for name, value in self.lit.figures().items() if name != "lux_max"}
        return figures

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
            | ({"lit": [float(f"{n:.7g}") for n in (*each.lit._lux, each.lit.area)]} if each.lit else {})
            for each in (self.whole, *self.surfaces)
        ]

    @classmethod
    def from_stored(cls, stored: list[dict[str, Any]]) -> Readings:
        """Raises ValueError, KeyError or TypeError where they are damaged."""

        def read(each: dict[str, Any]) -> Reading:
            least, mean, greatest, area, *centre = numbers = [
                *map(float, (*each["lux"], each["area"], *each["centre"]))
            ]
            part = [*map(float, each.get("lit", ()))]
            if not all(map(math.isfinite, numbers + part)) or (part and (len(part) != 4 or area <= 0)):
                raise ValueError("a reading of its light is not a number")
            facing = {int(chart): np.array([x, y, z], float) for chart, x, y, z in each["charts"]}
            lit = Reading(part[0], part[1], part[2], part[3]) if part else None
            return Reading(least, mean, greatest, area, str(each["material"]), tuple(centre), facing, lit)

        whole, *surfaces = map(read, stored)
        return cls(whole, surfaces)

    @cached_property
    def _in_chart(self) -> dict[int, list[Reading]]:
        found: dict[int, list[Reading]] = {}
        for surface in self.surfaces:
            for chart in surface.facing:
                found.setdefault(chart, []).append(surface)
        return found


class _Totals:
    """For each of `count` surfaces, the light on those of its triangles that are given."""

    def __init__(self, labels: Array, areas: Array, corner_lux: Array, count: int) -> None:
        a, b, c = corner_lux
        self.least, self.greatest = np.full(count, np.inf), np.zeros(count)
        np.minimum.at(self.least, labels, np.minimum(np.minimum(a, b), c))
        np.maximum.at(self.greatest, labels, np.maximum(np.maximum(a, b), c))
        self.areas, self.flux = np.bincount(labels, areas, count), np.bincount(labels, areas * (a + b + c) / 3, count)

    def over(self, chosen: Array | slice) -> Reading:
        least, greatest = float(self.least[chosen].min()), float(self.greatest[chosen].max())
        area = float(self.areas[chosen].sum())
        mean = float(self.flux[chosen].sum()) / area if area else (least + greatest) / 2
        return Reading(least, mean, greatest, float(f"{area:.6g}"))


class Survey:
    """The surfaces of a mesh that has lux at its vertices."""

    def __init__(
        self, points: Array, triangles: Array, corner_lux: Array, material_of: Array, names: list[str]
    ) -> None:
        """`triangles` are on welded points. `corner_lux` is 3 x triangles, from `lux_at_corners`."""
        self._normals = face_normals(points, triangles)
        self.surface_of = labels = smooth_patches(triangles, unit(self._normals), material_of, _CREASE)
        areas, count = np.linalg.norm(self._normals, axis=1) / 2, labels.max() + 1
        self._all = totals = _Totals(labels, areas, corner_lux, count)
        self._areas = totals.areas
        lit = corner_lux.min(axis=0) * totals.areas[labels] > _UNLIT * totals.flux[labels]
        self._lit = _Totals(labels[lit], areas[lit], corner_lux.compress(lit, axis=1), count)
        self._moments = sum_rows(labels, sum(points.take(triangles.T, axis=0)) * (areas[:, None] / 3), count)
        self._names, self._material_of = names, np.zeros(count, np.intp)
        self._material_of[labels] = material_of

    def reading(self, surface: int) -> Reading:
        area, name = self._areas[surface] or 1e-300, self._names[self._material_of[surface]]
        centre = (self._moments[surface] / area).round(max(2, 3 - math.ceil(math.log10(area) / 2))) + 0.0
        return replace(self._over(slice(surface, surface + 1)), material=name, centre=tuple(centre.tolist()))

    def _over(self, chosen: Array | slice) -> Reading:
        whole, lit = self._all.over(chosen), self._lit.over(chosen)
        return replace(whole, lit=lit) if lit.area and lit.least > whole.least else whole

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
        return Readings(self._over(real if len(real) else slice(None)), list(surfaces.values()))


def lux_at_corners(colours: Array, triangles: Array) -> Array:
    return (colours @ np.asarray(LUMINANCE, np.float64))[triangles.T]
