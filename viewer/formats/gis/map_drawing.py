"""Map features as a drawing: where they lie, and the rectangle round them."""

from dataclasses import dataclass, field, replace
from pathlib import Path as FilePath
from typing import Any

import numpy as np

from viewer.core.drawing import Box, Drawing
from viewer.core.errors import InputError
from viewer.core.progress import progress
from viewer.formats.gis import longitudes
from viewer.formats.gis.features import companions, read_features
from viewer.formats.gis.geo_shapes import Features, GeoShape, in_degrees
from viewer.formats.gis.map_options import MapOptions
from viewer.formats.gis.map_plane import MapPlane, crs_plane, reproject_shapes
from viewer.formats.gis.map_styles import MARKER_RADII, NOMINAL_PIXELS, Painter, Symbol

MARGIN = 0.02
"""Round a map, as a share of its longer side, so that its edge does not cut markers and outlines."""

_NEIGHBOURHOOD = 1e6
"""How far from a base map, in its units, another is carried into its projection."""


@dataclass(frozen=True, eq=False)
class MapDrawing(Drawing):
    """Its `notes` go into the packed drawing's.

    They are its "layers", its "legend" or else why it is "unclassified", and for a framed map the rectangle that is
    "shown" inside its margin and the "origin" that cameras measure from.
    """

    notes: dict[str, Any] = field(default_factory=dict)


def read_map(path: FilePath, options: MapOptions | None = None, plane: MapPlane | None = None) -> MapDrawing:
    """Features with y up: in the units of their CRS, or else in `plane`, which has no CRS and lies on imagery."""
    options = options or MapOptions()
    with progress("Reading features"):
        features, written = placed_features(path, options, plane)
        extent = _with_area((plane and plane.cut(features.extent())) or features.extent())
        painter = Painter(options, draped=bool(plane), degrees=options.cartography and in_degrees(features.crs))
        symbols = painter.symbols(features.shapes)
        figures = tuple(painter.figures(features.shapes, symbols, _longer_side(extent) / NOMINAL_PIXELS))
    box, notes = _padded(extent, symbols), painter.notes
    if options.cartography and plane:
        ground = _longer_side(plane.within or extent)
        reach = max(MARGIN * _longer_side(extent), min(MARGIN * ground, 8 * _longer_side(features.extent()) or ground))
        box = _grown(box, reach)
    elif options.cartography and options.place.framed:
        notes |= {"shown": box, "origin": _padded(_with_area(written), symbols)[:2]}
        box = _grown(box, MARGIN * _longer_side(extent))
    skipped = (*features.skipped, *(f"{count} {what}" for what, count in painter.skipped.items()))
    return MapDrawing(
        figures, (plane and plane.cut(box)) or box, True, features.crs, skipped, (*companions(path),), notes
    )


def placed_features(path: FilePath, options: MapOptions, plane: MapPlane | None) -> tuple[Features, Box]:
    """In the drawing's coordinates. Also gives their extent before any were moved across the antimeridian."""
    features, place = read_features(path, options.layers), options.place
    written, degrees = features.extent(), options.cartography and in_degrees(features.crs)
    if degrees and written[2] - written[0] > longitudes.TURN / 2:
        longitudes.unwrap(features.shapes)
    if plane:
        shapes = features.shapes + (_other_turns(features, plane) if degrees else [])
        features.shapes, broken = reproject_shapes(shapes, features.crs, plane)
        if broken and plane.within is None:
            features.skipped.append(f"{broken} parts of shapes beyond the projection's reach")
        if not features.shapes:
            raise InputError(f"{path}: none of it lies on the ground that it is to cover. Check its CRS.")
        return replace(features, crs=None), features.extent()
    if place.base and features.crs not in (None, place.base[0]):
        crs, box = place.base
        shapes, _ = reproject_shapes(features.shapes, features.crs, crs_plane(crs, _grown(box, _NEIGHBOURHOOD)))
        if shapes:
            features = replace(features, shapes=shapes, crs=crs)
            written, degrees = features.extent(), in_degrees(crs)
    if degrees and place.framed and written[2] - written[0] > longitudes.TURN / 2:
        features.shapes = longitudes.gather(features.shapes)
    return features, written


def _other_turns(features: Features, plane: MapPlane) -> list[GeoShape]:
    """Copies a turn to the east or west, where the ground's own longitudes run past 180 degrees."""
    x0, y0, x1, y1 = features.extent()
    copies = []
    for turns in (-1, 1) if plane.within else ():
        corners = np.array([(x0, y0), (x1, y1)])
        here, there = (plane.project(np.add(corners, (each * longitudes.TURN, 0)), features.crs) for each in (0, turns))
        apart = np.isfinite([here, there]).all() and not np.allclose(here, there, atol=1.0)
        if apart and plane.cut((*there.min(axis=0), *there.max(axis=0))):
            copies += longitudes.turned(features.shapes, turns)
    return copies


def _with_area(box: Box) -> Box:
    """A lone point gets one unit around it."""
    low, high = np.array(box[:2]), np.array(box[2:])
    if (high - low).max() <= 1e-12 * max(abs(high).max(), 1e-9):
        margin = max(0.5, 1e-9 * abs(high).max())
        low, high = low - margin, high + margin
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])


def _longer_side(box: Box) -> float:
    return max(box[2] - box[0], box[3] - box[1])


def _grown(box: Box, reach: float) -> Box:
    return box[0] - reach, box[1] - reach, box[2] + reach, box[3] + reach


def _padded(box: Box, symbols: list[Symbol]) -> Box:
    """The map's own rectangle, which scene files and cameras measure from: its extent and its symbols' nominal size."""
    pixel, distinct = _longer_side(box) / NOMINAL_PIXELS, set(symbols)
    reach = max((each.nominal / 2 for each in distinct if each.stroke and each.kind != "Point"), default=0.0)
    if any(each.kind == "Point" for each in distinct) or min(box[2] - box[0], box[3] - box[1]) < pixel:
        reach = max(reach, MARKER_RADII["large"])
    return _grown(box, reach * pixel)
