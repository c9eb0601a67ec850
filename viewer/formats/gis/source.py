"""One source of imagery or heights: opened and interpreted first, and made a pyramid when that is wanted."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from viewer.core import cache
from viewer.core.errors import InputError, warn
from viewer.core.false_colour import Legend
from viewer.core.grid import Grid, World
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.formats.gis.bands import Colours, Heights, absurd_heights, colour_bands, warn_of_void
from viewer.formats.gis.cog import CogPyramid
from viewer.formats.gis.colours import choose_colours
from viewer.formats.gis.gathering import open_rasters
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.heights import choose_heights, looks_like_heights
from viewer.formats.gis.probe import values_at
from viewer.formats.gis.raster import Opened, Raster, fingerprint, open_raster
from viewer.formats.gis.sampling import FEW_SHEETS, spread
from viewer.formats.gis.web_tiles import WebPyramid, holds_tiles, open_archive

_CACHE_VERSION = 3
_SMALL_SIDE = 1024


@dataclass(frozen=True, eq=False)
class RasterSource:
    """A raster and how its values are read. Nothing has been tiled yet."""

    raster: Raster
    datasets: Handles
    interpretation: Colours | Heights
    legend: Legend | None = None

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
        # Averaging scrambles the digits of packed heights, and smears voids that the file did not declare.
        heights = self.interpretation
        spoilt = isinstance(heights, Heights) and (heights.packing or heights.stray_voids) and not self.datasets.remote
        return self.raster.is_streamable and not spoilt

    def close(self) -> None:
        self.datasets.close()


Source = RasterSource | Pyramid
"""Web tiles are a pyramid from the start. Both have `name`, `grid`, `of_heights` and `close`."""


def open_sources(names: Sequence[str], of_heights: bool | None, settings: Settings, blocks: BlockCache) -> list[Source]:
    """In the order given. With `of_heights` None, the content of each decides.

    A bundle gives a source for each raster in it, and the band files of a scene give one between them.
    """
    variable = settings["terrain.height_variable" if of_heights else "terrain.variable"]
    if of_heights is None:
        of_heights = wants_heights(settings)
        variable = variable or settings["terrain.height_variable"]
    with ExitStack() as undo:
        found: list[Opened | Pyramid] = []
        for of_tiles, run in itertools.groupby(names, holds_tiles):
            if not of_tiles:
                access = (variable, settings["tiles.headers"], bool(of_heights))
                found += open_rasters(list(run), settings["tiles.allow_remote"], undo, *access)
                continue
            for name in run:
                archive = open_archive(name, settings, bool(of_heights))
                undo.callback(archive.close)
                found.append(WebPyramid(archive, bool(of_heights), blocks, settings))
        interpreted: dict[Raster, RasterSource] = {}
        for sheets in _kinds([one for one in found if isinstance(one, tuple)], settings["terrain.stack"]):
            interpreted |= zip((raster for raster, _ in sheets), _interpret(sheets, of_heights, settings), strict=True)
        undo.pop_all()
    return [interpreted[one[0]] if isinstance(one, tuple) else one for one in found]


def _kinds(opened: list[Opened], stacked: bool) -> list[list[Opened]]:
    """Sheets of one product have the same bands and about the same pixels, and lie beside each other.

    In a mosaic, the bands alone count.
    """
    kinds: dict[object, list[list[Opened]]] = {}
    for one in opened:
        raster = one[0]
        palette = raster.palette is not None and raster.palette.tobytes()
        bands = tuple((band.unit, band.scale, band.offset) for band in raster.bands)
        alike = kinds.setdefault((raster.dtype, raster.bits, raster.roles, raster.white_is_zero, palette, bands), [])
        kind = next((sheets for sheets in alike if not stacked or _could_adjoin(sheets[0][0].grid, raster.grid)), None)
        if kind:
            kind.append(one)
        else:
            alike.append([one])
    return [sheets for alike in kinds.values() for sheets in alike]


def _could_adjoin(first: Grid, second: Grid) -> bool:
    same_ground = first.box() == second.box()
    return not same_ground and 0.4 < World(first).pixel / World(second).pixel < 2.5


def _interpret(sheets: list[Opened], of_heights: bool | None, settings: Settings) -> list[RasterSource]:
    if of_heights is None:
        if sheets[0][0].is_series and len(shown := colour_bands(sheets[0][0], settings["terrain.bands"])) == 1:
            sheets = [(replace(raster, main=shown[0]), datasets) for raster, datasets in sheets]
        votes = [looks_like_heights(*one) for one in spread(sheets, FEW_SHEETS)]
        if len(sheets) == 2 and votes[0] != votes[1] and _overlap(sheets[0][0].grid, sheets[1][0].grid):
            return [_interpret([one], vote, settings)[0] for one, vote in zip(sheets, votes, strict=True)]
        of_heights = 2 * sum(votes) >= len(votes) and settings["terrain.ramp"] != "classes"
    if of_heights:
        chosen = choose_heights(sheets, settings)
        return [RasterSource(raster, one[1], heights) for one, (raster, heights) in zip(sheets, chosen, strict=True)]
    coloured = zip(sheets, choose_colours(sheets, settings), strict=True)
    return [RasterSource(raster, one[1], colours, legend) for one, (raster, colours, legend) in coloured]


def _overlap(first: Grid, second: Grid) -> bool:
    """Whether the middle of either lies on the other."""
    middles = ((a.pixels(b.outline().mean(axis=0), b.crs), a) for a, b in ((first, second), (second, first)))
    return any(0 < x < grid.width and 0 < y < grid.height for (x, y), grid in middles)


def as_pyramid(source: Source, blocks: BlockCache) -> Pyramid:
    """Streamed as it is, or tiled into the cache first. Closing the pyramid closes the source."""
    if isinstance(source, Pyramid):
        return source
    if not source.streams:
        return tiled([source], blocks)
    raster = source.raster
    if max(raster.grid.width, raster.grid.height) <= _SMALL_SIDE and not raster.address:
        _warn_if_empty(raster, source.datasets)
    pyramid = CogPyramid(raster, source.datasets, source.interpretation, blocks)
    pyramid.legend, pyramid.probes = source.legend, (partial(values_at, raster, source.datasets),)
    return pyramid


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
        raster = replace(raster, downward=False)  # It keeps the source's CRS, but holds heights.
        as_written = Heights(unit=1.0, fills=()) if sources[0].of_heights else Colours((0, 1, 2))
        pyramid = CogPyramid(raster, datasets, as_written, blocks, mosaic.grid)
        pyramid.name, pyramid.legend = sources[0].name, sources[0].legend
        try:
            if not raster.own_format or (raster.grid.width, raster.grid.height) != pyramid.size(0):
                raise InputError(f"{path}: a stale entry in the cache. Run `texelscope cache --clear`.")
            pyramid.whole(len(raster.overviews))
        except InputError:
            pyramid.close()
            raise
        return pyramid

    name = cache.key(_CACHE_VERSION, interpretations, *(part for raster in rasters for part in fingerprint(raster)))
    pyramid = cache.cached(name, ".tif", lambda path: build_for_viewing(mosaic, path), load)
    _recall_voids(name, rasters)
    pyramid.probes = tuple(
        partial(values_at, each.raster, each.datasets) for each in sources if not each.raster.address
    )
    return pyramid


def _recall_voids(name: str, rasters: list[Raster]) -> None:
    """Absurd heights that were met in tiling are noted beside the entry, so that every opening warns of them."""
    met = [(place, absurd_heights[raster]) for place, raster in enumerate(rasters) if raster in absurd_heights]
    if met or (cache.folder() / f"{name}.json").is_file():
        with suppress(InputError, OSError, ValueError):  # Only a warning is lost.
            noted = cache.cached(name, ".json", lambda path: path.write_text(json.dumps(met)), Path.read_text)
            for place, metres in json.loads(noted):
                warn_of_void(rasters[place], metres)


def wants_heights(settings: Settings) -> bool | None:
    """What the user says that a source holds, if they do."""
    if settings["terrain.content"] == "auto" and settings["terrain.packing"] == "auto":
        return None
    return bool(settings["terrain.content"] != "imagery")


def _warn_if_empty(raster: Raster, datasets: Handles) -> None:
    if raster.nodata is None and not raster.masked and raster.empty_alpha is None and "float" not in raster.dtype:
        return
    size, shown = (raster.grid.width, raster.grid.height), colour_bands(raster)
    if not datasets.use(lambda dataset: raster.read(dataset, shown, (0, 0, *size), size))[..., -1].any():
        warn(f"{raster.name}: every pixel is nodata, so there is nothing to see.")
