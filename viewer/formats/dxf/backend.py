"""What ezdxf's drawing front end draws, as figures."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from ezdxf.addons.drawing.backend import Backend
from ezdxf.path import Command

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.drawing import CLOSE, CONIC, CUBIC, LINE, MOVE, Box, Figure, Path, Stroke, markers
from viewer.core.errors import InputError

MAX_POINTS = 20_000_000
MAX_DASHES = 500_000
"""Past this, the linetypes with the shortest dashes are drawn solid."""
MAX_COORDINATE = 1e15
PIXELS_A_MILLIMETRE = 96 / 25.4
"""Lineweights are shown as CAD programs show them: at their plotted size on the screen, whatever the zoom."""

_POINT_PIXELS = 3.0
_PALEST = 0.6
"""A luma just above pure green's."""
_TEXTS = ("TEXT", "MTEXT", "ATTRIB", "ATTDEF")
_LEAST_WEIGHT = 0.707
"""Of a conic: ezdxf cuts arcs into pieces of at most a quarter turn."""


class _Pen(NamedTuple):
    colour: Rgba
    width: float  # in pixels; 0 for a fill
    dashes: tuple[float, ...] = ()
    even_odd: bool = False


class _Mark(NamedTuple):
    pen: _Pen
    verbs: list[int]
    numbers: list[float]
    points: Array  # on it or near it, for its extent and its length


