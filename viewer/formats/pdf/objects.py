"""pdfium's page objects as a tree, and their geometry and style as plain values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from ctypes import addressof, c_float, c_uint
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pypdfium2.raw as raw

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.drawing import CLOSE, CUBIC, IDENTITY, LINE, MOVE, Box, Path, Stroke, Transform, compose, transform_box

_CAPS: tuple[Literal["butt", "round", "square"], ...] = ("butt", "round", "square")
_JOINS: tuple[Literal["miter", "round", "bevel"], ...] = ("miter", "round", "bevel")


@dataclass(eq=False, slots=True)
class PageObject:
    """A page object. Its bounds, its clips and what its matrix gives are all in the space that `outer` takes."""

    handle: Any
    kind: int
    outer: Transform  # to the drawing's coordinates
    parent: PageObject | None
    index: int
    children: list[PageObject] = field(default_factory=list)

    def lineage(self) -> list[PageObject]:
        """The forms that it lies in, from the outermost, and then itself."""
        return [*self.parent.lineage(), self] if self.parent else [self]

    def transform(self) -> Transform:
        m = raw.FS_MATRIX()
        known = raw.FPDFPageObj_GetMatrix(self.handle, m)
        return compose(self.outer, (m.a, m.b, m.c, m.d, m.e, m.f) if known else IDENTITY)

    def bounds(self) -> Box:
        return transform_box(floats(raw.FPDFPageObj_GetBounds, 4, self.handle), self.outer)

    def colour(self, stroke: bool) -> Rgba:
        parts = c_uint(), c_uint(), c_uint(), c_uint(255)
        (raw.FPDFPageObj_GetStrokeColor if stroke else raw.FPDFPageObj_GetFillColor)(self.handle, *parts)
        return parts[0].value / 255, parts[1].value / 255, parts[2].value / 255, parts[3].value / 255


def list_items(page: Any, outer: Transform, parent: PageObject | None = None) -> list[PageObject]:
    """The objects of a page, or of the form `parent`. pdfium itself bounds how deep forms nest."""
    holder = parent.handle if parent else page
    get = raw.FPDFFormObj_GetObject if parent else raw.FPDFPage_GetObject
    items = []
    for index in range((raw.FPDFFormObj_CountObjects if parent else raw.FPDFPage_CountObjects)(holder)):
        handle = get(holder, index)
        item = PageObject(handle, raw.FPDFPageObj_GetType(handle), outer, parent, index)
        if item.kind == raw.FPDF_PAGEOBJ_FORM:
            item.children = list_items(page, item.transform(), item)
        items.append(item)
    return items


def descendants(items: list[PageObject]) -> Iterator[PageObject]:
    for item in items:
        yield item
        yield from descendants(item.children)


def address(handle: Any) -> int:
    return addressof(handle.contents) if handle else 0


def floats(getter: Callable[..., Any], count: int, *arguments: Any, ctype: Any = c_float) -> list[float]:
    """The values that a function writes to its last `count` arguments."""
    values = [ctype() for _ in range(count)]
    getter(*arguments, *values)
    return [value.value for value in values]


def box_of(numbers: Array) -> Box:
    x, y = numbers[0::2], numbers[1::2]
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def mean_scale(transform: Transform) -> float:
    """The mean length of the transformed axes."""
    return (math.hypot(*transform[:2]) + math.hypot(*transform[2:4])) / 2


def read_path(segment_at: Callable[..., Any], count: int, *owner: Any) -> Path | None:
    """pdfium lists a cubic as three segments, and marks a close on the last point. None if there is nothing to draw."""
    verbs: list[int] = []
    numbers: list[float] = []
    x, y, controls, start = c_float(), c_float(), 0, (0.0, 0.0)
    for index in range(count):
        segment = segment_at(*owner, index)
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        kind = raw.FPDFPathSegment_GetType(segment)
        if controls == 0 and (kind == raw.FPDF_SEGMENT_MOVETO or not verbs):
            verbs.append(MOVE)
            start = x.value, y.value
        elif controls == 0:
            if verbs[-1] == CLOSE:
                verbs.append(MOVE)
                numbers += start
            verbs.append(CUBIC if kind == raw.FPDF_SEGMENT_BEZIERTO else LINE)
            controls = 2 if kind == raw.FPDF_SEGMENT_BEZIERTO else 0
        else:
            controls -= 1
        numbers += x.value, y.value
        if controls == 0 and raw.FPDFPathSegment_GetClose(segment):
            verbs.append(CLOSE)
    numbers += numbers[-2:] * controls
    if len(verbs) < 2 or not math.isfinite(sum(numbers)):
        return None
    return Path(np.array(verbs, np.uint8), np.array(numbers))


def read_stroke(item: PageObject, miter_limit: float) -> Stroke:
    """A width of 0 is the thinnest line that can be shown: one pixel."""
    (width,) = floats(raw.FPDFPageObj_GetStrokeWidth, 1, item.handle)
    (phase,) = floats(raw.FPDFPageObj_GetDashPhase, 1, item.handle)
    pattern = (c_float * max(raw.FPDFPageObj_GetDashCount(item.handle), 0))()
    if len(pattern):
        raw.FPDFPageObj_GetDashArray(item.handle, pattern, len(pattern))
    dashes = tuple(max(length, 0.0) for length in pattern) * (1 + len(pattern) % 2)
    dashed = 0 < sum(dashes) < math.inf and math.isfinite(phase)
    hairline = not 0 < width < math.inf
    return Stroke(
        1.0 if hairline else width,
        _CAPS[raw.FPDFPageObj_GetLineCap(item.handle) % 3],
        _JOINS[raw.FPDFPageObj_GetLineJoin(item.handle) % 3],
        miter_limit,
        dashes if dashed else (),
        phase if dashed else 0.0,
        hairline,
    )
