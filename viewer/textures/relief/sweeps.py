"""Compiled sweeps over a square, repeating map, along lines that move `shift` columns a row.

Each starts a repeat early, so that what lies before the first row is already known.
"""

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.textures.relief.layout import AZIMUTH_LEVEL, RING_LEVEL

_GOLDEN = 0.618034
CHANNELS = 8
"""Of `values` and `sums`; the last of `values` is the height, from 0 to 1."""


@compiled
def sweep_visibility(
    values: Array, shift: float, apart: int, falls: Array, sums: Array, counts: Array, weight: float, hits: Array
) -> None:
    """Let parallel rays fall by each of `falls` a row, on lines `apart` columns apart, and add up what they land on.

    `sums` (falls x cells x cells x CHANNELS + 1) receives the values and the number of rays, at AZIMUTH_LEVEL.
    `counts` (falls / 2 x side x side) receives the number of rays on each texel, times `weight`, for every other fall.
    `hits` (falls x n) receives the index of the texel that each of n evenly chosen rays lands on.
    """
    side = values.shape[0]
    wrap, rings, lines = side - 1, len(falls), side // apart
    ceilings = np.zeros((rings, lines), np.float32)  # the lowest ray still in the air, on each line
    before, now = np.zeros((lines, CHANNELS), np.float32), np.zeros((lines, CHANNELS), np.float32)
    tallies = np.zeros((rings, 2))  # the rays that have landed, and how many of them were chosen
    spacing = side * lines / hits.shape[1]
    for y in range(-side, side):
        whole = int(np.floor(shift * y))
        part, row = np.float32(shift * y - whole), y & wrap
        before, now = now, before
        for line in range(lines):
            left, right = (line * apart + whole) & wrap, (line * apart + whole + 1) & wrap
            for c in range(0 if y >= -1 else CHANNELS - 1, CHANNELS):
                now[line, c] = values[row, left, c] + part * (values[row, right, c] - values[row, left, c])
        nearest = whole + int(part + 0.5)
        for ring in range(rings):
            fall, landed, chosen = falls[ring], tallies[ring, 0], tallies[ring, 1]
            due = (chosen + chosen * _GOLDEN % 1) * spacing
            for line in range(lines):
                here, ceiling = now[line, CHANNELS - 1], ceilings[ring, line] - fall
                ceilings[ring, line] = here if here > ceiling else ceiling
                if y < 0 or here <= ceiling:
                    continue
                # The rays land on the last stretch of the way from the row before; `back` finds its middle.
                rays, climb = (here - ceiling) / fall, here - before[line, CHANNELS - 1] + fall
                back = np.float32(0.5) * ((here - ceiling) / climb if climb > here - ceiling else np.float32(1))
                column = (line * apart + nearest) & wrap
                j, i = row >> AZIMUTH_LEVEL, column >> AZIMUTH_LEVEL
                for c in range(CHANNELS):
                    sums[ring, j, i, c] += rays * (now[line, c] + back * (before[line, c] - now[line, c]))
                sums[ring, j, i, CHANNELS] += rays
                if ring % 2 == 0:
                    counts[ring // 2, row, column] += weight * apart * rays
                landed += rays
                while due < landed and chosen < hits.shape[1]:
                    hits[ring, int(chosen)] = row * side + column
                    chosen += 1
                    due = (chosen + chosen * _GOLDEN % 1) * spacing
            tallies[ring, 0], tallies[ring, 1] = landed, chosen


@compiled
def sweep_horizons(heights: Array, shift: float, lift: float, slopes: Array) -> None:
    """The slope, in height a row, of the horizon that lies behind each texel, seen from `lift` above it.

    The horizon is a corner of the convex hull of the line so far (Timonen and Westerholm 2010).
    """
    side = heights.shape[0]
    wrap = side - 1
    rows, tops = np.zeros(2 * side, np.float32), np.zeros(2 * side, np.float32)
    for line in range(side):
        count = 0
        for y in range(-side // 2, side):
            whole = int(np.floor(shift * y))
            part, row = np.float32(shift * y - whole), y & wrap
            left = heights[row, (line + whole) & wrap]
            here = left + part * (heights[row, (line + whole + 1) & wrap] - left)
            while count > 1 and (tops[count - 2] - here) * (y - rows[count - 1]) >= (tops[count - 1] - here) * (
                y - rows[count - 2]
            ):
                count -= 1
            steepest = 0.0
            for corner in range(count - 1 if y >= 0 else -1, -1, -1):
                slope = (tops[corner] - here - lift) / (y - rows[corner])
                if tops[corner] <= here or 0 < steepest >= slope:
                    break
                steepest = max(slope, steepest)
            if y >= 0:
                slopes[row, (line + whole + int(part + 0.5)) & wrap] = steepest
            rows[count], tops[count] = y, here
            count += 1


def weighted_sums(values: Array, counts: Array) -> Array:
    """Sums like those of `sweep_visibility`, at RING_LEVEL, from the number of rays on each."""
    side = counts.shape[0]
    sums = np.zeros((side >> RING_LEVEL, side >> RING_LEVEL, CHANNELS + 1), np.float32)
    _add_weighted(values, counts, sums)
    return sums


@compiled
def _add_weighted(values: Array, counts: Array, sums: Array) -> None:
    side = counts.shape[0]
    for row in range(side):
        for column in range(side):
            rays = counts[row, column]
            for c in range(CHANNELS):
                sums[row >> RING_LEVEL, column >> RING_LEVEL, c] += rays * values[row, column, c]
            sums[row >> RING_LEVEL, column >> RING_LEVEL, CHANNELS] += rays
