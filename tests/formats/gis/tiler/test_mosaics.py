"""Mosaics that wrap round the Earth, and those that swell."""

import numpy as np
import pytest
import rasterio
from rasterio import Affine, warp

from tests.formats.gis.rasters import UTM, by_gdal, hills, picture, write
from viewer.core.errors import InputError
from viewer.formats.gis.tiler import planning
from viewer.formats.gis.tiler.build import tile


def degrees(path, pixels, west, north=10, pixel=0.1):
    return write(path, pixels, transform=Affine(pixel, 0, west, 0, -pixel, north), crs="EPSG:4326")


@pytest.mark.parametrize("wests", [(175, -180), (355, 0), (250, -105)])
def test_sheets_join_across_the_antimeridian_and_greenwich(tmp_path, wests):
    whole = picture(100, 40)
    paths = [degrees(tmp_path / f"{n}.tif", whole[:, 50 * n :][:, :50], west) for n, west in enumerate(wests)]
    assert np.array_equal(by_gdal(tile(paths, tmp_path / "out.tif").path)[0], whole)


def test_a_sheet_across_the_seam_of_a_world_map_shows_at_both_ends(tmp_path):
    world, sheet = picture(360, 180), picture(20, 10, seed=1)
    paths = [degrees(tmp_path / "a.tif", world, -180, 90, 1), degrees(tmp_path / "b.tif", sheet, 170, 10, 1)]
    world[80:90, 350:], world[80:90, :10] = sheet[:, :10], sheet[:, 10:]
    assert np.array_equal(by_gdal(tile(paths, tmp_path / "out.tif").path)[0], world)


@pytest.mark.parametrize(("crs", "x", "y", "north"), [("EPSG:32660", 833000, 0, 1), ("EPSG:3413", 0, 0, 89)])
def test_a_projected_sheet_on_the_antimeridian_or_a_pole_joins_one_in_degrees(tmp_path, crs, x, y, north):
    """It holds its own easting, in kilometres."""
    eastings = np.tile(np.arange(-75.0, 80, 10, np.float32), (16, 1))
    sheet = write(tmp_path / "b.tif", eastings, transform=Affine(10000, 0, x - 80000, 0, -10000, y + 80000), crs=crs)
    first = degrees(tmp_path / "a.tif", hills(4, 4), 177, north, 0.25)
    with rasterio.open(tile([first, sheet], tmp_path / "out.tif").path) as out:
        assert out.bounds.right - out.bounds.left < (361 if north > 80 else 5)
        xs = x + np.linspace(-60000, 60000, 8)
        longitudes, latitudes = warp.transform(crs, "EPSG:4326", xs, np.full(8, y + 30000))
        longitudes = (np.array(longitudes) - out.bounds.left) % 360 + out.bounds.left
        found = np.ravel(list(out.sample(zip(longitudes, latitudes, strict=True))))
    assert np.abs(found - (xs - x) / 1000).max() < 10


def test_a_mosaic_far_larger_than_its_sources_is_announced_before_any_work(tmp_path, caplog, monkeypatch):
    base = write(tmp_path / "base.tif", picture(64, 64), transform=UTM * Affine.scale(600))
    drone, far = write(tmp_path / "drone.tif", picture(64, 64)), UTM * Affine.translation(9000, 9000)
    tile([drone, drone], tmp_path / "out.tif")
    assert not caplog.text
    monkeypatch.setattr(planning, "MAX_TILES", 4)
    for paths in ([base, drone], [drone, write(tmp_path / "far.tif", picture(64, 64), transform=far)]):
        with pytest.raises(InputError, match="Tile it in parts"):
            tile(paths, tmp_path / "out.tif")
    assert "38,400 x 38,400" in caplog.text and "base.tif is enlarged" in caplog.text and "far apart" in caplog.text
