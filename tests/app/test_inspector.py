"""The inspector's facts, against what the sources were made from, and distances on the Earth against closed forms."""

import json
import math
from concurrent.futures import wait
from contextlib import contextmanager

import numpy as np
import pytest
import rasterio.warp
from PIL import Image

from viewer.app.inspector import Inspector
from viewer.app.scale_bar import Compass, card, compass_of, length, round_length
from viewer.app.split import Split
from viewer.app.viewport import Viewport
from viewer.core.footprint import footprint
from viewer.gpu.device import Gpu
from viewer.scene.camera import Camera
from viewer.scene.ground import Ground
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

SIZE, MIDDLE = (65, 65), (32.5, 32.5)
EQUATOR_DEGREE = 6378137 * math.pi / 180
MERIDIAN_45_TO_46 = 111141.55  # metres: the integral of the WGS 84 ellipsoid's meridional radius


def scene_of(*sources, elevation=None):
    request = Request(tuple(map(str, sources)), default_settings(), elevation and str(elevation))
    return request, open_scene(request)


def above(x, y, width, up=(0, 1, 0)):
    """A camera that looks straight down, and sees so wide a square of z = 0."""
    return Camera((x, y, width / 2), (x, y, 0), 90, up)


@contextmanager
def inspecting(request, scene, camera):
    viewport = Viewport(Gpu.headless(), request, scene, camera, Split(request.settings))
    try:
        viewport.size = SIZE
        viewport.draw(interactive=False)
        inspector = Inspector(viewport, lambda: None)
        inspector.update(MIDDLE)
        yield inspector
    finally:
        viewport.release()


def facts(inspector):
    inspector.facts()
    wait([inspector._reading[1]] if inspector._reading else [])
    return inspector.facts()


def compass(inspector):
    return compass_of(inspector.viewport, inspector._ground)


def raster(path, crs, box, bands, **tags):
    count, height, width = bands.shape
    transform = rasterio.transform.from_bounds(*box, width, height)
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, transform, bands.dtype) as file:
        file.write(bands)
        for name, value in tags.items():
            setattr(file, name, value)
    return path


def test_a_footprint_stretches_with_the_slant():
    view = Camera((0, -math.sqrt(3) * 50, 50), (0, 0, 0), 90).view((200, 200))
    assert footprint(view, np.zeros(3), np.array([(0.25, 0, 0), (0, 0.25, 0)])) == pytest.approx((8, 4))


def test_an_image_gives_its_texel_level_and_footprint(noise):
    with inspecting(*scene_of(noise), above(100.5, 384 - 50.5, 4 * 65)) as inspector:
        found = facts(inspector)
    assert found["Value"].startswith("texel 100, 50: R {}  G {}  B {}".format(*np.asarray(Image.open(noise))[50, 100]))
    assert (found["Level"], found["Footprint"], inspector._ground) == ("2.0", "4 by 4 texels", None)


def test_a_drawing_gives_its_own_coordinates_and_colour(tmp_path):
    (path := tmp_path / "two.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 200 100">'
        '<rect x="150" width="50" height="40" fill="#12ab34"/></svg>'
    )
    with inspecting(*scene_of(path), above(160, 80, 32.5)) as inspector:
        found = facts(inspector)
    assert (found["In the drawing"], found["two.svg"]) == ("x 160.00  y 20.00", "#12ab34")
    assert found["Footprint"] == "0.5 by 0.5 units"


def test_a_model_gives_its_material_and_texel(noise, tmp_path):
    Image.open(noise).save(tmp_path / "map.png")
    (tmp_path / "a.mtl").write_text("newmtl paint\nKd 1 1 1\nmap_Kd map.png\n")
    corners = "v 0 0 0\nv 256 0 0\nv 256 192 0\nv 0 192 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\nusemtl paint\n{corners}f 1/1 2/2 3/3 4/4\n")
    with inspecting(*scene_of(tmp_path / "a.obj"), above(50.25, 192 - 25.25, 4 * 65)) as inspector:
        found = facts(inspector)
    assert found["Value"].startswith("texel 100, 50: R {}  G {}  B {}".format(*np.asarray(Image.open(noise))[50, 100]))
    assert (found["Material"], found["Level"]) == ("paint", "3.0")


@pytest.mark.parametrize("shape", ["[[plane]]\nsize = [8, 8]", "[[box]]\nsize = [8, 8, 0.001]"])
def test_a_lightmap_gives_its_texel_however_the_texture_is_tiled(noise, tmp_path, shape):
    Image.open(noise).save(tmp_path / "map.png")
    Image.fromarray(np.uint8([[10, 20], [30, 40]])).save(tmp_path / "light.png")
    (tmp_path / "a.toml").write_text(f'version = 1\n{shape}\ntexture = "map.png"\ntile = 1\nlightmap = "light.png"\n')
    for x, y, expected in ((-1.2, 1.2, "texel 0, 0: Y 10"), (1.2, -1.2, "texel 1, 1: Y 40")):
        with inspecting(*scene_of(tmp_path / "a.toml"), above(x, y, 2)) as inspector:
            assert facts(inspector)["Lightmap"] == expected