class Collector(Backend):
    """`paper` and `ink` are the background's colour and its opposite."""

    def __init__(self, paper: Rgba, ink: Rgba) -> None:
        super().__init__()
        self.marks: list[_Mark] = []
        self.out_of_range = self.undashed = self._points = 0
        self._paper, self._ink = paper, ink

    def draw_point(self, pos: Any, properties: Any) -> None:
        pen = self._pen(properties)._replace(width=_POINT_PIXELS, dashes=())
        dot = markers(np.array([(pos.x, pos.y)]), pen.colour, pen.width).path
        self._add(pen, dot.verbs.tolist(), dot.numbers.tolist(), dot.numbers[None])

    def draw_line(self, start: Any, end: Any, properties: Any) -> None:
        self.draw_solid_lines([(start, end)], properties)

    def draw_solid_lines(self, lines: Iterable[tuple[Any, Any]], properties: Any) -> None:
        numbers = [part for start, end in lines for part in (start.x, start.y, end.x, end.y)]
        self._add(self._pen(properties), [MOVE, LINE] * (len(numbers) // 4), numbers, np.reshape(numbers, (-1, 2)))

    def draw_path(self, path: Any, properties: Any) -> None:
        self._add(self._pen(properties), *_outline([path]))

    def draw_filled_paths(self, paths: Iterable[Any], properties: Any) -> None:
        is_text = self.current_entity is not None and self.current_entity.dxftype() in _TEXTS
        colour = _colour(properties.color)
        self._add(_Pen(self._legible(colour) if is_text else colour, 0.0, even_odd=not is_text), *_outline(paths))

    def draw_filled_polygon(self, points: Any, properties: Any) -> None:
        corners = points.np_vertices()
        verbs = [MOVE, *[LINE] * (len(corners) - 1), CLOSE]
        self._add(_Pen(_colour(properties.color), 0.0), verbs, corners.ravel().tolist(), corners)

    def draw_image(self, image_data: Any, properties: Any) -> None:
        """The front end is told to draw only their frames."""

    def set_background(self, color: str) -> None:
        """The viewer has its own paper."""

    def clear(self) -> None:
        self.marks.clear()

    def extent(self) -> Box:
        points = np.concatenate([mark.points for mark in self.marks])
        (x0, y0), (x1, y1) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return x0, y0, x1, y1

    def figures(self) -> Iterator[Figure]:
        """Lines that follow each other in one pen are one figure."""
        solid = self._too_many_dashes()
        for pen, same in groupby(self.marks, lambda mark: mark.pen):
            run = list(same)
            stroke = Stroke(pen.width, "round", "round", dashes=() if pen in solid else pen.dashes, in_pixels=True)
            for marks in [run] if pen.width else ([mark] for mark in run):
                verbs = np.array([verb for mark in marks for verb in mark.verbs], np.uint8)
                path = Path(verbs, np.array([number for mark in marks for number in mark.numbers], float))
                yield Figure(path, pen.colour, even_odd=pen.even_odd, stroke=stroke if pen.width else None)

    def _too_many_dashes(self) -> set[_Pen]:
        counts: dict[_Pen, float] = {}
        for pen, _, _, points in (mark for mark in self.marks if mark.pen.dashes):
            length = np.hypot(*np.diff(points, axis=0).T).sum()
            counts[pen] = counts.get(pen, 0.0) + length / sum(pen.dashes) * len(pen.dashes) / 2
        pens = sorted(counts, key=lambda pen: -sum(pen.dashes))
        totals = np.cumsum([counts[pen] for pen in pens])
        self.undashed = int((totals > MAX_DASHES).sum())
        return set(pens[len(pens) - self.undashed :])

    def _pen(self, properties: Any) -> _Pen:
        colour, dashes = _colour(properties.color), tuple[float, ...]()
        if self.entity_stack and len(pattern := (whole := self.entity_stack[-1][1]).linetype_pattern) > 1:
            dashes = tuple(abs(length * whole.linetype_scale) for length in pattern[: len(pattern) // 2 * 2])
        return _Pen(
            self._legible(colour),
            max(round(properties.lineweight * PIXELS_A_MILLIMETRE, 1), 1.0),
            dashes if 0 < sum(dashes[1::2]) <= sum(dashes) < MAX_COORDINATE else (),
        )

    def _legible(self, colour: Rgba) -> Rgba:
        """Lines and text are mostly coloured for a black screen. On white, the palest are darkened."""
        red, green, blue, alpha = colour
        if colour[:3] == self._paper[:3]:
            return (*self._ink[:3], alpha)
        luma = 0.299 * red + 0.587 * green + 0.114 * blue
        gain = _PALEST / luma if self._paper[0] and luma > _PALEST else 1.0
        return red * gain, green * gain, blue * gain, alpha

    def _add(self, pen: _Pen, verbs: list[int], numbers: list[float], points: Array) -> None:
        self._points += len(numbers) // 2
        if self._points > MAX_POINTS:
            raise InputError(f"it draws over {MAX_POINTS:,} points. Choose layers with vector.layer, or export a part.")
        if not all(abs(number) < MAX_COORDINATE for number in numbers):
            self.out_of_range += 1
        elif len(points) and len(verbs) > 1:
            self.marks.append(_Mark(pen, verbs, numbers, points))


def _colour(text: str) -> Rgba:
    red, green, blue, alpha = bytes.fromhex(f"{text[1:]}ff"[:8])
    return red / 255, green / 255, blue / 255, alpha / 255


def _outline(paths: Iterable[Any]) -> tuple[list[int], list[float], Array]:
    verbs: list[int] = []
    numbers: list[float] = []
    passed: list[complex] = []
    for path in (path for path in paths if len(path)):
        points = iter([complex(x, y) for x, y in path.np_vertices().tolist()])
        at = 0j
        for code in (Command.MOVE_TO, *path.command_codes()):
            own = [next(points) for _ in range({Command.CURVE3_TO: 2, Command.CURVE4_TO: 3}.get(code, 1))]
            weight = [1.0] if code == Command.CURVE3_TO else []
            if code == Command.CURVE4_TO:
                passed += (_on_cubic(t / 8, at, *own) for t in range(1, 8))
                if arc := _as_arc(at, *own):
                    own, weight = [arc[0], own[2]], [arc[1]]
            verbs.append(MOVE if code == Command.MOVE_TO else CONIC if weight else CUBIC if len(own) == 3 else LINE)
            numbers += [*(part for point in own for part in (point.real, point.imag)), *weight]
            passed.append(at := own[-1])
    return verbs, numbers, np.array(passed, complex).view(float).reshape(-1, 2)


def _on_cubic(t: float, p0: complex, p1: complex, p2: complex, p3: complex) -> complex:
    return (1 - t) ** 3 * p0 + 3 * t * (1 - t) * ((1 - t) * p1 + t * p2) + t**3 * p3


def _as_arc(p0: complex, p1: complex, p2: complex, p3: complex) -> tuple[complex, float] | None:
    """The control point and weight of the exact arc that a cubic stands for, if it does.

    The usual cubic for an arc of weight w, under any affine map, has both its controls 4w / (3 + 3w) of the way from
    its ends to where their tangents meet. Then p2 - p1 is the chord times one less that share.
    """
    if p0 == p3:
        return None
    share = 1 - (p2 - p1) / (p3 - p0)
    if abs(share.imag) > 1e-6 or not 0.5 < share.real < 2 / 3 + 1e-9:
        return None
    weight = min(3 * share.real / (4 - 3 * share.real), 1.0)
    return (p0 + (p1 - p0) / share.real, weight) if weight > _LEAST_WEIGHT else None
