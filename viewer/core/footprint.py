"""A pixel's footprint on a surface, and the words in which the inspector gives it."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View

Fact = tuple[str, str | Callable[[], str]]
"""A label and its words. Words that take long to find are a function, which another thread calls."""


def footprint(view: View, point: Array, steps: Array) -> tuple[float, float]:
    """The long and the short axis of a pixel's ellipse, in texels. `steps` (2 x 3) lead to the next texels."""
    place, steps = (point - view.eye) @ view.axes.T, steps @ view.axes.T
    across = steps[:, :2]
    if not view.orthographic:
        across = (across - np.outer(steps[:, 2], place[:2] / place[2])) / place[2]
    stretches = np.linalg.svd(np.nan_to_num(across / view.half * view.size / 2), compute_uv=False)
    short, long = (1 / np.maximum(stretches, 1e-30)).tolist()
    return long, short


def figure(value: float) -> str:
    """Three significant digits, with no exponent in everyday sizes."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def mipmap_facts(view: View, point: Array, steps: Array) -> Iterator[Fact]:
    """The levels are those whose texels match each axis. An anisotropic filter reads the first, trilinear the last."""
    long, short = footprint(view, point, steps)
    finest, coarsest = (f"{max(math.log2(axis), 0):.1f}" for axis in (short, long))
    yield "Level", finest if finest == coarsest else f"{finest} across, {coarsest} along"
    yield "Footprint", f"{figure(short)} by {figure(long)} texels"
