"""What the inspector says of a point on the ground: each layer's own value, and the footprint in the imagery."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.footprint import Fact, footprint, mipmap_facts
from viewer.core.grid import apply
from viewer.core.pyramid import Pyramid
from viewer.core.stack import Stack
from viewer.core.view import View
from viewer.geometry.terrain.terrain import Terrain
from viewer.textures.virtual.tints import HypsometricTints

_MOST_LAYERS = 4
_SLOPE_PIXELS = 4.0


def ground_facts(terrain: Terrain, imagery: Pyramid, view: View, point: Array) -> Iterator[Fact]:
    """None for a point on something that stands on the ground."""
    world, pixel = terrain.world, (1.0 if view.orthographic else math.dist(point, view.eye)) / view.focal
    above: Callable[[Array], float] = partial(terrain.altimeter.height_above, exaggeration=terrain.exaggeration)
    if above(point) > _SLOPE_PIXELS * pixel:
        return
    steps = np.column_stack([world.from_pixels[:2, :2].T, (0, 0)])
    reach = _SLOPE_PIXELS * pixel / world.pixel
    steps[:, 2] = [(above(point - step) - above(point + step)) / (2 * reach) for step in steps * reach]
    place, crs = apply(np.linalg.inv(world.from_crs), point[:2]), world.grid.crs
    texels = footprint(view, point, steps)[1]
    sources = _layers_at(imagery, place, crs)[:_MOST_LAYERS]
    if terrain.field and terrain.field.dem.grid.placed == world.grid.placed:
        sources += [each for each in _layers_at(terrain.field.dem, place, crs)[:1] if each.probes]
    for source in dict.fromkeys(sources):
        name = source.name if source.remote else re.split(r"[/\\]", source.name)[-1]
        yield name, partial(_value, source, place, crs, texels)
    yield from mipmap_facts(view, point, steps)


def _layers_at(pyramid: Pyramid, place: Array, crs: Any) -> list[Pyramid]:
    """Those that show and reach there, the topmost first."""
    if isinstance(pyramid, HypsometricTints):
        return _layers_at(pyramid.dem, place, crs)
    if not isinstance(pyramid, Stack):
        return [pyramid]
    column, row = np.nan_to_num(pyramid.grid.pixels(place, crs), nan=-9).astype(int).tolist()
    return [found for each in pyramid.pyramids_at(column, row) for found in _layers_at(each, place, crs)]


def _value(source: Pyramid, place: Array, crs: Any, texels: float) -> str:
    """A server's tiles have only colours. They are read at about the level in view, so that few more are fetched."""
    if source.probes:
        return next(filter(None, (probe(place, crs) for probe in source.probes[::-1])), "")
    level = min(int(math.log2(max(texels, 1))), source.level_within(1)) * source.remote
    column, row = source.grid.pixels(place, crs).tolist()
    if not (0 <= column < source.grid.width and 0 <= row < source.grid.height):
        return ""
    texel = source.read(level, int(column) >> level, int(row) >> level, 1, 1)[0, 0]
    words = f"{texel:.7g} m" if source.of_heights else "R {}  G {}  B {}  A {}".format(*texel.tolist())
    return words + f"  (level {level})" * bool(level)
