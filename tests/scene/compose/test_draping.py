import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin
from rasterio.warp import transform

from viewer.core.compare import psnr
from viewer.core.errors import InputError

WEST, SOUTH, SIDE, UTM = 500_000, 4_100_000, 640, "EPSG:32610"
PLAN = (WEST + 100, SOUTH + 200, WEST + 500, SOUTH + 400)
"""Where plan.svg is to lie, at ten metres to its unit."""
TERRAIN = '[terrain]\nimagery = "grey.tif"\nelevation = "slope.tif"\n'
DRAPE = f'{TERRAIN}[[drape]]\ntexture = "plan.svg"\n'
CORNERS = [[PLAN[0], PLAN[3]], [PLAN[2], PLAN[3]], [PLAN[2], PLAN[1]], [PLAN[0], PLAN[1]]]


def degrees(points):
    return np.transpose(transform(UTM, "EPSG:4326", *np.transpose(points))).tolist()


def geojson(ring, **properties):
    geometry = {"type": "Polygon", "coordinates": [degrees([*ring, ring[0]])]}
    return json.dumps({"type": "Feature", "properties": properties, "geometry": geometry})


@pytest.fixture(autouse=True)
def _land(tmp_path):
    """Grey imagery of 10 m pixels, on ground that is 100 m high in the middle and rises by a tenth to the east."""
    place = {"width": 64, "height": 64, "crs": UTM, "transform": from_origin(WEST, SOUTH + SIDE, 10, 10)}
    with rasterio.open(tmp_path / "grey.tif", "w", count=3, dtype="uint8", **place) as file:
        file.write(np.full((3, 64, 64), 90, np.uint8))
    with rasterio.open(tmp_path / "slope.tif", "w", count=1, dtype="float32", **place) as file:
        file.write(np.tile(np.arange(68.5, 132, dtype=np.float32), (1, 64, 1)))


@pytest.mark.parametrize(
    "placing",
    [
        f"corners = {CORNERS}",
        f'crs = "EPSG:4326"\ncorners = {degrees(CORNERS)}',
        f"points = {[[0, 0, *CORNERS[0]], [40, 20, *CORNERS[2]]]}",
        f'crs = "EPSG:4326"\npoints = {np.hstack([[(0, 0), (40, 0), (40, 20)], degrees(CORNERS[:3])]).tolist()}',
    ],
    ids=["corners", "corners in degrees", "two points", "three points in degrees"],
)
def test_a_drape_lies_where_it_is_told_and_stays_sharp(render, write, placing):
    scene = write(DRAPE + placing)
    plan = scene.with_name("plan.svg")
    assert psnr(render(scene, window=PLAN), render(plan, flat=True)) > 38
    x, y, r = 10 + 8 * np.cos(1), 10 + 8 * np.sin(1), 0.002  # 4 cm of the circle's edge, inside one 10 m pixel
    close = (PLAN[0] + 10 * (x - r), PLAN[3] - 10 * (y + r), PLAN[0] + 10 * (x + r), PLAN[3] - 10 * (y - r))
    assert psnr(render(scene, window=close), render(plan, window=(x - r, y - r, x + r, y + r))) > 38


def test_a_fill_lies_in_its_region_of_a_tapered_drape(render, write):
    tapered = f"{DRAPE}corners = {(np.array(CORNERS) + np.array([(90, 0), (-60, -30), (0, 0), (0, 0)])).tolist()}\n"
    before = render(write(tapered), window=PLAN)[..., :3]
    after = render(write(tapered + 'fill = [{region = "#f0f", texture = "demo:bricks", tile = 90}]'), window=PLAN)[
        ..., :3
    ]
    magenta = (before == (255, 0, 255)).all(axis=2)
    assert magenta.sum() > 100
    assert after[magenta][:, 2].max() < 230
    assert after[magenta].std(axis=0).min() > 2
    assert np.abs(after.astype(int) - before)[before[..., 1] == before[..., 0]].max() <= 12


