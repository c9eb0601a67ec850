"""What is empty in imagery, and what is a void in elevation."""

import numpy as np
import pytest

from tests.formats.gis.rasters import UTM, by_gdal, hills, picture, texels, write

Y, X = np.indices((256, 256))
COLLAR = Y < X * 0.4 - 10


def test_nodata_is_set_and_switched_off(tmp_path):
    path = write(tmp_path / "a.tif", np.uint8([[(0, 0, 0), (3, 9, 0), (255, 255, 255), (250, 255, 252)]]), nodata=0)

    def shown(**settings):
        return (texels(path, **settings)[0, :, 3] // 255).tolist()

    assert shown() == [0, 1, 1, 1] and shown(terrain_nodata="none") == [1, 1, 1, 1]
    assert shown(terrain_nodata_tolerance=9) == [0, 0, 1, 1] and shown(terrain_nodata=255) == [1, 1, 0, 1]
    assert shown(terrain_nodata=255, terrain_nodata_tolerance=5) == [1, 1, 0, 0]


def test_a_palettes_nodata_is_switched_off(tmp_path):
    path = write(tmp_path / "a.tif", np.uint8([[0, 1]]), palette={0: (9, 8, 7), 1: (1, 2, 3)}, nodata=0)
    assert texels(path)[0, 0, 3] == 0 and texels(path, terrain_nodata="none")[0, 0].tolist() == [9, 8, 7, 255]


@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_a_jpeg_collar_goes_and_shadows_stay(tmp_path, driver):
    pixels = np.maximum(picture(256, 256), 110)
    pixels[COLLAR], pixels[180:220, 40:90] = 0, 25
    path = write(tmp_path / "a.tif", pixels, driver, nodata=0, compress="JPEG")
    assert by_gdal(path)[1][COLLAR].sum() > 500
    shown = texels(path)[..., 3] > 0
    assert shown[COLLAR].sum() < 20 and shown[~COLLAR].mean() > 0.999
    assert np.array_equal(texels(path, defaults="0.1")[..., 3] > 0, by_gdal(path)[1])


def test_a_glint_in_a_jpeg_does_not_clear_the_bright_roof_around_it(tmp_path):
    pixels = np.minimum(picture(256, 256), 150)
    pixels[COLLAR], pixels[160:224, 32:96], pixels[192:200, 64:72] = 255, 215, 255
    shown = texels(write(tmp_path / "a.tif", pixels, nodata=255, compress="JPEG"))[..., 3] > 0
    assert shown[COLLAR].sum() < 20 and np.count_nonzero(~shown[160:224, 32:96]) <= 64


@pytest.mark.parametrize("collar", [COLLAR, np.zeros_like(COLLAR)])
def test_a_sea_clipped_to_nodata_is_drawn_but_a_collar_is_not(tmp_path, collar, caplog):
    pixels = np.maximum(picture(256, 256), 60)
    sea = (Y > 150) & (X < 140)
    pixels[sea] = np.random.default_rng(0).normal((X - Y + 100)[sea] / 10, 3).clip(0)[:, None]
    pixels[collar] = 0
    path = write(tmp_path / "a.tif", pixels, nodata=0)
    assert np.array_equal(texels(path)[..., 3] == 0, collar) and "terrain.nodata=file" in caplog.text
    assert np.array_equal(texels(path, defaults="0.1")[..., 3] > 0, by_gdal(path)[1])


def test_an_undeclared_fill_does_not_ruin_the_stretch(tmp_path):
    rgba = texels(write(tmp_path / "a.tif", np.where(COLLAR, -9999, X / 255).astype("float32")))
    assert np.array_equal(rgba[..., 3] == 0, COLLAR) and np.ptp(rgba[-1, :, 0]) == 255


@pytest.mark.parametrize("void", [-99999, -1e10, -999, 9999, 32767, 65535, 0])
def test_an_absurd_height_is_a_void(tmp_path, void, caplog):
    heights = np.where(COLLAR, void, hills(256, 256)).astype("float32")
    path = write(tmp_path / "a.tif", heights)
    assert np.array_equal(texels(path), np.where(COLLAR, np.nan, heights), equal_nan=True)
    assert len(caplog.records) == 1 and "height_nodata" in caplog.text
    assert np.array_equal(texels(path, terrain_height_nodata="none"), heights)


def test_a_spike_that_the_sample_misses_and_overviews_that_smear_a_void(tmp_path, caplog, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    heights = hills(800, 800)
    heights[0, 0] = -88888
    path = write(tmp_path / "a.tif", heights)
    for openings in (1, 2):  # The second is from the cache.
        assert np.isnan(texels(path)[0, 0]) and caplog.text.count("-88888") == openings
    heights[100:301, 100:301] = -99999
    assert np.nanmin(texels(write(tmp_path / "b.tif", heights, "COG", blocksize=256), level=1)) > 500


@pytest.mark.parametrize("heights", [hills(64, 64) * 60 - 50000, hills(64, 64) * 1000, (X[:64, :64] > 30) * 3000.0])
def test_mars_millimetres_and_cliffs_are_not_absurd(tmp_path, heights, caplog):
    assert np.allclose(texels(write(tmp_path / "a.tif", heights), heights=True), heights) and not caplog.records


def test_height_nodata_is_set_and_switched_off(tmp_path):
    path = write(tmp_path / "a.tif", np.int16([[0, 5, 7]]), nodata=0)
    for chosen, voids in (("auto", [1, 0, 0]), ("none", [0, 0, 0]), (5, [0, 1, 0])):
        assert np.isnan(texels(path, heights=True, terrain_height_nodata=chosen))[0].tolist() == voids


def test_one_sheet_of_many_with_a_void(tmp_path):
    sheets = [hills(40, 40) for _ in range(10)]
    sheets[7][3, 3] = -99999
    moved = (UTM * UTM.translation(40 * n, 0) for n in range(10))
    files = [write(tmp_path / f"{n}.tif", sheets[n], transform=place) for n, place in enumerate(moved)]
    assert np.argwhere(np.isnan(texels(*files))).tolist() == [[3, 283]]


@pytest.mark.parametrize("shade", [0, 255])
@pytest.mark.parametrize(("base", "interval"), [(-32768, 1 / 256), (-10000, 0.1)])
def test_a_packed_collar_is_a_void(tmp_path, base, interval, shade, caplog):
    count = np.rint((hills(256, 256).astype(float) - base) / interval).astype(int)
    pixels = np.dstack([count >> 16, count >> 8, count]).astype(np.uint8)
    pixels[COLLAR] = shade
    metres = texels(write(tmp_path / "a.tif", pixels), heights=True)
    assert np.allclose(metres, np.where(COLLAR, np.nan, hills(256, 256)), atol=interval, equal_nan=True)
    assert "voids" in caplog.text
