"""GeoJSON, styled by simplestyle properties."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path as FilePath
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, parse_css
from viewer.core.drawing import CLOSE, CONIC, LINE, MOVE, Box, Drawing, Figure, Path, Stroke
from viewer.core.errors import InputError
from viewer.core.progress import progress
from viewer.formats.gis.features import MAX_COORDINATE, GeoShape, read_shapes
from viewer.formats.gis.map_plane import MapPlane, reproject_parts

NOMINAL_PIXELS = 1024
"""Styles give sizes in screen pixels. They are taken as pixels of the whole drawing shown this large."""

_MARKER_RADII = {"small": 2.0, "medium": 3.0, "large": 5.0}
_GREY = (0x55 / 255, 0x55 / 255, 0x55 / 255, 1.0)
_MARKER_GREY = (0x7E / 255, 0x7E / 255, 0x7E / 255, 1.0)
_DEFAULT_FILL_OPACITY = 0.6
_DEFAULT_STROKE_WIDTH = 1.0
_DISC = np.array([(1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)], float).reshape(4, 2, 2)


@dataclass(frozen=True, slots=True)
class GeoStyle:
    """For features that have no style of their own. None keeps the default."""

    fill: Rgba | None = None  # polygons and points
    stroke: Rgba | None = None
    stroke_width: float | None = None  # in nominal pixels, as the stroke-width property is


@dataclass
class _Reader:
    path: FilePath
    style: GeoStyle
    skipped: Counter[str] = field(default_factory=Counter)

    def reprojected(self, shapes: list[GeoShape], crs: str | None, plane: MapPlane) -> list[GeoShape]:
        """The shapes that reach the plane's rectangle, without the positions that have no place in the plane."""
        closed = [
            (np.vstack([part, part[:1]]) if shape.kind == "Polygon" and (part[0] != part[-1]).any() else part, shape)
            for shape in shapes
            for part in shape.parts
        ]
        images = reproject_parts(
            [part for part, _ in closed], [shape.kind != "Point" for _, shape in closed], crs, plane
        )
        for shape in shapes:
            shape.parts = []
        for image, (_, shape) in zip(images, closed, strict=True):
            placed = (abs(image) <= MAX_COORDINATE).all(axis=1)
            pieces = [image]
            if not placed.all():
                if plane.within is None:
                    self.skipped["parts of shapes beyond the projection's reach"] += 1
                gaps = np.cumsum(~placed)[placed] * (shape.kind == "LineString")
                pieces = np.split(image[placed], np.flatnonzero(np.diff(gaps)) + 1)
            shape.parts += (each for each in pieces if len(each) and plane.cut((*each.min(axis=0), *each.max(axis=0))))
        return [shape for shape in shapes if shape.parts]

    def figures(self, shape: GeoShape, pixel: float) -> Iterator[Figure]:
        style, own = self.style, shape.properties
        if shape.kind == "Point":
            radius = _MARKER_RADII.get(str(own.get("marker-size")), _MARKER_RADII["medium"]) * pixel
            if own.get("marker-symbol"):
                self.skipped["marker symbols (drawn as dots)"] += 1
            yield Figure(
                _discs(shape.parts[0], radius), self._colour(own, "marker-color") or style.fill or _MARKER_GREY
            )
            return
        path = _polylines(shape.parts, closed=shape.kind == "Polygon")
        if shape.kind == "Polygon":
            colour = self._colour(own, "fill")
            # A colour given as an option is meant as it stands.
            opacity = self._number(own, "fill-opacity", 1.0 if style.fill and not colour else _DEFAULT_FILL_OPACITY)
            colour = colour or style.fill or _GREY
            if colour[3] * opacity > 0:
                yield Figure(path, colour, opacity=min(opacity, 1.0))
        width = _DEFAULT_STROKE_WIDTH if style.stroke_width is None else style.stroke_width
        width = min(self._number(own, "stroke-width", width), NOMINAL_PIXELS) * pixel
        colour, opacity = self._colour(own, "stroke") or style.stroke or _GREY, self._number(own, "stroke-opacity", 1.0)
        if width > 0 and colour[3] * opacity > 0:
            yield Figure(path, colour, opacity=min(opacity, 1.0), stroke=Stroke(width, "round", "round"))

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


def read_geojson(path: FilePath, style: GeoStyle | None = None, plane: MapPlane | None = None) -> Drawing:
    """Features in file order, with y up: in the units of their CRS, or else in `plane`, which has no CRS.

    The drawing's box is the rectangle that it covers.
    """
    reader = _Reader(FilePath(path), style or GeoStyle())
    with progress("Reading features"):
        shapes, crs = read_shapes(reader.path)
        box = _extent(shapes)
        if plane:
            shapes, crs = reader.reprojected(shapes, crs, plane), None
            if not shapes or not (kept := plane.cut(_extent(shapes))):
                raise InputError(f"{path}: none of it lies on the ground that it is to cover. Check its CRS.")
            box = _with_area(kept)
        pixel = max(box[2] - box[0], box[3] - box[1]) / NOMINAL_PIXELS
        figures = tuple(figure for shape in shapes for figure in reader.figures(shape, pixel))
    box = _padded(box, shapes, figures, pixel)
    skipped = tuple(f"{count} {what}" for what, count in reader.skipped.items())
    return Drawing(figures, (plane and plane.cut(box)) or box, y_up=True, crs=crs, skipped=skipped)


def _polylines(parts: list[Array], closed: bool) -> Path:
    counts = np.array([len(part) + closed for part in parts])
    ends = np.cumsum(counts)
    verbs = np.full(ends[-1], LINE, np.uint8)
    if closed:
        verbs[ends - 1] = CLOSE
    verbs[ends - counts] = MOVE
    return Path(verbs, np.concatenate(parts).ravel())


def _discs(centres: Array, radius: float) -> Path:
    quarters = np.full((len(centres), 4, 5), math.sqrt(0.5))
    quarters[..., :4] = (centres[:, None, None] + radius * _DISC).reshape(-1, 4, 4)
    numbers = np.concatenate([quarters[:, -1, 2:4], quarters.reshape(-1, 20)], axis=1)
    return Path(np.tile(np.array([MOVE, *[CONIC] * 4, CLOSE], np.uint8), len(centres)), numbers.ravel())


@lru_cache(1024)
def _parse_colour(text: str) -> Rgba | None:
    text = text.strip()
    return (0.0, 0.0, 0.0, 0.0) if text.lower() == "none" else parse_css(text) or parse_css(f"#{text}")


def _extent(shapes: list[GeoShape]) -> Box:
    points = np.concatenate([part for shape in shapes for part in shape.parts])
    return _with_area((*points.min(axis=0), *points.max(axis=0)))


def _with_area(box: Box) -> Box:
    """A lone point gets one unit around it."""
    low, high = np.array(box[:2]), np.array(box[2:])
    if (high - low).max() <= 1e-12 * max(abs(high).max(), 1e-9):
        margin = max(0.5, 1e-9 * abs(high).max())
        low, high = low - margin, high + margin
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])


def _padded(box: Box, shapes: list[GeoShape], figures: tuple[Figure, ...], pixel: float) -> Box:
    """The extent, with room for markers and for lines that run along its border."""
    reach = max((figure.stroke.width / 2 for figure in figures if figure.stroke), default=0.0)
    if any(shape.kind == "Point" for shape in shapes) or min(box[2] - box[0], box[3] - box[1]) < pixel:
        reach = max(reach, _MARKER_RADII["large"] * pixel)
    return box[0] - reach, box[1] - reach, box[2] + reach, box[3] + reach
