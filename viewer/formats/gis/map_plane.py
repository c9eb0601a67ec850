"""Reprojecting lines from a file's CRS into another plane, where straight edges become curves."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.drawing import Box
from viewer.core.errors import InputError
from viewer.core.grid import as_crs, reproject
from viewer.formats.gis.geo_shapes import MAX_COORDINATE, GeoShape

TOLERANCE = 1e-6
"""How far a reprojected edge may stray from its true curve, as a share of the longer side of what is drawn."""
MAX_HALVINGS = 10
"""Of one edge. An edge across a tear in the projection never becomes straight."""
MAX_POSITIONS = 20_000_000
"""Edges are no longer halved once there are this many positions."""


@dataclass(frozen=True)
class MapPlane:
    """Where a map is to be drawn.

    `project` takes n x 2 positions and the file's CRS (None if unknown) and gives n x 2 positions with y up,
    not finite where there is no such place. `name` stands for that function in the cache: the same name must
    mean the same function. The drawing is cut to `within`, and its styles are sized for what is left.
    """

    name: str
    project: Callable[[Array, str | None], Array]
    within: Box | None = None

    def cut(self, box: Box) -> Box | None:
        """The part of a rectangle that is kept."""
        x0, y0, x1, y1 = self.within or box
        kept = max(box[0], x0), max(box[1], y0), min(box[2], x1), min(box[3], y1)
        return kept if kept[0] <= kept[2] and kept[1] <= kept[3] else None


def crs_plane(crs: str, within: Box | None = None) -> MapPlane:
    """The coordinates of another CRS."""

    def project(points: Array, own: str | None) -> Array:
        try:
            return reproject(points, own and as_crs(own), as_crs(crs))
        except ValueError as error:
            raise InputError(f"{str(own)[:60]} or {crs[:60]} is not a known CRS. Give both a known one.") from error

    return MapPlane(crs, project, within)


def reproject_shapes(shapes: list[GeoShape], crs: str | None, plane: MapPlane) -> tuple[list[GeoShape], int]:
    """The shapes that reach the plane's rectangle, and how many parts lost positions that have no place there."""
    parts = [
        np.vstack([part, part[:1]]) if shape.kind == "Polygon" and (part[0] != part[-1]).any() else part
        for shape in shapes
        for part in shape.parts
    ]
    images = iter(_reproject_parts(parts, [shape.kind != "Point" for shape in shapes for _ in shape.parts], crs, plane))
    moved, broken = [], 0
    for shape in shapes:
        pieces: list[Array] = []
        for _, image in zip(shape.parts, images, strict=False):
            placed = (abs(image) <= MAX_COORDINATE).all(axis=1)
            if placed.all():
                pieces.append(image)
            else:
                broken += 1
                gaps = np.cumsum(~placed)[placed] * (shape.kind == "LineString")
                pieces += np.split(image[placed], np.flatnonzero(np.diff(gaps)) + 1)
        if kept := [each for each in pieces if len(each) and plane.cut((*each.min(axis=0), *each.max(axis=0)))]:
            moved.append(replace(shape, parts=kept))
    return moved, broken


def _reproject_parts(parts: list[Array], joined: list[bool], crs: str | None, plane: MapPlane) -> list[Array]:
    """Each n x 2 part in the plane, with positions added along the edges of those that are `joined`."""

    def project(points: Array) -> Array:
        image = np.asarray(plane.project(points.copy(), crs), np.float64)
        return np.where(np.isfinite(image).all(axis=1, keepdims=True), image, np.nan)

    points = np.concatenate(parts)
    image = project(points)
    owner = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    placed = image[~np.isnan(image[:, 0])]
    box = plane.cut((*placed.min(axis=0), *placed.max(axis=0))) if len(placed) else None
    tolerance = TOLERANCE * max(box[2] - box[0], box[3] - box[1]) if box else np.inf
    edges = np.flatnonzero((owner[:-1] == owner[1:]) & np.array(joined)[owner[:-1]])
    for _ in range(MAX_HALVINGS):
        if not len(edges) or len(points) > MAX_POSITIONS:
            break
        middle = (points[edges] + points[edges + 1]) / 2
        start, true, end = image[edges], project(middle), image[edges + 1]
        bent = np.hypot(*(true - (start + end) / 2).T) > tolerance
        if plane.within:
            reach = np.hypot(*(end - start).T)[:, None]
            bent &= ((true + reach >= plane.within[:2]) & (true - reach <= plane.within[2:])).all(axis=1)
        # An edge that leaves the projection's domain is followed as far as it goes.
        bent |= np.isnan(start[:, 0]) != np.isnan(end[:, 0])
        edges = edges[bent]
        points, image = np.insert(points, edges + 1, middle[bent], 0), np.insert(image, edges + 1, true[bent], 0)
        owner = np.insert(owner, edges + 1, owner[edges])
        edges = ((edges + np.arange(len(edges)))[:, None] + (0, 1)).ravel()
    return np.split(image, np.flatnonzero(np.diff(owner)) + 1)
