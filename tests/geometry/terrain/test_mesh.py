import numpy as np
import pytest
import rasterio
import rasterio.warp

from tests.formats.gis import rasters
from tests.geometry.terrain.lands import Flying, Made, chosen, dem, plain, terrain, until, waves
from viewer.core.errors import InputError
from viewer.core.grid import MERCATOR_REACH
from viewer.scene.landscape.loading import open_landscape

PIXELS = [(x, y) for x in range(4, 160, 19) for y in range(50, 120, 9)]
HILLSIDE = ((500, 200, 330), (520, 400, 200))


def rough(x, y, level):
    """Each level differs from the next, as no real pyramid's do."""
    return 100 + 15 * np.sin(x * 0.37 + level) * np.cos(y * 0.23 - 2 * level) + 9 * level


@pytest.mark.parametrize("stretch", [1, 1.3])
def test_the_mesh_follows_the_heights(stretch):
    with Flying(terrain(plain(), dem())) as flying:
        flying.finished(HILLSIDE, terrain_cell=8, terrain_exaggeration=stretch)
        points = flying.points(PIXELS)
        assert np.abs(points[:, 2] - stretch * waves(*points.T[:2])).max() < 0.3
        assert np.abs(flying.landscape.terrain.height_at(points[:, :2]) - waves(*points.T[:2])).max() < 0.02
        status = flying.renderer.status(points[0])[0].split()
    assert status[:5:2] == ["x", "y", "height"]
    assert [float(word) for word in status[1:6:2]] == pytest.approx([*points[0, :2], waves(*points[0, :2])], abs=0.2)


@pytest.mark.parametrize(("cell", "error"), [(12, 0), (200, 0), (10, 2), (30, 9)])
def test_there_are_no_cracks_whichever_tiles_have_come(cell, error):
    chance, levels = np.random.default_rng(cell), 0
    with Flying(terrain(plain(65536), dem(rough, 16384))) as flying:
        for _ in range(4):
            x, y, height = chance.uniform((30000, 30000, 260), (35000, 35000, 500))
            view, frames = ((x, y, height), (x + 400, y + chance.uniform(-300, 300), 0), 55), []
            for _ in range(6):
                flying.glance(view, terrain_cell=cell, terrain_error=error, tiles_uploads=3)
                frames.append(flying.picture())
                until(lambda: all(not loader.busy or loader.holds_any(range(2**62)) for loader in flying.loaders))
            levels = max(levels, len(set(flying.landscape.terrain.selection.patches.cells[:, 2])))
            assert not np.array(frames)[:, 10:, :, 2].any()
    assert levels >= 3


@pytest.mark.parametrize(
    ("detail", "path"),
    [({"terrain_cell": 20}, 300 * 1.02 ** np.arange(90)), ({"terrain_error": 0.9}, np.arange(1250, 1550, 10))],
)
def test_the_mesh_does_not_pop(detail, path):
    """Along a straight path, the ground under one point changes by small steps, though its level changes."""
    with Flying(terrain(plain(4096), dem(lambda x, y, level: 30 * np.sin(x / 21) * np.sin(y / 17), 1024))) as flying:
        heights = []
        for away in path:
            flying.finished(((2011, 2023, away), (2011, 2023, 0)), size=(61, 61), **detail)
            heights.append(flying.renderer.pick(30, 30)[2])
    assert np.abs(np.diff(heights)).max() < 0.2 * np.ptp(heights)
    assert np.ptp(heights) > 5


@pytest.mark.parametrize("above", [0.004, 2, 3000])
def test_level_ground_is_exactly_level(above):
    level = float(np.float32(1234.567))
    with Flying(terrain(plain(pixel=30), dem(lambda x, y, _: level, pixel=120))) as flying:
        flying.finished(((15001.3, 9002.7, level + above), (15001.3 + above, 9002.7 + above, level)))
        assert np.abs(flying.points(PIXELS)[:, 2] - level).max() < 1e-5 * above
        assert (flying.landscape.terrain.height_at([(1, 2), (9999.9, 7777.7)]) == level).all()


