"""The pixels of the imagery: exact where they can be, and against an ordinary mipmap where they are filtered."""

import json

import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT

from tests.formats.gis import rasters
from tests.formats.gis.rasters import decibels
from tests.geometry.terrain.lands import Flying, Made, by_level, chosen, dem, level_red, terrain
from viewer.core.errors import InputError
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.landscape.loading import open_landscape
from viewer.scene.scene import Scene
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture

NOISE = np.random.default_rng(0).integers(1, 256, (300, 420, 3), np.uint8)
BLUE = {"background": "blue", "unlit": True}


@pytest.mark.parametrize("side", [64, 128, 512])
def test_a_window_gives_the_files_own_pixels_far_north(render, tmp_path, side):
    place = rasterio.Affine(0.02, 0, 651234.56, 0, -0.02, 7650000.78)
    path = rasters.write(tmp_path / "a.tif", NOISE, "COG", place, "EPSG:32633", blocksize=128)
    window = (*place * (37, 290), *place * (400, 11))
    frame = render(path, size=(363, 279), window=window, set={"tiles.size": side})
    assert np.abs(frame[..., :3].astype(int) - NOISE[11:290, 37:400]).max() <= 1


def test_heights_do_not_move_the_view_from_above(render, tmp_path):
    path = rasters.write(tmp_path / "a.tif", NOISE, "COG")
    frame = render(
        path, elevation=rasters.write(tmp_path / "h.tif", rasters.hills(420, 300)), size=(420, 300), flat=True
    )
    assert np.abs(frame[..., :3].astype(int) - NOISE).max() <= 1


@pytest.mark.parametrize(
    ("transform", "crs", "upright"),
    [
        (rasterio.Affine(2, 0, 500000, 0, 2, 4100000), "EPSG:32612", lambda pixels: pixels[::-1]),
        (rasterio.Affine(0, 2, 500000, 2, 0, 4100000), "EPSG:32612", np.rot90),
        (rasterio.Affine(1e-4, 0, 10, 0, -1e-4, 60), "EPSG:4326", lambda pixels: pixels),
    ],
    ids=["south-up", "turned", "degrees"],
)
def test_north_is_up(render, tmp_path, transform, crs, upright):
    expected = upright(NOISE)
    path = rasters.write(tmp_path / "a.tif", NOISE, "COG", transform, crs)
    with rasterio.open(path) as dataset:
        corners = np.array([dataset.transform * corner for corner in ((0, 0), (420, 300))])
    frame = render(path, size=expected.shape[1::-1], window=tuple(corners.ravel()))
    assert np.abs(frame[..., :3].astype(int) - expected).max() <= 1


def test_a_plain_image_over_a_bare_height_map_keeps_its_pixel_coordinates(render, tmp_path, caplog):
    Image.fromarray(NOISE).save(tmp_path / "a.png")
    Image.fromarray((rasters.hills(90, 70) * 40).astype(np.uint16)).save(tmp_path / "h.png")
    frame = render(tmp_path / "a.png", elevation=tmp_path / "h.png", size=(100, 50), window=(20, 30, 120, 80))
    assert decibels(frame[..., :3], NOISE[30:80, 20:120]) > 36
    assert any("terrain.height_unit" in message for message in caplog.messages)


def test_what_is_clear_leaves_no_fringe(render, tmp_path):
    y, x = np.indices((600, 600))
    pixels = np.dstack([255 * (np.hypot(x - 300, y - 300) < 222)] * 3).astype(np.uint8)
    path = rasters.write(tmp_path / "a.tif", pixels, nodata=0)
    for size in ((77, 77), (900, 900)):
        frame = render(path, size=size, flat=True, set={"background": "transparent"})
        assert frame[0, 0, 3] == 0
        assert ((frame[..., 3] > 20) & (frame[..., 3] < 235)).any()
        assert frame[frame[..., 3] > 20][:, :3].min() >= 250


