"""Rivers cutting into rising land: the stream power law, solved implicitly (Braun and Willett, 2013)."""

import numpy as np

from viewer.core.arrays import Array, compiled


def erode(heights: Array, rise: Array, steepest: Array, cell: float, cut: float, steps: int) -> Array:
    """Change `heights` in place, and give the area that drains through each cell, in square metres.

    Each step lifts the land by `rise`; where that is 0, and along the edges, it is fixed. No slope stays steeper
    than `steepest`. `cut` is the share of its fall that a stream loses in a step, if it drains a square as wide as
    that fall is long.
    """
    side, rng = len(heights), np.random.default_rng(len(heights))
    rise = np.pad(rise[1:-1, 1:-1], 1).astype(np.float32).ravel()
    offsets = np.array([-1, 1, -side, side, -side - 1, -side + 1, side - 1, side + 1])
    flat, limits = heights.reshape(-1), (steepest * cell).astype(np.float32).ravel()
    targets, order = np.empty(side**2, np.int32), np.empty(side**2, np.int32)
    total = np.zeros(side**2, np.float32)
    for _ in range(steps):
        area, donors = np.ones(side**2, np.float32), np.zeros(side**2, np.int8)
        _step(flat, rise, limits, rng.random(side**2, np.float32), offsets, cut, targets, donors, order, area)
        total += area
    return total.reshape(side, side) * (cell * cell / steps)


@compiled
def _step(
    z: Array, rise: Array, limits: Array, randoms: Array, offsets: Array, cut: float,
    targets: Array, donors: Array, order: Array, area: Array,
) -> None:  # fmt: skip
    # Each cell drains to a lower neighbour, chosen at random so that streams do not follow the grid.
    for n in range(len(z)):
        targets[n] = -1
        if rise[n] > 0:
            total = 0.0
            for k in range(8):
                fall = z[n] - z[n + offsets[k]]
                total += fall * fall * (1.0 if k < 4 else 0.4) if fall > 0 else 0.0
            if total > 0:
                left, chosen = total * randoms[n], 0
                for k in range(8):
                    fall = z[n] - z[n + offsets[k]]
                    chosen = k if fall > 0 and left >= 0 else chosen
                    left -= fall * fall * (1.0 if k < 4 else 0.4) if fall > 0 else 0.0
                targets[n] = chosen
                donors[n + offsets[chosen]] += 1

    # Gather the water, from the ridges down.
    count = 0
    for start in range(len(z)):
        n = start
        while donors[n] == 0:
            donors[n], order[count] = -1, n
            count += 1
            if targets[n] >= 0:
                below = n + offsets[targets[n]]
                area[below] += area[n]
                donors[below] -= 1
                n = below

    # Lift and cut, from the valleys up. A hollow silts up.
    for index in range(count - 1, -1, -1):
        n = order[index]
        if targets[n] >= 0:
            run, base = 1.0 if targets[n] < 4 else 1.41421356, z[n + offsets[targets[n]]]
            power = cut * (np.sqrt(area[n]) - 0.7) / run
            height = (z[n] + rise[n] + power * base) / (1 + power)
            excess = height - base - limits[n] * run
            z[n] = height - 0.5 * excess if excess > 0 else height
        elif rise[n] > 0:
            z[n] = rise[n] + (z[n - 1] + z[n + 1] + z[n + offsets[2]] + z[n + offsets[3]]) / 4
