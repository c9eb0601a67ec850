"""Several DEMs as one: the finest wins, and the ground round it bends to meet its rim.

The finer DEM is left as it is. Its difference from the coarser one is carried outwards from its rim and fades away: a
delta surface fill. The same fills its voids. The difference is spread through a pyramid, so a block needs only a few
texels of each coarser level.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from viewer.core import extents
from viewer.core.arrays import Array
from viewer.core.errors import warn
from viewer.core.grid import Grid, affine, apply, as_crs, reproject
from viewer.core.pyramid import Pyramid, resample
from viewer.core.stack import Layer, Stack, require_placed

_FADE = (1.0, 0.72, 0.28)
"""The difference's weight in each ring of texels round the rim, at the level where a texel is a coarse pixel or two."""
_AVERAGED_LEVELS = 3
"""The difference is taken this many levels further down: a texel cut by the rim holds the mean of only part of it."""
_MOST_TIERS = 8
"""With more DEMs than this, those of about one resolution are taken for sheets of one survey, and simply abut."""
_MARGIN = 0.125
"""How far the heights reach past the ground, as a share of its side."""
_FEWEST_PIXELS = 32


def stack_heights(dems: Sequence[Pyramid], ground: Grid | None) -> Pyramid:
    """One DEM for the ground, or with no ground for them all. Of equals the later wins. It closes them."""
    if len(dems) > 1:
        require_placed(dems)
    if ground and ground.placed and ground.crs and dems[0].grid.placed:
        around = _widened(ground, _MARGIN)
        if under := [dem for dem in dems if len(extents.boxes_in(dem.grid, around))]:
            _leave_out([dem for dem in dems if dem not in under])
            if len(under) == 1 and not _is_cut(under[0].grid, ground):
                return under[0]
            return _tiers(under, _grid_under([dem.grid for dem in under], around))
    return dems[0] if len(dems) == 1 else _tiers(dems, extents.common_grid([dem.grid for dem in dems]))


def _leave_out(dems: list[Pyramid]) -> None:
    if dems:
        others = f" Nor do {len(dems) - 1} more." if len(dems) > 1 else ""
        warn(f"{dems[0].name}: it does not overlap the imagery, so it is left out.{others} Check each CRS with `info`.")
    for dem in dems:
        dem.close()


def _widened(grid: Grid, share: float) -> Grid:
    """Never past a pole."""
    x, y = (math.ceil(share * side) for side in (grid.width, grid.height))
    top, bottom = -y, grid.height + y
    if grid.geographic and grid.turn:
        poles = np.sort((np.array([-1, 1]) * grid.period / 4 - grid.matrix[1, 2]) / grid.matrix[1, 1])
        top, bottom = min(max(top, math.ceil(poles[0])), 0), max(min(bottom, math.floor(poles[1])), grid.height)
    return grid.part(-x, top, grid.width + 2 * x, bottom - top)


