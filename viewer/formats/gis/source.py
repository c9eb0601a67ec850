"""One source of imagery or heights: opened and interpreted first, and made a pyramid when that is wanted."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from viewer.core import cache
from viewer.core.errors import InputError, warn
from viewer.core.grid import Grid
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis import bands
from viewer.formats.gis.archives import open_archive
from viewer.formats.gis.bands import Colours, Heights
from viewer.formats.gis.cog import CogPyramid
from viewer.formats.gis.gdal import Datasets
from viewer.formats.gis.raster import Raster, fingerprint, open_raster, open_rasters
from viewer.formats.gis.web_tiles import WebPyramid

_CACHE_VERSION = 1
_SMALL_SIDE = 1024


@dataclass(frozen=True, eq=False)
class RasterSource:
    """A raster and how its values are read. Nothing has been tiled yet."""

    raster: Raster
    datasets: Datasets
    interpretation: Colours | Heights

    @property
    def name(self) -> str:
        return self.raster.name

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    @property
    def of_heights(self) -> bool:
        return isinstance(self.interpretation, Heights)

    @property
    def streams(self) -> bool:
        """Whether it is read as it is, with no copy in the cache."""
        # Overviews of packed heights were averaged colour by colour, which scrambles them.
        packed = isinstance(self.interpretation, Heights) and self.interpretation.packing and not self.raster.address
        return self.raster.is_streamable and not packed

    def close(self) -> None:
        self.datasets.close()


Source = RasterSource | Pyramid
"""Web tiles are a pyramid from the start. Both have `name`, `grid`, `of_heights` and `close`."""


def open_sources(names: Sequence[str], of_heights: bool | None, settings: Settings, blocks: BlockCache) -> list[Source]:
    """In the order given. With `of_heights` None, the content of each decides. Sheets of a kind share one stretch."""
    if of_heights is None:
        of_heights = wants_heights(settings)
    with ExitStack() as undo:
        found: dict[int, Source] = {}
        for index, name in enumerate(names):
            if archive := open_archive(name, settings, bool(of_heights)):
                undo.callback(archive.close)
                found[index] = WebPyramid(archive, bool(of_heights), blocks, settings)
        places = [index for index in range(len(names)) if index not in found]
        opened = open_rasters([names[index] for index in places], settings["tiles.allow_remote"], undo)
        heights = [bands.looks_like_heights(*one) if of_heights is None else of_heights for one in opened]
        colours = iter(
            bands.choose_colours([one for one, dem in zip(opened, heights, strict=True) if not dem], settings)
        )
        for index, one, dem in zip(places, opened, heights, strict=True):
            found[index] = RasterSource(*one, bands.choose_heights(*one, settings) if dem else next(colours))
        undo.pop_all()
    return [found[index] for index in sorted(found)]


def as_pyramid(source: Source, blocks: BlockCache) -> Pyramid:
    """Streamed as it is, or tiled into the cache first. Closing the pyramid closes the source."""
    if isinstance(source, Pyramid):
        return source
    if not source.streams:
        return tiled([source], blocks)
    raster = source.raster
    if max(raster.grid.width, raster.grid.height) <= _SMALL_SIDE and not raster.address:
        _warn_if_empty(raster, source.datasets)
    source.datasets.keep_handles()
    return CogPyramid(raster, source.datasets, source.interpretation, blocks)


def tiled(sources: Sequence[RasterSource], blocks: BlockCache) -> Pyramid:
    """One raster, or a mosaic of several, from the cache. The sources are closed."""
    from viewer.formats.gis.tiler.build import build_for_viewing
    from viewer.formats.gis.tiler.mosaic import Mosaic

    for source in sources:
        source.close()
    rasters, interpretations = [each.raster for each in sources], [each.interpretation for each in sources]
    mosaic = Mosaic.of(rasters, interpretations)

    def load(path: Path) -> Pyramid:
        raster, datasets = open_raster(path)
        as_written = Heights(unit=1.0) if sources[0].of_heights else Colours((0, 1, 2))
        pyramid = CogPyramid(raster, datasets, as_written, blocks, mosaic.grid)
        pyramid.name = sources[0].name
        try:
            if not raster.own_format or (raster.grid.width, raster.grid.height) != pyramid.size(0):
                raise InputError(f"{path}: a stale entry in the cache. Run `texelscope cache --clear`.")
            pyramid.whole(len(raster.overviews))
        except InputError:
            pyramid.close()
            raise
        return pyramid

    name = cache.key(_CACHE_VERSION, interpretations, *(part for raster in rasters for part in fingerprint(raster)))
    return cache.cached(name, ".tif", lambda path: build_for_viewing(mosaic, path), load)


def wants_heights(settings: Settings) -> bool | None:
    """What the user says that a source holds, if they do."""
    if settings["terrain.content"] == "auto" and settings["terrain.packing"] == "auto":
        return None
    return bool(settings["terrain.content"] != "imagery")


def _warn_if_empty(raster: Raster, datasets: Datasets) -> None:
    size, shown = (raster.grid.width, raster.grid.height), bands.colour_bands(raster)
    if not datasets.use(lambda dataset: raster.read(dataset, shown, (0, 0, *size), size))[..., -1].any():
        warn(f"{raster.name}: every pixel is nodata, so there is nothing to see.")
