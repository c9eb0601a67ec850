"""Whatever GDAL writes opens alone, and none of it reaches the network."""

import gzip
import struct
import tarfile
import zipfile
from contextlib import closing

import numpy as np
import pytest
import rasterio
import rasterio.shutil

from tests.formats.gis.rasters import UTM, hills, opened, picture, texels, write
from tests.formats.gis.server import Server
from tests.formats.gis.test_vrt import BAND, LOCAL, SERVICE, vrt
from viewer.core.errors import InputError
from viewer.formats.gis import bundles
from viewer.formats.gis.metadata import describe
from viewer.scene.opening import kind_of, open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

DEGREES = {"crs": "EPSG:4326", "transform": rasterio.Affine(1 / 120, 0, 10 - 1 / 240, 0, -1 / 120, 46 + 1 / 240)}
DEM_FORMATS = """netCDF:nc DTED:dt0 GPKG:gpkg EHdr:bil ENVI:dat GS7BG:grd SAGA:sdat ERS:ers PCIDSK:pix ISIS3:cub BT:bt
RST:rst XYZ:xyz Zarr:zarr MRF:mrf HFA:img NITF:ntf BAG:bag"""
HEIGHTS = hills(121, 121).round()


def converted(path, driver, pixels, **options):
    rasterio.shutil.copy(write(path.with_name("source.tif"), pixels, **options), path, driver=driver)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in members.items():
            archive.write(file, name)
    return path


@pytest.mark.parametrize("kind", DEM_FORMATS.split())
def test_elevation_in_many_formats(tmp_path, kind):
    driver, suffix = kind.split(":")
    path = converted(tmp_path / f"a.{suffix}", driver, HEIGHTS.astype("int16"), **DEGREES)
    assert kind_of(str(path)) == "terrain"
    with opened(path) as pyramid, rasterio.open(path) as dataset:
        assert pyramid.of_heights and np.array_equal(pyramid.whole(0), HEIGHTS)
        assert np.allclose(pyramid.grid.box(), dataset.bounds)


@pytest.mark.parametrize("kind", ["GPKG:gpkg", "netCDF:nc", "NITF:ntf", "PCIDSK:pix", "ENVI:bsq", "KRO:kro", "RST:rst"])
def test_pictures_in_many_formats(tmp_path, kind):
    driver, suffix = kind.split(":")
    pixels = picture(40, 30)
    assert np.array_equal(texels(converted(tmp_path / f"a.{suffix}", driver, pixels))[..., :3], pixels)


def test_complex_values_show_their_amplitude(tmp_path):
    path = write(tmp_path / "a.tif", np.complex64([[3 + 4j, -10j]]))
    assert texels(path, heights=False, terrain_stretch="0,10")[0, :, 0].tolist() == [128, 255]


def test_a_variable_of_netcdf(tmp_path, caplog):
    source = write(tmp_path / "source.tif", np.dstack([HEIGHTS / 4, HEIGHTS]), **DEGREES)
    with rasterio.open(source, "r+") as dataset:
        dataset.update_tags(1, NETCDF_VARNAME="t2m", units="K", long_name="air temperature")
        dataset.update_tags(2, NETCDF_VARNAME="orog", units="m")
    rasterio.shutil.copy(source, path := tmp_path / "a.nc", driver="netCDF")
    with opened(path) as pyramid:  # GDAL adds each band's number to its name.
        assert pyramid.legend.title == "air temperature (K)" and "t2m1, orog2" in caplog.text
    assert np.array_equal(texels(path, terrain_variable="orog2"), HEIGHTS)
    for name in (f"{path}:orog2", f'NETCDF:"{path}":orog2'):
        assert kind_of(name) == "terrain" and np.array_equal(texels(name), HEIGHTS)
    assert np.array_equal(texels(path, heights=True), HEIGHTS)
    assert np.array_equal(texels(path, heights=True, terrain_height_variable="t2m1"), HEIGHTS / 4)
    assert describe(str(path), default_settings())["variables"] == ["t2m1", "orog2"]
    with pytest.raises(InputError, match="Did you mean orog"):
        opened(path, terrain_variable="oro")


