"""Meeting the budget: bisect on one scale for all densities until the pieces just fit the pages."""

import math
from collections.abc import Callable

import numpy as np

from viewer.atlases.density import Densities, DensityEstimator
from viewer.atlases.options import Options
from viewer.atlases.packing import LONGEST_PIECE, Boxes, Packing, boxes_for, footprint, pack, shrink_last_page
from viewer.atlases.pieces import Pieces, cut_to_fit
from viewer.core.arrays import Array
from viewer.core.progress import Task
from viewer.core.workers import parallel_map

_PRECISION = 0.006  # of the scale's logarithm
_FIRST_STEP = 8 * _PRECISION  # so that two more rounds are enough
_LEAST_SCALE = 1e-12  # of the full one
_CUT_SHARE = 0.95
_PIECES_A_SIDE = 10  # of all the pages as one square
_SHORTEST_CUT = 160  # texels


def safe_levels(charts: int, options: Options) -> int | None:
    """The mip levels that can be kept apart without gutters taking over; None where the charts cannot fit at all."""
    for levels in range(options.mip_levels, 0, -1):
        if 4 * 4**levels * charts <= options.budget / 3 and 4 * 2**levels <= options.side:
            return levels
    return 0 if 4 * charts <= options.budget * 0.9 else None


def divide(
    charts: Pieces, axes: Array, estimator: DensityEstimator, levels: int, options: Options, task: Task
) -> tuple[Pieces, Densities]:
    """Cut the charts that outgrow a page. Where texels are short, large charts are cut smaller than that: the pieces
    pack closer, and each has the density that its own content needs.
    """
    demand = estimator.estimate(charts, np.arange(len(charts)), task, 10)
    scale = _highest_scale(charts, demand, 1 << levels, options.budget)
    longest = _CUT_SHARE * min(options.side, LONGEST_PIECE) - (1 << levels)
    if scale < math.log(demand.full_scale):
        longest = min(longest, max(math.sqrt(options.budget) / _PIECES_A_SIDE, _SHORTEST_CUT))
    pieces = cut_to_fit(charts, axes, longest / demand.at(math.exp(scale)))
    demand = Densities(demand.full[pieces.chart], demand.weight[pieces.chart])
    cut = np.flatnonzero(np.bincount(pieces.chart)[pieces.chart] > 1)
    if len(cut):
        own = estimator.estimate(pieces, cut, task, 5)
        demand.full[cut], demand.weight[cut] = own.full, own.weight
    return pieces, demand.capped(pieces, math.exp(scale))


def fit(pieces: Pieces, demand: Densities, levels: int, options: Options) -> Packing | None:
    """Packing is slow, so two scales are tried at a time. The result does not depend on the number of cores."""
    cell, side = 1 << levels, options.side

    def boxes_at(scale: float) -> Boxes:
        return boxes_for(pieces, demand.at(math.exp(scale)), cell, side)

    def may_fit(scale: float) -> bool:
        return bool(footprint(pieces, boxes_at(scale)).sum() <= options.budget)

    def packed(scale: float) -> Packing | None:
        return pack(pieces, boxes_at(scale), options.max_atlases, side) if may_fit(scale) else None

    high = _highest_scale(pieces, demand, cell, options.budget)
    least = high + math.log(_LEAST_SCALE)
    best = packed(high)
    if best is None:
        high = _bisect(may_fit, least, high) + _PRECISION
    low, step = high, _FIRST_STEP
    while best is None or high - low > _PRECISION:
        if high < least:
            return None
        scales = (high - step, high - 2 * step)
        for scale, packing in zip(scales, parallel_map(packed, scales), strict=True):
            if packing:
                low, best = scale, packing
                break
            high = scale
        step = 2 * step if best is None else (high - low) / 3
    return shrink_last_page(pieces, best)


def _highest_scale(pieces: Pieces, demand: Densities, cell: int, budget: int) -> float:
    """The logarithm of the scale that the pieces' area alone allows."""

    def within_budget(scale: float) -> bool:
        densities = demand.at(math.exp(scale))
        areas = pieces.area * densities.prod(axis=1) + (pieces.extent * densities).sum(axis=1) * cell
        return bool(areas.sum() <= budget)

    full = math.log(demand.full_scale)
    return full if within_budget(full) else _bisect(within_budget, full + math.log(_LEAST_SCALE), full)


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """About the greatest value at which `holds`, given that it does at `low`."""
    while high - low > _PRECISION:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
