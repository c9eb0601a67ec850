"""Opening rasters and footprints as a landscape."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import cast

from viewer.core.errors import InputError
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis.footprints import read_footprints
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.opening import open_pyramid
from viewer.scene.landscape.drawable import Landscape
from viewer.scene.opening import demos
from viewer.textures.virtual.tints import HypsometricTints

Source = str | Path


def open_landscape(
    sources: Sequence[Source],
    elevation: Source | Sequence[Source] | None,
    buildings: Source | Sequence[Source] | None,
    settings: Settings,
) -> Landscape:
    """Several sources, or several DEMs, make a mosaic. Heights with no imagery are shown as shaded relief."""
    images, dems = _names(sources), _names(elevation)
    if not images and not dems:
        raise InputError("terrain needs imagery or elevation. Name a raster.")
    footprints = [read_footprints(Path(name), settings["vector.layer"]) for name in _names(buildings)]
    cache = BlockCache(settings["tiles.ram_mb"] << 20)
    with ExitStack() as undo:

        def opened(names: list[str], of_heights: bool | None) -> Pyramid:
            pyramid = _open(names, of_heights, settings, cache)
            undo.callback(pyramid.close)
            return pyramid

        dem = opened(dems, True) if dems else None
        imagery = opened(images, False if dem else None) if images and images != dems else None
        if imagery and imagery.of_heights:
            imagery, dem = None, imagery
        landscape = Landscape(imagery or with_retries(lambda: HypsometricTints(dem)), dem, footprints, settings)  # type: ignore[arg-type]
        undo.pop_all()
        return landscape


def _open(sources: list[str], of_heights: bool | None, settings: Settings, cache: BlockCache) -> Pyramid:
    if sources == ["demo:terrain"]:
        return cast(Pyramid, demos().valley_imagery(cache))
    return open_pyramid(sources, of_heights, settings, cache)


def _names(given: Source | Sequence[Source] | None) -> list[str]:
    return [str(each) for each in ([given] if isinstance(given, str | Path) else given or ())]


def open_image(source: str, settings: Settings) -> Pyramid:
    """One raster or set of web tiles as colours, for a virtual texture on any geometry."""
    return _open([source], False, settings, BlockCache(settings["tiles.ram_mb"] << 20))