def test_a_variable_of_grib(tmp_path):
    source = write(tmp_path / "source.tif", np.dstack([HEIGHTS / 40, HEIGHTS, HEIGHTS * 2]), **DEGREES)
    fields = {1: "0 0", 2: "3 5", 3: "3 0"}  # temperature, height and pressure
    tables = {
        f"BAND_{n}_PDS_TEMPLATE_ASSEMBLED_VALUES": f"{field} 2 0 96 0 0 1 0 1 0 0 255 0 0"
        for n, field in fields.items()
    }
    rasterio.shutil.copy(source, path := tmp_path / "a.grb2", driver="GRIB", PDS_PDTN=0, **tables)
    facts = describe(str(path), default_settings())
    assert (facts["variables"], facts["shown_bands"], facts["ramp"]) == (["TMP", "HGT", "PRES"], [1], "viridis")
    assert np.allclose(texels(path, heights=True), HEIGHTS)
    with opened(path, terrain_variable="pres") as pyramid:
        assert pyramid.legend.title == "Pressure (Pa)"


def test_a_table_of_a_geopackage(tmp_path):
    for seed, table in enumerate(("old", "new")):
        source = write(tmp_path / "source.tif", picture(40, 30, seed=seed))
        rasterio.shutil.copy(
            source, tmp_path / "a.gpkg", driver="GPKG", RASTER_TABLE=table, APPEND_SUBDATASET=bool(seed)
        )
    assert np.array_equal(texels(tmp_path / "a.gpkg", terrain_variable="new")[..., :3], picture(40, 30, seed=1))


def test_a_geopackage_of_a_raster_and_features_shows_both(tmp_path):
    from pyogrio import raw

    path = converted(tmp_path / "a.gpkg", "GPKG", picture(40, 30))
    line = np.array([struct.pack("<BII4d", 1, 2, 2, 500010, 4099990, 500070, 4099950)], object)
    raw.write(path, line, [], [], layer="road", driver="GPKG", geometry_type="LineString", crs="EPSG:32612")
    with closing(open_scene(Request((str(path),), default_settings()))) as scene:
        (ground,) = (instance.drawable for instance in scene.instances)
        assert ground.world.grid.width == 40 and len(ground.drapes) == 1


def test_sheets_in_a_zip_and_one_of_them(tmp_path):
    pixels = picture(80, 30)
    west = write(tmp_path / "w.png", pixels[:, :40], "PNG")
    east = write(tmp_path / "e.png", pixels[:, 40:], "PNG", transform=UTM * UTM.translation(40, 0))
    files = [west, east, *tmp_path.glob("*.aux.xml")]
    path = zipped(tmp_path / "a.zip", {f"maps/{file.name}": file for file in files} | {"__MACOSX/._w.png": west})
    assert kind_of(str(path)) == "terrain" and np.array_equal(texels(path)[..., :3], pixels)
    assert np.array_equal(texels(path, terrain_variable="e.png")[..., :3], pixels[:, 40:])


