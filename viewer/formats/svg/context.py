"""What the walk carries down the tree, and the state that one whole drawing shares."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from viewer.core.drawing import IDENTITY, Box, Node, Transform, compose
from viewer.formats.svg import limits
from viewer.formats.svg.document import Document, Element
from viewer.formats.svg.geometry import transform_nodes
from viewer.formats.svg.links import Links
from viewer.formats.svg.style import Style
from viewer.formats.svg.values import EMS, PIXELS, Length, Rect, about, from_unit_square, parse_length, scale_rect

Axis = Literal["x", "y", "diagonal"]
Mode = Literal["paint", "clip", "measure"]
"""What shapes become: their paints, opaque figures for a clip path, or bare outlines for a bounding box."""

Measure = Callable[[], Rect | None]
"""An element's bounding box, worked out only when something asks for it."""


@dataclass(eq=False)
class ReaderState:
    """`draw` and `draw_document` are the walk's, handed to the modules that the walk itself imports."""

    draw: Callable[[Element, Context], list[Node]]
    draw_document: Callable[[Context], tuple[list[Node], Rect]]
    links: Links = field(default_factory=Links)
    memo: dict[Hashable, Any] = field(default_factory=dict)
    elements: int = 0
    segments: int = 0
    pixels: int = 0
    filter_pixels: int = 0
    filter_boxes: deque[Box] = field(default_factory=lambda: deque(maxlen=2000))  # of the latest results
    # For BackgroundImage: what each open container has drawn so far, with None where a new background begins.
    drawn: list[list[Node] | None] = field(default_factory=list)

    def spend(self, elements: int, segments: int = 0) -> None:
        self.elements += elements
        self.segments += segments
        if self.elements > limits.MAX_ELEMENTS:
            raise limits.too_many(limits.MAX_ELEMENTS, "elements")
        if self.segments > limits.MAX_SEGMENTS:
            raise limits.too_many(limits.MAX_SEGMENTS, "path segments")

    def memoised(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def instanced(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """As `memoised`, but each later call counts against the limits as the first did, before any copy is made."""
        if key in self.memo:
            self.spend(*self.memo[key][1])
        else:
            elements, segments = self.elements, self.segments
            self.memo[key] = make(), (self.elements - elements, self.segments - segments)
        return self.memo[key][0]


class Page(NamedTuple):
    """What `rem`, `vw` and non-scaling strokes are measured against."""

    size: tuple[float, float] = (100.0, 100.0)
    font_size: float = 16.0
    to_pixels: Transform = IDENTITY  # from the drawing's coordinates
    sized: bool = False  # whether `size` is the file's own, and so bounds what is seen


class Context(NamedTuple):
    reader: ReaderState
    document: Document
    style: Style
    transform: Transform = IDENTITY
    active: tuple[Element, ...] = ()  # the elements being drawn: a reference to one of them is a loop
    viewport: tuple[float, float] = (100.0, 100.0)
    mode: Mode = "paint"
    owner: tuple[Context, Measure] | None = None  # the element that context-fill and context-stroke mean
    page: Page = Page()

    def enter(self, element: Element, style: Style) -> Context:
        if len(self.active) >= limits.MAX_NESTING:
            raise limits.LimitError(f"elements and references are nested over {limits.MAX_NESTING} deep. Ungroup some.")
        return Context(self.reader, self.document, style, self.transform, (*self.active, element), *self[5:])

    def refer(self, element: Element) -> Context:
        """Enter a clip path, mask, marker or pattern, which takes its style from where it is written."""
        return self.enter(element, self.document.style_of(element))

    def within(self, transform: Transform) -> Context:
        return self._replace(transform=compose(self.transform, transform))

    def skip(self, what: str) -> None:
        if self.mode != "measure":
            self.reader.links.skip(what)

    def draw(self, elements: Iterable[Element]) -> list[Node]:
        draw = self.reader.draw
        if not self.document.reads_background:
            return [node for element in elements for node in draw(element, self)]
        nodes: list[Node] = []
        depth = len(self.reader.drawn)
        begins = self.style["enable-background"].startswith("new") or self.style["isolation"] == "isolate"
        self.reader.drawn += [None, nodes] if begins else [nodes]
        for element in elements:
            nodes += draw(element, self)
        del self.reader.drawn[depth:]
        return nodes

    def behind(self) -> list[Node]:
        """What has been drawn since the nearest `enable-background: new` or isolated group, if there is one."""
        found: list[Node] = []
        for nodes in reversed(self.reader.drawn):
            if nodes is None:
                return found
            found = nodes + found
        return []

    def shared(self, key: Hashable, build: Callable[[Context], list[Node]]) -> list[Node]:
        """Build referenced content once, and place a copy of it here."""
        if self.document.depends_on_context:
            return build(self)
        nodes = self.reader.instanced((key, self.viewport, self.mode), lambda: build(self._replace(transform=IDENTITY)))
        return transform_nodes(nodes, self.transform)

    def resolve(self, length: Length, axis: Axis = "diagonal") -> float:
        """A length in user units."""
        number, unit = length
        if unit in PIXELS:
            return number * PIXELS[unit]
        return min(max(number * self._relative(unit, axis), -limits.MAX_MAGNITUDE), limits.MAX_MAGNITUDE)

    def _relative(self, unit: str, axis: Axis) -> float:
        if unit in EMS:
            return EMS[unit] * self.style["font-size"]
        if unit == "rem":
            return self.page.font_size
        if unit == "%":
            width, height = self.viewport
            whole = width if axis == "x" else height if axis == "y" else math.hypot(width, height) / math.sqrt(2)
        else:
            size = self.page.size
            whole = {"vw": size[0], "vh": size[1], "vmin": min(size), "vmax": max(size)}[unit]
        return whole / 100

    def optional(self, text: str | None, axis: Axis) -> float | None:
        """An attribute's length in user units, or None where it is absent, `auto` or malformed."""
        try:
            return None if text is None else self.resolve(parse_length(text), axis)
        except ValueError:
            return None

    def length(self, text: str | None, axis: Axis, default: str = "0") -> float:
        value = self.optional(text, axis)
        return self.resolve(parse_length(default), axis) if value is None else value

    def rect(
        self, get: Callable[[str], str | None], corner: str = "0", size: str = "0", box: Rect | None = None
    ) -> Rect:
        """The attributes x, y, width and height, with their defaults. With `box`, in objectBoundingBox units."""
        if box:
            return scale_rect(self._replace(viewport=(1.0, 1.0)).rect(get, corner, size), from_unit_square(box))
        x, y = self.length(get("x"), "x", corner), self.length(get("y"), "y", corner)
        return x, y, self.length(get("width"), "x", size), self.length(get("height"), "y", size)

    def own_transform(self, measure: Measure | None = None) -> Transform:
        """The `transform` property, about its origin."""
        transform, origin = self.style["transform"], self.style["transform-origin"]
        if transform is IDENTITY:
            return transform
        box = measure() if measure and self.style["transform-box"] != "view-box" else None
        if origin is None and box is None:
            return transform
        left, top, width, height = box or (0.0, 0.0, *self.viewport)
        inside = self._replace(viewport=(width, height))
        x, y = origin or (Length(0.0), Length(0.0))
        return about(left + inside.resolve(x, "x"), top + inside.resolve(y, "y"), transform)


def has_area(box: Rect | None) -> bool:
    return box is not None and box[2] > 0 and box[3] > 0