def test_a_gap_that_only_the_finest_tiles_have_shows_the_background():
    imagery = Made(4096, lambda x, y, level: (0, 200, 0, 255 * ((level > 0) | (np.hypot(x - 2000, y - 2000) > 9))))
    with Flying(terrain(imagery)) as flying:
        assert (flying.finished((0, 0, 4096, 4096)) == (0, 200, 0)).all()
        frame = flying.finished((1920, 1940, 2080, 2060))
    assert [frame[60, 80].tolist(), frame[60, 20].tolist()] == [[0, 0, 255], [0, 200, 0]]


def test_a_hill_with_no_imagery_hides_nothing():
    imagery = Made(1024, lambda x, y, level: (0, 200, 0, 255 * (y > 400)))
    wall = dem(lambda x, y, level: 300 * np.exp(-(((y - 200) / 50) ** 2)))
    with Flying(terrain(imagery, wall)) as flying:
        frame = flying.finished(((512, 0, 200), (512, 700, 0)))
    assert frame[60, 80].tolist() == [0, 200, 0]
    assert frame[115, 80].tolist() == [0, 0, 255]


@pytest.fixture(scope="module")
def slanted(render, tmp_path_factory):
    """A textured floor at a slant: the file, the shot, its truth, and the same as one ordinary mipmap."""
    blocks = np.random.default_rng(1).integers(0, 256, (128, 128, 4), np.uint8) | (0, 0, 0, 255)
    pixels = blocks.astype(np.uint8).repeat(8, axis=0).repeat(8, axis=1)
    path = tmp_path_factory.mktemp("slanted") / "a.tif"
    rasters.write(path, pixels[..., :3], "COG", rasterio.Affine(1, 0, 0, 0, -1, 1024), overview_resampling="average")
    shot = {"size": (200, 100), "eye": (450, 150, 70), "look_at": (530, 420, 0), "fov": 18}

    def plane(**how):
        return render(
            Scene("plane", [Instance(Textured(Plane.lying(1024, 1024), ImageTexture(pixels)))]), set=BLUE, **shot, **how
        )

    return path, shot, plane(samples=64), plane()


def test_tiles_filter_as_well_as_one_mipmap(render, slanted):
    path, shot, truth, mipmap = slanted
    names = ("best", "aniso", "trilinear", "nearest")
    scores = {name: decibels(render(path, set=BLUE | {"filter": name}, **shot), truth) for name in names}
    assert scores["best"] > decibels(mipmap, truth) - 0.5
    assert min(scores["best"], scores["aniso"]) > max(scores["trilinear"], scores["nearest"]) + 3
    assert decibels(render(path, set=BLUE, samples=64, **shot), truth) > 36


def test_tile_edges_do_not_show(render, slanted):
    path, shot, *_ = slanted
    small, large = (render(path, set=BLUE | {"tiles.size": side}, **shot).astype(int) for side in (64, 512))
    assert np.abs(small - large)[10:].max() <= 2


def test_levels_blend_unless_that_is_turned_off():
    view = ((8000, 8000, 200), (8000, 8400, 0))
    with Flying(terrain(by_level())) as flying:
        blended, stepped = (
            flying.finished(view, tiles_blend=blend, probes="line")[12:, 80, 0] for blend in (True, False)
        )
        coarser = flying.finished(view, lod=2, probes="line")[12:, 80, 0]
    assert np.ptp(blended) > 20
    assert 0 <= np.diff(blended).min() <= np.diff(blended).max() <= 4
    assert set(stepped) <= {level_red(level) for level in range(8)}
    assert np.abs(blended - coarser - 10).max() <= 1


def test_an_image_that_covers_few_pixels_is_still_averaged():
    with Flying(terrain(by_level(1024))) as flying:
        assert (flying.finished((0, 0, 1024, 1024), size=(16, 16))[..., 0] == level_red(6)).all()


