import numpy as np
import pytest

from tests.core.earth import Held
from viewer.core.grid import Grid, World, affine, as_crs
from viewer.core.pyramid import BlockCache
from viewer.geometry.terrain.heights import TILE_CELLS, HeightField


def rough_field(pixel):
    """Its DEM is a grid of posts, as SRTM is, so that the tiles' edges run through the centres of its pixels."""
    west, north, crs, side = 400_123.7, 5_200_456.1, as_crs(32632), 4 * pixel
    heights = np.random.default_rng(1).uniform(0, 100, (257, 257)).astype(np.float32)
    dem = Held(heights, Grid(257, 257, affine(side, 0, west - side / 2, 0, -side, north + side / 2), crs), BlockCache())
    return HeightField(dem, World(Grid(1024, 1024, affine(pixel, 0, west, 0, -pixel, north), crs)), 1024)


@pytest.mark.parametrize("pixel", [0.3, 0.7, 7.5])
def test_a_height_is_the_same_in_every_tile_that_has_it(pixel):
    field = rough_field(pixel)
    tiles = {place: field.tile(0, *place).heights for place in np.ndindex(6, 6)}
    samples = np.indices((TILE_CELLS + 1,) * 2)[::-1].transpose(1, 2, 0)
    for x, y in np.ndindex(5, 5):
        assert np.abs(tiles[x, y][:, -1] - tiles[x + 1, y][:, 0]).max() < 1e-3
        assert np.abs(tiles[x, y][-1] - tiles[x, y + 1][0]).max() < 1e-3
        pixels = (samples + TILE_CELLS * np.array([x, y])) * field.cell
        assert np.abs(tiles[x, y] - field.at(pixels)).max() < 1e-3


def test_a_tile_does_not_depend_on_which_were_made_before():
    first, second = rough_field(0.3), rough_field(0.3)
    keys = [(level, x, y) for level in (0, 1) for x, y in np.ndindex(3, 3)]
    backwards = {key: second.tile(*key) for key in reversed(keys)}
    for key in keys:
        for name in ("heights", "fitted", "slopes", "spans"):
            assert np.array_equal(getattr(first.tile(*key), name), getattr(backwards[key], name))
