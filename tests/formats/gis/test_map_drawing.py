import json

import numpy as np
import pytest
from rasterio.features import rasterize
from rasterio.transform import from_bounds

from viewer.core.drawing import MOVE
from viewer.core.errors import InputError
from viewer.formats.gis.map_drawing import read_map
from viewer.formats.gis.map_options import MapOptions
from viewer.formats.gis.map_plane import MapPlane
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load

RED, BLUE = (1.0, 0.0, 0.0, 1.0), (0.0, 0.0, 1.0, 1.0)
PLAIN = {"fill": "#f00", "fill-opacity": 1, "stroke-width": 0}


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def feature(kind, coordinates, properties=None):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def saved(tmp_path, *features, **members):
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features, **members}))
    return path


def test_every_geometry_type_is_drawn_with_y_up(tmp_path, render):
    wide = {"stroke": "#f00", "stroke-width": 20, "marker-color": "f00", "marker-size": "large"}
    point = {"type": "Point", "coordinates": [9.5, 0.5, 120]}
    path = saved(
        tmp_path,
        feature("Polygon", [square(0, 7, 3), square(1, 8, 1)], PLAIN),
        feature("MultiPolygon", [[square(4, 7, 2)], [square(5, 8, 2)[::-1]]], PLAIN),
        feature("LineString", [[0, 5.5], [3, 5.5]], wide),
        feature("MultiLineString", [[[4, 5.5], [6, 5.5]], [[4, 3.5], [6, 3.5]]], wide),
        feature("MultiPoint", [[0.5, 0.5], [2.5, 0.5]], wide),
        {"type": "Feature", "properties": wide, "geometry": {"type": "GeometryCollection", "geometries": [point]}},
        {"type": "Feature", "properties": None, "geometry": None},
        feature("Polygon", []),
    )
    frame = render(path, size=(400, 400), window=(0, 0, 10, 10), set={"background": "white"})
    red = {(x, y) for x in range(10) for y in range(10) if frame[380 - 40 * y, 20 + 40 * x, 1] < 100}
    ring = {(x, y) for x in range(3) for y in range(7, 10)} - {(1, 8)}
    union = {(4, 7), (5, 7), (4, 8), (5, 8), (6, 8), (5, 9), (6, 9)}
    lines = {(0, 5), (1, 5), (2, 5), (4, 5), (5, 5), (4, 3), (5, 3)}
    assert red == ring | union | lines | {(0, 0), (2, 0), (9, 0)}


def test_properties_win_over_options_and_options_over_defaults(tmp_path):
    own = {"fill": "blue", "fill-opacity": "0.25", "stroke": "#00f", "stroke-width": 4, "stroke-opacity": 0.5}
    path = saved(tmp_path, feature("Polygon", [square(0, 0, 1024)], own), feature("Polygon", [square(0, 0, 9)]))
    nodes = read_map(path, MapOptions(RED, RED, 3)).nodes
    styles = [(node.paint, node.stroke and node.stroke.width) for node in nodes]
    assert styles == [((0, 0, 1, 0.25), None), ((0, 0, 1, 0.5), 4), (RED, None), (RED, 3)]
    assert read_map(path).nodes[2].paint[3] == 0.6


def test_styles_that_cannot_be_used_are_named(tmp_path):
    drawing = read_map(saved(tmp_path, feature("Polygon", [square(0, 0, 1)], {"fill": [1], "stroke-width": "x"})))
    assert len(drawing.nodes) == len(drawing.skipped) == 2


def test_survey_coordinates_keep_their_millimetres(tmp_path, render):
    x, y = 4_512_345.678, 5_987_654.321
    parcels = feature("Polygon", [square(x - 5000, y - 5000, 10000)], PLAIN | {"fill": "#fff"})
    path = saved(tmp_path, parcels, feature("Polygon", [square(x, y, 0.002)], PLAIN))
    frame = render(path, size=(40, 40), window=(x - 0.001, y - 0.001, x + 0.003, y + 0.003))
    expected = np.pad(np.ones((20, 20), bool), 10)
    assert np.array_equal(frame[..., 1] < 188, expected)


def test_a_shared_border_shows_no_seam(tmp_path, render):
    border = [[3.1, 0], [6.3, 4.7], [4.2, 10]]
    left, right = [[0, 0], *border, [0, 10]], [[10, 0], *border, [10, 10]]
    path = saved(tmp_path, feature("Polygon", [left], PLAIN), feature("Polygon", [right], PLAIN))
    assert (render(path, flat=True, size=(50, 50), set={"background": "white"})[1:-1, 1:-1] == (255, 0, 0, 255)).all()


@pytest.mark.parametrize(
    ("name", "x", "crs"),
    [
        (None, 10, "EPSG:4326"),
        (None, 500_000, None),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", 10, "EPSG:4326"),
        ("urn:ogc:def:crs:EPSG::25832", 500_000, "EPSG:25832"),
        ("urn:ogc:def:crs:EPSG:6.3:26986", 500_000, "EPSG:26986"),
        ("ESRI:102003", 500_000, "ESRI:102003"),
        ("local.prj", 10, None),
    ],
)
def test_the_crs(name, x, crs, tmp_path):
    members = {"crs": {"type": "name", "properties": {"name": name}}} if name else {}
    drawing = read_map(saved(tmp_path, feature("Polygon", [square(x, 0, 2)], PLAIN), **members))
    assert (drawing.crs, drawing.box, drawing.y_up) == (crs, (x, 0, x + 2, 2), True)


