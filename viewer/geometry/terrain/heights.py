"""A DEM in any CRS as heights on a lattice that is aligned with the imagery's pixels, with no holes.

Level k of the lattice has a sample every 2**k cells, so each level's samples lie on the finer levels' too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from viewer.core import kernels
from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.grid import World, apply
from viewer.core.pyramid import Pyramid

TILE_CELLS = 64
"""A tile holds one more sample than this along each side, so it shares its edges with its neighbours."""
PATCH_CELLS = 8
"""Along each side of a patch of the mesh."""
SLOPE_KNEE = 0.5
"""A slope s is stored in a byte as s / (|s| + SLOPE_KNEE): finely where it is gentle, and with no limit."""

_FINER_SHARE = 0.5
"""A level is taken to miss the ground by this share of what the next coarser one misses it by."""
_FIT_POINTS, _FIT_MEANS = 1 / 12, 1 / 6
"""Of the Laplacian. The first gives a parabola's least-squares fit; the second also undoes a mean over each cell."""
_MOST_OVERSHOOT = 0.4
"""Of a cell's side. Without a limit, the rim of a cliff would ring."""
_CONTROL_STEP = 8
_WIDEST_READ = 1024
_SNAP = 1 << 20
"""Places are rounded to so many steps a texel. The cubic's limits jump at each texel's centre, so the height there
would otherwise depend on which side of it a rounding error fell."""
_FILLED_ACROSS = 16
"""Voids are filled from their rims, up to this share of the DEM's side; wider ones sink to the lowest height."""
_APRON = 0.125
"""Outside the DEM, its edge sinks to the lowest height over this share of its side."""
_DEPTHS = np.repeat(np.arange(4), 4 ** np.arange(4))
_FIRST_BLOCKS = np.concatenate([64 * depth + np.arange(0, 64, 64 >> 2 * depth) for depth in range(4)])
"""Of each node of a tile: its depth, and its first block, where the 64 blocks are listed once for each depth."""
_FAMILY_CELLS = 2 * TILE_CELLS
_SAMPLES = (TILE_CELLS + 1, TILE_CELLS + 1)
_TILE_RECORD = [
    ("heights", "f4", _SAMPLES),
    ("fitted", "f4", _SAMPLES),
    ("slopes", "u1", (*_SAMPLES, 4)),
    ("spans", "f8", (len(_DEPTHS), 5)),
]


@dataclass(frozen=True, eq=False)
class HeightTile:
    heights: Array  # float32, in world units
    fitted: Array  # likewise, moved so that the triangles between them lie nearer to the ground
    slopes: Array  # bytes: east and north at this level, then at the next coarser one
    spans: Array  # of the whole, and of each quarter, sixteenth and sixty-fourth: see `_spans`


