"""Where grids lie in one another, and the grid that holds several. Longitude wraps, and a grid may hold a pole.

A box is left, top, right and bottom, in pixels of the frame: the grid that another is measured in.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.grid import Grid, World, apply, as_crs, reproject, wrapped

MAX_SIDE = 1 << 30
"""The most pixels along one side of any grid: the whole Earth at 4 cm."""
ALIGNED = 0.01
"""How far, in pixels, a grid may lie from another's lattice and still be copied without resampling."""

_STEPS = 16
_BULGE = 0.01
"""How far a reprojected edge may bow out between its points, as a share of the box."""
_WIDEST_METRES = 3e7
"""An outline wider than this has been torn by a projection that cannot hold it."""
_MERCATOR_LATITUDE = 85.0511287798066
_OVERSAMPLING = math.sqrt(2)
"""What must be resampled gets at least this many pixels to each of its own, so that it stays sharp."""


def outline_in(grid: Grid, frame: Grid) -> Array | None:
    """Points round a grid in the frame's CRS, with no jump in x. None if that CRS cannot hold it."""
    if grid.shares_crs(frame):
        return grid.outline()
    points, crs = grid.outline(_STEPS), grid.crs
    if grid.geographic:
        points[:, 1] = np.clip(points[:, 1], -grid.period / 4, grid.period / 4)
    poles = _poles_in(grid) if frame.period else np.zeros((0, 2))
    if len(poles) or frame.projection in ("merc", "webmerc"):
        points, crs = np.vstack([reproject(points, crs, as_crs(4326)), poles]), as_crs(4326)
        if frame.projection in ("merc", "webmerc"):
            points[:, 1] = np.clip(points[:, 1], -_MERCATOR_LATITUDE, _MERCATOR_LATITUDE)
    if not np.isfinite(points := reproject(points, crs, frame.crs)).all():
        return None
    if len(poles):
        points[:, 0] = frame.period * (np.arange(len(points)) % 2 - 0.5)
    elif frame.period:
        xs = points[:, 0].reshape(_STEPS + 1, -1)
        middle = np.unwrap(xs[:, _STEPS // 2], period=frame.period)[:, None]
        points[:, 0] = (middle + wrapped(xs - middle, 0, frame.period)).ravel()
    elif np.ptp(points, axis=0).max() * frame.crs.linear_units_factor[1] > _WIDEST_METRES:
        return None
    return points


def _poles_in(grid: Grid) -> Array:
    """The longitude and latitude of each pole that a projected grid holds."""
    poles = np.array([(0.0, 90.0), (0.0, -90.0)])
    if grid.period:
        return poles[:0]
    places = grid.pixels(poles, as_crs(4326))
    return poles[((places >= 0) & (places <= (grid.width, grid.height))).all(axis=1)]


def boxes_in(grid: Grid, frame: Grid) -> Array:
    """Boxes that hold all of a grid that is within the frame: none, one, or one on each side of the antimeridian."""
    size = np.array([frame.width, frame.height] * 2, float)
    if (points := outline_in(grid, frame)) is None:
        return np.array([(0, 0, *size[:2])])
    shifts, period = [0.0], frame.period
    if period:
        (west, _, east, _), low, high = frame.box(), points[:, 0].min(), points[:, 0].max()
        turns = range(math.ceil((west - high) / period), math.floor((east - low) / period) + 1)
        shifts = [turn * period for turn in turns]
    boxes = np.reshape([_box(points + np.array([shift, 0]), frame) for shift in shifts], (-1, 4))
    if not grid.shares_crs(frame):
        boxes += _BULGE * (boxes - boxes[:, (2, 3, 0, 1)])
    least = 1e-6 * np.minimum(boxes[:, 2:] - boxes[:, :2], 1)  # One that merely abuts is left out.
    boxes = np.clip(boxes, 0, size)
    boxes = boxes[(boxes[:, 2:] - boxes[:, :2] > least).all(axis=1)]
    if len(boxes) > 1 and np.ptp(points[:, 0]) > period * (1 - 4 * _BULGE):
        return np.concatenate([boxes.min(axis=0)[:2], boxes.max(axis=0)[2:]])[None]
    return boxes


def _box(points: Array, frame: Grid) -> Array:
    pixels = apply(np.linalg.inv(frame.matrix), points)
    return np.concatenate([pixels.min(axis=0), pixels.max(axis=0)])


def to_pixels_of(grid: Grid, frame: Grid) -> Array:
    """The matrix from a frame's pixels to those of a grid in the same CRS."""
    return np.linalg.solve(grid.matrix, frame.matrix)


def offset_in(grid: Grid, frame: Grid) -> tuple[int, int] | None:
    """Where a grid starts, nearest to the frame's middle, if its pixels are the frame's own."""
    if not (grid.placed and frame.placed and grid.shares_crs(frame)):
        return None
    corners = np.array([(0, 0), (grid.width, 0), (0, grid.height)])
    starts = apply(to_pixels_of(frame, grid), corners) - corners
    starts[:, 0] += wrapped(starts[0, 0], (frame.width - grid.width) / 2, frame.turn) - starts[0, 0]
    x, y = np.round(starts[0]).astype(int).tolist()
    return (x, y) if np.abs(starts - (x, y)).max() < ALIGNED else None


def density_in(grid: Grid, frame: Grid, box: Array) -> float:
    """A grid's pixels to one of the frame's, within a box, in the direction that has most."""
    if grid.shares_crs(frame):
        steps = to_pixels_of(grid, frame)[None, :2, :2]
    else:
        step = float((box[2:] - box[:2]).min()) / 1000
        points = box[:2] + (np.indices((4, 4)).reshape(2, -1).T + 0.5) / 4 * (box[2:] - box[:2])
        places = grid.pixels(apply(frame.matrix, points[:, None] + step * np.eye(3, 2, -1)), frame.crs)
        steps = places[:, 1:] - places[:, :1]
        steps[..., 0] = wrapped(steps[..., 0], 0, grid.turn)
        steps = steps[np.isfinite(steps).all(axis=(1, 2))].transpose(0, 2, 1) / step
    across, down = np.hypot(*steps.T)
    if grid.geographic:  # Columns crowd together towards a pole, with no more to show.
        across = np.minimum(across, 2 * down)
    return float(np.median(np.maximum(across, down))) if len(steps) else 1.0


def pixel_metres(grid: Grid, frame: Grid) -> float:
    """The longer side of a grid's pixels on the ground, near the frame."""
    world, (_, south, _, north) = World(grid), grid.box()
    middle = frame.outline().mean(axis=0)
    northing = reproject(middle, frame.crs, grid.crs)[1] if grid.projection == "merc" else south
    return world.pixel / float(world.per_metre(np.clip(np.nan_to_num(northing), south, north)))


def gathered(outlines: Sequence[Array], period: float) -> list[Array]:
    """Outlines moved by whole turns of the Earth, so that together they are narrowest. The first stays put."""
    spans = np.array([(points[:, 0].min(), points[:, 0].max()) for points in outlines])
    if not period:
        return list(outlines)
    # They part at the widest gap round the circle.
    starts, widths = spans[:, 0] % period, spans[:, 1] - spans[:, 0]
    order = np.argsort(starts)
    ends = np.maximum.accumulate(np.concatenate([[(starts + widths).max() - period], (starts + widths)[order]]))
    gaps = starts[order] - ends[:-1]
    if np.ptp(spans) <= (period - max(gaps.max(), 0)) * (1 + 1e-9):
        return list(outlines)
    if gaps.max() > 1e-9 * period:
        west = starts[order[gaps.argmax()]]
        west -= period * math.ceil((west - spans[0, 0]) / period - 1e-9)
    else:
        west = spans[0, 0] if widths[0] > 0.99 * period else -period / 2
    shifts = -period * np.floor((spans[:, 0] - west) / period + 1e-9)
    moved = [points + np.array([shift, 0]) for points, shift in zip(outlines, shifts, strict=True)]
    for points, width in zip(moved, widths, strict=True):
        # With no gap to part at, the seam cuts through some, which then show at both ends.
        if points[:, 0].max() > west + period * (1 + 1e-9) and width < 1.01 * period:
            points[:, 0] = west + period * (points[:, 0] > points[:, 0].mean())
    return moved


def enclosing(lattice: Grid, points: Array, inwards: bool = False) -> Grid:
    """The pixels of a lattice that points in its CRS reach into, or with `inwards` those that they span whole."""
    box = _box(points, lattice)
    if inwards:
        low, high = np.ceil(box[:2] - ALIGNED), np.floor(box[2:] + ALIGNED)
    else:
        low, high = np.floor(box[:2] + ALIGNED), np.ceil(box[2:] - ALIGNED)
    width, height = (max(int(side), 1) for side in high - low)
    return lattice.part(low[0], low[1], width, height)


def refined(frame: Grid, density: float) -> Grid:
    """A frame's lattice, halved or doubled until it suits resampling something of that density."""
    return frame.part(0, 0, 1, 1, 2.0 ** -math.ceil(math.log2(density * _OVERSAMPLING) - 1e-6))


def within_limit(lattice: Grid, points: Array, inwards: bool = False) -> Grid:
    """As `enclosing`, with the pixels doubled until they are few enough."""
    while max((grid := enclosing(lattice, points, inwards)).width, grid.height) > MAX_SIDE:
        lattice = lattice.part(0, 0, 1, 1, 2)
    return grid


def common_grid(grids: Sequence[Grid], within: Sequence[Grid] = ()) -> Grid:
    """The grid that covers `grids` and is fine enough for those `within` it too, in the first CRS that they name.

    It has the finest one's own pixels if it can, and else halves those of the largest. A grid that the CRS cannot
    hold does not widen it.
    """
    first = next((grid for grid in grids if grid.crs), grids[0])
    held = [(grid, points) for grid in grids if (points := outline_in(grid, first)) is not None]
    points = np.concatenate(gathered([points for _, points in held], first.period))
    local = (grid for grid in grids if grid.shares_crs(first))
    largest = max(local, key=lambda grid: abs(np.linalg.det(grid.matrix)) * grid.width * grid.height)
    frame = enclosing(replace(largest, crs=first.crs), points)
    shown = [(grid, boxes[0]) for grid in (*grids, *within) if len(boxes := boxes_in(grid, frame))]
    densities = np.array([density_in(grid, frame, box) for grid, box in shown])
    finest = shown[int(np.argmax(densities > densities.max() / 1.01))][0]
    if finest.shares_crs(frame) and is_upright(to_pixels_of(finest, frame)):
        return within_limit(replace(finest, crs=first.crs), points, inwards=True)
    return within_limit(refined(frame, densities.max()), points, inwards=True)


def is_upright(matrix: Array) -> bool:
    """Whether it only scales and shifts."""
    return bool(max(abs(matrix[0, 1]), abs(matrix[1, 0])) < 1e-12 * min(matrix[0, 0], matrix[1, 1]))
