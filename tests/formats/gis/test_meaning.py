"""Bands, classes, ramps and units are read as their makers meant."""

import itertools
from contextlib import ExitStack

import numpy as np
import pytest
import rasterio

from tests.formats.gis.rasters import UTM, hills, opened, picture, texels, write
from tests.formats.gis.server import Server
from viewer.core.errors import InputError
from viewer.core.false_colour import class_colours
from viewer.formats.gis.gathering import open_rasters
from viewer.formats.gis.metadata import describe
from viewer.formats.gis.tiler.build import tile
from viewer.scene.settings import default_settings
from viewer.textures.virtual.tints import HypsometricTints

NOISE = np.random.default_rng(1).normal(1500, 400, (64, 64))
STRIPES = np.repeat(np.arange(4), 16)[None].repeat(64, 0)
EAST = np.indices((64, 64))[1]
DELTA = np.where(EAST < 30, 0, (EAST - 24) / 3 + (NOISE - 1500) / 200).clip(0)


def described(path, **settings):
    return describe(str(path), default_settings().changed({f"terrain.{key}": each for key, each in settings.items()}))


@pytest.mark.parametrize(
    ("file", "names", "shown"),
    [
        ("a", "blue,green,red,nir", [3, 2, 1]),
        ("a", "Coastal,Blue band,Green,Red edge,Band 5 - Red (665 nm)", [5, 3, 2]),
        ("a", "B02,B03,B04,B08", [3, 2, 1]),
        ("a", "SR_B1,SR_B2,SR_B3,SR_B4,SR_B5,SR_B6,SR_B7", [4, 3, 2]),
        ("a", "B1,B2,B3,B4,B5,B7", [3, 2, 1]),
        ("LE07_x", "B1,B2,B3,B4", [3, 2, 1]),
        ("a", "Band 1,Band 2,Band 3,Band 4", [1, 2, 3]),
        ("sentinel_rgb", "Band 1,Band 2,Band 3,Band 4", [1, 2, 3]),
        ("landsat7_rgb", "Band_1,Band_2,Band_3,Band_4", [1, 2, 3]),
        ("a", "nir,red,green", [1, 2, 3]),
    ],
)
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_bands_by_name(tmp_path, file, names, shown, dtype):
    names = names.split(",")
    path = write(tmp_path / f"{file}.tif", picture(8, 8, len(names)).astype(dtype), stated={"descriptions": names})
    assert described(path)["shown_bands"] == shown


def test_bands_are_chosen_by_name_and_tile_keeps_the_names(tmp_path):
    stated = {"descriptions": ["B02", "B03", "B04", "B08"]}
    path = write(tmp_path / "a.tif", picture(8, 8, 4).astype("uint16"), stated=stated)
    assert described(path, bands="nir,B4,green")["shown_bands"] == [4, 3, 2]
    with pytest.raises(InputError, match=r"no band called swir\. Give one of: B02"):
        described(path, bands="swir")
    assert described(tile(path, tmp_path / "out.tif").path)["shown_bands"] == [3, 2, 1]


def test_bands_by_wavelength(tmp_path):
    path = write(tmp_path / "a.img", picture(8, 8, 6).astype("int16"), "ENVI")
    with path.with_suffix(".hdr").open("a") as header:
        header.write("wavelength units = Micrometers\nwavelength = {0.41, 0.475, 0.55, 0.6, 0.66, 0.72}\n")
    assert described(path)["shown_bands"] == [5, 3, 2]


