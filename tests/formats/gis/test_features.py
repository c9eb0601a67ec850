"""Every format gives the shapes that were written, and none sends GDAL anywhere else."""

import json
import socket
import struct
import zipfile

import numpy as np
import pyogrio.raw
import pytest
from rasterio.warp import transform

from viewer.core.errors import InputError
from viewer.formats.gis.feature_files import holds_features
from viewer.formats.gis.features import read_features
from viewer.formats.gis.footprints import holds_footprints, read_footprints
from viewer.formats.gis.geo_shapes import signed_area
from viewer.formats.gis.map_drawing import read_map
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load

OUTER, HOLE = [(10, 50), (14, 50), (14, 54), (10, 54), (10, 50)], [(11, 51), (11, 52), (12, 52), (12, 51), (11, 51)]
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://earth.google.com/kml/2.1" xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>
<Style id="red"><LineStyle><color>800000ff</color><width>4</width></LineStyle>
<PolyStyle><fill>0</fill></PolyStyle></Style>
<StyleMap id="map"><Pair><key>normal</key><styleUrl>#red</styleUrl></Pair></StyleMap>
<Folder><name>Plots</name><Placemark><name>Tromsø</name><styleUrl>#map</styleUrl>
<ExtendedData><Data name="height"><value>12</value></Data></ExtendedData><Polygon>
<outerBoundaryIs><LinearRing><coordinates>10,50,3 14,50,3
14,54,3 10,54,3 10,50,3</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder>
<Folder><name>Walks</name><Placemark><name>empty</name></Placemark><Placemark><gx:Track>
<when>2020-01-01T00:00:00Z</when><when>2020-01-01T00:01:00Z</when>
<gx:coord>1 2 0</gx:coord><gx:coord>3 4 0</gx:coord></gx:Track></Placemark></Folder>
</Document></kml>"""
GPX = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="2" lon="1"><name>Tromsø</name></wpt>
<trk><name>up</name><trkseg><trkpt lat="2" lon="1"><ele>5</ele></trkpt><trkpt lat="4" lon="3"/></trkseg></trk></gpx>"""
TOPOLOGY = {
    "type": "Topology",
    "transform": {"scale": [0.5, 0.5], "translate": [10, 50]},
    "arcs": [[[0, 0], [8, 0], [0, 8]], [[0, 0], [0, 8], [8, 0]]],
    "objects": {
        "border": {"type": "LineString", "arcs": [0]},
        "land": {
            "type": "GeometryCollection",
            "geometries": [{"type": "Polygon", "arcs": [[0, -2]], "properties": {"name": "Tromsø"}}],
        },
    },
}


def polygon(*rings):
    body = (struct.pack("<I", len(ring)) + np.array(ring, "<f8").tobytes() for ring in rings)
    return struct.pack("<BII", 1, 3, len(rings)) + b"".join(body)


def saved(path, wkb=None, kind="Polygon", crs="EPSG:4326", layer=None, **fields):
    columns = [np.array([value], object if isinstance(value, str) else None) for value in fields.values()]
    geometry = np.array([wkb or polygon(OUTER, HOLE)], object)
    pyogrio.raw.write(path, geometry, columns, list(fields), geometry_type=kind, crs=crs, layer=layer)
    return path


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"folder/{file.name}")
    return path


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.fgb", "a.zip", "no index.shp", "what!.gpkg"])
def test_binary_formats_keep_rings_properties_and_crs(name, tmp_path):
    path = tmp_path / name
    saved(tmp_path / f"a{path.suffix.replace('zip', 'shp')}", name="Tromsø", floors=4, min_height=3.0)
    if name == "a.zip":
        zipped(path, *tmp_path.iterdir())
    for file in tmp_path.glob("a.*"):
        file.rename(file.with_stem(path.stem))
    (tmp_path / "no index.shx").unlink(missing_ok=True)
    before = sorted(tmp_path.iterdir())
    features = read_features(path)
    (shape,) = features.shapes
    assert [signed_area(ring) / 2 for ring in shape.parts] == [16, -1]
    assert (shape.properties, features.crs) == ({"name": "Tromsø", "floors": 4, "min_height": 3}, "EPSG:4326")
    assert holds_features(path) and holds_footprints(path)
    assert [(each.height, each.min_height) for each in read_footprints(path).buildings] == [(12, 3)]
    assert sorted(tmp_path.iterdir()) == before


