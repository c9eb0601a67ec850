import json

import numpy as np
import pytest
import rasterio
from PIL import Image

from tests.formats.gis.rasters import decibels
from tests.geometry.terrain.lands import Flying, Made, chosen, dem, plain, terrain
from viewer.core.errors import InputError
from viewer.formats.gis.footprints import height_of, read_footprints
from viewer.scene.landscape.loading import open_landscape
from viewer.streaming.keys import parts_of
from viewer.textures.image import ImageTexture

GROUND = [0, 200, 0]


def box(x, y, side=20):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def feature(*rings, kind="Polygon", **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": list(rings)}}


@pytest.fixture
def town(tmp_path):
    def write(*features, encoding="utf-8"):
        path = tmp_path / "town.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding)
        return [read_footprints(path)]

    return write


def top_at(flying, x, y, **settings):
    frame = flying.finished(((x, y, 900), (x, y, 0), 1), size=(9, 9), **settings)
    return flying.renderer.pick(4, 4)[2], frame[4, 4].tolist()


@pytest.mark.parametrize(
    ("properties", "metres"),
    [
        ({"height": 12}, 12),
        ({"height": " 12,5 m"}, 12.5),
        ({"building:height": "30 ft"}, 9.144),
        ({"height": None, "building:levels": "4"}, 12),
        ({"height": -1, "num_floors": 2}, 6),
        *(({"height": value}, None) for value in (0, 1e-300, 9999, True, "tall", [3], 10**400, float("nan"))),
    ],
)
def test_heights_are_read_as_people_write_them(properties, metres):
    assert height_of(properties) == pytest.approx(metres)


def test_buildings_stand_on_the_ground_and_their_roofs_take_the_imagery(town):
    buildings = town(
        feature(box(400, 400), HEIGHT=30),
        feature(box(500, 400)[::-1], box(505, 405, 10)),
        feature([box(600, 400)], [box(640, 400)], kind="MultiPolygon", height=5),
        encoding="utf-16",
    )
    imagery = Made(1024, lambda x, y, level: (x // 100 * 20, 0, 0))
    landscape = terrain(imagery, dem(lambda x, y, level: 0.1 * x), buildings, terrain_building_height=11)
    landscape.drape(ImageTexture(np.full((2, 2, 4), 255, np.uint8)), [(490, 450), (530, 450), (530, 390), (490, 390)])
    with Flying(landscape) as flying:
        found = [top_at(flying, x, 410) for x in (410, 502, 510, 610, 630, 650)]
        assert [height for height, _ in found] == pytest.approx([71, 62, 51, 66, 63, 70], abs=0.05)
        assert [colour[:2] for _, colour in found[:4]] == [[80, 0], [100, 0], [255, 255], [120, 0]]
        assert top_at(flying, 410, 410, terrain_exaggeration=3)[0] == pytest.approx(3 * 41 + 30, abs=0.05)
        assert "height 71.0 m" in flying.renderer.status(flying.renderer.pick(4, 4))[0]
        assert top_at(flying, 410, 410, terrain_buildings=False)[0] == pytest.approx(41, abs=0.05)


def test_no_wall_floats_on_a_slope(town):
    with Flying(terrain(plain(), dem(lambda x, y, level: 0.6 * x), town(feature(box(400, 400), height=20)))) as flying:
        flying.finished(((410, 360, 256), (410, 400, 252)))
        points = flying.points((x, y) for x in (55, 80, 105) for y in range(25, 110))
    # Each pixel is on the south wall or on the ground before it: none sees under the building.
    assert points[:, 1].max() == pytest.approx(400, abs=0.01)
    assert points[:, 1].min() < 390


def test_a_picture_covers_each_wall_the_right_way_round(town, tmp_path, caplog):
    picture = np.zeros((64, 64, 3), np.uint8)
    picture[:32, :32], picture[:32, 32:], picture[32:] = (255, 0, 0), (255, 255, 255), (255, 255, 0)
    Image.fromarray(picture).save(tmp_path / "Wall.png")
    buildings = town(feature(box(400, 400), height=20, facade="wall.PNG"), feature(box(900, 900), facade="gone.jpg"))
    with Flying(terrain(plain(), None, buildings)) as flying:
        for eye in ((410, 360, 10), (460, 410, 10)):
            frame = flying.finished((eye, (410, 410, 10)))
            assert [frame[y, x].tolist() for x, y in ((60, 40), (100, 40), (80, 80))] == picture[
                (0, 0, 63), (0, 63, 0)
            ].tolist()
        assert flying.scene.files == [tmp_path / "Wall.png"]
    assert len(caplog.messages) == 1
    assert "gone.jpg" in caplog.messages[0]


def test_facades_stream_by_the_same_rule_and_budget(town):
    buildings = town(feature(box(400, 400, 60), height=40))

    def finest(flying, away, **settings):
        frame = flying.finished(((430, 400 - away, 20), (430, 400, 20)), **settings)
        layers, levels, _, _ = parts_of(flying.streamer.requests.keys)
        return levels[layers > 0].min(), frame

    with Flying(terrain(plain(), None, buildings)) as flying:
        assert [finest(flying, away, probes="line")[0] for away in (3, 40, 160)] == [0, 3, 5]
        assert [finest(flying, away)[0] for away in (3, 40, 160)] == [0, 2, 4]
        assert finest(flying, 40, lod=2, probes="line")[0] == 4
        sharp = finest(flying, 3)[1]
    with Flying(terrain(plain(), None, buildings, tiles_budget_mb=1)) as flying:
        level, soft = finest(flying, 3)
        assert flying.renderer.gpu.bytes < 1.01 * 2**20
    assert level > 1
    assert np.abs(np.diff(sharp, axis=1)).max() > 2 * np.abs(np.diff(soft, axis=1)).max()


def test_slanted_walls_are_filtered(town):
    view = ((380, 385, 20), (450, 400, 20), 25)
    with Flying(terrain(plain(), None, town(feature(box(400, 400, 200), height=90)))) as flying:
        truth, best = (flying.finished(view, samples=samples)[:70, :85] for samples in (48, 0))
        others = [flying.finished(view, filter=name)[:70, :85] for name in ("trilinear", "nearest")]
    assert decibels(best, truth) > max(decibels(other, truth) for other in others) + 2


def test_many_buildings_in_many_blocks_are_all_there(town):
    places = [(x, y) for x in range(400, 1000, 20) for y in range(400, 1000, 20)]
    buildings = town(*(feature(box(x, y, 12), height=3 + (x + 2 * y) % 13) for x, y in places))
    with Flying(terrain(plain(), None, buildings)) as flying:
        flying.finished((0, 0, 1024, 1024), size=(256, 256))
        heights = flying.points(((x + 6) / 4, 256 - (y + 6) / 4) for x, y in places[::7])[:, 2]
    assert heights == pytest.approx([3 + (x + 2 * y) % 13 for x, y in places[::7]], abs=0.02)


def test_what_is_left_out_is_told(town, caplog):
    buildings = town(feature(box(400, 400)), feature(box(4000, 400)), feature([1, 2], [3, 4], kind="LineString"))
    terrain(plain(), None, buildings)
    assert ["points and lines" in caplog.messages[0], "1 of its 2" in caplog.messages[1]] == [True, True]
    with pytest.raises(InputError, match="none of its footprints"):
        terrain(plain(), None, town(feature(box(4000, 400))))
    with pytest.raises(InputError, match="no polygons"):
        town(feature([[400, 400], [500, 500], [400, 400]]))


def test_real_footprints_match_the_surveyed_roofs(data):
    folder = data / "gis/buildings"
    with rasterio.open(folder / "dsm.tif") as surface, rasterio.open(folder / "dtm.tif") as bare:
        roofs, ground, window = surface.read(1), bare.read(1, masked=True), tuple(surface.bounds)
    with Flying(open_landscape([], folder / "dtm.tif", folder / "buildings.geojson", chosen())) as flying:
        flying.finished(window, size=roofs.shape[::-1], terrain_cell=2)
        pixels = np.argwhere(~ground.mask)[::11]
        heights = np.array([flying.renderer.pick(x, y)[2] for y, x in pixels.tolist()])
    roofs, ground = roofs[tuple(pixels.T)], ground.data[tuple(pixels.T)]
    built = heights > ground + 2.5
    assert built.sum() > 200
    assert np.mean(roofs[built] > ground[built] + 2.5) > 0.75
    assert abs(np.median((heights - roofs)[built])) < 2


def test_a_building_may_start_in_the_air(town):
    with Flying(terrain(plain(), None, town(feature(box(400, 400, 40), height=30, min_height=20)))) as flying:
        view = ((420, 340, 5), (420, 420, 15))
        frame = flying.finished(view)
        wall, underside, beneath = (
            flying.view(view).project(np.array(point))[:2].astype(int)
            for point in ((420, 400, 25), (420, 420, 20), (420, 400, 8))
        )
        assert flying.points([wall, underside])[:, 2] == pytest.approx((25, 20), abs=0.5)
        assert frame[tuple(underside[::-1])].tolist() != GROUND
        assert frame[tuple(beneath[::-1])].tolist() == [0, 0, 255]


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    """A block with a courtyard, and a bridge beside it."""
    features = [feature(box(400, 400, 60), box(420, 420), height=30), feature(box(500, 400), height=30, min_height=20)]
    path = tmp_path_factory.mktemp("street") / "town.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with Flying(terrain(plain(), None, [read_footprints(path)])) as flying:
        yield flying


def moved(flying, start, goal, **settings):
    flying.renderer.prefetch(flying.view((start, tuple(np.add(start, (0, 1, 0))))), chosen(**settings))
    return flying.renderer.constrain(np.array(goal, float))


@pytest.mark.parametrize(
    ("start", "goal", "end"),
    [
        ((410, 380, 10), (410, 900, 10), (410, 399.7, 10)),  # however long the step
        ((410, 390, 10), (420, 410, 12), (420, 399.7, 12)),  # it slides along
        ((410, 410, 50), (412, 410, 20), (412, 410, 30.3)),
        ((430, 430, 50), (430, 430, 20), (430, 430, 20)),  # into the courtyard
        ((430, 430, 20), (470, 480, 20), (439.7, 439.7, 20)),  # and into its corner
        ((410, 380, 40), (410, 900, 40), (410, 900, 40)),
        ((510, 380, 10), (510, 450, 10), (510, 450, 10)),  # under the bridge
        ((510, 410, 10), (510, 410, 25), (510, 410, 19.7)),
        ((410, 410, 10), (410, 380, 10), (410, 380, 10)),  # out from inside
    ],
)
def test_buildings_stop_the_camera(street, start, goal, end):
    assert moved(street, start, goal) == pytest.approx(end)


def test_no_walk_ends_inside_a_building(street):
    chance, eye, stopped = np.random.default_rng(3), np.array([395.0, 395, 25]), 0
    obstacles = street.landscape.buildings.obstacles
    for _ in range(600):
        goal = eye + chance.normal(size=3) * chance.choice([0.2, 3, 30]) + 0.1 * ((430, 430, 20) - eye)
        eye = obstacles.allowed(eye, goal, 1.0)
        stopped += eye is not goal
        assert not (10 < np.abs(eye[:2] - 430).max() < 30 and eye[2] < 30)
    assert stopped > 50


def test_a_wall_counts_as_near_unless_buildings_are_off(street):
    for shown, clearance in ((True, 4), (False, 25)):
        assert (moved(street, (410, 396, 25), (410, 410, 25), terrain_buildings=shown)[1] == 410) != shown
        assert street.scene.clearance(np.array([410.0, 396, 25])) == pytest.approx(clearance)