@pytest.mark.parametrize(
    ("file", "values", "stated", "shown_as"),
    [
        ("a", NOISE.astype("int16"), {}, "imagery"),
        ("a", NOISE.astype("float32"), {}, "imagery"),
        ("a", hills(64, 64).astype("int16"), {}, "elevation"),
        ("a", (NOISE / 400).astype("float32"), {}, "elevation"),  # rough, as a lidar's trees are, but not steep
        ("a", NOISE.astype("int16"), {"descriptions": ["Elevation"]}, "elevation"),
        ("a", hills(64, 64), {"descriptions": ["surface reflectance"]}, "imagery"),
        ("a", hills(64, 64) / 4, {"units": ["K"]}, "imagery"),
        ("dem_slope", hills(64, 64) / 40, {}, "imagery"),
        ("wind_river", hills(64, 64), {}, "elevation"),
        ("a", (STRIPES + 1).astype("int16"), {}, "imagery"),
        ("a", DELTA.astype("int16"), {}, "elevation"),
        ("a", (EAST // 9).astype("int16"), {}, "elevation"),  # a marsh, in whole metres
        ("a", hills(64, 64), {"units": ["m MSL"]}, "elevation"),
        ("a", hills(64, 64), {"units": ["masl"]}, "elevation"),
        ("a", hills(64, 64), {"units": ["m s-1"]}, "imagery"),
        ("a", hills(64, 64), {"units": ["mm"]}, "imagery"),
        ("wc2.1_tmax_07", (hills(64, 64) / 4).astype("int16"), {}, "imagery"),
    ],
)
def test_heights_are_told_from_other_numbers(tmp_path, file, values, stated, shown_as):
    assert described(write(tmp_path / f"{file}.tif", values, stated=stated))["shown_as"] == shown_as


def test_infrared_tagged_as_alpha_hides_only_the_collar(tmp_path, caplog):
    pixels = np.dstack([picture(64, 64), (NOISE / 16).astype("uint8")])
    pixels[:8] = 0
    rgba = texels(write(tmp_path / "a.tif", pixels))
    assert np.array_equal(rgba[8:, :, :3], pixels[8:, :, :3]) and (rgba[8:, :, 3] == 255).all()
    assert not rgba[:8, :, 3].any() and "infrared" in caplog.text
    for settings in ({"terrain_alpha": "file"}, {"defaults": "0.1"}):
        assert np.array_equal(texels(tmp_path / "a.tif", **settings)[..., 3], pixels[..., 3])
    assert (texels(tmp_path / "a.tif", terrain_alpha="none")[..., 3] == 255).all()


@pytest.mark.parametrize("alpha", [np.full((64, 64), 128), np.indices((64, 64)).sum(0) * 2, NOISE.clip(0, 1500) * 0.17])
def test_true_alpha_is_kept(tmp_path, alpha):
    pixels = np.dstack([picture(64, 64), alpha.astype("uint8")])
    assert np.array_equal(texels(write(tmp_path / "a.tif", pixels))[..., 3], pixels[..., 3])


@pytest.mark.parametrize(("dtype", "white"), [("uint8", 255), ("uint16", 60000)])
def test_min_is_white(tmp_path, dtype, white):
    path = write(tmp_path / "a.tif", (STRIPES // 2 * white).astype(dtype), photometric="MINISWHITE")
    for source in (path, tile(path, tmp_path / "out.tif").path):
        assert texels(source, heights=False)[0, [0, -1], 0].tolist() == [255, 0]


@pytest.mark.parametrize(
    ("options", "factor"),
    [
        ({"crs": "EPSG:32612+5715"}, -1),
        ({"crs": "EPSG:32612+6360"}, 1200 / 3937),
        ({"stated": {"units": ["cm"]}}, 0.01),
        ({"stated": {"units": ["feet (NAVD88)"]}}, 0.3048),
        ({"crs": "EPSG:2992", "stated": {"units": ["Meters"]}}, 1),
    ],
)
@pytest.mark.parametrize("driver", ["GTiff", "COG"])
def test_the_vertical_axis(tmp_path, options, factor, driver):
    assert np.allclose(texels(write(tmp_path / "a.tif", hills(20, 20), driver, **options)), hills(20, 20) * factor)


@pytest.mark.parametrize("codes", [np.uint8([1, 2, 3, 4]), np.uint8([11, 41, 82, 95]), np.int16([0, 1, 2, 3])])
def test_classes_get_distinct_colours(tmp_path, codes):
    with opened(write(tmp_path / "a.tif", codes[STRIPES])) as pyramid:
        colours = pyramid.whole(0)[0, ::16, :3]
        assert [label for _, label in pyramid.legend.labels] == list(map(str, codes))
        assert np.array_equal(pyramid.legend.colours, colours)
    assert all(np.abs(a - b).max() >= 40 for a, b in itertools.combinations(colours.astype(int), 2))
    grey = texels(tmp_path / "a.tif", defaults="0.1", heights=False)
    assert (grey[..., 0] == grey[..., 1]).all()


@pytest.mark.parametrize(
    "greys",
    [
        DELTA,
        picture(64, 64)[..., 0] // 9,
        np.random.default_rng(0).integers(0, 16, (8, 8)).repeat(8, 0).repeat(8, 1) * 17,
    ],
    ids=["grainy", "dark", "posterised"],
)
def test_a_picture_of_few_greys_stays_grey(tmp_path, greys):
    greys = greys.astype("uint8")
    assert (texels(write(tmp_path / "a.tif", greys))[..., :3] == greys[..., None]).all()


def test_twenty_classes_are_all_distinct():
    assert min(np.abs(a - b).max() for a, b in itertools.combinations(class_colours(20).astype(int), 2)) >= 40


def test_sheets_agree_on_their_classes_and_names_come_from_the_sidecar(tmp_path):
    west = write(tmp_path / "w.tif", np.uint8([1, 2, 3, 3])[STRIPES])
    east = write(tmp_path / "e.tif", np.uint8([3, 3, 4, 4])[STRIPES], transform=UTM * UTM.translation(64, 0))
    names = "".join(f"<Category>{name}</Category>" for name in ("", "water", "wood", "town", "ice"))
    (tmp_path / "w.tif.aux.xml").write_text(
        f'<PAMDataset><PAMRasterBand band="1"><CategoryNames>{names}</CategoryNames></PAMRasterBand></PAMDataset>'
    )
    with opened(west, east) as pyramid:
        assert len(np.unique(pyramid.whole(0)[0], axis=0)) == 4 and pyramid.legend.labels[3][1] == "4  ice"


def test_a_ramp_runs_over_the_stretch_in_the_bands_own_unit(tmp_path):
    stated = {"scales": [0.5], "offsets": [200], "units": ["K"], "descriptions": ["air"]}
    path = write(tmp_path / "a.tif", np.int16([0, 50, 100, 200])[STRIPES], stated=stated)
    with opened(path, terrain_ramp="blue,white,red", terrain_stretch="200,300") as pyramid:
        shown, legend = pyramid.whole(0)[0, ::16, :3], pyramid.legend
    assert np.abs(shown - np.array([(0, 0, 255), (128, 128, 255), (255, 255, 255), (255, 0, 0)])).max() <= 1
    assert legend.title == "air (K)" and legend.labels[0] == (1, "200") and legend.labels[-1] == (0, "300")
    assert legend.colours[0] == (255, 0, 0) and (legend.pixels[..., :3] == (0, 0, 255)).all(axis=-1).any()
    assert texels(path, terrain_ramp="viridis_r", terrain_stretch="0,200")[0, 0].tolist() == [253, 231, 37, 255]


@pytest.mark.parametrize("defaults", ["latest", "0.1"])
def test_the_sea_floor_is_blue(tmp_path, defaults):
    with opened(write(tmp_path / "a.tif", np.float32([-4000, -0.5, 0, 500])[STRIPES]), heights=True) as dem:
        tints = HypsometricTints(dem, default_settings().changed({"defaults": defaults})).whole(0)[0, ::16]
    assert (tints[:, 2] > tints[:, 1]).tolist() == [defaults == "latest"] * 2 + [False] * 2


def band_files(folder, pattern, bands, driver="GTiff"):
    """Each is flat, at 100 times its place in `bands`."""
    values = (np.full((32, 32), 100 * (place + 1), np.uint16) for place in range(len(bands)))
    return [write(folder / pattern.format(band), each, driver) for band, each in zip(bands, values, strict=True)]


@pytest.mark.parametrize(
    ("pattern", "bands", "places"),
    [
        ("LC08_L2SP_038034_SR_B{}.TIF", "1 2 3 4 5", [4, 3, 2]),
        ("LE07_L1TP_044034_B{}.TIF", "1 2 3 4", [3, 2, 1]),
        ("T10SEG_20240101_B{}_10m.tif", "04 02 03", [1, 3, 2]),
        ("scene_b{}.tif", "3 4 5", [3, 2, 1]),
        ("scene_b{}.tif", "7 5 3", [1, 2, 3]),
        ("{}.tif", "blue green nir red", [4, 2, 1]),
    ],
)
def test_band_files_make_one_picture(tmp_path, pattern, bands, places):
    files = band_files(tmp_path, pattern, bands.split())
    assert texels(*files, terrain_stretch="0,510")[0, 0].tolist() == [*(50 * place for place in places), 255]


def test_a_scene_with_a_coarser_band_and_flags(tmp_path, caplog):
    files = band_files(tmp_path, "LC08_L2SP_038034_{}.TIF", ["B2", "B3", "B4", "QA_PIXEL"])
    coarse = np.uint16([100, 200, 300, 400])[STRIPES[::4, ::4]]
    files.append(write(tmp_path / "LC08_L2SP_038034_B6.TIF", coarse, transform=UTM * UTM.scale(2)))
    rgba = texels(*files, terrain_bands="6,4,2", terrain_stretch="0,510")
    assert np.array_equal(rgba[0, :, 0], coarse[0].repeat(2) // 2) and rgba[0, 0, 1:].tolist() == [150, 50, 255]
    assert "QA_PIXEL" in caplog.text


def test_two_scenes_whose_folders_are_hidden_in_messages(tmp_path):
    folders = [tmp_path / (digit * 12 + "a" * 12) for digit in "12"]
    for folder in folders:
        folder.mkdir()
        band_files(folder, "B0{}.tif", "234", "COG")
    with Server(tmp_path) as server, ExitStack() as undo:
        names = [f"{server.url}/{folder.name}/B0{band}.tif" for folder in folders for band in "234"]
        assert [len(raster.parts) for raster, _ in open_rasters(names, False, undo)] == [3, 3]


def test_band_files_stream_from_a_server_and_tile_joins_them(tmp_path):
    files = band_files(tmp_path, "B0{}.tif", "234", "COG")
    with Server(tmp_path) as server:
        rgba = texels(*(f"{server.url}/{file.name}" for file in files), terrain_stretch="0,510")
    assert rgba[0, 0].tolist() == [150, 100, 50, 255]
    joined = tile(files, tmp_path / "out.tif").path
    with rasterio.open(joined) as dataset:
        assert dataset.descriptions == ("B02", "B03", "B04")
    assert np.array_equal(texels(joined, terrain_stretch="0,510"), rgba)