def test_layers_are_chosen_or_else_stacked_in_one_crs(tmp_path):
    (x,), (y,) = transform("EPSG:4326", "EPSG:32632", [11], [52])
    path = saved(tmp_path / "a.gpkg", struct.pack("<BIdd", 1, 1, x, y), "Point", "EPSG:32632", "wells")
    saved(path, layer="Plots")
    plots, wells = read_features(path).shapes
    assert (plots.layer, wells.parts[0].tolist()) == ("Plots", [pytest.approx([11, 52])])
    assert read_features(path, "wells").crs == "EPSG:32632"
    assert [shape.layer for shape in read_features(path, "plots, roads").shapes] == ["Plots"]
    with pytest.raises(InputError, match=r"no layer called roads\. Its layers are: wells, Plots"):
        read_features(path, "roads")


def test_a_table_in_another_encoding_than_it_declares_is_read(tmp_path):
    path, table = saved(tmp_path / "a.shp", name="Troms?"), tmp_path / "a.dbf"
    table.write_bytes(table.read_bytes().replace(b"Troms?", "Tromsø".encode("cp1252")))
    assert read_features(path).shapes[0].properties == {"name": "Tromsø"}


def test_a_change_of_a_shapefiles_table_is_noticed(tmp_path):
    path, settings = saved(tmp_path / "a.shp", use="farm"), default_settings().changed({"vector.colour_by": "use"})
    assert load(path, settings)[0].notes["legend"][1][0][0] == "farm"
    assert load(saved(path, use="park"), settings)[0].notes["legend"][1][0][0] == "park"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "kmz"])
def test_kml_has_its_styles_folders_and_tracks(encoding, tmp_path):
    path = tmp_path / "doc.kml"
    path.write_text(KML, encoding.replace("kmz", "utf-8"))
    path = zipped(tmp_path / "a.kmz", path) if encoding == "kmz" else path
    plot, walk = read_features(path).shapes
    assert (plot.properties["name"], plot.properties["height"], signed_area(plot.parts[0])) == ("Tromsø", "12", 32)
    assert walk.parts[0].tolist() == [[1, 2], [3, 4]]
    outline, _ = read_map(path).nodes
    assert (outline.paint, outline.stroke.width) == (pytest.approx((1, 0, 0, 128 / 255)), 4)
    assert [shape.kind for shape in read_features(path, "Walks").shapes] == ["LineString"]


def test_gpx_gives_tracks_and_waypoints_but_not_each_fix(tmp_path):
    (tmp_path / "a.gpx").write_text(GPX, "utf-16")
    track, point = read_features(tmp_path / "a.gpx").shapes
    assert (track.parts[0].tolist(), track.properties) == ([[1, 2], [3, 4]], {"name": "up"})
    assert (point.parts[0].tolist(), point.properties) == ([[1, 2]], {"name": "Tromsø"})
    assert len(read_features(tmp_path / "a.gpx", "track_points").shapes) == 2


@pytest.mark.parametrize("name", ["a.topojson", "a.json"])
def test_topojson_objects_are_layers(name, tmp_path):
    (tmp_path / name).write_text(json.dumps(TOPOLOGY))
    features = read_features(tmp_path / name)
    land, border = features.shapes
    assert (signed_area(land.parts[0]), land.properties["name"], features.crs) == (32, "Tromsø", "EPSG:4326")
    assert (border.layer, border.parts[0].tolist()) == ("border", [[10, 50], [14, 50], [14, 54]])


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".fgb", ".zip", ".kml", ".gpx", ".topojson"])
def test_a_file_that_is_cut_off_is_refused(suffix, tmp_path):
    path = tmp_path / f"a{suffix}"
    if text := {".kml": KML, ".gpx": GPX, ".topojson": json.dumps(TOPOLOGY)}.get(suffix):
        path.write_text(text, "utf-8")
    else:
        zipped(path, saved(tmp_path / "b.fgb")) if suffix == ".zip" else saved(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 if suffix != ".fgb" else -30])
    with pytest.raises(InputError, match=f"a{suffix}: "):
        read_features(path)


