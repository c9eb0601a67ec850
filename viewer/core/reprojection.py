"""Windows of a pyramid on another grid, in any CRS.

place      where the centre of one of the grid's texels lies, in the source's pixels of level 0
knot       a texel whose place PROJ gives; the places between knots are interpolated
coverage   the share of a texel that lies within the source's edges
"""

from __future__ import annotations

import math
from functools import partial
from itertools import pairwise

import numpy as np

from viewer.core import kernels
from viewer.core.arrays import Array
from viewer.core.extents import ALIGNED, boxes_in, density_in, is_upright, to_pixels_of
from viewer.core.grid import Grid, apply, wrapped
from viewer.core.pyramid import Pyramid, resample

Window = tuple[int, int, int, int]
"""Column, row, width and height, in texels of one level."""

_KNOTS = (9, 33)
_MOST_BEND = 0.5
"""The largest second difference between knots, in texels. Interpolation errs by an eighth of it."""
_LEVEL_BIAS = 0.25
"""The source's level has from 0.84 to 1.68 texels to one of the grid's."""
_WIDEST_READ, _LARGEST_READ = 8192, 1 << 22
"""In texels. Round a pole, a window takes in every longitude."""


class Reprojection:
    """`boxes` hold the source, in the grid's pixels. Levels below `finest` only enlarge it."""

    def __init__(self, source: Pyramid, grid: Grid) -> None:
        self.source, self._grid, own = source, grid, source.grid
        self.boxes = boxes_in(own, grid)
        self.density = density_in(own, grid, self.boxes[0]) if len(self.boxes) else 1.0
        self._matrix = to_pixels_of(own, grid) if own.shares_crs(grid) else None
        self._upright = self._matrix is not None and is_upright(self._matrix)
        self._top, self._edges = source.level_within(1), _edges(own)
        self._poles = np.abs(_past_poles(own)) < ALIGNED
        own_level = max(round(-math.log2(self.density)), 0)
        box = self._source_box(own_level, (0, 0, -(-grid.width >> own_level), -(-grid.height >> own_level)))
        copied = box and abs(self.density * 2**own_level - 1) < 1e-9 and all(edge == round(edge) for edge in box)
        self.finest = own_level if copied else max(math.floor(-math.log2(self.density)) - 1, 0)

    def read(self, level: int, window: Window) -> tuple[Array, Array | None]:
        """Texels, and their coverage unless that is whole. Heights have none: they are NaN outside the source."""
        centres, widths = self._centres(level, window)
        # Enlarging the finest level as the GPU does leaves no seam beside a tile that was not refined.
        enlarged = level < self.finest and not self.source.of_heights
        places: Array | None = None
        if self._source_box(level, window):
            assert self._matrix is not None
            (a, _, c), (_, e, f) = self._matrix[:2]
            shift = wrapped(middle := a * centres[0].mean() + c, self.source.grid.width / 2, self.source.grid.turn)
            coverage = self._coverage(
                a * centres[0] + c + (shift - middle), e * centres[1][:, None] + f, np.diag((a, e)), widths
            )
        elif enlarged and self._holds(centres, 2**level):
            coverage = None
        else:
            places, steps = self._places(centres, 2**level)
            coverage = self._coverage(places[0], places[1], steps, widths)
        if coverage is not None and not coverage.any():
            return self.source.blank(*window[2:]), coverage
        if enlarged:
            (x, y, width, height), scale = window, 2.0 ** (level - self.finest)
            box = (x * scale, y * scale, (x + width) * scale, (y + height) * scale)
            return resample(lambda *own: self._texels(self.finest, own), box, window[2:], bilinear=True), coverage
        texels = self._texels(level, window) if places is None else self._sampled(places, steps * 2**level)
        if self.source.of_heights and coverage is not None:
            return np.where(coverage > 0, texels, np.float32(np.nan)), None
        return texels, coverage

    def has_soft_alpha(self, level: int, window: Window) -> bool:
        """Whether the source's own pixels there are partly transparent. For levels about as fine as it, or finer."""
        centres, own = self._centres(level, window)[0], self.source.grid
        places = self._exact(*(np.linspace(each[0], each[-1], 3) for each in centres)).reshape(2, -1)
        if not (places := places[:, np.isfinite(places).all(axis=0)]).size:
            return False
        places[0] += wrapped(middle := places[0].mean(), own.width / 2, own.turn) - middle
        x, y = (np.floor(places.min(axis=1)).astype(int) - 2).tolist()
        width, height = np.minimum(np.ptp(places, axis=1).astype(int) + 6, 4 * self.source.block).tolist()
        alpha = self._read_round(0, x, y, width, height)[..., 3]
        return bool(((alpha > 0) & (alpha < 255)).any())

    def _texels(self, level: int, window: Window) -> Array:
        """Past the source's edges, they repeat."""
        if not (box := self._source_box(level, window)):
            places, steps = self._places(self._centres(level, window)[0], 2**level)
            return self._sampled(places, steps * 2**level)
        scales = np.subtract(box[2:], box[:2]) / window[2:]
        own = self._level_for(scales)
        x0, y0, x1, y1 = (edge / 2**own for edge in box)
        return resample(partial(self._read, own), (x0, y0, x1, y1), window[2:], bilinear=scales.max() < 0.75)

    def _source_box(self, level: int, window: Window) -> tuple[float, ...] | None:
        """A window in the source's pixels, if it is an upright rectangle there that does not cross the seam."""
        if self._matrix is None or not self._upright:
            return None
        (x, y, width, height), own = window, self.source.grid
        box = apply(self._matrix, np.array([(x, y), (x + width, y + height)], float) * 2**level)
        box[:, 0] += wrapped(middle := box[:, 0].mean(), own.width / 2, own.turn) - middle
        spare = (own.turn - own.width) / 2 + self._matrix[0, 0] * 2**level
        if own.turn and (box[0, 0] < -spare or box[1, 0] > own.width + spare):
            return None
        whole = np.round(box)
        snapped = np.abs(box - whole).max() < ALIGNED * min(self._matrix[0, 0] * 2**level, 1)
        return tuple((whole if snapped else box).ravel().tolist())

    def _centres(self, level: int, window: Window) -> tuple[list[Array], list[Array]]:
        """Of the columns and of the rows, with their widths, in the grid's pixels. The grid's edge cuts its last."""
        centres, widths = [], []
        for first, count, side in zip(window[:2], window[2:], (self._grid.width, self._grid.height), strict=True):
            starts = (first + np.arange(count, dtype=float)) * 2**level
            widths.append(np.where(starts < side, np.minimum(side - starts, 2**level), 2**level))
            centres.append(starts + widths[-1] / 2)
        return centres, widths

    def _exact(self, xs: Array, ys: Array) -> Array:
        """2 x rows x columns, with no jump in x near the middle."""
        pixels, own = np.stack(np.meshgrid(xs, ys), axis=-1), self.source.grid
        if self._matrix is not None and (own.turn or not own.period):
            return np.moveaxis(apply(self._matrix, pixels), -1, 0)
        places = np.moveaxis(own.pixels(apply(self._grid.matrix, pixels), self._grid.crs), -1, 0)
        places[0] = wrapped(places[0], np.nan_to_num(places[0, len(ys) // 2, len(xs) // 2]), own.turn)
        return places

    def _places(self, centres: list[Array], texel: int) -> tuple[Array, Array]:
        """And how far they typically move along the source's x and y (rows), for a pixel across and down (columns)."""
        own = self.source.grid
        for count in _KNOTS:
            knots = [np.linspace(each[0], max(each[-1], each[0] + texel / 2), count) for each in centres]
            control, spacing = self._exact(*knots), [each[1] - each[0] for each in knots]
            steps = np.column_stack([_typical(np.diff(control, axis=2 - k)) / spacing[k] for k in (0, 1)])
            bend = np.max([np.abs(np.diff(control, 2, axis=axis)).max(axis=(1, 2)) for axis in (1, 2)], axis=0)
            if (bend <= _MOST_BEND * texel * np.hypot(*steps.T)).all():
                shares = [(centres[k] - knots[k][0]) / spacing[k] for k in (0, 1)]
                rows = _between(control.swapaxes(1, 2), shares[0]).swapaxes(1, 2)
                places = _between(np.ascontiguousarray(rows), shares[1])
                break
        else:
            places = np.nan_to_num(self._exact(*centres), nan=-1e15)
        if own.turn and max(own.width / 2 - places[0].min(), places[0].max() - own.width / 2) > own.turn / 2:
            places[0] = wrapped(places[0], own.width / 2, own.turn)
        return places, steps

    def _holds(self, centres: list[Array], texel: int) -> bool:
        """Whether a window lies well within the source's edges."""
        xs, ys = self._exact(*(np.linspace(each[0] - texel, each[-1] + texel, 3) for each in centres))
        (x0, y0, x1, y1), margin = self._edges, 0.1 * max(np.ptp(xs), np.ptp(ys))
        return bool(min(xs.min() - x0, x1 - xs.max(), ys.min() - y0, y1 - ys.max()) > margin)

    def _coverage(self, xs: Array, ys: Array, steps: Array, widths: list[Array]) -> Array | None:
        """Sheets that abut cover a texel once between them. For heights, the texel's centre alone counts."""
        shares, inwards = [], []
        for at, (across, down), low, high in zip((xs, ys), steps, self._edges[:2], self._edges[2:], strict=True):
            reach = 0.0 if self.source.of_heights else math.hypot(across * widths[0].max(), down * widths[1].max()) / 2
            if at.min() - reach >= low and at.max() + reach < high:
                continue
            if self.source.of_heights:
                share = (at >= low) & (at < high)
            else:
                if self._matrix is None and not self.source.grid.period and min(at.shape) > 1:
                    down, across = np.gradient(at, widths[1].max(), widths[0].max())  # They vary most round a pole.
                    spans = np.stack([across * widths[0], down * widths[1][:, None]]) / 2
                    half = np.hypot(*spans) + 1e-30
                    inwards.append(spans / half * np.subtract(at - half < low, at + half > high, dtype=float))
                else:
                    half = np.hypot(across and across * widths[0], down and down * widths[1][:, None]) / 2 + 1e-30
                share = np.clip((np.minimum(at + half, high) - np.maximum(at - half, low)) / (2 * half), 0, 1)
            shares.append(share)
        if not shares:
            return None
        coverage = shares[0] if len(shares) == 1 else _in_corner(shares, inwards)
        if coverage.min() > 1 - ALIGNED:
            return None
        return np.broadcast_to(coverage.astype(np.float32), (len(widths[1]), len(widths[0])))

    def _level_for(self, scales: Array) -> int:
        """For a texel that spans so many of the source's pixels each way."""
        scale = min(math.sqrt(scales.prod()), 1.5 * scales.min())
        return min(math.floor(math.log2(max(scale, 1)) + _LEVEL_BIAS), self._top)

    def _sampled(self, places: Array, steps: Array) -> Array:
        own, scales = self.source.grid, np.hypot(*steps.T)
        (xs, ys), (across, down) = places, 2 * scales + 1
        near = (xs > -across) & (xs < own.width + across) & (ys > -down) & (ys < own.height + down)
        # The two sides of the seam lie at opposite ends of the source.
        parts = [near]
        if own.turn and np.ptp(xs) > own.turn / 2:
            parts = [near & (xs < own.width / 2), near & (xs >= own.width / 2)]
        out = self.source.blank(*near.shape[::-1])
        for part in filter(np.any, parts):
            if part.all():
                return self._interpolated(xs, ys, self._level_for(scales))
            out[part] = self._interpolated(xs[part][None], ys[part][None], self._level_for(scales))[0]
        return out

    def _interpolated(self, xs: Array, ys: Array, level: int) -> Array:
        x0, y0, x1, y1 = xs.min(), ys.min(), xs.max(), ys.max()
        while max(x1 - x0, y1 - y0) > _WIDEST_READ << level or (x1 - x0) * (y1 - y0) > _LARGEST_READ << 2 * level:
            level += 1
        scale = 2.0**-level
        x, y = math.floor(x0 * scale) - 2, math.floor(y0 * scale) - 2
        texels = self._read(level, x, y, math.ceil(x1 * scale) + 2 - x, math.ceil(y1 * scale) + 2 - y)
        xs, ys = (
            np.subtract(at, first / scale, out=np.empty(at.shape, np.float32)) for at, first in ((xs, x), (ys, y))
        )
        return (kernels.sample if self.source.of_heights else kernels.sample_colours)(texels, xs * scale, ys * scale)

    def _read(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        """A source that goes round the Earth continues over a pole with the rows on its far side."""
        own, rows = self.source.grid, self.source.size(level)[1]
        texels = self._read_round(level, x, y, width, height)
        if own.goes_round and (y < 0 or y + height > rows):
            opposite = x + round(own.turn / 2 ** (level + 1))
            north, south = (min(over, 2, height, rows) for over in (-y, y + height - rows))
            if self._poles[0] and north > 0 and y + height >= 0:
                texels[-y - north : -y] = self._read_round(level, opposite, 0, width, north)[::-1]
            if self._poles[1] and south > 0 and y <= rows:
                texels[rows - y :][:south] = self._read_round(level, opposite, rows - south, width, south)[::-1]
        return texels

    def _read_round(self, level: int, x: int, y: int, width: int, height: int) -> Array:
        """It continues past each side with its other side."""
        own = self.source.grid
        turn = min(max(round(own.turn / 2**level), 1), self.source.size(level)[0])
        if not own.goes_round or 0 <= x <= turn - width:
            return self.source.read(level, x, y, width, height)
        starts = [x, *range(x - x % turn + turn, x + width, turn), x + width]
        runs = pairwise(starts)
        return np.hstack([self.source.read(level, start % turn, y, end - start, height) for start, end in runs])


def _in_corner(shares: list[Array], inwards: list[Array]) -> Array:
    """The share of each texel that is within two edges, from its share within each, and their normals if known.

    The product is right for edges that cross it at right angles. In the thin texels beside a pole they are nearly
    parallel, and the two shares then overlap as much as they can, or as little.
    """
    x, y = shares
    if len(inwards) < 2:
        return x * y
    cosine = (inwards[0] * inwards[1]).sum(axis=0)
    parallel = np.where(cosine > 0, np.minimum(x, y), np.maximum(x + y - 1, 0))
    return x * y + np.abs(cosine) * (parallel - x * y)


def _edges(grid: Grid) -> tuple[float, float, float, float]:
    """In its own pixels. There is no edge at a pole, nor where the grid meets itself."""
    left, right = (-1e14, 1e14) if grid.goes_round else (0.0, float(grid.width))
    top, bottom = np.where(_past_poles(grid) > -ALIGNED, (-1e14, 1e14), (0, grid.height)).tolist()
    return left, top, right, bottom


def _past_poles(grid: Grid) -> Array:
    """By how many rows its top and its bottom edge overshoot a pole."""
    if not (grid.geographic and grid.turn):
        return np.full(2, -np.inf)
    row, top = grid.matrix[1, 1:]
    return (np.abs([top, top + grid.height * row]) - grid.period / 4) / abs(row)


def _between(knots: Array, places: Array) -> Array:
    """Interpolated along the middle axis, where knot k lies at k."""
    before = np.minimum(places.astype(np.intp), knots.shape[1] - 2)
    out = np.diff(knots, axis=1).take(before, axis=1)
    out *= (places - before)[:, None]
    out += knots.take(before, axis=1)
    return out


def _typical(steps: Array) -> Array:
    """The median size of each plane's known values."""
    known = (plane[np.isfinite(plane)] for plane in np.abs(steps))
    return np.array([np.sort(plane)[len(plane) // 2] if len(plane) else 1.0 for plane in known])
