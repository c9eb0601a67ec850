"""Map data with no options, alone, together and over imagery."""

import json

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin
from rasterio.warp import transform

from viewer.core.errors import InputError
from viewer.core.false_colour import class_colours
from viewer.formats.gis.choropleth import NO_VALUE, classify
from viewer.render.renderer import Renderer
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot

GROUND = [60, 120, 60]
PAPER = {"background": "white", "unlit": True}
RED = {"fill": "red", "fill-opacity": 1, "stroke-width": 0}


def area(x0, y0, x1, y1, **properties):
    return "Polygon", [[[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]], properties


@pytest.fixture
def write(tmp_path):
    def save(*shapes, name="a", **members):
        features = [
            {"type": "Feature", "properties": own, "geometry": {"type": kind, "coordinates": coordinates}}
            for kind, coordinates, own in shapes
        ]
        path = tmp_path / f"{name}.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
        return path

    return save


@pytest.fixture
def imagery(tmp_path):
    """From 179 to 181 degrees east, and 0 to 2 north."""
    place = {"width": 32, "height": 32, "crs": "EPSG:4326", "transform": from_origin(179, 2, 1 / 16, 1 / 16)}
    with rasterio.open(tmp_path / "ground.tif", "w", count=3, dtype="uint8", **place) as file:
        file.write(np.broadcast_to(np.array(GROUND, np.uint8)[:, None, None], (3, 32, 32)))
    return tmp_path / "ground.tif"


def opened(*paths, **settings):
    return open_scene(Request(tuple(map(str, paths)), default_settings().changed(settings)))


def inked(frame):
    y, x = np.nonzero(frame[..., 1] < 188)
    return x.min(), y.min(), x.max() + 1, y.max() + 1


def test_a_square_at_60_north_is_square_and_coordinates_keep_their_meaning(write, render):
    path = write(area(10, 59.5, 12, 60.5, **RED))
    x0, y0, x1, y1 = inked(render(path, set=PAPER))
    assert x1 - x0 == pytest.approx(y1 - y0, abs=1)
    from_above = {"eye": (1, 0.5, 1), "look_at": (1, 0.5, 0), "fov": 90}
    assert inked(render(path, **from_above, set=PAPER)) == (32, 32, 96, 96)
    assert inked(render(path, **from_above, set={**PAPER, "defaults": "0.1"})) == (0, 32, 128, 96)
    assert inked(render(path, window=(11, 59, 13, 61), set=PAPER)) == (0, 32, 64, 96)


@pytest.mark.parametrize(
    "files",
    [
        [[area(178, 0, 180, 2, **RED), area(-180, 0, -179, 2, **RED)]],
        [[area(178, 0, -179, 2, **RED)]],
        [[area(178, 0, 180, 2, **RED)], [area(-180, 0, -179, 2, **RED)]],
    ],
    ids=["cut", "uncut", "two files"],
)
def test_land_across_the_antimeridian_is_one_piece(files, write, render):
    paths = [write(*shapes, name=number) for number, shapes in enumerate(files)]
    assert opened(*paths).source_plane.box == (178, 0, 181, 2)
    assert (render(*paths, flat=True, size=(60, 60))[2:-2, 2:-2, 1] == 0).all()
    assert inked(render(*paths, window=(-180, 0, -178, 2), set=PAPER)) == (0, 0, 64, 128)


def test_a_world_map_is_left_as_it_is(write):
    world = write(area(-175, -80, 175, 80, **RED), area(-180, 0, 180, 9, **RED))
    assert opened(world).source_plane.box == (-180, -80, 180, 80)


@pytest.mark.parametrize("reach", [1, 1e-2, 1e-4])
@pytest.mark.parametrize("draped", [False, True])
def test_a_line_keeps_its_width(reach, draped, write, imagery, render):
    path = write(("LineString", [[179.5, 0.2], [179.5, 1.8]], {}), ("Point", [179.1, 0.2], {}))
    row = render(*[imagery] * draped, path, window=(179.5 - reach / 3, 1, 179.5 + reach / 2, 1 + reach / 2), set=PAPER)[
        64
    ]
    assert 1 <= (np.abs(row[:, :3].astype(int) - row[20, :3]).max(axis=1) > 30).sum() <= 3


def test_polygons_over_imagery_are_outlines_in_a_colour_for_each_file(write, imagery, render):
    west, east = write(area(179.25, 0.5, 179.75, 1.5)), write(area(-179.75, 0.5, -179.25, 1.5), name="b")
    row = render(imagery, west, east, flat=True)[64, :, :3]
    assert row[[4, 32, 64, 96]].tolist() == [GROUND] * 4
    assert min(np.abs(np.subtract(*pair, dtype=int)).max() for pair in (row[[16, 80]], row[[16, 4]], row[[80, 4]])) > 90


def test_a_map_in_another_crs_lies_over_the_first(write, render):
    (x0, x1), (y0, y1) = transform("EPSG:4326", "EPSG:3857", [11, 12], [1, 2])
    other = write(area(x0, y0, x1, y1, **RED), name="b", crs="EPSG:3857")
    frame = render(write(area(10, 0, 12, 2, fill="white", stroke="none")), other, window=(10, 0, 12, 2))
    assert inked(frame) == (64, 0, 128, 64)


def test_numbers_fall_into_quantiles_and_words_into_categories():
    colours, legend = classify([*range(1, 701), None])
    assert [label for label, _ in legend][-3:] == ["100 to 200", "1 to 100", "no value"]
    assert (len(set(colours)), colours[-1], colours[98], colours[99]) == (8, NO_VALUE, legend[-2][1], legend[-3][1])
    colours, legend = classify([f"n{number}" for number in range(30)] + [True])
    assert (len(set(colours)), len(legend), legend[-1][0]) == (31, 17, "and 15 more")


def test_a_property_colours_features_with_a_legend(write, render):
    path = write(area(0, 0, 1, 1, Use="farm"), area(1, 0, 2, 1, Use="park"))
    bare, keyed = (
        render(path, flat=True, set={"vector.colour_by": "use", "vector.legend": on}) for on in (False, True)
    )
    assert bare[9, [32, 96], :3].tolist() == class_colours(2)[:, :3].tolist()
    assert (keyed[64:, 64:] == bare[9, 32]).all(axis=2).any() and np.array_equal(keyed[:32], bare[:32])
    with pytest.raises(InputError, match=r"no feature has the property uses\. Did you mean Use"):
        opened(path, **{"vector.colour_by": "uses"})


@pytest.mark.parametrize("draped", [False, True])
def test_the_status_line_names_the_feature_under_the_cursor(draped, write, imagery, gpu):
    kind, rings, _ = area(179.1, 0.1, 179.9, 1.9)
    holed = kind, rings + area(179.4, 1.2, 179.8, 1.8)[1], {"acres": 7.5, "name": "Farm"}
    path = write(
        holed, ("LineString", [[179.2, 0.5], [179.8, 0.5]], {"id": 3}), ("Point", [179.5, 0.5], {"name": "Well"})
    )
    scene, shot = opened(*[imagery] * draped, path), Shot(window=(179, 0, 180, 2))
    renderer = Renderer(gpu, scene)
    renderer.render(shot.view(scene, (100, 200)), shot.settings(scene, default_settings()))

    def status(x, y):
        while "reading" in (text := " ".join(renderer.status(renderer.pick(x, y)))):
            pass
        return text.partition("a.geojson: ")[2]

    found = [status(*pixel) for pixel in ((25, 100), (70, 152), (52, 150), (60, 50))]
    renderer.release()
    assert found == ["name=Farm  acres=7.5", "id=3", "name=Well", ""]
