"""Compiled sweeps over a square, repeating map, along lines that move `shift` columns a row.

Each starts a repeat early, so that what lies before the first row is already known.
"""

import numpy as np

from viewer.core.arrays import Array, compiled

CHANNELS = 8
"""Of `values` and `sums`; the last of `values` is the height, from 0 to 1."""


@compiled
def land_rays(heights: Array, values: Array, shift: float, falls: Array, sums: Array, hits: Array) -> None:
    """Let parallel rays fall by each of `falls` a row, one ray to a texel, and add up what they land on.

    `sums` (falls x side x side x CHANNELS + 1) receives the values and the number of rays, in coarser cells.
    `hits` (falls x n) receives the index of the texel that each of n evenly chosen rays lands on.
    """
    side = heights.shape[0]
    wrap, cell = side - 1, side // sums.shape[1]
    ceilings = np.zeros((len(falls), side), np.float32)  # the lowest ray still in the air, on each line
    before, now = np.zeros((side, CHANNELS), np.float32), np.zeros((side, CHANNELS), np.float32)
    here, landed = np.zeros(side, np.float32), np.zeros(len(falls))
    spacing = side * side / hits.shape[1]
    chosen = np.zeros(len(falls), np.int64)
    for y in range(-side, side):
        whole = int(np.floor(shift * y))
        part, row = np.float32(shift * y - whole), y & wrap
        before, now = now, before
        for line in range(side):
            left, right = (line + whole) & wrap, (line + whole + 1) & wrap
            here[line] = heights[row, left] + part * (heights[row, right] - heights[row, left])
            if y >= -1:
                for c in range(CHANNELS):
                    now[line, c] = values[row, left, c] + part * (values[row, right, c] - values[row, left, c])
        nearest = whole + int(part + 0.5)
        for ring in range(len(falls)):
            fall = falls[ring]
            for line in range(side):
                ceiling = ceilings[ring, line] - fall
                ceilings[ring, line] = max(ceiling, here[line])
                if y < 0 or here[line] <= ceiling:
                    continue
                # The rays land on the last stretch of the way from the row before; `back` finds its middle.
                rays = (here[line] - ceiling) / fall
                back = np.float32(0.5) * (here[line] - ceiling) / (here[line] - before[line, CHANNELS - 1] + fall)
                back = min(max(back, np.float32(0)), np.float32(0.5))
                column = (line + nearest) & wrap
                j, i = row // cell, column // cell
                for c in range(CHANNELS):
                    sums[ring, j, i, c] += rays * (now[line, c] + back * (before[line, c] - now[line, c]))
                sums[ring, j, i, CHANNELS] += rays
                landed[ring] += rays
                while (
                    chosen[ring] < hits.shape[1]
                    and (chosen[ring] + chosen[ring] * 0.618034 % 1) * spacing < landed[ring]
                ):
                    hits[ring, chosen[ring]] = row * side + column
                    chosen[ring] += 1


@compiled
def look_back(heights: Array, shift: float, lift: float, slopes: Array) -> None:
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
            slopes[row, (line + whole + int(part + 0.5)) & wrap] = steepest
            rows[count], tops[count] = y, here
            count += 1
