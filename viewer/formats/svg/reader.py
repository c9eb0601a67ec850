"""A whole document: its page, and the Drawing that comes of it."""

import gc
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from viewer.core.drawing import IDENTITY, Drawing, Figure, Group, Node, Transform, invert
from viewer.core.errors import InputError
from viewer.core.files import read_bytes
from viewer.formats.svg import geometry, limits
from viewer.formats.svg.context import Axis, Context, Page, ReaderState, has_area
from viewer.formats.svg.document import Document
from viewer.formats.svg.expansion import expanded_size
from viewer.formats.svg.values import Rect, fit, parse_view_box, scale_rect
from viewer.formats.svg.walk import draw_element, draw_group

_DEFAULT_SIZE = 100.0
_FRAMES_PER_LEVEL = 12


class _Root(NamedTuple):
    nodes: list[Node]
    shown: Rect  # in user units
    to_pixels: Transform


def read_svg(path: Path) -> Drawing:
    """Read an .svg or .svgz file. Coordinates are the root's user units, with y down."""
    return parse_svg(read_bytes(path), path)


def parse_svg(data: bytes, path: Path) -> Drawing:
    """As `read_svg`, for content that is already in memory."""
    reader = ReaderState(draw_element, _draw_as_image)
    try:
        with _deep_recursion_without_gc(), np.errstate(all="ignore"):
            document = Document(data, str(path), path.resolve(), reader.links)
            drawn = _draw_root(Context(reader, document, document.initial))
    except limits.LimitError as error:
        raise InputError(f"{path}: {error}") from error
    except RecursionError as error:
        raise InputError(f"{path}: its styles or references are nested too deeply. Simplify them.") from error
    if drawn is None:
        raise InputError(f"{path}: its width or height is zero or out of range. Give the <svg> element a size.")
    x, y, width, height = drawn.shown
    links = reader.links
    nodes = geometry.in_range(drawn.nodes, links)
    return Drawing(nodes, (x, y, x + width, y + height), skipped=links.skipped(), links=(*links.files, *links.wanted))


@contextmanager
def _deep_recursion_without_gc() -> Iterator[None]:
    """Allow the deepest tree, and pause the collector, which would scan the growing tree over and over."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + _FRAMES_PER_LEVEL * limits.MAX_NESTING))
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def _draw_as_image(context: Context) -> tuple[list[Node], Rect]:
    """The nodes and the page in pixels, for an `image` element."""
    drawn = _draw_root(context)
    if drawn is None:
        return [], (0.0, 0.0, _DEFAULT_SIZE, _DEFAULT_SIZE)
    nodes = [Group(tuple(drawn.nodes), isolated=True)] if context.document.blends else drawn.nodes
    return geometry.transform_nodes(nodes, drawn.to_pixels), scale_rect(drawn.shown, drawn.to_pixels)


def _draw_root(context: Context) -> _Root | None:
    """None where the page has no usable size."""
    root = context.document.root
    if context.document.makes_copies and expanded_size(context.document) > limits.MAX_ELEMENTS:
        raise limits.too_many(limits.MAX_ELEMENTS, "elements")
    styled, view = context.refer(root), parse_view_box(root.get("viewBox"))
    width, height = _side(root.get("width"), "x", styled), _side(root.get("height"), "y", styled)
    if width == 0 or height == 0:
        return None
    if view:
        size = _page_size(width, height, view)
        to_pixels = fit(view, (0.0, 0.0, *size), root.get("preserveAspectRatio"))
    else:
        size, to_pixels = (width or _DEFAULT_SIZE, height or _DEFAULT_SIZE), IDENTITY
    from_pixels = invert(to_pixels)
    if from_pixels is None:
        return None
    page = Page(size, styled.style["font-size"], to_pixels, sized=bool(view or (width and height)))
    nodes = draw_element(root, context._replace(viewport=view[2:] if view else size, page=page), draw_group)
    shown = scale_rect((0.0, 0.0, *size), from_pixels)
    if view and all(math.isclose(shown[i], view[i], rel_tol=1e-12) for i in (2, 3)):
        shown = view
    elif not view and not (width and height):
        shown = _content_box(nodes, width, height)
    if not (has_area(shown) and all(shown[i] < shown[i] + shown[i + 2] < limits.MAX_MAGNITUDE for i in (0, 1))):
        return None
    if background := styled.style.colour(styled.style["background-color"]):
        nodes = [Figure(geometry.rectangle(shown), background), *nodes] if background[3] else nodes
    return _Root(nodes, shown, to_pixels)


def _side(text: str | None, axis: Axis, context: Context) -> float | None:
    """None where the side is left to whatever shows the drawing."""
    length = None if text is None or "%" in text else context.optional(text, axis)
    return None if length is None or length < 0 else length


def _page_size(width: float | None, height: float | None, view: Rect) -> tuple[float, float]:
    width = width or (height * view[2] / view[3] if height else view[2])
    return width, height or width * view[3] / view[2]


def _content_box(nodes: list[Node], width: float | None, height: float | None) -> Rect:
    """The content's bounds, from the origin as in a browser unless that would leave the page mostly empty."""
    x, y, across, down = geometry.bounds(nodes) or (0.0, 0.0, 0.0, 0.0)
    if 0 <= x <= across and 0 <= y <= down:
        x, y, across, down = 0.0, 0.0, x + across, y + down
    x, across = (0.0, width) if width else (x, across or down or _DEFAULT_SIZE)
    y, down = (0.0, height) if height else (y, down or across)
    return x, y, across, down
