"""Every raster and archive in the shared data, against what GDAL and the pmtiles library read."""

import io
import json

import numpy as np
import pytest
import rasterio
from PIL import Image
from pmtiles.reader import MemorySource, Reader

from tests.formats.gis.rasters import by_gdal, decibels, opened, texels
from viewer.core.errors import InputError
from viewer.core.grid import MERCATOR_REACH, apply
from viewer.formats.gis.metadata import describe
from viewer.scene.settings import default_settings

BYTES = """formats/autzen.jpg formats/rgb_deflate.tif formats/cogeo.tif formats/world.rgb.tif formats/hro_alpha.tif
formats/cog_rgb_mask.tif formats/umbra_mount_yasur.tif sf/landsat7.tif tiles/one_tile.mbtiles"""
DEEP = "zion/rgb.vrt zion/landsat_b2.tif"
HEIGHTS = """zion/srtm.tif sf/sf-elevation.tif sf/elev.tif buildings/dtm.tif buildings/dsm.tif formats/linz_dem.tif
formats/N00E010.hgt formats/srtm_colorado.asc"""


def read_in_place(path, **settings):
    with opened(path, **settings) as pyramid, rasterio.open(path) as dataset:
        assert pyramid.size(0) == (dataset.width, dataset.height)
        assert np.allclose(pyramid.grid.matrix[:2].ravel(), dataset.transform[:6], rtol=0, atol=1e-4 * min(dataset.res))
        assert not dataset.crs or pyramid.grid.crs == dataset.crs
        return pyramid.whole(0)


@pytest.mark.parametrize("name", BYTES.split())
def test_bytes_are_the_files_own(data, name):
    rgba = read_in_place(data / "gis" / name, terrain_nodata="file" if name == "sf/landsat7.tif" else "auto")
    pixels, valid = by_gdal(data / "gis" / name)
    assert np.array_equal(rgba[..., 3] > 0, valid)
    assert decibels(rgba[valid][::3, :3], pixels[valid][::3, :3]) > (36 if valid.size > 1 << 22 else 99)


@pytest.mark.parametrize("name", DEEP.split())
def test_deep_values_are_stretched_over_the_range(data, name):
    rgba, (pixels, valid) = read_in_place(data / "gis" / name), by_gdal(data / "gis" / name)
    assert np.array_equal(rgba[..., 3] > 0, valid)
    for band in range(pixels.shape[2]):
        shown = rgba[valid, band]
        assert np.corrcoef(shown, pixels[valid, band])[0, 1] > 0.95
        assert 75 < shown.mean() < 170 and shown.std() > 30 and np.mean((shown == 0) | (shown == 255)) < 0.05


@pytest.mark.parametrize("name", HEIGHTS.split())
def test_heights_are_recognised_and_exact(data, name):
    metres, (values, valid) = read_in_place(data / "gis" / name), by_gdal(data / "gis" / name)
    assert np.array_equal(metres, np.where(valid, values[..., 0], np.nan), equal_nan=True)


def test_san_franciscos_sea_has_no_holes(data):
    assert texels(data / "gis/sf/landsat7.tif")[..., 3].all()


def test_zions_band_files_make_the_picture_of_its_vrt(data):
    assert np.array_equal(texels(*sorted(data.glob("gis/zion/landsat_*"))), texels(data / "gis/zion/rgb.vrt"))


def test_a_picture_in_floats_keeps_its_tones(data):
    path = data / "gis/formats/naip_float32.tif"
    assert np.array_equal(read_in_place(path)[..., :3], np.rint(by_gdal(path)[0] * 255))


def test_a_palette_keeps_its_colours(data):
    with rasterio.open(data / "gis/zion/nlcd.tif") as dataset:
        colours = np.array(list(dataset.colormap(1).values()))[dataset.read(1)]
    assert np.array_equal(read_in_place(data / "gis/zion/nlcd.tif"), colours)