@pytest.mark.parametrize("shape", [feature("Point", [3, 4]), feature("LineString", [[0, 4], [9, 4]], PLAIN)])
def test_a_point_or_a_level_line_has_a_box(shape, tmp_path):
    x0, y0, x1, y1 = read_map(saved(tmp_path, shape)).box
    assert x0 < 3 < x1 and y0 < 4 < y1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("separator", ["\r\n", "\n\x1e"])
def test_encodings_and_sequences(encoding, separator, tmp_path):
    line = json.dumps(feature("Polygon", [square(0, 0, 1)], PLAIN | {"name": "São Tomé"}), ensure_ascii=False)
    (tmp_path / "a.json").write_bytes(f"{line}{separator}{line}".encode(encoding))
    assert [node.paint for node in read_map(tmp_path / "a.json").nodes] == [RED, RED]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"type": "Point", "coordinates": [1,', "cut off"),
        ("<svg>a drawing</svg>", "line 1, column 1"),
        ('{"type": "Point", "coordinates": [1, 2],}', "column 4[01]"),
        (" \n", "no geometry"),
        ("[1, 2]", "no GeoJSON type"),
        ('{"type": "Topology"}', "TopoJSON has no objects"),
        ('{"type": "FeatureCollection", "features": []}', "no geometry"),
        ('{"type": "Point", "coordinates": [NaN, 1]}', "finite"),
        ('{"type": "Point", "coordinates": [1]}', "finite"),
        ('{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[1, 2]]}}', "feature 1: a Polygon"),
        ('{"type": "GeometryCollection", "geometries": [' * 40 + "]}" * 40, "nested"),
        ("[" * 200_000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_refused(text, cause, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=f"a.json: .*{cause}"):
        read_map(tmp_path / "a.json")


def test_countries_match_gdal(data, score):
    path = data / "vector" / "geojson" / "ne_110m_countries.geojson"
    shapes = [each["geometry"] for each in json.loads(path.read_text("utf-8"))["features"]]
    box = (-180, -90, 180, 83)
    land = rasterize(shapes, (2768, 5760), 255, transform=from_bounds(*box, 5760, 2768), default_value=0, dtype="uint8")
    settings = {"vector.fill": "black", "vector.stroke_width": 0}
    assert score(path, np.repeat(land[..., None], 3, axis=2), window=box, set=settings) > 38


def polar(points, crs):
    """Longitude as the angle and 90 - latitude as the radius. The southern half has no place."""
    assert crs == "EPSG:4326"
    angle, radius = np.radians(points[:, 0]), np.where(points[:, 1] < 0, np.inf, 90 - points[:, 1])
    with np.errstate(invalid="ignore"):
        return radius[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)


def test_edges_bend_with_the_plane_and_the_box_is_what_they_cover(tmp_path):
    path = saved(tmp_path, feature("Polygon", [[[0, 50], [180, 50], [180, 80], [0, 80]]], PLAIN))
    drawing = read_map(path, plane=MapPlane("polar", polar))
    assert (drawing.box, drawing.crs) == (pytest.approx((-41.6, -1.6, 41.6, 41.6)), None)
    x, y = drawing.nodes[0].path.numbers.reshape(-1, 2).T
    assert (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(np.pi * (40**2 - 10**2) / 2, rel=1e-5)


def test_a_line_breaks_where_it_leaves_the_projection(tmp_path):
    path = saved(tmp_path, feature("LineString", [[0, 10], [0, -10], [90, -10], [90, 10]]))
    drawing = read_map(path, plane=MapPlane("polar", polar))
    assert list(drawing.nodes[0].path.verbs).count(MOVE) == 2
    assert drawing.nodes[0].path.numbers.max() == 90
    assert "beyond the projection" in drawing.skipped[0]


def test_a_drawing_is_cut_to_the_ground_and_styled_for_it(tmp_path):
    path = saved(tmp_path, feature("LineString", [[0, 10], [0, 80]]), feature("Point", [90, 45]))
    drawing = read_map(path, plane=MapPlane("polar", polar, (20, -5, 30, 5)))
    (line,) = drawing.nodes
    assert (drawing.box[0::2], line.stroke.width) == ((20, 30), 2)
    with pytest.raises(InputError, match="none of it lies"):
        read_map(path, plane=MapPlane("polar", polar, (-30, -30, -20, -20)))


def test_each_plane_has_its_own_cache_entry(tmp_path):
    path = saved(tmp_path, feature("Polygon", [square(0, 0, 1)], PLAIN))
    planes = None, MapPlane("double", lambda points, _: 2 * points), MapPlane("triple", lambda points, _: 3 * points)
    assert [load(path, default_settings(), plane)[0].box[2] for plane in planes] == pytest.approx([1, 2.04, 3.06])
