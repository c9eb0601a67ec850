"""Layers as users give them: on the command line, in the library, in scene files and in suites."""

import io
from contextlib import closing

import numpy as np
import psutil
import pytest
from PIL import Image
from rasterio import Affine, warp

import viewer
from tests.formats.gis.rasters import hills, opened, picture
from tests.formats.gis.rasters import write as write_raster
from tests.formats.gis.server import Server
from viewer.check.suite import read_suite
from viewer.cli.main import main
from viewer.core.errors import InputError
from viewer.core.grid import as_crs
from viewer.core.stack import Stack
from viewer.formats.gis.raster import Raster
from viewer.scene.landscape.layer_views import layer_cameras
from viewer.scene.landscape.loading import open_landscape
from viewer.scene.settings import default_settings

WEST, NORTH = 500000, 4000000
GREEN, RED = (60, 120, 60), (200, 30, 30)
WINDOW = (WEST + 950, NORTH - 1100, WEST + 1100, NORTH - 950)


def raster(path, pixels, x, y, pixel, **options):
    return write_raster(path, pixels, transform=Affine(pixel, 0, WEST + x, 0, -pixel, NORTH - y), **options)


def plain(colour, side=64):
    return np.full((side, side, 3), colour, np.uint8)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raster("base.tif", plain(GREEN), 0, 0, 30)
    raster("drone.tif", plain(RED, 1000), 1000, 1000, 0.05, tiled=True)
    raster("dem.tif", heights := hills(96, 96), 0, 0, 20)
    raster("dem_w.tif", heights[:, :48], 0, 0, 20)
    raster("dem_e.tif", heights[:, 48:], 960, 0, 20)


def landscape(imagery, elevation=None):
    return closing(open_landscape(imagery, elevation, None, default_settings()))


def ground(land):
    low, high = land.bounds()[:, :2]
    return land.terrain.height_at(low + np.indices((30, 30)).T / 29 * (high - low))


def test_a_fine_layer_over_a_coarse_one_and_the_same_as_a_drape(render, write):
    frame = render("base.tif", "drone.tif", window=WINDOW, size=(30, 30))[..., :3].astype(int)
    assert np.abs(frame[13:17, 13:17] - RED).max() <= 1 and np.abs(frame[:7] - GREEN).max() <= 1
    scene = write("[terrain]\nimagery = 'base.tif'\n[[drape]]\ntexture = 'drone.tif'")
    assert np.array_equal(render(scene, window=WINDOW, size=(30, 30))[..., :3], frame)


@pytest.mark.parametrize("of_heights", [False, True])
def test_the_released_defaults_show_the_mosaic_that_tile_makes(of_heights):
    pixels = hills(40, 40) if of_heights else picture(40, 40)
    names = [raster("a.tif", pixels, 0, 0, 10), raster("b.tif", pixels, 103, 207, 7)]
    viewer.tile(names, "both.tif")
    old = default_settings().changed({"defaults": "0.1"})
    with (
        closing(open_landscape(names, None, None, old)) as found,
        closing(open_landscape(["both.tif"], None, None, old)) as meant,
    ):
        assert found.imagery.image.size(0) == meant.imagery.image.size(0)
        assert np.abs(found.imagery.image.whole(0).astype(int) - meant.imagery.image.whole(0)).max() <= 1
        assert np.abs(ground(found) - ground(meant)).max() < 0.01


def test_the_released_defaults_make_no_mosaic_that_would_take_hours():
    names = ["base.tif", raster("fine.tif", plain(RED), 1000, 1000, 0.01)]
    with closing(open_landscape(names, None, None, default_settings().changed({"defaults": "0.1"}))) as land:
        assert isinstance(land.imagery.image, Stack)


def test_a_second_picture_of_the_same_ground_names_the_one_that_it_hides(caplog):
    with landscape(["base.tif", raster("after.tif", plain(RED), 0, 0, 30)]) as land:
        assert (land.imagery.image.whole(0)[..., :3] == RED).all()
    assert "base.tif: it lies wholly under" in caplog.text