def test_sixteen_bits_with_an_alpha_of_255(data):
    path = data / "gis/formats/RGBA.uint16.tif"
    assert np.array_equal(read_in_place(path)[..., 3], by_gdal(path)[0][..., 3])


def test_an_empty_file_says_so(data, caplog):
    assert not read_in_place(data / "gis/formats/inverted_lat.tif")[..., 3].any()
    assert "nothing to see" in caplog.text


def test_a_sparse_bigtiff_streams(data):
    path = data / "gis/formats/sparse_bigtiff.tif"
    with opened(path) as pyramid, rasterio.open(path) as dataset:
        truth = dataset.read(window=((0, 600), (0, 600))).transpose(1, 2, 0)
        assert np.array_equal(pyramid.read(0, 0, 0, 600, 600), truth) and dataset.overviews(1) == [2, 4, 10, 20, 40]
        assert pyramid.size(0) == (20480, 20480) and pyramid.whole(8).shape == (80, 80, 4)


def test_the_antimeridian(data):
    path = data / "gis/formats/cog_dateline.tif"
    west, _, east, _ = describe(str(path), default_settings())["degrees"]
    assert 177 < west < 180 and -180 < east < -178
    with opened(path) as pyramid:
        places = pyramid.grid.pixels(np.array([(179.9, 51.7), (-179.9, 51.7)]), rasterio.CRS.from_epsg(4326))
    assert 130 < places[1, 0] - places[0, 0] < 145


def test_packed_heights(data):
    with pytest.raises(InputError, match="BASE,INTERVAL"):
        texels(data / "gis/sf/elev-rgb.tif", heights=True)
    for level in (0, 2):
        metres = texels(data / "gis/sf/elev-rgb.tif", terrain_packing="-100,0.001", level=level)
        assert np.abs(metres - texels(data / "gis/sf/elev.tif", level=level)).max() < 0.002


def test_a_lone_terrarium_tile_lies_in_the_grand_canyon(data):
    path = data / "gis/tiles/terrarium_11_385_803.png"
    red, green, blue = np.asarray(Image.open(path).convert("RGB"), float).transpose(2, 0, 1)
    assert np.allclose(texels(path, heights=True), red * 256 + green + blue / 256 - 32768)
    assert np.allclose(describe(str(path), default_settings())["degrees"], (-112.32, 36.03, -112.15, 36.17), atol=0.01)


def test_pmtiles(data):
    path = data / "gis/tiles/usgs-mt-whitney-8-15-webp-512.pmtiles"
    side = 2 * MERCATOR_REACH / 2**15
    with opened(path) as pyramid:
        east, north = apply(pyramid.grid.matrix, np.divide(pyramid.size(0), 2))
        x, y = int((east + MERCATOR_REACH) / side), int((MERCATOR_REACH - north) / side)
        corner = pyramid.grid.pixels(np.array([x * side - MERCATOR_REACH, MERCATOR_REACH - y * side]))
        ours = pyramid.read(0, *np.rint(corner).astype(int).tolist(), 512, 512)
    tile = Reader(MemorySource(path.read_bytes())).get(15, x, y)
    assert np.array_equal(ours, Image.open(io.BytesIO(tile)).convert("RGBA"))


def test_every_file_is_described_in_strict_json(data):
    paths = [path for path in (data / "gis").glob("*/*") if path.suffix not in (".wld", ".geojson")]
    facts = {
        path.name: json.loads(json.dumps(describe(str(path), default_settings()), allow_nan=False)) for path in paths
    }
    assert facts["srtm.tif"]["shown_as"] == "elevation" and facts["srtm.tif"]["crs"] == "EPSG:4326"
    assert facts["RGBA.uint16.tif"]["shown_bands"] == [3, 2, 1]
    assert facts["cogeo.tif"]["streams"] and not facts["autzen.jpg"]["streams"]
    assert facts["usgs-mt-whitney-8-15-webp-512.pmtiles"]["zooms"] == [8, 15]
