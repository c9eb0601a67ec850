"""What a pixel should show, worked out on the CPU from a formula."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_srgb
from viewer.core.view import View, sample_offsets

ColourField = Callable[[Array, Array], Array]
"""Linear RGB at a world x and y."""

_SAMPLES = 144


def plane_truth(
    view: View, colour_at: ColourField, height: float = 0.0, slope: tuple[float, float] = (0.0, 0.0)
) -> Array:
    """Each pixel's mean as sRGB levels, where z = height + slope . (x, y) fills the frame."""
    rows, columns = np.indices(view.size[::-1])[..., None] + 0.5
    # A ray's origin and direction are both affine in its pixel.
    corner, right, below = (np.array(view.ray(x, y))[:, None, None] for x, y in ((0, 0), (1, 0), (0, 1)))
    normal, total = np.array([-slope[0], -slope[1], 1.0]), np.zeros((*view.size[::-1], 3))
    for x, y in sample_offsets(_SAMPLES):
        origin, direction = corner + (right - corner) * (columns + x) + (below - corner) * (rows + y)
        hit = origin + direction * ((height - origin @ normal) / (direction @ normal))[..., None]
        total += colour_at(hit[..., 0], hit[..., 1])
    return to_srgb(total / _SAMPLES) * 255


def waves(x: Array, y: Array, period: float) -> Array:
    """Smooth stripes that run another way in each channel."""
    return 0.45 + 0.4 * np.sin(np.stack([x, y, x + y], axis=-1) * (2 * np.pi / period))


def visible_top_share(slope: Array, depth: float, period: int) -> Array:
    """The mean colour of white ridges and black grooves, to rays across them that fall by `slope`.

    Lengths are in texels. Between texel centres a ridge's top is one short of half the period, and its wall is a
    ramp of one texel, down which white turns to black. The rays must be too flat to reach a groove's floor.
    """
    top = period / 2 - 1
    drop = (top + 2) * slope / (depth + slope)  # the share of the far wall that shows
    return (top + drop * (depth / slope + 1) * (1 - drop / 2)) / period
