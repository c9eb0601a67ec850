"""Templates, WMTS and WMS, and the keeping of secrets. Every server is the tests' own, on loopback."""

import argparse
import io
import math
from urllib.parse import parse_qsl

import numpy as np
import pytest
from PIL import Image

from tests.formats.gis.rasters import decibels, opened, picture, texels, write
from tests.formats.gis.server import Server
from tests.formats.gis.test_web import WORLD, png, xyz
from viewer.app.capture import render_command
from viewer.cli.values import assignment
from viewer.core.errors import InputError
from viewer.core.grid import MERCATOR_REACH, apply
from viewer.formats.gis.addresses import printable, redact_url
from viewer.formats.gis.metadata import describe
from viewer.scene.camera import Camera
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

KEY = "X-Api-Key: secret1; Cookie: a=1; b=secret2"


def query_of(asked):
    return {name.lower(): value for name, value in parse_qsl(asked.query)}


def colours_at(x, y, box):
    """A map whose red and green say where they are in `box`."""
    shares = [(x - box[0]) / (box[2] - box[0]), (y - box[1]) / (box[3] - box[1]), np.full(x.shape, 0.5)]
    return (np.dstack(shares).clip(0, 1) * 255).round().astype(np.uint8)


def drawn(window, side, box):
    steps = (np.arange(side) + 0.5) / side
    x, y = np.meshgrid(window[0] + steps * (window[2] - window[0]), window[3] - steps * (window[3] - window[1]))
    Image.fromarray(colours_at(x, y, box)).save(out := io.BytesIO(), "PNG")
    return out.getvalue()