def test_elevation_alone_is_relief_lit_from_the_north_west(render, tmp_path):
    y, x = np.indices((200, 200)) - 99.5
    cone = np.where(x + y > 170, -9999, 1000 - np.hypot(x, y)).astype(np.float32)
    path = rasters.write(tmp_path / "h.tif", cone, nodata=-9999)
    frame = render(path, size=(200, 200), flat=True, set=BLUE)[..., :3].astype(int)
    assert frame[60, 60].sum() > frame[60, 139].sum() * 1.15 > frame[139, 139].sum() * 1.3
    assert frame[198, 198].tolist() == [0, 0, 255]
    assert np.array_equal(frame, render(elevation=path, size=(200, 200), flat=True, set=BLUE)[..., :3])


def test_the_sun_shades_slopes_by_their_true_normals():
    ramp = dem(lambda x, y, level: 0.5 * x)
    sun = {"unlit": False, "sun_azimuth": 270, "sun_elevation": 30}
    with Flying(terrain(Made(1024, lambda x, y, level: (128, 128, 128)), ramp)) as flying:
        for stretch in (1, 2):
            normal = np.array([-0.5 * stretch, 1]) / np.hypot(0.5 * stretch, 1)
            red = 0.2159 * (0.3 * (0.7 + 0.3 * normal[1]) + 0.98 * normal @ (-np.sqrt(0.75), 0.5))
            frame = flying.finished((300, 300, 700, 600), terrain_exaggeration=stretch, **sun)
            assert np.abs(frame[..., 0] - 255 * (1.055 * red ** (1 / 2.4) - 0.055)).max() < 1.5


def test_heights_from_elsewhere_are_refused(tmp_path):
    imagery = rasters.write(tmp_path / "a.tif", NOISE, "COG")
    far = rasters.write(tmp_path / "far.tif", rasters.hills(50, 50), transform=rasterio.Affine(2, 0, 6e5, 0, -2, 4e6))
    with pytest.raises(InputError, match=r"far\.tif: it does not overlap"):
        open_landscape([imagery], far, None, chosen())


def test_the_command_repeats_itself_within_its_budget_and_without_compiling(texelscope, tmp_path):
    imagery = rasters.write(tmp_path / "a.tif", rasters.picture(1500, 1500), "COG", blocksize=256, compress="jpeg")
    heights = rasters.write(tmp_path / "h.tif", rasters.hills(1500, 1500), "COG", blocksize=256)
    for name in "12":
        words = ["render", imagery, "--elevation", heights, "--size", "160x120", "--set", "tiles.budget_mb=4"]
        out = ["-o", tmp_path / f"{name}.png", "--stats", tmp_path / "stats.json"]
        done = texelscope(*words, *out, env={"PYTHONPROFILEIMPORTTIME": "1"})
        assert done.returncode == 0
        assert "rasterio" in done.stderr
        assert "llvmlite" not in done.stderr
    assert (tmp_path / "1.png").read_bytes() == (tmp_path / "2.png").read_bytes()
    assert 3 << 20 < json.loads((tmp_path / "stats.json").read_text())["gpu_bytes"] <= 4 << 20


def test_zion_lies_on_its_heights(data):
    folder = data / "gis/zion"
    with Flying(open_landscape([folder / "rgb.vrt"], folder / "srtm.tif", None, chosen())) as flying:
        frame = flying.finished(((322000, 4120000, 4500), (324000, 4125000, 1500)), terrain_cell=6)
        points = flying.points((x, y) for x in range(5, 160, 15) for y in range(40, 120, 10))
    grid = {
        "crs": "EPSG:32612",
        "transform": rasterio.Affine(10, 0, 315000, 0, -10, 4145000),
        "width": 2000,
        "height": 2500,
    }
    with (
        rasterio.open(folder / "srtm.tif") as dataset,
        WarpedVRT(dataset, resampling=Resampling.cubic, **grid) as warped,
    ):
        errors = points[:, 2] - [value[0] for value in warped.sample(points[:, :2])]
    assert np.ptp(points[:, 2]) > 500
    assert np.median(np.abs(errors)) < 20
    assert 50 < frame.mean() < 180
