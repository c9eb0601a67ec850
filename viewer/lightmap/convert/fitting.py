"""Meeting the budget: bisect on one scale for all densities until the pieces just fit the pages."""

import math
from collections.abc import Callable

from viewer.core.arrays import Array
from viewer.lightmap.convert.density import Needs
from viewer.lightmap.convert.packing import LONGEST_PIECE, Packing, boxes_for, footprint, pack, shrink_last_page
from viewer.lightmap.convert.pieces import Pieces, cut_to_fit
from viewer.lightmap.options import Options

_PRECISION = 0.006  # of the scale's logarithm
_LEAST_SCALE = 1e-12  # of the full one
_CUT_SHARE = 0.95


def safe_levels(charts: int, options: Options) -> int | None:
    """The mip levels that can be kept apart without gutters taking over; None where the charts cannot fit at all."""
    for levels in range(options.mip_levels, 0, -1):
        if 4 * 4**levels * charts <= options.budget / 3 and 4 * 2**levels <= options.side:
            return levels
    return 0 if 4 * charts <= options.budget * 0.9 else None


def fit(charts: Pieces, axes: Array, needs: Needs, levels: int, options: Options) -> tuple[Pieces, Packing] | None:
    cell, side, full = 1 << levels, options.side, math.log(needs.full_scale)
    least = full + math.log(_LEAST_SCALE)

    def within_budget(scale: float) -> bool:
        densities = needs.at(math.exp(scale))
        areas = charts.area * densities.prod(axis=1) + (charts.extent * densities).sum(axis=1) * 2 * cell
        return bool(areas.sum() <= options.budget)

    # The charts' area alone bounds the scale from above.
    high = full if within_budget(full) else _bisect(within_budget, least, full)
    longest = _CUT_SHARE * min(side, LONGEST_PIECE) - cell
    pieces = cut_to_fit(charts, axes, longest / needs.at(math.exp(high)))
    best: Packing | None = None

    def fits(scale: float) -> bool:
        nonlocal best
        boxes = boxes_for(pieces, needs.at(math.exp(scale)), cell, side)
        if footprint(pieces, boxes).sum() > options.budget:
            return False
        packing = pack(pieces, boxes, options.max_atlases, side)
        best = packing or best
        return packing is not None

    low, step = high, 0.1
    while not fits(low):
        if low < least:
            return None
        low, high, step = low - step, low, 2 * step
    _bisect(fits, low, high)
    assert best is not None
    return pieces, shrink_last_page(pieces, best)


def _bisect(holds: Callable[[float], bool], low: float, high: float) -> float:
    """About the greatest value at which `holds`, given that it does at `low`."""
    while high - low > _PRECISION:
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