def assert_in_place(pyramid, level, box):
    """The middle of a level, against the closed form."""
    left, top = (max(side // 2 - 24, 0) for side in pyramid.size(level))
    size = [min(side, 48) - 2 for side in pyramid.size(level)]
    pixels = (np.indices(size[::-1])[::-1].transpose(1, 2, 0) + (left, top) + 0.5) * 2**level
    truth = colours_at(*apply(pyramid.grid.matrix, pixels).transpose(2, 0, 1), box)
    assert np.abs(pyramid.read(level, left, top, *size)[..., :3].astype(int) - truth).max() <= 2


def test_quadkeys_and_subdomains():
    def by_quadkey(path):
        digits = [int(digit) for digit in path[3:-4]]
        x, y = (sum((digit >> axis & 1) << bit for bit, digit in enumerate(digits[::-1])) for axis in (0, 1))
        return png(len(digits), x, y)

    with Server(by_quadkey) as server:
        for mark, settings, seen in (
            ("{s}", {}, "abc"),
            ("{s}", {"tiles_subdomains": "0,1"}, "01"),
            ("{x-z}", {}, "xyz"),
        ):
            server.asked = []
            rgba = texels(f"{server.url}/{mark}/{{quadkey}}.png", tiles_max_zoom=2, **settings)
            assert np.array_equal(rgba[..., :3], WORLD) and {asked.path[1] for asked in server.asked} == set(seen)


def test_a_box_in_the_address():
    world = (-MERCATOR_REACH, -MERCATOR_REACH, MERCATOR_REACH, MERCATOR_REACH)
    with (
        Server(None, fault=lambda asked: drawn([*map(float, query_of(asked)["bbox"].split(","))], 64, world)) as server,
        opened(server.url + "/wms?service=WMS&bbox=%7Bbbox-epsg-3857%7D", tiles_max_zoom=3) as pyramid,
    ):
        assert_in_place(pyramid, 0, world)


def test_403_is_an_absent_tile_but_a_refusal_of_all_is_named():
    with Server(xyz(), fault=lambda asked: 403 if asked.path.startswith("/2/1") else None) as server:
        rgba = texels(server.url + "/{z}/{x}/{y}.png", tiles_max_zoom=2)
        assert 30 < decibels(rgba[:, 64:128, :3], WORLD[:, 64:128]) < 60
        for status in (401, 403):
            server.fault = lambda asked, status=status: status
            for address in ("/{z}/{x}/{y}.png", "/a.tif", "/wms"):
                with pytest.raises(InputError, match=rf"{status}.*tiles\.headers"):
                    opened(server.url + address)


def wmts(crs, corner, pixels, span, metres, link, rest):
    """Tiles of 64 pixels over a square of `span`. A second layer comes first."""
    matrices = "".join(
        f"<TileMatrix><ows:Identifier>set:{zoom}</ows:Identifier>"
        f"<ScaleDenominator>{pixel * metres / 0.00028:.10g}</ScaleDenominator><TopLeftCorner>{corner}</TopLeftCorner>"
        f"<TileWidth>64</TileWidth><TileHeight>64</TileHeight><MatrixWidth>{math.ceil(span / pixel / 64)}</MatrixWidth>"
        f"<MatrixHeight>{math.ceil(span / pixel / 64)}</MatrixHeight></TileMatrix>"
        for zoom, pixel in enumerate(pixels)
    )
    marks = "layer={Layer}&amp;time={Time}&amp;style={Style}&amp;tilematrix={TileMatrix}&amp;tilerow={TileRow}"
    resource = (
        f'<ResourceURL format="image/png" resourceType="tile" template="{link}/t?{marks}&amp;tilecol={{TileCol}}"/>'
    )
    layers = "".join(
        f"<Layer><ows:Identifier>{name}</ows:Identifier><Style><ows:Identifier>x</ows:Identifier></Style>"
        '<Style isDefault="true"><ows:Identifier>plain</ows:Identifier></Style><Format>image/png</Format>'
        "<Dimension><ows:Identifier>Time</ows:Identifier><Default>2020</Default></Dimension>"
        f"<TileMatrixSetLink><TileMatrixSet>set</TileMatrixSet></TileMatrixSetLink>{resource * rest}</Layer>"
        for name in ("roads", "photo")
    )
    return f"""<?xml version="1.0"?><Capabilities xmlns="http://www.opengis.net/wmts/1.0" version="1.0.0"
    xmlns:ows="http://www.opengis.net/ows/1.1" xmlns:xlink="http://www.w3.org/1999/xlink"><ows:OperationsMetadata>
    <ows:Operation name="GetTile"><ows:DCP><ows:HTTP><ows:Get xlink:href="{link}/t?"/></ows:HTTP></ows:DCP>
    </ows:Operation></ows:OperationsMetadata><Contents>{layers}<TileMatrixSet><ows:Identifier>set</ows:Identifier>
    <ows:SupportedCRS>{crs}</ows:SupportedCRS>{matrices}</TileMatrixSet></Contents></Capabilities>""".encode()


def serve_wmts(server, crs, box, pixels, link=None, rest=False, absent=()):
    corner = f"{box[3]} {box[0]}" if "4326" in crs else f"{box[0]} {box[3]}"
    metres = 111319.49079327358 if crs.endswith(("4326", "84")) else 1

    def answer(asked):
        query = query_of(asked)
        if asked.path != "/t":
            return wmts(crs, corner, pixels, box[2] - box[0], metres, link or server.url, rest)
        zoom, x, y = int(query["tilematrix"][4:]), int(query["tilecol"]), int(query["tilerow"])
        side = 64 * pixels[zoom]
        window = (box[0] + x * side, box[3] - (y + 1) * side, box[0] + (x + 1) * side, box[3] - y * side)
        return 404 if zoom in absent else drawn(window, 64, box)

    server.fault = answer


SWISS = ("urn:ogc:def:crs:EPSG::2056", (2600000, 1200000, 2600640, 1200640), [10, 6.5, 2.5, 2])


@pytest.mark.parametrize(
    ("crs", "box", "pixels", "absent"),
    [
        ("urn:ogc:def:crs:EPSG:6.18:3:3857", (1000, 5000, 1640, 5640), [10, 5, 2.5], ()),
        ("urn:ogc:def:crs:EPSG::4326", (10, 40, 26, 56), [0.25, 0.125, 0.0625], ()),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", (10, 40, 26, 56), [0.25, 0.125, 0.0625], ()),
        (*SWISS, ()),
        (*SWISS, (3,)),
    ],
)
@pytest.mark.parametrize("rest", [False, True])
def test_wmts(crs, box, pixels, absent, rest):
    with Server(None) as server:
        serve_wmts(server, crs, box, pixels, rest=rest, absent=absent)
        address = server.url + ("/1.0.0/WMTSCapabilities.xml" if rest else "/map?SERVICE=WMTS")
        with opened(address, tiles_layer="photo") as pyramid:
            assert np.allclose(pyramid.grid.box(), box) and np.isclose(pyramid.grid.matrix[0, 0], pixels[-1])
            for level in range(4):
                assert_in_place(pyramid, level, box)
    assert {"layer": "photo", "style": "plain", "time": "2020"}.items() <= query_of(server.asked[-1]).items()


def serve_wms(server, version, code, box):
    new = version == "1.3.0"
    tag, order = "CRS" if new else "SRS", (1, 0, 3, 2) if new and code == "EPSG:4326" else (0, 1, 2, 3)
    corners = 'minx="{}" miny="{}" maxx="{}" maxy="{}"'.format(*(box[n] for n in order))
    root = "WMS_Capabilities" if new else "WMT_MS_Capabilities"
    document = f"""<!DOCTYPE {root} SYSTEM "{server.url}/dtd"><{root} version="{version}"><Capability><Request><GetMap>
    <Format>image/jpeg</Format><Format>image/png</Format><DCPType><HTTP><Get><OnlineResource
    xmlns:xlink="http://www.w3.org/1999/xlink" xlink:href="{server.url}/draw?map=a&amp;"/>
    </Get></HTTP></DCPType></GetMap>
    </Request><Layer><{tag}>{code}</{tag}><BoundingBox {tag}="{code}" {corners}/><Layer><Name>one</Name></Layer>
    <Layer><Name>two</Name></Layer></Layer></Capability></{root}>"""

    def answer(asked):
        query = query_of(asked)
        if query["request"] == "GetCapabilities":
            return document.encode("utf-8" if new else "utf-16")
        assert (query[tag.lower()], query["format"], query["map"]) == (code, "image/png", "a")
        window = [float(query["bbox"].split(",")[n]) for n in order]
        return drawn(window, int(query["width"]), box)

    server.fault = answer


@pytest.mark.parametrize("version", ["1.1.1", "1.3.0"])
@pytest.mark.parametrize(
    ("code", "box"), [("EPSG:4326", (10, 45, 10.02, 45.01)), ("EPSG:32612", (5e5, 4e6, 500700, 4000900))]
)
def test_wms(version, code, box, caplog):
    with Server(None) as server:
        serve_wms(server, version, code, box)
        with opened(server.url + "/wms") as pyramid:
            assert np.allclose(pyramid.grid.box(), box, rtol=0, atol=pyramid.grid.matrix[0, 0])
            for level in (0, 3, 6):
                assert_in_place(pyramid, level, box)
        facts = describe(server.url + "/?SERVICE=WMS&REQUEST=GetMap&LAYERS=two", default_settings())
    assert (facts["layers"], facts["shown_layer"], facts["crs"]) == (["one", "two"], "two", code)
    assert "tiles.layer" in caplog.text and not any(asked.path == "/dtd" for asked in server.asked)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"<html>", "not XML"),
        (b"<html/>", "not the capabilities"),
        (b"<WMS_Capabilities/>", "no layer"),
        (wmts("EPSG:2056", "north", [1], 64, 1, "", False), "missing or wrong"),
        (wmts("EPSG:2056", "0 0", [1], 64, 1, "ftp://127.0.0.1", False), "no HTTP address"),
        (b"<ServiceExceptionReport><ServiceException>Bad keys secret1, secret3</ServiceException>", "Bad keys"),
    ],
)
def test_bad_capabilities(body, cause):
    with Server(None, fault=lambda asked: body) as server, pytest.raises(InputError, match=cause) as caught:
        opened(server.url + "/wms?key=secret3", tiles_headers=KEY)
    assert "secret" not in str(caught.value)


