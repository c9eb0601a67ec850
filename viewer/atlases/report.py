"""What a conversion did, and where the texels went."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.atlases.packing import Packing
from viewer.atlases.pieces import Pieces
from viewer.core.arrays import Array
from viewer.core.mesh import Material
from viewer.core.readings import Readings
from viewer.core.tone import Tone

_COSTLIEST = 5
_LARGEST = 8  # surfaces whose light is printed


@dataclass(frozen=True)
class ChartCost:
    number: int
    material: str
    centre: tuple[float, ...]
    share: float  # of all the texels that triangles cover
    scale: float  # its resolution, against what it needed


@dataclass(frozen=True)
class Report:
    source_triangles: int
    triangles: int
    charts: int
    atlases: tuple[tuple[int, int], ...]  # width and height
    coverage: float  # the share of the atlases that triangles cover
    scale: float  # the resolution of the charts as a whole, against what they needed; 1 where all fitted
    costliest: tuple[ChartCost, ...]
    mip_levels: int
    tone: Tone
    buried_vertices: int  # given their neighbours' light
    parted_triangles: int  # in which light no longer passes a wall
    readings: Readings | None  # of the source, where it has lux

    def as_json(self) -> dict[str, Any]:
        return {
            "source_triangles": self.source_triangles,
            "triangles": self.triangles,
            "charts": self.charts,
            "atlas_sizes": [f"{width}x{height}" for width, height in self.atlases],
            "atlas_coverage": round(self.coverage, 3),
            "scale": round(self.scale, 3),
            "mip_levels": self.mip_levels,
            "tone_map": self.tone.curve,
            "white": self.tone.white,
            "buried_vertices": self.buried_vertices,
            "parted_triangles": self.parted_triangles,
            **(self.readings.as_json() if self.readings else {}),
        }

    def __str__(self) -> str:
        sizes = ", ".join(f"{self.atlases.count(s)} of {s[0]}x{s[1]}" for s in dict.fromkeys(self.atlases))
        lines = [
            f"triangles: {self.triangles:,}, from {self.source_triangles:,} "
            f"({self.triangles / self.source_triangles:.2%})",
            f"atlases: {sizes}; {self.charts:,} charts cover {self.coverage:.0%}; "
            f"gutters hold to mip level {self.mip_levels}",
            f"tone: {self.tone.curve}, --white {self.tone.white:g}",
        ]
        if self.buried_vertices or self.parted_triangles:
            lines.append(
                f"leaks: {self.buried_vertices:,} buried vertices relit, "
                f"{self.parted_triangles:,} triangles parted at walls"
            )
        if self.scale < 0.995:
            lines.append(
                f"scaled down to {self.scale:.0%} of full resolution to fit; raise --max-atlases or --atlas-size "
                "for more. The charts that cost most:"
            )
            for cost in self.costliest:
                place = ", ".join(f"{value:.6g}" for value in cost.centre)
                name = f" ({cost.material})" if cost.material else ""
                lines.append(
                    f"  chart {cost.number}{name} at {place}: {cost.share:.1%} of the texels, "
                    f"scaled to {cost.scale:.0%}"
                )
        return "\n".join(lines + (_light_lines(self.readings) if self.readings else []))


def _light_lines(readings: Readings) -> list[str]:
    lines, surfaces = [f"light: {readings.whole}"], readings.surfaces
    for surface in surfaces[:_LARGEST] if len(surfaces) > 1 else ():
        place = ", ".join(f"{value:.9g}" for value in surface.centre)
        lines.append(f"  {surface.material or 'surface'} at {place}, area {surface.area:.4g}: {surface}")
    return lines + ["  and smaller surfaces, which --json lists"] * (len(surfaces) > _LARGEST)


def texel_usage(
    pieces: Pieces, packing: Packing, full: Array, materials: list[Material]
) -> tuple[float, float, tuple[ChartCost, ...]]:
    """The coverage, the scale and the costliest charts. `full` has the densities that the pieces needed."""
    densities = packing.boxes.inner / pieces.extent
    given, useful, needed = (
        np.bincount(pieces.chart, pieces.area * each.prod(axis=1))
        for each in (densities, np.minimum(densities, full), full)
    )
    costs = []
    for chart in np.argsort(-given, kind="stable")[:_COSTLIEST].tolist():
        corners = pieces.mesh.points[pieces.mesh.triangles[pieces.mesh.chart_of == chart]]
        centre = ((corners.min(axis=(0, 1)) + corners.max(axis=(0, 1))) / 2).round(2) + 0.0
        scale = float(np.sqrt(useful[chart] / needed[chart])) if needed[chart] else 1.0
        costs.append(ChartCost(chart, materials[chart].name, tuple(centre.tolist()), given[chart] / given.sum(), scale))
    texels = sum(owners.size for owners in packing.owners) * packing.boxes.cell**2
    return float(given.sum() / texels), float(np.sqrt(useful.sum() / needed.sum())), tuple(costs)
