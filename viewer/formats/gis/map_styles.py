"""How map features look: by their simplestyle properties, by a property's values or by their file."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, parse_css
from viewer.core.drawing import CLOSE, CONIC, LINE, MOVE, Figure, Path, Stroke, markers
from viewer.core.settings import suggest
from viewer.formats.gis import choropleth, longitudes
from viewer.formats.gis.geo_shapes import GeoShape
from viewer.formats.gis.map_options import MapOptions

NOMINAL_PIXELS = 1024
"""Where sizes in pixels must be lengths on the map, they are pixels of the whole of it shown this large."""
MARKER_RADII = {"small": 2.0, "medium": 3.0, "large": 5.0}
_STYLES = {
    "fill",
    "fill-opacity",
    "stroke",
    "stroke-opacity",
    "stroke-width",
    "marker-color",
    "marker-size",
    "marker-symbol",
}
_CROWD = 500
"""More points than this are small, unless they have a size of their own."""
_MARKER_GREY = (0x7E / 255, 0x7E / 255, 0x7E / 255, 1.0)
_RIM_ON_PAPER, _RIM_ON_IMAGERY = (1.0, 1.0, 1.0, 1.0), (0.0, 0.0, 0.0, 1.0)
_CLASS_OUTLINE = (0.2, 0.2, 0.2, 1.0)
_PALE = 0.8
"""A dot that is brighter in every channel would be lost on paper within a white rim."""
_FILL_OPACITY = 0.6
_DISC = np.array([(1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)], float).reshape(4, 2, 2)


class Symbol(NamedTuple):
    """How a feature looks. Colours have their opacity in them, and `size` is a line's width or a marker's radius."""

    kind: str
    fill: Rgba | None
    stroke: Rgba | None
    size: float
    nominal: float = 0.0  # the width that the map's own rectangle makes room for


@dataclass
class Painter:
    options: MapOptions
    draped: bool
    degrees: bool
    notes: dict[str, Any] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    _usual_radius: float = MARKER_RADII["medium"]

    def symbols(self, shapes: list[GeoShape]) -> list[Symbol]:
        palette = choropleth.ON_IMAGERY if self.draped else choropleth.ON_PAPER
        names = list(dict.fromkeys(shape.layer for shape in shapes))
        colours = {name: palette[n % len(palette)] for n, name in enumerate(names, self.options.place.first_colour)}
        self.notes["layers"] = names
        if self.options.cartography and sum(len(each.parts[0]) for each in shapes if each.kind == "Point") > _CROWD:
            self._usual_radius = MARKER_RADII["small"]
        classes: Sequence[Rgba | None] = self._classes(shapes) or [None for _ in shapes]
        plain: dict[tuple[str, str, Rgba | None], Symbol] = {}  # of features with no style of their own
        found = []
        for shape, by_class in zip(shapes, classes, strict=True):
            key, styled = (shape.kind, shape.layer, by_class), not _STYLES.isdisjoint(shape.properties)
            if styled or key not in plain:
                symbol = self._symbol(shape, colours[shape.layer], by_class)
                plain.update({} if styled else {key: symbol})
            found.append(symbol if styled else plain[key])
        return found

    def _classes(self, shapes: list[GeoShape]) -> list[Rgba] | None:
        if not (wanted := self.options.colour_by):
            return None
        names = dict.fromkeys(name for shape in shapes for name in shape.properties)
        name = wanted if wanted in names else next((n for n in names if n.casefold() == wanted.casefold()), None)
        if name is None:
            way_out = suggest(wanted, list(names)[:200]) if names else "Its features have no properties."
            self.notes["unclassified"] = f"no feature has the property {wanted}. {way_out}"
            return None
        colours, legend = choropleth.classify([shape.properties.get(name) for shape in shapes])
        self.notes["legend"] = [name, legend]
        return colours

    def _symbol(self, shape: GeoShape, default: Rgba, by_class: Rgba | None) -> Symbol:
        options, own, kind = self.options, shape.properties, shape.kind
        on_imagery = self.draped and options.cartography
        if not options.cartography:
            default = _MARKER_GREY if kind == "Point" else choropleth.ON_PAPER[0]
        if kind == "Point":
            if own.get("marker-symbol"):
                self.skipped["marker symbols (drawn as dots)"] += 1
            dot = by_class or self._colour(own, "marker-color") or options.fill or default
            pale = min(dot[:3]) > _PALE
            rim = _RIM_ON_IMAGERY if on_imagery else _CLASS_OUTLINE if by_class or pale else _RIM_ON_PAPER
            radius = MARKER_RADII.get(str(own.get("marker-size")), self._usual_radius)
            return Symbol(kind, dot, rim if options.cartography and dot[3] == 1 else None, radius)

        fill: Rgba | None = None
        stroke = self._colour(own, "stroke") or options.stroke
        if kind == "LineString":
            stroke = by_class or stroke
        elif by_class:
            fill, stroke = _faded(by_class, _FILL_OPACITY if on_imagery else 1.0), stroke or _CLASS_OUTLINE
        else:
            colour = self._colour(own, "fill")
            # A colour given as an option is meant as it stands.
            usual = _FILL_OPACITY if colour else 1.0 if options.fill else 0.0 if on_imagery else _FILL_OPACITY
            fill = _faded(colour or options.fill or default, self._number(own, "fill-opacity", usual))
            if colour or options.fill:
                default = choropleth.ON_PAPER[0]
        width = options.stroke_width
        given = width is not None or own.get("stroke-width") is not None
        if width is None:
            width = 1.0 if not options.cartography else 1.25 if fill else 2.0 if on_imagery else 1.5
        width = min(self._number(own, "stroke-width", width), NOMINAL_PIXELS)
        line = _faded(stroke or default, self._number(own, "stroke-opacity", 1.0))
        return Symbol(kind, fill, line if width else None, width, width if given else 1.0)

    def figures(self, shapes: list[GeoShape], symbols: list[Symbol], pixel: float) -> Iterator[Figure]:
        """Neighbours in the file that look alike share one figure for their lines, where that hides nothing."""
        by_class = "legend" in self.notes

        @cache
        def pen(symbol: Symbol) -> tuple[Symbol, bool]:
            hides = symbol.kind == "Polygon" and symbol.fill and symbol.fill[3] == 1 and not by_class
            translucent = (symbol.stroke or symbol.fill or _RIM_ON_PAPER)[3] < 1
            apart = bool(hides or translucent or not self.options.cartography)
            return symbol._replace(fill=None) if symbol.kind == "Polygon" else symbol, apart

        for (symbol, apart), pairs in groupby(zip(symbols, shapes, strict=True), key=lambda pair: pen(pair[0])):
            run = list(pairs)
            for batch in ([pair] for pair in run) if apart else [run]:
                for own, shape in batch if symbol.kind == "Polygon" else ():
                    yield from [Figure(_polylines(shape.parts, closed=True), own.fill)] if own.fill else ()
                yield from self._lines_or_markers([shape for _, shape in batch], symbol, pixel)

    def _lines_or_markers(self, shapes: list[GeoShape], symbol: Symbol, pixel: float) -> Iterator[Figure]:
        kind, fill, stroke, size, _ = symbol
        parts, in_pixels = [part for shape in shapes for part in shape.parts], self.options.cartography
        if kind == "Point":
            assert fill
            points = np.concatenate(parts)
            if stroke:
                yield markers(points, stroke, 2 * size + 2)
            yield markers(points, fill, 2 * size) if in_pixels else Figure(_discs(points, size * pixel), fill)
            return
        closed = kind == "Polygon"
        if stroke and closed and self.degrees and np.abs(np.concatenate(parts)[:, 0]).max() > 179.9:
            parts, closed = [piece for ring in parts for piece in longitudes.without_cuts(ring)], False
        if stroke and parts:
            pen = Stroke(size if in_pixels else size * pixel, "round", "round", in_pixels=in_pixels)
            yield Figure(_polylines(parts, closed), stroke, stroke=pen)

    def _colour(self, properties: dict[str, Any], key: str) -> Rgba | None:
        value = properties.get(key)
        if value is None or value == "":
            return None
        colour = _parse_colour(value[:100]) if isinstance(value, str) else None
        if colour is None:
            self.skipped[f"{key} values that are not colours"] += 1
        return colour

    def _number(self, properties: dict[str, Any], key: str, default: float) -> float:
        value = properties.get(key)
        if value is None or value == "":
            return default
        try:
            number = float(str(value).removesuffix("px"))
        except ValueError:
            number = math.nan
        if 0 <= number < math.inf:
            return number
        self.skipped[f"{key} values that are not numbers from 0 up"] += 1
        return default


def _faded(colour: Rgba, opacity: float) -> Rgba | None:
    return (*colour[:3], alpha) if (alpha := colour[3] * min(opacity, 1.0)) > 0 else None


def _polylines(parts: list[Array], closed: bool) -> Path:
    if len(parts) == 1:
        return Path(_verbs_of_one(len(parts[0]), closed), parts[0].ravel())
    return Path(_verbs([len(part) for part in parts], closed), np.concatenate(parts).ravel())


@lru_cache(256)
def _verbs_of_one(length: int, closed: bool) -> Array:
    return _verbs([length], closed)


def _verbs(lengths: list[int], closed: bool) -> Array:
    counts = np.array(lengths) + closed
    ends = np.cumsum(counts)
    verbs = np.full(ends[-1], LINE, np.uint8)
    if closed:
        verbs[ends - 1] = CLOSE
    verbs[ends - counts] = MOVE
    return verbs


def _discs(centres: Array, radius: float) -> Path:
    quarters = np.full((len(centres), 4, 5), math.sqrt(0.5))
    quarters[..., :4] = (centres[:, None, None] + radius * _DISC).reshape(-1, 4, 4)
    numbers = np.concatenate([quarters[:, -1, 2:4], quarters.reshape(-1, 20)], axis=1)
    return Path(np.tile(np.array([MOVE, *[CONIC] * 4, CLOSE], np.uint8), len(centres)), numbers.ravel())


@lru_cache(1024)
def _parse_colour(text: str) -> Rgba | None:
    text = text.strip()
    return (0.0, 0.0, 0.0, 0.0) if text.lower() == "none" else parse_css(text) or parse_css(f"#{text}")
