"""Making, moving and measuring paths and nodes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.drawing import (
    CLOSE,
    CONIC,
    CUBIC,
    IDENTITY,
    LINE,
    MOVE,
    VERB_NUMBERS,
    Figure,
    Group,
    Node,
    Paint,
    Path,
    Transform,
    box_path,
    compose,
    invert,
    transform_points,
)
from viewer.formats.svg.limits import MAX_MAGNITUDE
from viewer.formats.svg.links import Links
from viewer.formats.svg.values import Rect

Point = tuple[float, float]

_SIZES = np.array(VERB_NUMBERS)
_QUARTER = math.sqrt(0.5)  # the weight of a conic that is a quarter of an ellipse
_ELLIPSE = np.array([MOVE, CONIC, CONIC, CONIC, CONIC, CLOSE], np.uint8)
_ROUNDED = np.array([MOVE, *(LINE, CONIC) * 4, CLOSE], np.uint8)
_FLATTENING_STEPS = np.linspace(0, 1, 65)[1:, None]


def rectangle(rect: Rect, rx: float = 0.0, ry: float = 0.0) -> Path:
    x0, y0, x1, y1 = rect[0], rect[1], rect[0] + rect[2], rect[1] + rect[3]
    if rx <= 0 or ry <= 0:
        return box_path((x0, y0, x1, y1))
    top = (x1 - rx, y0, x1, y0, x1, y0 + ry, _QUARTER)
    right = (x1, y1 - ry, x1, y1, x1 - rx, y1, _QUARTER)
    bottom = (x0 + rx, y1, x0, y1, x0, y1 - ry, _QUARTER)
    left = (x0, y0 + ry, x0, y0, x0 + rx, y0, _QUARTER)
    return Path(_ROUNDED, np.array([x0 + rx, y0, *top, *right, *bottom, *left], float))


def ellipse(x: float, y: float, rx: float, ry: float) -> Path:
    x0, y0, x1, y1 = x - rx, y - ry, x + rx, y + ry
    lower = (x1, y1, x, y1, _QUARTER, x0, y1, x0, y, _QUARTER)
    upper = (x0, y0, x, y0, _QUARTER, x1, y0, x1, y, _QUARTER)
    return Path(_ELLIPSE, np.array([x1, y, *lower, *upper], float))


def join_paths(paths: Sequence[Path], transforms: Sequence[Transform]) -> Path:
    """One path of many, each under its own transform."""
    whole = Path(np.concatenate([p.verbs for p in paths]), np.concatenate([p.numbers for p in paths]))
    mask = _coordinates(whole)
    owners = np.repeat(np.arange(len(paths)), [len(path.numbers) for path in paths])[mask][::2]
    (x, y), (a, b, c, d, e, f) = whole.numbers[mask].reshape(-1, 2).T, np.array(transforms)[owners].T
    whole.numbers[mask] = np.stack([a * x + c * y + e, b * x + d * y + f], axis=1).ravel()
    return whole


def _coordinates(path: Path) -> Array:
    """Which numbers are coordinates, and not weights."""
    mask = np.ones(len(path.numbers), bool)
    mask[np.cumsum(_SIZES[path.verbs])[path.verbs == CONIC] - 1] = False
    return mask


def transform_path(path: Path, transform: Transform) -> Path:
    if transform == IDENTITY:
        return path
    numbers, mask = path.numbers.copy(), _coordinates(path)
    numbers[mask] = transform_points(numbers[mask], transform)
    return Path(path.verbs, numbers)


def transform_nodes(nodes: Iterable[Node], transform: Transform) -> list[Node]:
    """Copies that share their paths and paints."""
    if transform == IDENTITY:
        return list(nodes)
    return [
        Figure(n.path, n.paint, compose(transform, n.transform), n.opacity, n.even_odd, n.stroke, n.blend)
        if isinstance(n, Figure)
        else Group(
            tuple(transform_nodes(n.children, transform)),
            n.opacity,
            n.mask and tuple(transform_nodes(n.mask, transform)),
            n.luminance,
            n.blend,
            n.isolated,
        )
        for n in nodes
    ]


def transform_paint(paint: Paint, transform: Transform) -> Paint:
    return paint if isinstance(paint, tuple) else replace(paint, transform=compose(transform, paint.transform))


def figures(nodes: Iterable[Node]) -> Iterator[Figure]:
    """Every figure that is drawn, without those of masks."""
    for node in nodes:
        if isinstance(node, Figure):
            yield node
        else:
            yield from figures(node.children)


def _extreme_points(path: Path) -> Array:
    """The ends of all segments, and the points where curves turn back in x or y."""
    ends, numbers = np.cumsum(_SIZES[path.verbs]), path.numbers
    tips = numbers[(ends - 2 - (path.verbs == CONIC))[:, None] + (0, 1)]
    drawn = np.flatnonzero((path.verbs != MOVE) & (path.verbs != CLOSE))
    found = [tips[drawn], tips[drawn - 1]]
    if len(cubics := np.flatnonzero(path.verbs == CUBIC)):
        p0 = tips[cubics - 1]
        p1, p2, p3 = (numbers[ends[cubics, None] - back + (0, 1)] - p0 for back in (6, 4, 2))
        for t in _unit_roots(p3 - 3 * p2 + 3 * p1, 2 * (p2 - 2 * p1), p1):
            found.append(p0 + 3 * t * (1 - t) * ((1 - t) * p1 + t * p2) + t**3 * p3)
    if len(conics := np.flatnonzero(path.verbs == CONIC)):
        p0, w = tips[conics - 1], numbers[ends[conics, None] - 1]
        p1, p2 = (numbers[ends[conics, None] - back + (0, 1)] - p0 for back in (5, 3))
        for t in _unit_roots((w - 1) * p2, p2 - 2 * w * p1, w * p1):
            middle = 2 * w * t * (1 - t)
            found.append(p0 + (middle * p1 + t * t * p2) / ((1 - t) ** 2 + middle + t * t))
    return np.concatenate(found)


@np.errstate(all="ignore")
def _unit_roots(a: Array, b: Array, c: Array) -> list[Array]:
    """Both roots of a t^2 + b t + c, with 0 in place of any that is not between 0 and 1."""
    q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
    return [np.where((t > 0) & (t < 1), t, 0.0) for t in (q / a, c / q)]


def bounds(nodes: Iterable[Node], mitres: bool = False) -> Rect | None:
    """The tight box round the figures, grown by half of each stroke's width, or by its longest mitre."""
    corners = []
    for figure in figures(nodes):
        points = _extreme_points(transform_path(figure.path, figure.transform))
        a, b, c, d = figure.transform[:4]
        reach = 0.0
        if stroke := figure.stroke:
            corner = max(stroke.miter_limit if stroke.join.startswith("miter") else 1.0, math.sqrt(2))
            reach = stroke.width / 2 * (corner if mitres else 1.0)
        if len(points):
            margin = (reach * math.hypot(a, c), reach * math.hypot(b, d))
            corners += [points.min(axis=0) - margin, points.max(axis=0) + margin]
    if not corners or not np.isfinite(corners).all():
        return None
    (x0, y0), (x1, y1) = np.min(corners, axis=0).tolist(), np.max(corners, axis=0).tolist()
    return x0, y0, x1 - x0, y1 - y0


