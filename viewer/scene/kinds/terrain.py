"""Rasters, web tiles, elevation and footprints, as streamed terrain."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.errors import InputError
from viewer.core.grid import apply
from viewer.formats.gis import metadata
from viewer.formats.gis.feature_files import holds_features
from viewer.formats.gis.http import is_address, redact_url
from viewer.render.drawable import Instance
from viewer.render.layers import Layer
from viewer.scene.camera import Camera, SourcePlane, Vector
from viewer.scene.landscape.drawable import Landscape
from viewer.scene.landscape.first_view import filling_camera
from viewer.scene.landscape.layer_views import layer_cameras
from viewer.scene.landscape.loading import open_landscape
from viewer.scene.scene import Request, Scene

_HAZE_METRES, _HAZE_DIAGONALS = 150_000.0, 24.0
"""The default haze is that of a clear day, or thinner where that would hide the view of the whole."""
_TILT_DEGREES, _LEVEL_TILT_DEGREES = 40.0, 70.0


def open_scene(request: Request) -> Scene:
    buildings = [name for name in request.sources if holds_features(name)]
    rasters = [name for name in request.sources if name not in buildings]
    if not rasters and not request.elevation:
        raise InputError(f"{buildings[0]}: buildings need ground to stand on. Add imagery, or --elevation.")
    first = (rasters or request.dems)[0]
    terrain = open_landscape(rasters, request.elevation, buildings, request.settings)
    return scene_of(terrain, redact_url(first) if is_address(first) else Path(first).name)


def scene_of(terrain: Landscape, name: str) -> Scene:
    """With the imagery's own coordinates for `--window`, and a first view that suits its relief."""
    world, bounds = terrain.world, terrain.bounds()
    box = world.grid.box()

    def to_world(x: float, y: float) -> Vector:
        east, north = apply(world.from_crs, (x, y)).tolist()
        return east, north, 0.0

    hills = Layer("terrain", "terrain", fades=False) if terrain.terrain.field else None
    scene = Scene(name, [Instance(terrain, layer=hills)], files=list(terrain.linked))
    scene.source_plane = SourcePlane(box, False, to_world) if world.grid.placed else SourcePlane.lying(box, y_down=True)
    if world.grid.placed:
        metre, diagonal = float(world.per_metre(bounds[:, 1].mean())), math.dist(*bounds)
        scene.defaults = {"haze": max(_HAZE_METRES * metre, _HAZE_DIAGONALS * diagonal)}
    has_relief = bool(np.ptp(bounds[:, 2]))
    if terrain.fills_frame and (has_relief or world.grid.placed):
        tilt = _TILT_DEGREES if has_relief else _LEVEL_TILT_DEGREES
        scene.cameras["opening"] = filling_camera(world, bounds, terrain.imagery.covered, tilt)
    if has_relief or scene.cameras:
        scene.cameras["overview"] = Camera.framing(bounds, tilt=_TILT_DEGREES) if has_relief else Camera.framing(bounds)
    if scene.cameras:
        scene.cameras |= layer_cameras(terrain, scene.cameras)
    return scene


def describe(request: Request) -> dict[str, Any]:
    return metadata.describe(request.sources[0], request.settings)