def test_things_stand_on_the_ground_however_it_is_exaggerated(render, write):
    scene = write(f'origin = [{WEST + 320}, {SOUTH + 320}]\n{TERRAIN}[[sphere]]\ncolour = "red"\nradius = 5')
    for factor in (1, 3):
        view = {"eye": (WEST + 320, SOUTH + 290, 100 * factor + 1), "look_at": (WEST + 320, SOUTH + 320, 100 * factor)}
        red = render(scene, **view, set={"unlit": True, "terrain.exaggeration": factor})[..., 1] == 0
        assert red.sum() == pytest.approx(
            np.pi / 2 * (64 / np.tan(np.pi / 8) * np.tan(np.arcsin(5 / 30))) ** 2, rel=0.1
        )


def test_geojson_is_draped_by_its_own_crs_in_a_file_and_on_the_command_line(render, write, tmp_path):
    field = write(geojson(CORNERS, **{"fill": "#f00", "fill-opacity": 1, "stroke-width": 0}), "field.geojson")
    expected = np.full((64, 64), 90)
    expected[24:44, 10:50] = 0
    for sources in ([write(f'{TERRAIN}[[drape]]\ntexture = "field.geojson"')], [field, tmp_path / "grey.tif"]):
        assert np.abs(render(*sources, flat=True, size=(64, 64))[..., 1] - expected).max() <= 3


@pytest.mark.parametrize(
    ("properties", "side", "rises"), [({}, 30, True), ({"height": 9}, 400, True), ({}, 400, False)]
)
def test_footprints_rise_and_other_polygons_lie_flat(write, tmp_path, properties, side, rises):
    import viewer

    ring = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * side + (WEST + 50, SOUTH + 50)
    with viewer.open_scene(tmp_path / "grey.tif", write(geojson(ring, **properties), "a.geojson")) as scene:
        assert (scene.bounds[1, 2] > 1) == rises


@pytest.mark.parametrize(
    ("placing", "message"),
    [
        ("", "toml:4: nothing says where it lies"),
        ('crs = "EPSG:99"', "toml:6: EPSG:99 is not a known CRS"),
        (f"corners = {[CORNERS[n] for n in (0, 2, 1, 3)]}", "toml:6: corners must go round"),
        ("points = [[0, 0, 1, 1], [1, 1, 2, 2], [2, 2, 3, 3]]", "toml:6: .* do not fix a place"),
        ("points = [[0, 0, 1, 1], [1, 1, 2, 2]]", "toml:6: it lies wholly outside"),
        ('crs = "EPSG:4326"\npoints = [[0, 0, 37, -123], [1, 1, 38, -122]]', "toml:7: .* longitude comes before"),
    ],
)
def test_a_drape_with_no_place_is_refused(render, write, placing, message):
    with pytest.raises(InputError, match=message):
        render(write(DRAPE + placing))


def test_a_mistyped_control_point_is_named(render, write, caplog):
    render(write(f"{DRAPE}points = {np.hstack([[(0, 0), (40, 0), (40, 20), (0, 27)], CORNERS]).tolist()}"))
    assert "toml:6: the control points disagree" in caplog.text


def test_the_san_francisco_diagram_has_its_runways_in_their_true_place(render, data):
    """Published runway ends, which took no part in placing it, lie on its black bars. Those are 61 m wide."""
    scene = Path(__file__).parents[3] / "examples" / "sfo.toml"
    assert len(scene.read_text().splitlines()) < 25
    ends = {"10L": (-122.39339, 37.62874), "28R": (-122.35714, 37.61353)}
    first, last = np.transpose(transform("EPSG:4326", "EPSG:3857", *np.transpose(list(ends.values()))))
    for x, y in first + np.linspace(0.02, 0.98, 5)[:, None] * (last - first):
        assert render(scene, window=(x - 10, y - 10, x + 10, y + 10), size=(4, 4))[..., :3].max() < 10
