import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from rasterio import CRS

from tests.formats.gis.rasters import hills, opened, picture, texels, write
from tests.oracles import shrink
from viewer.core import kernels, mipmaps
from viewer.core.grid import Grid, World, affine, apply
from viewer.core.pyramid import BlockCache


@pytest.mark.parametrize("clear", [False, True])
def test_halving_is_the_mean_in_linear_light(clear):
    pixels = np.random.default_rng(0).integers(0, 256, (700, 300, 4), np.uint8)
    pixels[200 * clear :, :, 3] = 255
    assert np.abs(mipmaps.halve_colours(pixels).astype(int) - shrink(pixels, 2)).max() <= 1


def test_what_is_clear_leaves_no_fringe():
    pixels = np.zeros((3, 3, 4), np.uint8)
    pixels[0, 0] = (200, 100, 50, 255)
    assert mipmaps.halve_colours(pixels)[0, 0].tolist() == [200, 100, 50, 64]
    assert mipmaps.halve_heights(np.array([[np.nan, 4], [8, np.nan]], np.float32)).tolist() == [[6]]


def test_sampling_keeps_planes_and_does_not_ring():
    xs, ys = np.random.default_rng(0).uniform(2, 8, (2, 200))
    plane = np.add.outer(3 * np.arange(10), np.arange(10)).astype(np.float32)
    assert np.allclose(kernels.sample(plane, xs, ys), 3 * (ys - 0.5) + xs - 0.5, atol=1e-4)
    assert (kernels.sample(np.full((10, 10), 420.1, np.float32), xs, ys) == np.float32(420.1)).all()
    cliff = kernels.sample((plane > 18).astype(np.float32), xs, ys)
    assert cliff.min() == 0 and cliff.max() == 1


def test_sampling_beside_a_hole():
    field = np.array([[5, 5, np.nan, np.nan]] * 2, np.float32)
    found = kernels.sample(field, np.array([0.5, 1.9, 3.0, np.nan]), np.ones(4))
    assert np.allclose(found, [5, 5, np.nan, np.nan], equal_nan=True)


def test_a_window_repeats_the_edges(tmp_path):
    pixels = picture(600, 300)
    padded = np.pad(pixels, ((400, 400), (400, 400), (0, 0)), "edge")
    with opened(write(tmp_path / "a.tif", pixels)) as pyramid:
        for x, y in ((-4, -4), (250, 200), (590, 290), (-300, 500)):
            assert np.array_equal(pyramid.read(0, x, y, 136, 136)[..., :3], padded[y + 400 :, x + 400 :][:136, :136])


def test_odd_overviews_of_another_writer_stay_in_place(tmp_path):
    ramp = np.tile(np.arange(1025, dtype=np.float32) + 0.5, (515, 1))
    path = write(tmp_path / "a.tif", ramp, "COG", blocksize=128, overview_resampling="average")
    for level in (1, 2, 3):
        row = texels(path, level=level, heights=True)[5, 2:-3]
        assert np.abs(row / 2**level - np.arange(2.5, len(row) + 2)).max() < 0.1


def test_levels_past_the_stored_ones(tmp_path):
    with opened(write(tmp_path / "a.tif", hills(512, 512))) as pyramid:
        assert pyramid.whole(9)[0, 0] == pytest.approx(hills(512, 512).mean(), abs=0.01)


def test_the_cache_drops_the_least_recently_used():
    cache, made = BlockCache(300), []
    for key in "abcadab":
        cache.get(key, lambda key=key: made.append(key) or np.zeros(100, np.uint8))
    assert made == list("abcdb") and cache.bytes == 300


def test_threads_share_one_read_and_a_failure_is_not_kept():
    cache, made, began, go = BlockCache(), [], threading.Event(), threading.Event()

    def make():
        made.append(began.set())
        go.wait()
        return np.zeros(1)

    with pytest.raises(ZeroDivisionError):
        cache.get("a", lambda: 1 / 0)
    with ThreadPoolExecutor(4) as pool:
        reads = [pool.submit(cache.get, "a", make) for _ in range(4)]
        began.wait()
        go.set()
    assert len(made) == 1 and len({id(read.result()) for read in reads}) == 1


def test_a_geographic_world_is_in_metres():
    world = World(Grid(100, 100, affine(0.01, 0, 9.5, 0, -0.01, 60.5), CRS.from_epsg(4326)))
    # A degree at 60 degrees north on WGS 84 is 55,800 m by 111,412 m.
    assert np.allclose(apply(world.from_pixels, (100, 0)), (55800 / 2, 111412 / 2), atol=1)


def test_longitudes_from_0_to_360():
    grid = Grid(360, 180, affine(1, 0, 0, 0, -1, 90), CRS.from_epsg(4326))
    assert np.allclose(grid.pixels(np.array([(-1113194.9, 0.0)]), CRS.from_epsg(3857)), (350, 90), atol=1e-4)
