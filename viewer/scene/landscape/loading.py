"""Opening rasters and footprints as a terrain layer."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from viewer.core.errors import InputError
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis.footprints import read_footprints
from viewer.formats.gis.http import patiently
from viewer.formats.gis.opening import open_pyramid
from viewer.scene.landscape.drawable import Landscape
from viewer.textures.virtual.tints import Tints

Source = str | Path


def open_terrain(
    sources: Sequence[Source],
    elevation: Source | Sequence[Source] | None,
    buildings: Source | Sequence[Source] | None,
    settings: Settings,
) -> Landscape:
    """Several sources, or several DEMs, make a mosaic. Heights with no imagery are shown as shaded relief."""
    images, dems = _names(sources), _names(elevation)
    if not images and not dems:
        raise InputError("terrain needs imagery or elevation. Name a raster.")
    footprints = [read_footprints(Path(name)) for name in _names(buildings)]
    cache = BlockCache(settings["tiles.ram_mb"] << 20)
    with ExitStack() as undo:

        def opened(names: list[str], of_heights: bool | None) -> Pyramid:
            pyramid = open_pyramid(names, of_heights, settings, cache)
            undo.callback(pyramid.close)
            return pyramid

        dem = opened(dems, True) if dems else None
        imagery = opened(images, False if dem else None) if images and images != dems else None
        if imagery and imagery.of_heights:
            imagery, dem = None, imagery
        layer = Landscape(imagery or patiently(lambda: Tints(dem)), dem, footprints, settings)  # type: ignore[arg-type]
        undo.pop_all()
        return layer


def _names(given: Source | Sequence[Source] | None) -> list[str]:
    return [str(each) for each in ([given] if isinstance(given, str | Path) else given or ())]
