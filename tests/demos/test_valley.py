import json
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from tests.formats.gis.rasters import decibels, opened
from viewer.core import mipmaps
from viewer.core.errors import InputError
from viewer.core.grid import as_crs
from viewer.core.pyramid import BlockCache
from viewer.demos import valley as demo
from viewer.demos.valley import array_file, plan
from viewer.demos.valley.grids import resample
from viewer.demos.valley.vector_map import sample_at
from viewer.scene import previews
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings


@pytest.fixture(scope="module")
def imagery():
    with closing(demo.open_imagery(BlockCache())) as pyramid:
        yield pyramid


@pytest.fixture(scope="module")
def heights():
    with opened(demo.files().elevation) as pyramid:
        return pyramid.whole(0)


def around(imagery, level, point, side=256):
    x, y = (imagery.grid.pixels(np.array(point)) / 2**level).astype(int).tolist()
    return level, x // 2 * 2, y // 2 * 2, side, side


def test_the_plain_is_exactly_level_with_a_margin(heights):
    x, y, z = demo.AIRPORT_ORIGIN
    columns, rows = (np.arange(at - 200, at + far, 5) // plan.CELL for at, far in ((x, 4601), (y, 3101)))
    assert (heights[::-1][np.ix_(rows.astype(int), columns.astype(int))] == z).all()
    assert np.isfinite(heights).all() and heights.max() > z + 2500


def test_cameras_are_above_the_ground(heights):
    for camera in demo.CAMERAS.values():
        assert camera["eye"][2] > sample_at(heights, complex(*camera["eye"][:2])) + 50


def test_buildings_stand_under_their_roofs_and_off_the_plain(imagery):
    features = json.loads(demo.files().buildings.read_text())["features"]
    degrees = np.array([feature["geometry"]["coordinates"][0][:4] for feature in features]).mean(axis=1)
    pixels = imagery.grid.pixels(degrees, as_crs(4326))
    x, y = (pixels * (1, -1) * plan.EXTENT / plan.PIXELS + (0, plan.EXTENT)).T
    assert len(features) > 2000 and plan.distance_to_plain(x, y).min() > 200
    roofs = np.array([imagery.read(2, *place, 1, 1)[0, 0] for place in (pixels[::25] / 4).astype(int).tolist()], int)
    assert np.mean(roofs[:, 1] > roofs[:, 0] + 15) < 0.05  # Gardens are green, and roofs are not.


@pytest.mark.parametrize("point", [(10400, 7800), (6000, 7000), (12000, 15800), (11000, 10500)])
def test_neighbouring_levels_show_the_same_place(imagery, point):
    for level in range(1, 7):
        _, x, y, side, _ = window = around(imagery, level, point, 128)
        coarse, fine = (
            imagery.read(*window),
            mipmaps.halve_colours(imagery.read(level - 1, 2 * x, 2 * y, 2 * side, 2 * side)),
        )
        assert np.abs(coarse.mean(axis=(0, 1)) - fine.mean(axis=(0, 1))).max() < 5
        assert decibels(mipmaps.halve_colours(coarse), mipmaps.halve_colours(fine)) > 28


@pytest.mark.parametrize("level", [0, 2, 4])
@pytest.mark.parametrize("point", [(10400, 7800), (12000, 15800)])
def test_blocks_join_without_a_seam(imagery, level, point):
    window = around(imagery, level, point)
    assert decibels(imagery.read(*window), imagery.make_block(*window)) > 50


def test_it_is_made_once(imagery):
    code = "import sys; from viewer.demos import valley as demo; demo.files(); assert 'llvmlite' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_world_has_a_preview_like_it_until_the_valley_is_made(monkeypatch):
    def opened_with_previews():
        shown, request = [], Request(("demo:world",), default_settings())
        with previews.shown_by(shown.append, request):
            return [open_scene(request), *shown]

    demo.files()
    (world,) = opened_with_previews()
    world.close()
    monkeypatch.setattr(demo, "is_made", lambda: False)
    world, preview = opened_with_previews()
    assert preview.cameras == world.cameras
    assert {layer.name for layer in preview.layers} < {layer.name for layer in world.layers}
    assert np.allclose(preview.bounds(), world.bounds(), atol=100)
    world.close()
    preview.close()


def test_the_coarse_valley_is_the_valley(imagery, heights):
    """If not, run `python -m tools.valley_preview`."""
    with opened(demo.COARSE_IMAGERY) as colours, opened(demo.COARSE_ELEVATION) as coarse:
        assert decibels(colours.whole(0), imagery.whole(6)) > 27
        assert np.abs(coarse.whole(0) - resample(heights, 512)).max() < 0.51


def test_a_cut_array_file_is_refused(tmp_path):
    array_file.write(tmp_path / "a", {"odd": np.arange(3, dtype=np.uint8), "wide": np.eye(40)})
    assert np.array_equal(array_file.read(tmp_path / "a")["wide"], np.eye(40))
    (tmp_path / "b").write_bytes((tmp_path / "a").read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        array_file.read(tmp_path / "b")