def test_a_relief_gives_the_texel_that_is_seen_and_not_the_one_above_it(tmp_path):
    columns = np.arange(64, dtype=np.uint8)[None].repeat(64, 0)
    Image.fromarray(np.dstack([4 * columns] * 3)).save(tmp_path / "pit_color.png")
    Image.fromarray(np.where(columns < 2, 200, 7).astype(np.uint8)).save(tmp_path / "pit_height.png")
    request = Request((str(tmp_path),), default_settings().changed({"relief.depth": 0.1}))
    floor = (40.5 / 64, 43.5 / 64, -0.1)
    with inspecting(request, open_scene(request), Camera(tuple(np.add(floor, (-1, 0, 1))), floor, 10)) as inspector:
        found = facts(inspector)
    assert (found["Value"], found["Height map"]) == ("texel 40, 20: R 160  G 160  B 160", "texel 40, 20: Y 7")


def test_terrain_gives_each_files_own_value_and_a_drapes_feature(tmp_path):
    box, counts = (500_000, 0, 500_640, 640), np.arange(4 * 64 * 64, dtype=np.uint16).reshape(4, 64, 64)
    image = raster(tmp_path / "bands.tif", "EPSG:32631", box, counts, descriptions=("blue", "green", "red", "nir"))
    heights = np.full((1, 8, 8), 20, np.int16)
    dem = raster(tmp_path / "dem.tif", "EPSG:32631", box, heights, scales=(0.5,), offsets=(-10,), units=("m",))
    ring = [(3, 0), (3.01, 0), (3.01, 0.01), (3, 0.01), (3, 0)]
    field = {
        "type": "Feature",
        "properties": {"name": "A", "fill": "#12ab34", "fill-opacity": 0.4},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    (tmp_path / "fields.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [field]}))
    with inspecting(*scene_of(image, elevation=dem), above(500_105, 435, 1300)) as inspector:
        found = facts(inspector)
    assert found["bands.tif"] == "blue {}  green {}  red {}  nir {}".format(*counts[:, 20, 10])
    assert (found["In the DEM"], found["Level"], found["Footprint"]) == ("0 m", "1.0", "2 by 2 texels")
    with inspecting(*scene_of(image, tmp_path / "fields.geojson"), above(500_105, 435, 130)) as inspector:
        while "reading" in (found := facts(inspector))["Feature"]:
            inspector.update(MIDDLE)
    assert found["Feature"].startswith("fields.geojson: name=A")
    assert found["fields.geojson"] == "#12ab34, 40% opaque"


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:32631", "EPSG:2154", "EPSG:2263"])
def test_distances_are_those_of_the_ellipsoid_in_any_crs(tmp_path, crs):
    degrees = np.array([(3, 45), (3, 46), (3, 0), (4, 0)], float)
    places = np.transpose(rasterio.warp.transform("EPSG:4326", crs, *degrees.T))
    box = (*places.min(axis=0), *places.max(axis=0))
    _, scene = scene_of(raster(tmp_path / "map.tif", crs, box, np.zeros((3, 8, 8), np.uint8)))
    points, ground = np.array([scene.source_plane.to_world(*place) for place in places]), Ground.of(scene)
    scene.close()
    assert ground.geodesic(*points[1::-1]) == pytest.approx((MERIDIAN_45_TO_46, 180), abs=0.05)
    assert ground.geodesic(*points[2:]) == pytest.approx((EQUATOR_DEGREE, 90), abs=0.05)
    step = (points[3] - points[2]) / 1000
    metres = np.linalg.norm(ground.metres_per_unit(points[2]) @ step[:2])
    assert metres == pytest.approx(ground.geodesic(points[2], points[2] + step)[0], rel=1e-4)


def test_north_is_true_north_and_a_vector_map_has_a_scale(tmp_path):
    # On a polar map the pole is at the origin, so from a point on the x axis it lies to the left.
    polar = raster(tmp_path / "polar.tif", "EPSG:3413", (9e5, -1e3, 9.02e5, 1e3), np.zeros((3, 8, 8), np.uint8))
    for up, degrees in (((0, 1, 0), -90), ((-1, 1, 0), -45)):
        with inspecting(*scene_of(polar), above(9.01e5, 0, 650, up)) as inspector:
            assert math.degrees(compass(inspector).north) == pytest.approx(degrees, abs=0.01)
    line = {"type": "LineString", "coordinates": [(10, 45), (11, 46)]}
    (tmp_path / "road.geojson").write_text(json.dumps(line))
    request, scene = scene_of(tmp_path / "road.geojson")
    with inspecting(request, scene, above(*scene.source_plane.to_world(10.5, 45.5)[:2], 0.65)) as inspector:
        assert facts(inspector)["WGS 84"] == "lon 10.500000  lat 45.500000"
        assert compass(inspector).metres == pytest.approx(0.01 * EQUATOR_DEGREE, rel=0.003)
        for row in (7.5, 57.5):
            inspector.mark((32.5, row))
    assert inspector.distance == "55.571 km, bearing 180.0\u00b0"


def test_a_scale_bar_has_a_round_length():
    assert [length(round_length(metres)) for metres in (0.034, 1.9, 740, 26e5)] == ["20 mm", "1 m", "500 m", "2,000 km"]


def test_the_bar_is_drawn_as_long_as_it_says_and_the_arrow_points_north():
    bright = card(Compass(4.0, math.pi / 2, (0, 0), "here"), 13)[..., 0] > 150
    assert bright[-7, :170].sum() == 500 / 4
    columns = bright[:, -32:].sum(axis=0)
    assert columns[8] > 3 * columns[23] > 0, "it tapers to the right"
