"""The heights: valley floors laid out by the plan, and mountains that erosion carves between them."""

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.progress import Task, progress
from viewer.demos.valley import plan
from viewer.demos.valley.erosion import erode
from viewer.demos.valley.grids import blur3x3, low_pass, mix, noise, resample, slope, smoothstep

_PLANNED, _SUMMIT_CELLS = 256, 512
# Cells along a side, steps, the roughness added first in metres, and how hard streams cut.
_STAGES = (
    (64, 200, 0.0, 0.085),
    (128, 30, 40.0, 0.05),
    (256, 24, 42.0, 0.032),
    (512, 18, 26.0, 0.022),
    (1024, 10, 13.0, 0.016),
    (2048, 3, 4.5, 0.012),
)


@dataclass(frozen=True)
class Land:
    """Fields of `plan.CELLS` a side, in metres."""

    heights: Array
    drained: Array  # the area upstream
    inland: Array  # the distance from the valley floor; negative on it
    shore: Array  # the distance from the lake; negative on it


def make_land() -> Land:
    with progress("Eroding the demo's mountains", sum(cells * steps * cells for cells, steps, *_ in _STAGES)) as task:
        return _eroded(task)


def _eroded(task: Task) -> Land:
    inland, floor, shore = _valleys()
    x, y = plan.cell_centres(_PLANNED)
    ranges = (
        0.66
        + 0.66 * smoothstep(y + 0.15 * x, 10500, 15500)
        + 0.5 * smoothstep(x, 4000, 1500)
        + 0.13 * noise(3, _PLANNED, 4, 16)
    )
    uplift = (0.22 + 0.78 * smoothstep(inland, 0, 2000)) * ranges
    hardness = noise(4, 1024, 16, 256, 0.7)

    # The map's edges keep these heights, and they are the skyline where a valley points at them.
    heights = floor + np.clip(inland, 0, 2000) * (0.36 + 0.07 * noise(5, _PLANNED, 16, 64, 0.7))
    for cells, steps, roughness, cut in _STAGES:
        if cells == _SUMMIT_CELLS:
            heights = _with_summits(heights)
        away, base, cell = resample(inland, cells), resample(floor, cells), plan.EXTENT / cells
        heights = mix(base, np.maximum(resample(heights, cells), plan.FLOOR), smoothstep(away, 0, cell + 120))
        wild = smoothstep(heights - base, 20, 1100)
        amplitude = roughness * (0.3 * smoothstep(away, 0, 300) + wild)
        heights += amplitude * noise(cells, cells, cells // 8, cells // 2, 0.6)
        hard = np.clip(resample(hardness, cells), -1, 3)
        steepest = 0.64 + 0.5 * wild + 0.45 * smoothstep(heights, 2100, 2900) + 0.17 * hard
        pace = 64 / cells * cut / 0.085
        rise = np.where(away > 0, 52 * pace * resample(uplift, cells), 0)
        drained = erode(heights, rise, steepest, cell, cut, steps)
        heights = mix(heights, blur3x3(heights), (1 - 0.75 * wild) * (cells > 128))
        task.advance(cells * steps * cells)

    shore = resample(shore, plan.CELLS) + 9 * noise(6, plan.CELLS, 64, 512)
    return Land(_levelled(_crags(heights), shore), drained, away, shore)


def _with_summits(heights: Array) -> Array:
    """Erosion alone leaves level crests, so a few places on them are drawn up into horns."""
    points = np.maximum(0.25 + noise(10, len(heights), 16, 32, 1.0), 0)
    return heights + 230 * smoothstep(heights, 1400, 2600) * np.minimum(points, 2.2)


def _valleys() -> tuple[Array, Array, Array]:
    """The distance from the valley floor, the floor's height, and the distance from the lake."""
    x, y = plan.cell_centres(_PLANNED)
    inland, total, weights = plan.distance_to_plain(x, y) - 330, 0.0, 0.0
    for px, py, half, height in np.concatenate([plan.spline(line, 150) for line in plan.VALLEYS]).tolist():
        squared = (x - px) * (x - px) + (y - py) * (y - py)
        inland = np.minimum(inland, np.sqrt(squared) - half)
        near = 1e5 / (squared.astype(float) + 1e5)
        weight = near * near * near * near
        total, weights = total + weight * height, weights + weight
    # The floor's height matters only near it.
    floor = mix(np.maximum(total / weights, plan.FLOOR), plan.FLOOR, smoothstep(inland, 200, 1500))
    spurs = noise(1, _PLANNED, 16, 64)
    inland = np.minimum(inland + 130 * spurs * smoothstep(inland, -500, 100), plan.distance_to_plain(x, y) - 260)
    discs = plan.spline(plan.LAKE, 100).tolist()
    shore = np.min([np.sqrt((x - px) * (x - px) + (y - py) * (y - py)) - half for px, py, half in discs], axis=0)
    shore = np.maximum(shore + 85 * noise(2, _PLANNED, 16, 128), inland + 25)
    for px, py, radius in plan.ISLANDS:
        shore = np.maximum(shore, radius * (1 + 0.2 * spurs) - np.sqrt((x - px) * (x - px) + (y - py) * (y - py)))
    return inland, floor.astype(np.float32), shore


def _crags(heights: Array) -> Array:
    """Ledges along tilted beds of rock, and broken ground, where it is high and steep."""
    x, y = plan.cell_centres(plan.CELLS)
    steep = smoothstep(low_pass(slope(heights, plan.CELL), 512), 0.55, 1.0)
    bare = steep * (0.35 + 0.65 * smoothstep(heights, 900, 1900))
    beds = (heights + 0.12 * x - 0.07 * y + 60 * noise(7, plan.CELLS, 16, 256)) / 230
    phase = beds - np.floor(beds)
    ledges = (smoothstep(phase, 0.2, 0.8) - phase) * 50 * smoothstep(noise(8, plan.CELLS, 16, 64), 0.0, 1.5)
    return heights + bare * (ledges + 5 * noise(9, plan.CELLS, 128, 512, 0.7, ridged=True))


def _levelled(heights: Array, shore: Array) -> Array:
    """With the lake and the plain exactly level."""
    heights = mix(plan.LAKE_LEVEL, np.maximum(heights, plan.FLOOR), smoothstep(shore, 5, 70))
    off_plain = smoothstep(plan.distance_to_plain(*plan.cell_centres(plan.CELLS)), 300, 480)
    return mix(plan.FLOOR, heights, off_plain).astype(np.float32)
