"""A generated valley among mountains, with a town. Coordinates are metres."""

from __future__ import annotations

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from viewer.core import cache
from viewer.core.errors import InputError
from viewer.core.resources import ASSETS
from viewer.demos.valley import array_file, plan

if TYPE_CHECKING:
    from viewer.core.pyramid import BlockCache, Pyramid
    from viewer.demos.valley.generator import Generator

IMAGERY = "demo:terrain"
"""The source that names the imagery, which is painted as it is read."""
AIRPORT_ORIGIN = (plan.PLAIN[0], plan.PLAIN[1], plan.FLOOR)
"""The bottom-left corner of a level plain of 4400 x 2900 m. It stays level for 200 m more on every side."""
CAMERAS: dict[str, dict[str, Any]] = {
    "valley": {"eye": (10250.0, 6150.0, 880.0), "look_at": (11450.0, 9100.0, 660.0), "fov": 45.0},
    "town": {"eye": (10150.0, 7250.0, 600.0), "look_at": (10600.0, 8050.0, 470.0), "fov": 45.0},
    "lake": {"eye": (13500.0, 7550.0, 1050.0), "look_at": (11200.0, 9500.0, 600.0), "fov": 45.0},
    "peaks": {"eye": (9300.0, 10300.0, 2300.0), "look_at": (11800.0, 16000.0, 1800.0), "fov": 45.0},
    "plain": {"eye": (2900.0, 5600.0, 1300.0), "look_at": (7000.0, 7600.0, 500.0), "fov": 45.0},
    "overview": {"eye": (12500.0, 2200.0, 4200.0), "look_at": (10800.0, 10000.0, 700.0), "fov": 45.0},
}
"""The first is the one to open with."""

COARSE_IMAGERY, COARSE_ELEVATION = ASSETS / "world" / "coarse_imagery.tif", ASSETS / "world" / "coarse_heights.tif"
"""For the window to show until the valley is made. tools/valley_preview.py writes them."""

_VERSION = 6

T = TypeVar("T")


class DemoFiles(NamedTuple):
    imagery: str
    elevation: Path
    buildings: Path


def files() -> DemoFiles:
    """The sources, which are made in the cache on first use."""
    generator = functools.cache(_generator)
    _arrays(generator)
    elevation = _entry(".tif", lambda path: generator().write_elevation(path), _checked_raster)
    buildings = _entry(".geojson", lambda path: generator().write_buildings(path), _checked_json)
    return DemoFiles(IMAGERY, elevation, buildings)


def is_made() -> bool:
    return all(cache.copies(cache.key(IMAGERY, _VERSION), suffix) for suffix in (".arrays", ".tif", ".geojson"))


def open_imagery(blocks: BlockCache) -> Pyramid:
    from viewer.demos.valley.imagery import PaintedPyramid

    return PaintedPyramid(IMAGERY, _arrays(_generator), blocks)


def _generator() -> Generator:
    from viewer.demos.valley.generator import Generator

    return Generator()


def _arrays(generator: Callable[[], Generator]) -> dict[str, Any]:
    return _entry(".arrays", lambda path: generator().write_imagery(path), array_file.read)


def _entry(suffix: str, build: Callable[[Path], None], load: Callable[[Path], T]) -> T:
    return cache.cached(cache.key(IMAGERY, _VERSION), suffix, build, load)


def _checked_raster(path: Path) -> Path:
    from viewer.formats.gis.raster import open_raster

    open_raster(path)[1].close()
    return path


def _checked_json(path: Path) -> Path:
    try:
        json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path}: a damaged entry in the cache. Run `texelscope cache --clear`.") from error
    return path