def test_a_capabilities_file_needs_leave_to_reach_its_server(tmp_path):
    with Server(None) as server:
        serve_wmts(server, *SWISS)
        (tmp_path / "a.xml").write_bytes(server.fault(type("Asked", (), {"path": "", "query": ""})))
        with pytest.raises(InputError, match="allow_remote"):
            opened(tmp_path / "a.xml")
        assert not server.asked
        with opened(tmp_path / "a.xml", tiles_allow_remote=True) as pyramid:
            assert_in_place(pyramid, 0, SWISS[1])


def has_secrets(asked):
    return "secret" in str(asked) or "authorization" in asked.headers


def test_headers_go_with_every_request_and_stay_out_of_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    write(tmp_path / "a.tif", picture(300, 200))
    with Server(tmp_path) as server:
        assert np.array_equal(texels(server.url + "/a.tif?key=secret", tiles_headers=KEY)[..., :3], picture(300, 200))
    assert {(each.headers["x-api-key"], each.headers["cookie"]) for each in server.asked} == {
        ("secret1", "a=1; b=secret2")
    }
    (entry,) = (tmp_path / "cache").iterdir()
    assert b"secret" not in entry.name.encode() + entry.read_bytes()


def test_a_redirect_takes_secrets_only_to_the_same_origin():
    with Server(xyz()) as other, Server(None) as server:
        server.fault = lambda asked: other.url + asked.path[2:] if asked.path[1] == "b" else "/b" + asked.path[2:]
        address = server.url.replace("//", "//me:secret@") + "/a/{z}/{x}/{y}.png?key=secret"
        assert np.array_equal(texels(address, tiles_max_zoom=2, tiles_headers=KEY)[..., :3], WORLD)
    assert all({"x-api-key", "authorization"} <= set(asked.headers) for asked in server.asked)
    assert other.asked and not any(map(has_secrets, other.asked))