def test_no_file_reaches_the_network(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.json"
        layer = f'<OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
        vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
        for suffix in (".shp", ".gpkg", ".fgb", ".kml", ".gpx", ".topojson", ".kmz", ".zip"):
            (tmp_path / f"a{suffix}").write_text(vrt)
            with pytest.raises(InputError):
                read_features(tmp_path / f"a{suffix}")
        link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink></Document>"
        (tmp_path / "b.kml").write_text(KML.replace("#map", f"{url}#map").replace("</Document>", link), "utf-8")
        assert read_features(tmp_path / "b.kml").skipped == ["1 network links"]
        linked = {"note": vrt, "crs": {"type": "link", "properties": {"href": url}}, **TOPOLOGY}
        (tmp_path / "b.topojson").write_text(json.dumps(linked))
        assert len(read_features(tmp_path / "b.topojson").shapes) == 2
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert pyogrio.get_gdal_config_option("GDAL_HTTP_PROXY") is None


def test_kml_as_google_earth_and_arcgis_write_it(tmp_path):
    def ring(points):
        return f"<LinearRing><coordinates>{' '.join(f'{x}, {y}' for x, y in points)}</coordinates></LinearRing>"

    holes = ring(HOLE) + ring(np.add(HOLE, 1.5))
    (tmp_path / "a.kml").write_text(f"""<kml xmlns:gx="a:gx" xmlns:kml="a:kml"><gx:CascadingStyle kml:id="s"><Style>
<LineStyle><color>ffff0000</color><width>0.0</width></LineStyle><IconStyle><color>ffffffff</color></IconStyle></Style>
</gx:CascadingStyle><Placemark><styleUrl>#s</styleUrl><MultiGeometry><Polygon><outerBoundaryIs>{ring(OUTER)}
</outerBoundaryIs><innerBoundaryIs>{holes}</innerBoundaryIs></Polygon>{ring(OUTER)}
<Point><coordinates>11,52</coordinates></Point></MultiGeometry></Placemark>
<Placemark><Point><coordinates>east,north</coordinates></Point></Placemark></kml>""")
    (tmp_path / "._a.kml").write_bytes(b"\0\5")
    drawing = read_map(path := zipped(tmp_path / "a.kmz", tmp_path / "a.kml", tmp_path / "._a.kml"))
    assert [signed_area(part) / 2 for part in read_features(path).shapes[0].parts] == [16, -1, -1]
    assert drawing.skipped == ("1 placemarks with malformed coordinates",)
    _, line, rim, dot = drawing.nodes
    assert (line.paint, line.stroke.width, dot.paint, max(rim.paint[:3])) == ((0, 0, 1, 1), 1, (1, 1, 1, 1), 0.2)
    both = zipped(tmp_path / "both.zip", path, saved(tmp_path / "b.fgb"))
    assert {shape.layer for shape in read_features(both).shapes} == {"a", "b"}


def test_a_collection_within_topojsons_collection_is_kept(tmp_path):
    inner = {"type": "GeometryCollection", "properties": {"name": "x"}, "geometries": [TOPOLOGY["objects"]["border"]]}
    objects = {"all": {"type": "GeometryCollection", "geometries": [inner]}}
    (tmp_path / "a.topojson").write_text(json.dumps(TOPOLOGY | {"objects": objects}))
    (line,) = read_features(tmp_path / "a.topojson").shapes
    assert (line.parts[0].tolist(), line.properties) == ([[10, 50], [14, 50], [14, 54]], {"name": "x"})