class HeightField:
    """Any thread may read it. A DEM or imagery with no georeferencing is stretched to fit the other.

    `base_level` has all of the DEM's detail. If it is `rounded` there is one level under that, which only smooths the
    triangles from close by.
    """

    def __init__(self, dem: Pyramid, world: World, root: int, unit_given: bool = False, rounded: bool = False) -> None:
        self.dem, self.world, self._unit_given = dem, world, unit_given
        self._size = np.array([world.grid.width, world.grid.height], float)
        self._dem_size = np.array([dem.grid.width, dem.grid.height], float)
        self._stretched = not (dem.grid.placed and world.grid.placed)
        if not self._stretched and not world.grid.crs and dem.grid.geographic:
            raise InputError(
                f"{dem.name}: it is in degrees, and the imagery names no CRS. Give the imagery a .prj file."
            )
        self._top, self._unit = dem.level_within(1), 1.0
        self._scale_varies = bool(world.per_metre(0) != world.per_metre(1e7))  # as in Mercator
        shared = self._shared_box()
        middle = shared.mean(axis=0)
        steps = np.diff(self._to_dem(middle + np.array([(1.0, 0), (0, 0), (0, 1)])), axis=0)
        self._ratio = float(np.nan_to_num(np.hypot(*steps.T).max(), nan=1.0)) or 1.0  # DEM pixels to one of ours

        # Two to four samples to a DEM pixel keep its peaks, and let the cubic round its corners.
        cell = 2.0 ** math.floor(math.log2(0.505 / self._ratio))
        self.cell = min(max(cell, root / 2**30), root / TILE_CELLS)
        self.rounded = rounded
        self.base_level = int(rounded and cell >= self.cell > root / 2**30)
        self.cell /= 2**self.base_level
        self._last_level = round(math.log2(root / TILE_CELLS / self.cell))
        self._lowest, self.span = self._survey(shared)

    def at(self, pixels: Array, level: int = 0) -> Array:
        """World heights under positions in the imagery's pixels, as a level of the lattice has them."""
        flat = np.clip(np.reshape(pixels, (-1, 2)), 0, self._size)
        places, heights = self._to_dem(flat), np.empty(len(flat))
        dem_level = self._dem_level(level)
        blocks = np.nan_to_num(np.clip(places, 0, self._dem_size)) // (256 << dem_level) @ (1, 1 << 24)
        order = np.argsort(blocks)
        for group in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1) if len(order) else ():
            heights[group] = self._metres(places[group], dem_level)
        return (heights * self.scale(flat)).reshape(np.shape(pixels)[:-1])

    def tile(self, level: int, x: int, y: int) -> HeightTile:
        family = self.dem.cache.get((self, level, x // 2, y // 2), lambda: self._family(level, x // 2, y // 2))
        return HeightTile(*(family[name][y % 2, x % 2].copy() for name, _, _ in _TILE_RECORD))

    def _family(self, level: int, x: int, y: int) -> Array:
        """The four children of a tile. They are mostly wanted together, and cost little more than one does."""
        heights, half = self._kept(level, x, y), TILE_CELLS
        quarter = self._kept(level + 1, x // 2, y // 2)[y % 2 * half :, x % 2 * half :][: half + 3, : half + 3]
        own, fitted, slopes = heights[1:-1, 1:-1], self._fitted(heights, level), self._slopes(heights, level)
        stored = np.empty((*own.shape, 4), np.uint8)
        for channel, slope in enumerate((*slopes, *map(_bilinear, self._slopes(quarter, level + 1)))):
            stored[..., channel] = slope / (np.abs(slope) + SLOPE_KNEE) * 127 + 128.5
        misses = [np.abs(fitted - self._coarser(level, x, y, steps)) for steps in (3, 2, 1)]
        steepness = np.sqrt(slopes[0] * slopes[0] + slopes[1] * slopes[1])

        family = np.empty((2, 2), _TILE_RECORD)
        family["spans"] = _spans(own, misses, steepness, _FINER_SHARE * (level > 0))
        for row, column in np.ndindex(2, 2):
            for name, samples in (("heights", own), ("fitted", fitted), ("slopes", stored)):
                family[name][row, column] = samples[row * half :, column * half :][: half + 1, : half + 1]
        return family

    def _fitted(self, heights: Array, level: int) -> Array:
        """Without the outermost samples. Triangles cut off peaks and fill valleys, so coarse vertices overshoot."""
        own = heights[1:-1, 1:-1]
        share = 0.0 if not level else _FIT_MEANS if self._dem_level(level) else _FIT_POINTS
        bends = (heights[:-2, 1:-1] - own) + (heights[2:, 1:-1] - own) + (heights[1:-1, :-2] - own)
        most = np.float32(_MOST_OVERSHOOT * self.cell * self.world.pixel * 2.0**level)
        return own - np.clip(np.float32(share) * (bends + (heights[1:-1, 2:] - own)), -most, most)

    def _coarser(self, level: int, x: int, y: int, steps: int) -> Array:
        """At a family's samples, the mesh that is so many levels coarser. Past the last level it skips samples."""
        up = min(steps, self._last_level - level)
        side, skip = _FAMILY_CELLS >> up, 1 << steps - up
        ancestor = self._kept(level + up, x >> up, y >> up)[y % (1 << up) * side :, x % (1 << up) * side :]
        heights = self._fitted(ancestor[: side + 3, : side + 3], level + up)[::skip, ::skip]
        for _ in range(steps):
            heights = _subdivided(heights)
        return heights

    def _kept(self, level: int, x: int, y: int) -> Array:
        """A family's heights and one more all round. Its descendants need them again."""
        window = (level, x * _FAMILY_CELLS - 1, y * _FAMILY_CELLS - 1, _FAMILY_CELLS + 3)
        return self.dem.cache.get((self, *window), lambda: self._lattice(*window).astype(np.float32))

    def _lattice(self, level: int, x: int, y: int, count: int) -> Array:
        step = self.cell * 2.0**level

        def pixels() -> Array:
            return _square(np.arange(count), x, y) * step

        # Reprojecting a few points is enough wherever the rest lie in line between them.
        knots, weights = _control_knots(count)
        control = self._to_dem(_square(knots, x, y) * step)
        bend = np.max([np.abs(np.diff(control, 2, axis=axis)).max() for axis in (0, 1)])
        scale, dem_level = self.scale(pixels() if self._scale_varies else np.zeros((1, 2))), self._dem_level(level)
        if not bend < 0.2 * max(step * self._ratio, 1):
            return self._metres(self._to_dem(pixels()), dem_level) * scale
        xs, ys = control[..., 0], control[..., 1]
        if max(np.abs(xs - xs[:1]).max(), np.abs(ys - ys[:, :1]).max()) < 1e-6:
            return self._rows_and_columns(weights @ xs[0], weights @ ys[:, 0], dem_level) * scale
        return self._metres((weights @ control.transpose(2, 0, 1) @ weights.T).transpose(1, 2, 0), dem_level) * scale

    def _slopes(self, heights: Array, level: int) -> list[Array]:
        """Rise over run, east and north, at all but the outermost samples."""
        across, down = heights[1:-1, 2:] - heights[1:-1, :-2], heights[2:, 1:-1] - heights[:-2, 1:-1]
        to_world = (self.world.to_pixels[:2, :2] / (2 * self.cell * 2.0**level)).astype(np.float32)
        return [across * first + down * second for first, second in to_world.T]

    def _to_dem(self, pixels: Array) -> Array:
        if self._stretched:
            return pixels * (self._dem_size / self._size)
        return self.dem.grid.pixels(apply(self.world.grid.matrix, pixels), self.world.grid.crs)

    def scale(self, pixels: Array) -> Array:
        """World units to a metre."""
        return self._unit * self.world.per_metre(pixels @ self.world.from_pixels[1, :2] + self.world.from_pixels[1, 2])

    def _dem_level(self, level: int) -> int:
        return min(max(math.floor(level + math.log2(self.cell * self._ratio) + 0.3), 0), self._top)

    def _metres(self, places: Array, level: int) -> Array:
        """At positions in the DEM's pixels, which may lie outside it or be NaN."""
        width, height = self._dem_size
        if places.min() >= 0 and places[..., 0].max() <= width and places[..., 1].max() <= height:
            return self._interpolated(places, level, filled=True)
        places = np.nan_to_num(places, nan=-1e12)
        within = np.clip(places, 0, self._dem_size)
        outside = np.hypot(*np.moveaxis(places - within, -1, 0)) / (_APRON * self._dem_size.max())
        if not (near := outside < 1).any():
            return np.full(outside.shape, self._lowest)
        heights = np.full(outside.shape, self._lowest)
        heights[near] = self._sunk(self._interpolated(within[near], level, filled=True), outside[near])
        return heights

    def _rows_and_columns(self, xs: Array, ys: Array, level: int) -> Array:
        """As `_metres` at every pair of these, and several times as fast."""
        columns, rows = np.clip(xs, 0, self._dem_size[0]), np.clip(ys, 0, self._dem_size[1])
        across, down = (beyond / (_APRON * self._dem_size.max()) for beyond in (xs - columns, ys - rows))
        if np.hypot(np.abs(across).min(), np.abs(down).min()) >= 1:
            return np.full((len(ys), len(xs)), self._lowest)
        heights = kernels.sample_rows_and_columns(*self._around(columns, rows, level, filled=True))
        if not (across.any() or down.any()):
            return heights
        outside = np.sqrt(across**2 + down[:, None] ** 2)
        return np.where(outside < 1, self._sunk(heights, outside), self._lowest)

    def _sunk(self, heights: Array, share: Array) -> Array:
        """The edge's heights, that share of the way across the apron."""
        return heights + (self._lowest - heights) * (share * share * (3 - 2 * share))

    def _interpolated(self, places: Array, level: int, filled: bool) -> Array:
        return kernels.sample(*self._around(places[..., 0], places[..., 1], level, filled))

    def _around(self, xs: Array, ys: Array, level: int, filled: bool) -> tuple[Array, Array, Array]:
        """The DEM's texels round some places, and where those lie among them."""
        while max(np.ptp(xs), np.ptp(ys)) > _WIDEST_READ << level:
            level += 1
        xs, ys = (np.rint(each * (_SNAP / 2**level)) / _SNAP for each in (xs, ys))
        x, y = math.floor(xs.min()) - 2, math.floor(ys.min()) - 2
        window = (level, x, y, math.ceil(xs.max()) + 2 - x, math.ceil(ys.max()) + 2 - y)
        return self._filled(*window) if filled else self.dem.read(*window), xs - x, ys - y

    def _filled(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        heights = self.dem.read(level, x, y, width, height)
        if not (holes := np.isnan(heights)).any():
            return heights
        rows, columns = np.nonzero(holes)
        if max(self.dem.size(level)) <= _FILLED_ACROSS:
            heights[rows, columns] = self._lowest
        else:
            voids = np.stack([columns + x + 0.5, rows + y + 0.5], axis=-1) * 2**level
            heights[rows, columns] = self._interpolated(voids, level + 1, filled=True)
        return heights

    def _shared_box(self) -> Array:
        """The lowest and the highest pixel of the imagery that the DEM may cover."""
        whole = np.array([(0.0, 0.0), self._size])
        if self._stretched:
            return whole
        ours = _square(np.linspace(0, 1, 9), 0, 0).reshape(-1, 2) * self._size
        places = self._to_dem(ours)
        covered = ours[((places >= 0) & (places <= self._dem_size)).all(axis=1)]
        theirs = self.world.grid.pixels(self.dem.grid.outline(16), self.dem.grid.crs)
        theirs = np.clip(theirs[np.isfinite(theirs).all(axis=1)], 0, self._size)
        points = np.concatenate([covered, theirs])
        return np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else whole

    def _survey(self, box: Array) -> tuple[float, tuple[float, float]]:
        """The lowest height in metres, and about the lowest and the highest in world units."""
        pixels = box[0] + _square((np.arange(192) + 0.5) / 192, 0, 0) * (box[1] - box[0])
        places = self._to_dem(pixels)
        inside = ((places >= 0) & (places <= self._dem_size)).all(axis=-1)
        if not inside.any():
            raise InputError(f"{self.dem.name}: it does not overlap the imagery. Check the CRS of each with `info`.")
        level = int(np.ptp(places[inside], axis=0).max() // 384).bit_length()
        metres = self._interpolated(places[inside], level, filled=False)
        if not (known := np.isfinite(metres)).any():
            warn(f"{self.dem.name}: it has no heights under the imagery, so the ground is level.")
            return 0.0, (0.0, 0.0)
        self._unit = self._unit_for(float(np.ptp(metres[known])))
        heights = metres[known] * self.scale(pixels[inside][known])
        return float(metres[known].min()), (float(heights.min()), float(heights.max()))

    def _unit_for(self, rise: float) -> float:
        """Imagery with no georeferencing is measured in pixels, and a bare height map in no unit at all."""
        if not self._stretched:
            return 1.0
        grid, across = self.dem.grid, float(np.ptp(self.world.corners, axis=0).max())
        if grid.placed:
            ground = World(grid)
            return across / float(np.ptp(ground.corners, axis=0).max() / ground.per_metre(ground.corners[0, 1]))
        if rise > across / 2 and not self._unit_given:
            warn(f"{self.dem.name}: its heights have no unit, so they are scaled to fit. Set terrain.height_unit.")
            return across / 8 / rise
        return 1.0


@cache
def _control_knots(count: int) -> tuple[Array, Array]:
    """A few of so many samples, and each sample's weights for linear interpolation between those."""
    knots = np.linspace(0, count - 1, count // _CONTROL_STEP + 1)
    return knots, np.maximum(1 - np.abs(np.arange(count)[:, None] - knots) / knots[1], 0)


def _square(steps: Array, x: float, y: float) -> Array:
    """Rows by columns of positions."""
    out = np.empty((len(steps), len(steps), 2))
    out[..., 0], out[..., 1] = steps + x, steps[:, None] + y
    return out


def _bilinear(values: Array) -> Array:
    """Bilinearly, at twice as many samples."""
    out = np.empty((2 * len(values) - 1,) * 2, np.float32)
    out[::2, ::2] = values
    out[::2, 1::2] = (values[:, :-1] + values[:, 1:]) / 2
    out[1::2] = (out[:-2:2] + out[2::2]) / 2
    return out


def _subdivided(heights: Array) -> Array:
    """The same triangles at twice as many samples."""
    out = np.empty((2 * len(heights) - 1,) * 2, np.float32)
    out[::2, ::2] = heights
    out[::2, 1::2] = (heights[:, :-1] + heights[:, 1:]) / 2
    out[1::2, ::2] = (heights[:-1] + heights[1:]) / 2
    out[1::2, 1::2] = (heights[:-1, :-1] + heights[1:, 1:]) / 2
    return out


def _spans(heights: Array, misses: list[Array], steepness: Array, finer_share: float) -> Array:
    """For each tile of a family, a quadtree of 85 nodes, in which node n has children 4n + 1 to 4n + 4.

    A node has its lowest and highest height; its geometric error as one patch; the error that is expected of the
    tile's own level there; and its steepest slope. The smallest nodes have no geometric error, since the tile has
    nothing to split them with.
    `misses` are how far the patches of the other three depths lie from each sample.
    """
    grids = np.stack([-heights, heights, steepness, *misses])
    for _ in range(2):  # The greatest in each block, along one axis and then the other.
        within = grids[:, :-1].reshape(len(grids), 16, PATCH_CELLS, -1).max(axis=2)
        grids = np.ascontiguousarray(np.maximum(within, grids[:, PATCH_CELLS::PATCH_CELLS]).transpose(0, 2, 1))
    blocks = grids.reshape(-1, *(2,) * 8).transpose(0, 1, 5, 2, 6, 3, 7, 4, 8).reshape(-1, 2, 2, 64)
    negated, highest, steepest, *missed = np.maximum.reduceat(np.tile(blocks, 4), _FIRST_BLOCKS, axis=-1)
    expected = finer_share * missed[-1]
    error = np.where(np.arange(3)[:, None] >= _DEPTHS, np.stack(missed, axis=2), 0).max(axis=2)
    return np.stack([-negated, highest, error + expected / 2 * (_DEPTHS < 3), expected, steepest], axis=-1)