def segments(path: Path) -> Iterator[tuple[int, list[Point], float]]:
    """Each verb with its points, the current one first, and its weight. CLOSE ends at the subpath's start."""
    numbers, at = path.numbers.tolist(), 0
    start = current = (0.0, 0.0)
    for verb in path.verbs.tolist():
        own = numbers[at : at + VERB_NUMBERS[verb]]
        at += len(own)
        points = list(zip(own[::2], own[1::2], strict=False)) or [start]
        if verb == MOVE:
            start = current = points[0]
        yield verb, [current, *points], own[4] if verb == CONIC else 1.0
        current = points[-1]


def flattened(path: Path) -> tuple[Array, Array]:
    """Points along the path, and the distance to each. A move between subpaths adds no distance."""
    pieces, steps, t = [np.empty((0, 2))], [np.empty(0)], _FLATTENING_STEPS
    for verb, points, weight in segments(path):
        p = np.array(points)
        if verb == CUBIC:
            piece = (1 - t) ** 3 * p[0] + 3 * t * (1 - t) * ((1 - t) * p[1] + t * p[2]) + t**3 * p[3]
        elif verb == CONIC:
            basis = np.hstack([(1 - t) ** 2, 2 * weight * t * (1 - t), t * t])
            piece = basis @ p / basis.sum(axis=1, keepdims=True)
        else:
            piece = p[1:]
        pieces.append(piece)
        steps.append(np.hypot(*np.diff(piece, axis=0, prepend=p[:1]).T))
    return np.concatenate(pieces), np.cumsum(np.concatenate(steps))


def is_usable(transform: Transform) -> bool:
    """Whether a transform can be inverted, and keeps every coordinate finite."""
    return transform is IDENTITY or (sum(map(abs, transform)) < MAX_MAGNITUDE and invert(transform) is not None)


def in_range(nodes: Iterable[Node], links: Links) -> tuple[Node, ...]:
    """Without the figures that transforms, multiplied together, have flattened or sent out of range."""
    kept: list[Node] = []
    for node in nodes:
        if isinstance(node, Group):
            children, mask = in_range(node.children, links), node.mask and in_range(node.mask, links)
            kept += [replace(node, children=children, mask=mask)] if children and mask != () else []
        elif is_usable(node.transform):
            kept.append(node)
        else:
            links.skip("shape(s) with a transform out of range")
    return tuple(kept)