def test_heights_in_degrees_meet_imagery_in_metres(tmp_path):
    place = rasterio.Affine(2e-4, 0, -111.01, 0, -2e-4, 37.06)
    longitudes, latitudes = place * (np.indices((200, 200))[::-1] + 0.5)
    east, north = np.reshape(
        rasterio.warp.transform("EPSG:4326", "EPSG:32612", longitudes.ravel(), latitudes.ravel()), (2, 200, 200)
    )
    heights = rasters.write(tmp_path / "h.tif", waves(east, north).astype(np.float32), transform=place, crs="EPSG:4326")
    landscape = open_landscape(
        [rasters.write(tmp_path / "a.tif", rasters.picture(500, 500), "COG")], heights, None, chosen()
    )
    with Flying(landscape) as flying:
        flying.finished(((500500, 4099200, 400), (500520, 4099400, 200)), terrain_cell=8)
        points = flying.points(PIXELS)
        assert np.abs(points[:, 2] - waves(*points.T[:2])).max() < 0.5
        middle = landscape.to_world([(longitudes[100, 70], latitudes[100, 70])], "EPSG:4326")[0]
        assert middle == pytest.approx((east[100, 70], north[100, 70]), abs=1e-3)
        with pytest.raises(InputError, match="not a CRS"):
            landscape.to_world([(0, 0)], "EPSG:nothing")


def test_mercator_and_feet_scale_the_heights(tmp_path):
    flat = np.full((20, 20), 100, np.float32)
    sixty = MERCATOR_REACH / np.pi * np.arcsinh(np.tan(np.radians(60)))
    for crs, north, height in (("EPSG:3857", sixty, 200), ("EPSG:2227", 2e6, 100)):
        path = rasters.write(
            tmp_path / f"{height}.tif", flat, transform=rasterio.Affine(1, 0, 0, 0, -1, north), crs=crs
        )
        landscape = open_landscape([], path, None, chosen())
        assert landscape.terrain.height_at((10, north - 10)) == pytest.approx(height, rel=1e-4)
        landscape.close()


def test_voids_are_filled_and_the_dems_edge_is_no_cliff():
    holed = dem(lambda x, y, level: np.where(np.hypot(x - 500, y - 500) < 20, np.nan, waves(x, y)))
    landscape = terrain(plain(2048), holed)
    across = np.column_stack([np.arange(2048.0), np.full(2048, 500)])
    heights = landscape.terrain.height_at(across)
    assert np.abs(heights - waves(*across.T))[4:1020].max() < 4
    assert np.abs(np.diff(heights)).max() < 1.5
    assert heights[1200:] == pytest.approx(140, abs=0.5)


def test_the_camera_stays_above_the_ground():
    with Flying(terrain(plain(), dem())) as flying:
        eye = np.array(HILLSIDE[0], float)
        for _ in range(12):
            flying.settle((tuple(eye), tuple(np.add(eye, (0, 1, -1)))))
            eye = flying.renderer.constrain(np.add(eye, (3, 9, -80)))
            assert eye[2] > waves(*eye[:2]) + 0.2
            assert 0.5 < flying.scene.clearance(eye) / (eye[2] - waves(*eye[:2])) < 1.1
        assert eye[2] < waves(*eye[:2]) + 0.5
        assert not flying.renderer.step_out_of_ground().any()
        flying.settle((tuple(eye), tuple(np.add(eye, (0, 1, -1)))), terrain_exaggeration=1.1)
        assert (eye + flying.renderer.step_out_of_ground())[2] > 1.1 * waves(*eye[:2])


def test_a_cliff_beside_the_eye_counts_as_near():
    with Flying(terrain(plain(), dem(lambda x, y, level: 400.0 * (x > 512)))) as flying:
        flying.settle(((450, 500, 390), (600, 500, 300)))
        assert flying.scene.clearance(np.array([450.0, 500, 390])) < 130


def test_a_level_world_reaches_the_horizon_with_few_patches():
    with Flying(terrain(Made(2**27, lambda x, y, level: (0, 200, 0), pixel=0.3))) as flying:
        frame = flying.finished(((2e7, 2e7, 1.5), (2e7 + 10, 2e7, 1.5)))
        assert len(flying.landscape.terrain.selection.patches) < 200
    assert (frame[60:, :, 1] == 200).all()
    assert (frame[:60, :, 2] == 255).all()