def _is_cut(dem: Grid, ground: Grid) -> bool:
    """Whether neighbouring points of the ground, or near it, may lie far apart in the DEM: at its seam, or a pole."""
    if not (dem.period or ground.period):
        return False
    around = _widened(ground, 1.0)
    if dem.shares_crs(ground) and dem.box()[0] <= ground.box()[0] and ground.box()[2] <= dem.box()[2]:
        straight = apply(np.linalg.inv(dem.matrix), around.outline())
        return not np.allclose(dem.pixels(around.outline(), ground.crs), straight)
    if len(extents.boxes_in(dem, around)) > 1 or (points := extents.outline_in(around, dem)) is None:
        return True
    if not dem.period:  # Far from its own part of the Earth, a projection gives nonsense.
        return bool(np.ptp(reproject(ground.outline(), ground.crs, as_crs(4326))[:, 0]) > 30)
    seam = dem.outline().mean(axis=0)[0] + dem.period / 2
    low, high = ((end - seam) // dem.period for end in (points[:, 0].min(), points[:, 0].max()))
    return bool(low != high)


def _grid_under(dems: list[Grid], ground: Grid) -> Grid:
    """What the DEMs cover of the ground, in its CRS. It has the finest one's own pixels if that is its CRS too."""
    boxes = [extents.boxes_in(dem, ground) for dem in dems]
    densities = [extents.density_in(dem, ground, own[0]) for dem, own in zip(dems, boxes, strict=True)]
    points, finest = _corners(ground, np.concatenate(boxes)), dems[int(np.argmax(densities))]
    if finest.shares_crs(ground):
        lattice = replace(finest, crs=ground.crs)
        if finest.period:
            turns = round((points[:, 0].mean() - finest.outline()[:, 0].mean()) / finest.period)
            lattice = replace(lattice, matrix=affine(1, 0, turns * finest.period, 0, 1, 0) @ finest.matrix)
        # Pixels may be wider than the margin, and interpolation reads two of them past the ground.
        held = extents.enclosing(lattice, points)
        own = held.part(-2, -2, held.width + 4, held.height + 4)
        every = np.concatenate([extents.boxes_in(dem, own) for dem in dems])
        return extents.within_limit(own, _corners(own, every))
    density = max(*densities, _FEWEST_PIXELS / 2 / max(ground.width, ground.height))
    return extents.within_limit(extents.refined(ground, density), points, inwards=True)


def _corners(grid: Grid, boxes: Array) -> Array:
    """Of the box round boxes, in the grid's CRS."""
    (x0, y0), (x1, y1) = boxes.min(axis=0)[:2], boxes.max(axis=0)[2:]
    return apply(grid.matrix, [(x0, y0), (x1, y0), (x0, y1), (x1, y1)])


def _tiers(dems: Sequence[Pyramid], grid: Grid) -> Pyramid:
    # Rounding lets equals tie.
    octaves = [round(math.log2(extents.pixel_metres(dem.grid, grid)), 1) for dem in dems]
    ranked = sorted(zip(octaves, dems, strict=True), key=lambda each: -each[0])
    runs = groupby(ranked, lambda each: round(each[0]) if len(dems) > _MOST_TIERS else id(each))
    tiers = [Stack([Layer(dem) for _, dem in run], grid) for _, run in runs]
    whole: Pyramid = tiers[0]
    for index, fine in enumerate(tiers[1:], 1):
        x0, y0, x1, y1 = fine.boxes[0].astype(int).tolist() if len(fine.boxes) else (0, 0, 0, 0)
        middle = ((x0 + x1) // 2, (y0 + y1) // 2, 1, 1)
        coarse = next((tier for tier in tiers[index - 1 :: -1] if len(tier.touching(0, middle))), tiers[0])
        top = min(math.floor(1.001 - math.log2(coarse.density)), max(x1 - x0, y1 - y0).bit_length() - 2)
        whole = Inset(fine, whole, max(top, 0))
    return whole


class Inset(Pyramid):
    """Fine heights over coarse ones on the same grid. The difference fades over a few texels of level `top`."""

    block = 128

    def __init__(self, fine: Stack, coarse: Pyramid, top: int) -> None:
        super().__init__(coarse.name, coarse.grid, True, coarse.cache)
        self._fine, self._coarse, self._top = fine, coarse, top
        self.parts = (fine, coarse)
        self.remote = fine.remote or coarse.remote
        self._spread = _Spread(_Difference(fine, coarse, top - _AVERAGED_LEVELS), top)

    def close(self) -> None:
        self._fine.close()
        self._coarse.close()

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        reach = (len(_FADE) + 2) << max(self._top - level, 0)
        if not len(self._fine.touching(level, (x - reach, y - reach, width + 2 * reach, height + 2 * reach))):
            return self._coarse.read(level, x, y, width, height)
        heights = self._fine.read(level, x, y, width, height)
        if (holes := np.isnan(heights)).any():
            coarse = self._coarse.read(level, x, y, width, height)
            if level <= self._top:
                coarse += self._spread.read(level, x, y, width, height)
            np.copyto(heights, coarse, where=holes)
        return heights


class _Difference(Pyramid):
    """Fine less coarse, where both are known. Levels above `last` are means of it."""

    block = 64

    def __init__(self, fine: Stack, coarse: Pyramid, last: int) -> None:
        super().__init__(fine.name, fine.grid, True, fine.cache)
        self._fine, self._coarse, self._last = fine, coarse, max(last, 0)

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        if not len(self._fine.touching(level, (x, y, width, height))):
            return self.blank(width, height)
        if level > self._last:
            return self.from_finer(level, x, y, width, height)
        return self._fine.read(level, x, y, width, height) - self._coarse.read(level, x, y, width, height)


class _Spread(Pyramid):
    """A difference with no holes: each level grows it by a ring of texels, and takes the rest from the next."""

    block = 64

    def __init__(self, known: Pyramid, top: int) -> None:
        super().__init__(known.name, known.grid, True, known.cache)
        self._known, self._top = known, top

    def make_block(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        weights = _FADE if level == self._top else _FADE[:1]
        rings = len(weights)
        grown = self._known.read(level, x - rings, y - rings, width + 2 * rings, height + 2 * rings)
        out = grown[rings:-rings, rings:-rings].copy()
        for ring, weight in enumerate(weights, 1) if np.isfinite(grown).any() else ():
            grown, spare = _dilated(grown), rings - ring
            np.copyto(out, weight * grown[spare : spare + height, spare : spare + width], where=np.isnan(out))
        if level == self._top or not (holes := np.isnan(out)).any():
            return np.nan_to_num(out)
        box = (x / 2, y / 2, (x + width) / 2, (y + height) / 2)
        return np.where(holes, resample(partial(self.read, level + 1), box, (width, height)), out)


def _dilated(values: Array) -> Array:
    """Without its outermost ring, and with each hole the mean of its known neighbours."""
    known = np.isfinite(values)
    sums = np.stack([np.where(known, values, 0), known]).astype(np.float32)
    sums = sums[:, :-2] + sums[:, 1:-1] + sums[:, 2:]
    total, count = sums[..., :-2] + sums[..., 1:-1] + sums[..., 2:]
    return np.where(known[1:-1, 1:-1], values[1:-1, 1:-1], total / np.where(count > 0, count, np.float32(np.nan)))
