"""Random layers in random CRSs, anywhere on Earth, against GDAL's warp of each."""

import os
from itertools import product

import numpy as np
import pytest

from tests.core.earth import Held, by_gdal, clear_of_edges, crossed_by_edges, pattern, random_grid, random_place
from viewer.core.grid import Grid, World, affine, as_crs
from viewer.core.insets import stack_heights
from viewer.core.pyramid import BlockCache
from viewer.core.stack import Layer, stack_imagery
from viewer.geometry.terrain.heights import HeightField

PLACES = ("anywhere", "antimeridian", "pole")
SEEDS = range(int(os.environ.get("TEXELSCOPE_SEEDS", 3)))
WAVELENGTH = 300_000
SHARP_CORNER = ("pole", 6)
"""A projected layer over a map in degrees, where its corner is a needle."""


def nested_grids(chance, where):
    longitude, latitude = random_place(chance, where)
    return [random_grid(chance, longitude, latitude, across) for across in (240_000, 110_000, 50_000)]


def top_down(sources, grid, over_poles=True):
    """The truth, and which source each texel shows; -1 for none."""
    truth, labels = None, np.full((grid.height, grid.width), -1)
    for index, source in enumerate(sources):
        own = by_gdal(source, grid, over_poles)
        known = np.isfinite(own[..., 0])
        truth, labels = own if truth is None else np.where(known[..., None], own, truth), np.where(known, index, labels)
    return truth, labels


@pytest.mark.parametrize(("where", "seed"), sorted({*product(PLACES, SEEDS), SHARP_CORNER}))
def test_imagery(where, seed):
    chance, cache, sources = np.random.default_rng([seed, PLACES.index(where)]), BlockCache(), []
    for index, grid in enumerate(nested_grids(chance, where)):
        colours = np.roll(pattern(grid, WAVELENGTH), index, axis=2) * 80 + 100 + 25 * index
        sources.append(
            Held(np.dstack([colours.round(), np.full(colours.shape[:2], 255)]).astype(np.uint8), grid, cache)
        )
    stack = stack_imagery([Layer(source) for source in sources])

    # A whole coarse level, and a window of the finest on the top layer's corner.
    coarse = min(stack.level_within(300), (min(stack.size(0)) // 96).bit_length())
    x, y = stack.boxes[0, :2].astype(int).tolist()
    x, y = max(min(x - 30, stack.grid.width - 150), 0), max(min(y - 30, stack.grid.height - 150), 0)
    fine = (x, y, min(150, stack.grid.width), min(150, stack.grid.height))
    for level, window in ((coarse, (0, 0, stack.grid.width >> coarse, stack.grid.height >> coarse)), (0, fine)):
        texels = stack.read(level, *window)
        truth, labels = top_down(sources, grid := stack.grid.part(*window, 2**level))
        # We blend a texel that an edge crosses, and GDAL goes by its centre, which a thin corner may miss.
        crossed = crossed_by_edges(sources, grid)
        crossed |= ~clear_of_edges(crossed, 1)
        sure = clear_of_edges(labels, 1) & ~crossed
        assert (texels[1:-1, 1:-1][(sure & (labels < 0))[1:-1, 1:-1], 3] == 0).all()
        errors = np.abs(texels - truth)[1:-1, 1:-1][(sure & (labels >= 0))[1:-1, 1:-1]]
        assert errors.size and np.percentile(errors, 99) <= 2 and errors.max() <= 6
    assert 2 in labels


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("where", PLACES)
def test_heights_under_imagery(where, seed):
    """As the terrain reads them: a DEM of the whole Earth, alone or with two finer ones, in any order."""
    chance, cache = np.random.default_rng([seed, PLACES.index(where), 1]), BlockCache()
    ground, *finer = nested_grids(chance, where)
    earth = Grid(360, 180, affine(1, 0, chance.choice([-180, 0, -0.5]), 0, -1, 90), as_crs(4326))
    dems = [
        Held((pattern(grid, 20 * WAVELENGTH).sum(axis=2) * 1000 + 3000 + 60 * index).astype(np.float32), grid, cache)
        for index, grid in enumerate([earth, *finer][: 3 if seed % 2 else 1])
    ]
    dem = stack_heights([dems[index] for index in chance.permutation(len(dems))], ground)
    field = HeightField(dem, World(ground), 1024)
    pixels = np.indices((ground.height, ground.width))[::-1].transpose(1, 2, 0) + 0.5
    heights = field.at(pixels) / field.scale(pixels)

    # A map in degrees ends at the pole, and a lone DEM's last row is simply repeated there.
    truth, labels = top_down(dems, ground, over_poles=len(dems) > 1 or not ground.geographic)
    errors = np.abs(heights - truth[..., 0])
    # The finest is exact. The others bend to meet it, by no more than they differ from it. The Earth's DEM changes by
    # up to 200 m a pixel, and at its last row our cubic strays from GDAL's straight line by 7% of that.
    assert errors[clear_of_edges(labels, 2) & (labels == len(dems) - 1)].max() < (3 if seed % 2 else 14)
    assert errors.max() < 14 + 60 * (len(dems) - 1)