def test_each_layer_has_its_own_settings(write):
    raster("deep.tif", np.full((8, 8, 3), (0, 500, 1000), np.uint16), 0, 0, 100)
    raster("index.tif", np.full((8, 8), 0.9, np.float32), 800, 0, 100)
    text = """[terrain]
    imagery = [
        "base.tif",
        { source = "deep.tif", bands = [3, 1, 1], stretch = [0, 1000] },
        { source = "index.tif", ramp = "viridis", stretch = "0,0.9" },
        { source = "drone.tif", opacity = 0.5 },
        { source = "base.tif", visible = false },
    ]"""
    with viewer.open_scene(write(text)) as scene:
        scene.set_flat()
        frame = scene.render((96, 96))[..., :3]
        scene.set_flat(WINDOW)
        half = scene.render((30, 30))[15, 15, :3]
    found = np.array([frame[20, 20], frame[20, 60], frame[90, 90], half], int)
    assert np.abs(found - [(255, 0, 0), (253, 231, 37), GREEN, (151, 90, 48)]).max() <= 2


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("imagery = [\n'base.tif',\n{ source = 'drone.tif', opcity = 1 }]", r":4: unknown key opcity. Did you mean"),
        ("imagery = [\n'base.tif',\n'no.tif']", r":4: .*no.tif: no such file"),
        ("[[terrain.imagery]]\nsource = 'base.tif'\nbands = [1, 2]", r":4: terrain.bands=1,2: not one band"),
        ("imagery = { opacity = 1 }", "source is missing"),
        ("imagery = [{ headers = 'Key: hush' }, 3]", "imagery cannot be used"),
        ("imagery = { source = 'base.tif', headers = 'hush' }", "tiles.headers"),
        ("elevation = { source = 'dem.tif', opacity = 1 }", "unknown key opacity"),
        ("imagery = 'drone.tif'\n[[drape]]\ntexture = 'far.tif'", "far.tif: it lies wholly outside"),
        ("imagery = 'base.tif'\n[[drape]]\ntexture = 'nowhere.tif'", "nothing says where it lies"),
        ("imagery = ['base.tif', 'nowhere.tif']", "no georeferencing"),
    ],
)
def test_mistakes(write, text, error):
    raster("far.tif", plain(RED), 9000, 0, 1)
    write_raster("nowhere.tif", plain(RED), transform=None, crs=None)
    with pytest.raises(InputError, match=error) as caught:
        viewer.open_scene(write(f"[terrain]\n{text}"))
    assert "hush" not in str(caught.value)


def test_a_file_a_remote_cog_and_web_tiles_mix(tmp_path):
    (longitude,), (latitude,) = warp.transform("EPSG:32612", "EPSG:4326", [WEST + 1000], [NORTH - 1000])
    tile = io.BytesIO()
    Image.new("RGB", (64, 64), "blue").save(tile, "PNG")
    with Server(tmp_path) as files, Server(lambda path: tile.getvalue()) as tiles:
        sources = f"{tiles.url}/{{z}}/{{x}}/{{y}}.png", "base.tif", f"{files.url}/drone.tif"
        with opened(*sources) as stack:
            places = np.array([(longitude + east, latitude - 2e-4) for east in (2e-4, 5e-3, 0.1, 170)])
            pixels = stack.grid.pixels(places, as_crs(4326)).astype(int).tolist()
            found = [tuple(stack.read(0, x, y, 1, 1)[0, 0, :3]) for x, y in pixels]
    assert found == [RED, GREEN, (0, 0, 255), (0, 0, 255)] and len(tiles.asked) < 100


@pytest.mark.parametrize(("tiled", "across"), [(False, 3), (True, 9)])
def test_many_sheets_have_no_seams_and_few_open_files(tiled, across):
    whole = np.random.default_rng(0).integers(1, 256, (64 * across, 64 * across, 3), np.uint8)
    names = [
        raster(f"{y}_{x}.tif", whole[64 * y :, 64 * x :][:64, :64], 64 * x, 64 * y, 1, tiled=tiled)
        for y, x in np.ndindex(across, across)
    ]
    before = len(psutil.Process().open_files())
    with opened(*names) as sheets, opened(raster("whole.tif", whole, 0, 0, 1)) as one:
        assert all(np.array_equal(sheets.whole(level), one.whole(level)) for level in range(8))
        assert len(psutil.Process().open_files()) < before + 70


