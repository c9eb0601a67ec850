"""The plain model that every reader produces and the packer consumes.

All geometry is float64, in the source's own coordinates. A transform is the six numbers of SVG's
matrix(a b c d e f): x' = a x + c y + e, y' = b x + d y + f.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path as FilePath
from typing import Literal, get_args

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba

Transform = tuple[float, float, float, float, float, float]
Box = tuple[float, float, float, float]
"""x0, y0, x1, y1, with x0 < x1 and y0 < y1."""

BlendMode = Literal[
    "normal", "multiply", "screen", "overlay", "darken", "lighten", "color-dodge", "color-burn",
    "hard-light", "soft-light", "difference", "exclusion", "hue", "saturation", "color", "luminosity",
]  # fmt: skip
"""The modes of W3C Compositing and Blending Level 1, by their CSS names. PDF has the same set."""
BLEND_MODES: tuple[BlendMode, ...] = get_args(BlendMode)

IDENTITY: Transform = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
BLACK: Rgba = (0.0, 0.0, 0.0, 1.0)

# Verbs, and the numbers that each takes from `Path.numbers`.
MOVE = 0  # x y
LINE = 1  # x y
CONIC = 2  # cx cy x y weight: 1 is a quadratic, cos(half the sweep) an exact elliptical arc
CUBIC = 3  # c1x c1y c2x c2y x y
CLOSE = 4
VERB_NUMBERS = (2, 2, 5, 6, 0)

_RECTANGLE = np.array([MOVE, LINE, LINE, LINE, CLOSE], np.uint8)


def translation(x: float, y: float) -> Transform:
    return (1.0, 0.0, 0.0, 1.0, x, y)


def compose(outer: Transform, inner: Transform) -> Transform:
    """The transform that applies `inner`, then `outer`."""
    a, b, c, d, e, f = outer
    g, h, i, j, k, m = inner
    return (a * g + c * h, b * g + d * h, a * i + c * j, b * i + d * j, a * k + c * m + e, b * k + d * m + f)


def invert(transform: Transform) -> Transform | None:
    """The inverse, or None where the transform flattens the plane."""
    a, b, c, d, e, f = transform
    det = a * d - b * c
    if not 0 < abs(det) < float("inf"):
        return None
    return (d / det, -b / det, -c / det, a / det, (c * f - d * e) / det, (b * e - a * f) / det)


def transform_points(points: Array, transform: Transform) -> Array:
    """Pairs of x and y, flat or in rows. The result has the same shape."""
    a, b, c, d, e, f = transform
    return (points.reshape(-1, 2) @ ((a, b), (c, d)) + (e, f)).reshape(points.shape)


def transform_box(box: Sequence[float], transform: Transform) -> Box:
    """The box round the four transformed corners."""
    a, b, c, d, e, f = transform
    xs, ys = zip(*((a * x + c * y + e, b * x + d * y + f) for x in box[::2] for y in box[1::2]), strict=True)
    return min(xs), min(ys), max(xs), max(ys)


@dataclass(frozen=True, eq=False, slots=True)
class Path:
    """Subpaths, each beginning with MOVE (also after a CLOSE). All numbers are finite."""

    verbs: Array  # uint8
    numbers: Array  # float64, flat


def box_path(box: Box) -> Path:
    x0, y0, x1, y1 = box
    return Path(_RECTANGLE, np.array([x0, y0, x1, y0, x1, y1, x0, y1], float))


@dataclass(frozen=True, slots=True)
class Stroke:
    """Measured in the path's coordinates. `dashes` is empty, or of even length with a positive sum.

    With `in_pixels`, the width alone is in pixels of the screen, at any zoom and under any transform.
    """

    width: float
    cap: Literal["butt", "round", "square"] = "butt"
    join: Literal["miter", "miter-clip", "round", "bevel"] = "miter"
    miter_limit: float = 4.0
    dashes: tuple[float, ...] = ()
    dash_offset: float = 0.0
    in_pixels: bool = False


@dataclass(frozen=True, slots=True)
class Gradient:
    """Stops rise from 0 to 1 and are interpolated in sRGB with straight alpha.

    Linear: `geometry` is x0 y0 x1 y1. Radial: the start and end circles, x0 y0 r0 x1 y1 r1.
    """

    geometry: tuple[float, ...]
    stops: tuple[tuple[float, Rgba], ...]
    spread: Literal["pad", "repeat", "reflect"] = "pad"
    transform: Transform = IDENTITY  # gradient to path coordinates


@dataclass(frozen=True, eq=False, slots=True)
class Picture:
    """A raster on the unit square, its first row at y = 0, with its border pixels extended outwards."""

    pixels: Array  # height x width x 4 bytes: sRGB, straight alpha
    transform: Transform = IDENTITY  # unit square to path coordinates
    smooth: bool = True


@dataclass(frozen=True, eq=False, slots=True)
class Pattern:
    """Another drawing, cut to `tile` and repeated. Paints that share `content` share one quadtree."""

    content: tuple[Node, ...]
    tile: Box
    transform: Transform = IDENTITY  # content to path coordinates


Paint = Rgba | Gradient | Picture | Pattern


@dataclass(frozen=True, eq=False, slots=True)
class Figure:
    """A path's inside or, with `stroke`, its outline, in one paint."""

    path: Path
    paint: Paint
    transform: Transform = IDENTITY  # path coordinates to the drawing's (or the pattern content's)
    opacity: float = 1.0
    even_odd: bool = False
    stroke: Stroke | None = None
    blend: BlendMode = "normal"


def markers(points: Array, paint: Paint, size: float, opacity: float = 1.0) -> Figure:
    """A disc `size` pixels of the screen across at each of n x 2 points: round caps on lines of no length."""
    path = Path(np.tile(np.array([MOVE, CLOSE], np.uint8), len(points)), np.asarray(points, float).ravel())
    return Figure(path, paint, opacity=opacity, stroke=Stroke(size, "round", "round", in_pixels=True))


@dataclass(frozen=True, eq=False, slots=True)
class Group:
    """Children composited on their own, then multiplied by `opacity` and by the mask.

    The mask is the alpha of its nodes, or their luminance times alpha. A clip path is a mask of opaque
    figures. Groups carry no transform: each figure holds its whole one.

    Children with a blend mode see what lies under the group too, as under a PDF's clip, unless the group is
    `isolated` or has a blend mode itself.
    """

    children: tuple[Node, ...]
    opacity: float = 1.0
    mask: tuple[Node, ...] | None = None
    luminance: bool = False
    blend: BlendMode = "normal"
    isolated: bool = False


Node = Figure | Group


@dataclass(frozen=True, eq=False)
class Drawing:
    """Nodes in painter's order, cut to `box`."""

    nodes: tuple[Node, ...]
    box: Box
    y_up: bool = False
    crs: str | None = None
    skipped: tuple[str, ...] = ()  # what the reader could not draw, such as "3 filter elements"
    links: tuple[FilePath, ...] = ()  # other files, read or looked for: a change in one outdates the packing
