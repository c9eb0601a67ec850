"""Opening layers of imagery, DEMs and footprints as a landscape."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from itertools import groupby
from pathlib import Path
from typing import cast

from viewer.core import extents
from viewer.core.errors import InputError, warn
from viewer.core.insets import stack_heights
from viewer.core.progress import progress
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.core.stack import stack_imagery
from viewer.formats.gis.footprints import read_footprints
from viewer.formats.gis.http import with_retries
from viewer.formats.gis.opening import are_sheets, as_mosaic, join_sheets, open_colours
from viewer.formats.gis.source import Source, open_sources, wants_heights
from viewer.scene.landscape.drawable import Landscape
from viewer.scene.landscape.imagery_layers import Raster
from viewer.scene.opening import demos
from viewer.scene.scene import LayerRequest
from viewer.textures.virtual.tints import HypsometricTints

Name = str | Path

_DEMO = "demo:terrain"


def open_landscape(
    sources: Sequence[Name | LayerRequest],
    elevation: Name | Sequence[Name | LayerRequest] | None,
    buildings: Name | Sequence[Name] | None,
    settings: Settings,
) -> Landscape:
    """Later imagery lies over earlier, and the finest DEM wins. Heights with no imagery are shown as shaded relief."""
    images, dems = _requests(sources), _requests(elevation)
    if not images and not dems:
        raise InputError("terrain needs imagery or elevation. Name a raster.")
    names = [buildings] if isinstance(buildings, str | Path) else buildings or ()
    footprints = [read_footprints(Path(name), settings["vector.layer"]) for name in names]
    count = sum(len(request.names) for request in (*images, *dems))
    with ExitStack() as undo, progress(f"Opening {count:,} sources") if count > 1 else nullcontext():
        opener = _Opener(settings, undo)
        heights = [source for request in dems for source in opener.sources(request, True)]
        layers, strays = opener.imagery([] if images == dems else images, heights)
        pyramids = (join_sheets if heights else opener.join)([*heights, *strays], opener.cache, undo)
        if all(layer.draped for layer in layers):
            dem = stack_heights(pyramids, None)
            layers = [Raster(with_retries(lambda: HypsometricTints(dem, settings))), *layers]
            landscape = Landscape(_stacked(layers, settings), dem, footprints, settings, layers)
        else:
            imagery = _stacked(layers, settings)
            under = stack_heights(pyramids, imagery.grid) if pyramids else None
            landscape = Landscape(imagery, under, footprints, settings, layers)
        undo.pop_all()
        return landscape


def open_image(source: str, settings: Settings) -> Pyramid:
    """One raster or set of web tiles as colours, for a virtual texture on any geometry."""
    cache = BlockCache(settings["tiles.ram_mb"] << 20)
    if source == _DEMO:
        return cast(Pyramid, demos().valley_imagery(cache))
    return open_colours(source, settings, cache)


def _requests(given: Name | Sequence[Name | LayerRequest] | None) -> list[LayerRequest]:
    """Plain names that follow each other are opened together, so that sheets share a stretch."""
    listed = [given] if isinstance(given, str | Path) else given or ()
    each = (one if isinstance(one, LayerRequest) else LayerRequest((str(one),)) for one in listed)
    requests: list[LayerRequest] = []
    for plain, group in groupby(each, lambda request: request.settings is None):
        run = list(group)
        requests += [LayerRequest(tuple(name for request in run for name in request.names))] if plain else run
    return requests


class _Opener:
    """Everything that it opens shares one cache of blocks, and `undo` closes it."""

    def __init__(self, settings: Settings, undo: ExitStack) -> None:
        self.cache, self._settings, self._undo = BlockCache(settings["tiles.ram_mb"] << 20), settings, undo
        self.join = join_sheets if settings["terrain.stack"] else as_mosaic

    def sources(self, request: LayerRequest, of_heights: bool | None) -> list[Source]:
        found: list[Source] = []
        for demo, names in groupby(request.names, _DEMO.__eq__):
            if demo:
                opened = [cast(Source, demos().valley_imagery(self.cache))]
            else:
                opened = open_sources(list(names), of_heights, request.settings or self._settings, self.cache)
            for source in opened:
                self._undo.callback(source.close)
            found += opened
        return found

    def imagery(self, requests: list[LayerRequest], dems: list[Source]) -> tuple[list[Raster], list[Source]]:
        """The layers, and the DEMs that were found among them. A layer with settings of its own is always imagery."""
        told = bool(dems) and wants_heights(self._settings) is not None
        opened = [self.sources(each, False if told or each.settings else None) for each in requests]
        strays = [source for sources in opened for source in sources if source.of_heights]
        ground = (sources for request, sources in zip(requests, opened, strict=True) if not request.draped)
        others = any(not source.of_heights for sources in ground for source in sources)
        if strays and dems and not others and not _continue(strays, dems):
            warn(
                f"{strays[0].name}: it may hold heights, but is drawn as imagery. For heights, put --elevation before "
                "it; otherwise add --set terrain.content=imagery."
            )
            for source in strays:
                source.close()
            opened, strays = [self.sources(each, False) for each in requests], []
        elif strays and (dems or others):
            more = f", with {len(strays) - 1} more" if len(strays) > 1 else ""
            warn(
                f"{strays[0].name}: it holds heights, so it is used as elevation{more}. Put --elevation before each "
                "DEM to say so, or add --set terrain.content=imagery to draw it."
            )
        layers = [
            Raster(pyramid, request.opacity, request.visible, request.draped, request.name)
            for request, sources in zip(requests, opened, strict=True)
            for pyramid in self.join([each for each in sources if not each.of_heights], self.cache, self._undo)
        ]
        return layers, strays


def _continue(strays: list[Source], dems: list[Source]) -> bool:
    """Whether they are further sheets of a DEM, as the shell makes of `--elevation dem_*.tif`."""
    return any(are_sheets(dems[-1], each) for each in strays)


def _stacked(layers: list[Raster], settings: Settings) -> Pyramid:
    for layer in layers:
        if layer.draped and not layer.pyramid.grid.placed:
            raise InputError(f"{layer.pyramid.name}: nothing says where it lies. Give its [[drape]] points or corners.")
    imagery = stack_imagery(layers, final=not settings["layers"])
    for layer in layers:
        if layer.draped and not len(extents.boxes_in(layer.pyramid.grid, imagery.grid)):
            raise InputError(f"{layer.pyramid.name}: it lies wholly outside the terrain. Check its CRS with `info`.")
    return imagery