def test_dems_are_a_list_everywhere(write, capsys):
    with landscape(["base.tif"], "dem.tif") as one, landscape(["base.tif"], ["dem_w.tif", "dem_e.tif"]) as two:
        assert np.array_equal(ground(one), ground(two))
        bounds = one.bounds()
    with viewer.open_scene("base.tif", elevation=["dem_w.tif", "dem_e.tif"]) as scene:
        assert np.array_equal(scene.bounds, bounds)
    with viewer.open_scene(write("[terrain]\nimagery = 'base.tif'\nelevation = ['dem_w.tif', 'dem_e.tif']")) as scene:
        assert np.array_equal(scene.bounds, bounds)
    suite = write("[[case]]\nname = 'a'\nelevation = ['dem_w.tif', 'dem_e.tif']", "suite.toml")
    assert len(read_suite(suite)[0].request.dems) == 2

    command = ["render", "base.tif", "--size", "48x32", "-o"]
    assert main([*command, "one.png", "--elevation", "dem.tif"]) == 0
    for words in (["--elevation", "dem_w.tif", "--elevation=dem_e.tif"], ["--elevation", "dem_?.tif"]):
        assert main([*command, "two.png", *words, "--reference", "one.png"]) == 0
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("imagery", "elevation"),
    [(["base.tif", "dem.tif"], None), (["base.tif", "dem_e.tif"], "dem_w.tif"), (["dem_e.tif"], "dem_w.tif")],
)
def test_a_dem_among_the_imagery_gives_heights(imagery, elevation, caplog):
    with landscape(imagery, elevation) as found, landscape(imagery[:-1], "dem.tif") as meant:
        assert np.array_equal(ground(found), ground(meant))
        assert np.array_equal(found.imagery.image.whole(2), meant.imagery.image.whole(2))
    assert caplog.text.count("--elevation") == 1


def test_a_lone_field_of_numbers_is_still_drawn_over_a_dem(caplog):
    raster("rain.tif", hills(40, 40) / 9, 0, 0, 48)
    with landscape(["rain.tif"], "dem.tif") as land:
        assert land.bounds()[0, 2] > 500 and land.imagery.image.size(0) == (40, 40)
    assert "drawn as imagery" in caplog.text


@pytest.mark.parametrize(("imagery_west", "dem_west"), [(-110, 250), (250, -110), (179.5, -180.5)])
def test_a_dem_whose_longitudes_are_a_turn_away(imagery_west, dem_west):
    def degrees(name, pixels, west):
        return write_raster(name, pixels, transform=Affine(1 / 64, 0, west, 0, -1 / 64, 36), crs="EPSG:4326")

    imagery, heights = degrees("a.tif", plain(RED), imagery_west), hills(64, 64)
    with (
        landscape([imagery], degrees("far.tif", heights, dem_west)) as far,
        landscape([imagery], degrees("near.tif", heights, imagery_west)) as near,
    ):
        assert np.abs(ground(far) - ground(near)).max() < 0.01


def test_sheets_that_overflow_the_cache_are_decoded_once_for_views_from_afar(monkeypatch):
    names = [str(raster(f"{n}.tif", plain(RED, 256), n % 6 * 256, n // 6 * 256, 1, tiled=True)) for n in range(36)]
    reads, read = [], Raster.read
    monkeypatch.setattr(Raster, "read", lambda raster, *more: reads.append(raster.name) or read(raster, *more))
    with closing(open_landscape(names, None, None, default_settings().changed({"tiles.ram_mb": 4}))) as land:
        opening = len(reads)
        for level in (4, 3, 2):
            assert (land.imagery.image.whole(level)[..., :3] == RED).all()
    assert len(reads) == opening < 1.5 * len(names)


def test_small_layers_of_one_name_have_a_camera_each(tmp_path):
    for folder, east in (("may", 300), ("june", 1500)):
        (tmp_path / folder).mkdir()
        raster(f"{folder}/ortho.tif", plain(RED, 40), east, 500, 0.7)
    with landscape(["base.tif", "may/ortho.tif", "june/ortho.tif"], "dem.tif") as land:
        eastings = {name: round(camera.look_at[0] - WEST) for name, camera in layer_cameras(land).items()}
    assert eastings == {"ortho": 314, "ortho-2": 1514}


def test_a_small_layer_has_a_camera_that_shows_it():
    with landscape(["base.tif", "drone.tif"], "dem.tif") as land:
        ((name, camera),) = layer_cameras(land).items()
        middle = (WEST + 1025, NORTH - 1025)
        assert name == "drone" and camera.look_at == pytest.approx(
            (*middle, float(land.terrain.height_at(middle))), abs=1
        )
    assert 50 < np.linalg.norm(np.subtract(camera.eye, camera.look_at)) < 150