def test_a_sentinel_product_in_a_tar_and_a_gzipped_dem(tmp_path):
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        for band, metres, value in (
            ("B02", 10, 100),
            ("B03", 10, 200),
            ("B04", 10, 300),
            ("B04", 20, 7),
            ("SCL", 20, 4),
        ):
            place = UTM * UTM.scale(metres)
            file = write(tmp_path / "band.tif", np.full((320 // metres,) * 2, value, np.uint16), transform=place)
            archive.add(file, f"S2A.SAFE/IMG_DATA/R{metres}m/T12SUG_20240101T180000_{band}_{metres}m.tif")
    assert (texels(tmp_path / "a.tar.gz", terrain_stretch="0,510") == (150, 100, 50, 255)).all()
    (tmp_path / "b.tif.gz").write_bytes(gzip.compress(write(tmp_path / "b.tif", HEIGHTS).read_bytes()))
    assert np.array_equal(texels(tmp_path / "b.tif.gz"), HEIGHTS)


@pytest.mark.parametrize(("driver", "name"), [("GTiff", "a.tif"), ("netCDF", "a.nc")])
def test_features_zipped_beside_a_raster_are_named(tmp_path, caplog, driver, name):
    (roads := tmp_path / "roads.geojson").write_text('{"type": "LineString", "coordinates": [[10, 46], [11, 45]]}')
    raster = converted(tmp_path / name, driver, HEIGHTS, **DEGREES)
    path = zipped(tmp_path / "a.zip", {name: raster, roads.name: roads})
    assert kind_of(str(path)) == "terrain"
    assert np.array_equal(texels(path), HEIGHTS)
    assert "features, which are not drawn: roads.geojson" in caplog.text


def test_bad_zips(tmp_path):
    good = write(tmp_path / "a.tif", picture(64, 64))
    (tmp_path / "junk").write_text("junk")
    (tmp_path / "cut.zip").write_bytes(zipped(tmp_path / "whole.zip", {"a.tif": good}).read_bytes()[:900])
    with zipfile.ZipFile(tmp_path / "out.zip", "w") as archive:
        archive.writestr("../a.tif", good.read_bytes())
    zipped(tmp_path / "junk.zip", {"a.tif": tmp_path / "junk"})
    for name, cause in (("cut", "cannot be unpacked"), ("out", "no raster"), ("junk", r"junk\.zip.a\.tif: the file")):
        with pytest.raises(InputError, match=cause):
            opened(tmp_path / f"{name}.zip")


def test_a_bundle_that_swells_is_refused_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(bundles, "FREE_BYTES", 0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "a.tif.gz").write_bytes(gzip.compress(bytes(1 << 22)))
    with pytest.raises(InputError, match="more than there is room for"):
        opened(tmp_path / "a.tif.gz")
    assert [file.name for file in tmp_path.rglob("*") if file.is_file()] == ["a.tif.gz"]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig"])
def test_a_vrt_in_any_encoding_even_within_another(tmp_path, encoding):
    write(tmp_path / "Карта.tif", picture(64, 64, 1))
    text = f'<VRTDataset rasterXSize="64" rasterYSize="64">{BAND.format(LOCAL.format("Карта.tif"))}</VRTDataset>'
    (tmp_path / "inner.vrt").write_text(
        f'<?xml version="1.0" encoding="{encoding[:6].strip("-")}"?>\r\n{text}', encoding
    )
    for path in (tmp_path / "inner.vrt", vrt(tmp_path / "outer.vrt", BAND.format(LOCAL.format("inner.vrt")))):
        assert np.array_equal(texels(path)[..., :1], picture(64, 64, 1))


def test_no_new_format_reaches_the_network(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Server(tmp_path) as server:
        remote = vrt(tmp_path / "remote.vrt", BAND.format(f"<SourceFilename>{server.url}/a.tif</SourceFilename>"))
        (tmp_path / "wide.vrt").write_text(remote.read_text(), "utf-16")
        (tmp_path / "service.dat").write_text(SERVICE.replace("URL", server.url))
        label = converted(tmp_path / "a.ers", "ERS", HEIGHTS)
        linked = 'DataSetType = Translated\n\tDataFile = "service.dat"'
        label.write_text("\n".join(linked if "DataSetType" in line else line for line in label.read_text().split("\n")))
        inline = converted(tmp_path / "b.ers", "ERS", HEIGHTS)
        inline.write_text(label.read_text().replace("service.dat", " " * 1024 + remote.read_text().replace('"', "'")))
        bundle = zipped(tmp_path / "a.zip", {"a.vrt": remote})
        for path in (tmp_path / "wide.vrt", tmp_path / "service.dat", label, inline, bundle):
            with pytest.raises(InputError, match="allow_remote"):
                texels(path)
        (tmp_path / "source.tif.ovr").write_text("II" + remote.read_text())
        with pytest.raises(InputError, match="should be a TIFF"):
            texels(tmp_path / "source.tif")
        assert not server.asked


def test_a_folder_opens_as_its_sheets(tmp_path, caplog):
    pixels = picture(128, 64)
    for index in range(2):
        write(
            tmp_path / f"sheet{index}.tif",
            pixels[:, 64 * index :][:, :64],
            transform=UTM * UTM.translation(64 * index, 0),
        )
    write(tmp_path / "sheet0_qa.tif", pixels[..., :1])
    assert np.array_equal(texels(tmp_path)[..., :3], pixels)
    assert "not drawn: sheet0_qa.tif" in caplog.text


def test_a_folder_of_sheets_is_terrain_unless_they_are_a_material(tmp_path):
    write(tmp_path / "height.tif", hills(64, 64))
    assert kind_of(str(tmp_path)) == "terrain"
    write(tmp_path / "albedo.tif", picture(64, 64))
    assert kind_of(str(tmp_path)) == "material"