@pytest.mark.parametrize("elsewhere", [False, True])
def test_capabilities_take_secrets_only_to_the_same_origin(elsewhere):
    with Server(None) as other, Server(None) as server:
        for each in (server, other):
            serve_wmts(each, *SWISS, link=other.url if elsewhere else server.url)
        texels(server.url.replace("//", "//me:secret@") + "/wmts?key=secret", tiles_headers=KEY, level=3)
    assert all("key=secret" in asked.query and asked.headers["x-api-key"] == "secret1" for asked in server.asked)
    assert bool(other.asked) == elsewhere and not any(map(has_secrets, other.asked))


def test_a_header_that_names_its_host_goes_to_no_other():
    with Server(xyz()) as other, Server(xyz()) as server:
        for each in (server, other):
            texels(each.url + "/{z}/{x}/{y}.png", tiles_max_zoom=1, tiles_headers=f"Key@{server.url[7:]}: secret")
    assert all(map(has_secrets, server.asked)) and not any(map(has_secrets, other.asked))


def test_secrets_are_not_shown():
    assert redact_url("https://me:se/cr?et@host/a.tif?key=secret") == "https://host/a.tif"
    assert (
        redact_url("http://host:81/0123456789abcdef0123456789abcdef/{y}@2x.png") == "http://host:81/HIDDEN/{y}@2x.png"
    )
    assert printable("http://me:secret@host/wms?LAYERS=a&z={z}&key=secret&secret") == (
        "http://host/wms?LAYERS=a&z={z}&key=HIDDEN&HIDDEN"
    )
    request = Request(("http://host/{z}/{x}/{y}?key=secret",), default_settings(), "http://me:secret@host/a.tif")
    camera, chosen = Camera((0, 0, 1), (0, 1, 0)), default_settings().changed({"tiles.headers": KEY})
    command = render_command(request, camera, (8, 8), chosen)
    assert "secret" not in command and "tiles.headers=HIDDEN" in command
    with pytest.raises(InputError, match=r"^tiles\.headers: not HTTP headers"):
        default_settings().changed({"tiles.headers": "Bearer secret"})


@pytest.mark.parametrize("typed", ["tiles.headers:X-Key: hunter2", "tiles.headers Authorization: Basic hunter2=="])
def test_a_mistyped_setting_keeps_its_secret(typed):
    with pytest.raises(argparse.ArgumentTypeError, match=r"^tiles\.headers\.\.\. is not KEY=VALUE$"):
        assignment(typed)
