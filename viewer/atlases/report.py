"""What a conversion did, and where the texels went."""

from dataclasses import dataclass

import numpy as np

from viewer.atlases.packing import Packing
from viewer.atlases.pieces import Pieces
from viewer.core.arrays import Array
from viewer.core.mesh import Material
from viewer.core.tone import Tone

_COSTLIEST = 5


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
        return "\n".join(lines)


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
