"""Several sources as few pyramids: sheets that share a lattice of pixels are joined before anything is resampled."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import groupby

import numpy as np

from viewer.core import extents
from viewer.core.grid import Grid
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.core.settings import Settings
from viewer.core.stack import Layer, Stack, stack_imagery
from viewer.formats.gis.source import RasterSource, Source, as_pyramid, open_sources, tiled

_SPARSEST = 16
"""Sheets are tiled into one file of the cache if it would have at most this many times their pixels."""
_LARGEST_MOSAIC = 1 << 32
"""In pixels. Enlarging a coarse source to more than this would take a quarter of an hour."""


def open_colours(source: str, settings: Settings, blocks: BlockCache) -> Pyramid:
    """One source as a picture, whatever it holds. A bundle's rasters are stacked."""
    with ExitStack() as undo:
        pyramids = join_sheets(open_sources([source], False, settings, blocks), blocks, undo)
        whole = stack_imagery([Layer(each) for each in pyramids])
        undo.pop_all()
        return whole


def join_sheets(sources: Sequence[Source], blocks: BlockCache, undo: ExitStack) -> list[Pyramid]:
    """A pyramid for each run of sources on one lattice, so that filters reach across their joins. `undo` closes all."""
    runs: list[list[Source]] = []
    for source in sources:
        undo.callback(source.close)
        if runs and are_sheets(runs[-1][0], source):
            runs[-1].append(source)
        else:
            runs.append([source])
    return [_joined(run, blocks, undo) for run in runs]


def as_mosaic(sources: Sequence[Source], blocks: BlockCache, undo: ExitStack) -> list[Pyramid]:
    """One pyramid, tiled into the cache at the finest one's pixels. Sources that make no mosaic are left to stack."""
    rasters = [source for source in sources if isinstance(source, RasterSource) and source.grid.placed]
    if len(rasters) < max(len(sources), 2) or _swells([raster.grid for raster in rasters]):
        return join_sheets(sources, blocks, undo)
    undo.callback((mosaic := tiled(rasters, blocks)).close)
    return [mosaic]


def are_sheets(one: Source, other: Source) -> bool:
    """On one lattice, at different places. A second picture of the same ground is a layer of its own."""
    return one.of_heights == other.of_heights and extents.offset_in(other.grid, one.grid) not in (None, (0, 0))


def _joined(sheets: list[Source], blocks: BlockCache, undo: ExitStack) -> Pyramid:
    layers = []
    for untiled, run in groupby(sheets, lambda sheet: isinstance(sheet, RasterSource) and not sheet.streams):
        members = list(run)
        rasters = [sheet for sheet in members if isinstance(sheet, RasterSource)]
        together = untiled and len(members) > 1 and _is_dense([sheet.grid for sheet in members])
        for pyramid in [tiled(rasters, blocks)] if together else (as_pyramid(sheet, blocks) for sheet in members):
            undo.callback(pyramid.close)
            layers.append(Layer(pyramid))
    return layers[0].pyramid if len(layers) == 1 else Stack(layers, _lattice_over([sheet.grid for sheet in sheets]))


def _lattice_over(grids: list[Grid]) -> Grid:
    first = replace(grids[0], crs=next((grid.crs for grid in grids if grid.crs), None))
    outlines = extents.gathered([grid.outline() for grid in grids], first.period)
    return extents.within_limit(first, np.concatenate(outlines))


def _swells(grids: list[Grid]) -> bool:
    sides = np.array([extents.pixel_metres(grid, grids[0]) for grid in grids])
    counts = np.array([grid.width * grid.height for grid in grids], float)
    return bool(counts @ (sides / sides.min()) ** 2 > max(_LARGEST_MOSAIC, _SPARSEST * counts.sum()))


def _is_dense(grids: list[Grid]) -> bool:
    whole = _lattice_over(grids)
    return whole.width * whole.height <= _SPARSEST * sum(grid.width * grid.height for grid in grids)
