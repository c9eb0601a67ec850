"""What the inspector says of a point on the ground: each layer's own value, and the footprint in the imagery."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.footprint import Fact, footprint, mipmap_facts
from viewer.core.grid import apply
from viewer.core.insets import Inset
from viewer.core.pyramid import Pyramid
from viewer.core.stack import Stack
from viewer.core.view import SurfacePoint
from viewer.formats.gis.probe import NO_DATA
from viewer.geometry.terrain.drape import Drape
from viewer.geometry.terrain.terrain import Terrain
from viewer.gpu.frame import Frame
from viewer.scene.inspection import texture_facts
from viewer.scene.landscape.imagery_layers import BareGround, layer_name
from viewer.textures.texture import Texture
from viewer.textures.vector.map_texture import MapTexture
from viewer.textures.virtual.tints import HypsometricTints

_MOST_LAYERS = 4
_SLOPE_PIXELS = 4.0


def ground_facts(
    terrain: Terrain, imagery: Pyramid, drapes: Iterable[tuple[Drape, Texture, str]], frame: Frame, point: Array
) -> Iterator[Fact]:
    """Nothing for a point on what stands on the ground. `drapes` are those that show, with their names."""
    view = frame.view
    world, pixel = terrain.world, (1.0 if view.orthographic else math.dist(point, view.eye)) / view.focal
    above: Callable[[Array], float] = partial(terrain.altimeter.height_above, exaggeration=terrain.exaggeration)
    if above(point) > _SLOPE_PIXELS * pixel:
        return
    steps = np.column_stack([world.from_pixels[:2, :2].T, (0, 0)])
    reach = _SLOPE_PIXELS * pixel / world.pixel
    steps[:, 2] = [(above(point - step) - above(point + step)) / (2 * reach) for step in steps * reach]
    place, crs = apply(np.linalg.inv(world.from_crs), point[:2]), world.grid.crs
    texels = footprint(view, point, steps)[1]
    for source in _layers_at(imagery, place, crs)[:_MOST_LAYERS]:
        yield layer_name(source.name), partial(_value, source, place, crs, texels)
    dem = terrain.field.dem if terrain.field and terrain.field.dem.grid.placed == world.grid.placed else None
    if dem and (files := [each for each in _layers_at(dem, place, crs) if each.probes]):
        yield "In the DEM", lambda: _first_value(_value(each, place, crs, texels) for each in files)
    yield from mipmap_facts(view, point, steps)
    for drape, texture, name in drapes:
        uv, *beside = drape.uv_of(point[:2] + np.array([(0, 0), *steps[:, :2] * reach]))
        if ((uv >= 0) & (uv <= 1)).all() and np.linalg.det(beside - uv):
            du, dv = np.linalg.solve(beside - uv, steps * reach)
            yield from texture_facts(texture, view, SurfacePoint(point, frame.up, uv, du, dv), name)
            if isinstance(inner := texture.innermost, MapTexture) and (feature := inner.status(frame, point)):
                yield "Feature", feature


def _first_value(readings: Iterable[str]) -> str:
    """Where one file has a void, the next shows through."""
    last = ""
    for words in filter(None, readings):
        if (last := words) != NO_DATA:
            break
    return last


def _layers_at(pyramid: Pyramid, place: Array, crs: Any) -> list[Pyramid]:
    """Those that show and reach there, the topmost first."""
    if isinstance(pyramid, HypsometricTints | BareGround):
        return []
    if isinstance(pyramid, Inset):
        return [found for each in pyramid.parts for found in _layers_at(each, place, crs)]
    if not isinstance(pyramid, Stack):
        return [pyramid]
    column, row = np.nan_to_num(pyramid.grid.pixels(place, crs), nan=-9).astype(int).tolist()
    return [found for each in pyramid.pyramids_at(column, row) for found in _layers_at(each, place, crs)]


def _value(source: Pyramid, place: Array, crs: Any, texels: float) -> str:
    """A server's tiles have only colours. They are read at about the level in view, so that few more are fetched."""
    if source.probes:
        return _first_value(probe(place, crs) for probe in source.probes[::-1])
    level = min(int(math.log2(max(texels, 1))), source.level_within(1)) * source.remote
    column, row = source.grid.pixels(place, crs).tolist()
    if not (0 <= column < source.grid.width and 0 <= row < source.grid.height):
        return ""
    texel = source.read(level, int(column) >> level, int(row) >> level, 1, 1)[0, 0]
    return "R {}  G {}  B {}  A {}".format(*texel.tolist()) + f"  (level {level})" * bool(level)
