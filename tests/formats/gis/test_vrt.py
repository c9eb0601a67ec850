"""A VRT reads the network only when the user allows it. The only address used is the tests' own server."""

import numpy as np
import pytest

from tests.formats.gis.rasters import picture, texels, write
from tests.formats.gis.server import Server
from viewer.core.errors import InputError

BAND = '<VRTRasterBand dataType="Byte" band="1"><SimpleSource>{}</SimpleSource></VRTRasterBand>'
LOCAL = '<SourceFilename relativeToVRT="1">{}</SourceFilename>'
SERVICE = """<GDAL_WMS><Service name="TMS"><ServerUrl>URL/${z}/${x}/${y}.png</ServerUrl></Service><DataWindow>
<UpperLeftX>0</UpperLeftX><UpperLeftY>1</UpperLeftY><LowerRightX>1</LowerRightX><LowerRightY>0</LowerRightY>
<TileLevel>0</TileLevel></DataWindow></GDAL_WMS>"""


def vrt(path, content):
    path.write_text(f'<VRTDataset rasterXSize="64" rasterYSize="64">{content}</VRTDataset>')
    return path


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    write(tmp_path / "a.tif", picture(64, 64, 1))
    with Server(tmp_path) as running:
        yield running


@pytest.mark.parametrize(
    "content",
    [
        BAND.format("<SourceFilename>/vsicurl/URL/a.tif</SourceFilename>"),
        BAND.format("<sourcefilename> URL/a.tif</sourcefilename>"),
        BAND.format("<SourceFilename>vrt://URL/a.tif</SourceFilename>"),
        BAND.format(LOCAL.format("inner.vrt")),
        BAND.format(LOCAL.format("service.xml")),
        "<SRS>URL/crs</SRS>" + BAND.format(LOCAL.format("a.tif")),
        '<Metadata domain="GEOLOCATION"><MDI key="X_DATASET">URL/a.tif</MDI></Metadata>'
        + BAND.format(LOCAL.format("a.tif")),
    ],
)
def test_no_request_unasked(tmp_path, server, content):
    vrt(tmp_path / "inner.vrt", BAND.format(f"<SourceFilename>{server.url}/a.tif</SourceFilename>"))
    (tmp_path / "service.xml").write_text(SERVICE.replace("URL", server.url))
    with pytest.raises(InputError, match=r"allow_remote|web service"):
        texels(vrt(tmp_path / "outer.vrt", content.replace("URL", server.url)))
    assert not server.asked


def test_an_overview_named_in_a_sidecar_is_not_fetched(tmp_path, server):
    item = f'<MDI key="OVERVIEW_FILE">{server.url}/other.tif</MDI>'
    (tmp_path / "a.tif.aux.xml").write_text(f'<PAMDataset><Metadata domain="OVERVIEWS">{item}</Metadata></PAMDataset>')
    with pytest.raises(InputError, match="allow_remote"):
        texels(tmp_path / "a.tif")
    assert not server.asked


def test_a_link_in_the_metadata_is_only_text(tmp_path, server):
    note = f'<Metadata><MDI key="licence">{server.url}/terms</MDI></Metadata>'
    path = vrt(tmp_path / "b.vrt", note + BAND.format(LOCAL.format("a.tif")))
    assert np.array_equal(texels(path)[..., :1], picture(64, 64, 1)) and not server.asked


def test_requests_when_asked(tmp_path, server, texelscope):
    path = vrt(tmp_path / "b.vrt", BAND.format(f"<SourceFilename>/vsicurl/{server.url}/a.tif</SourceFilename>"))
    done = texelscope("tile", path, "-o", tmp_path / "out.tif", "--set", "tiles.allow_remote=true")
    assert done.returncode == 0, done.stderr
    assert np.array_equal(texels(tmp_path / "out.tif")[..., :1], picture(64, 64, 1))


@pytest.mark.parametrize(("source", "cause"), [("gone.tif", "missing"), ("b.vrt", "ring")])
def test_broken_sources(tmp_path, source, cause):
    with pytest.raises(InputError, match=cause):
        texels(vrt(tmp_path / "b.vrt", BAND.format(LOCAL.format(source))))


def test_a_changed_source_is_tiled_again(tmp_path):
    path = vrt(tmp_path / "b.vrt", BAND.format(LOCAL.format("a.tif")))
    for seed in (1, 2):
        write(tmp_path / "a.tif", picture(64, 64, 1, seed))
        assert np.array_equal(texels(path)[..., :1], picture(64, 64, 1, seed))
