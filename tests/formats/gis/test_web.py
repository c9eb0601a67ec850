"""COGs, XYZ tiles and archives, from a server on loopback that misbehaves."""

import io
import itertools
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write as pmtiles_writer

from tests.formats.gis.rasters import decibels, hills, opened, picture, texels, write
from tests.formats.gis.server import Server, first_times
from viewer.core.errors import InputError
from viewer.formats.gis import http
from viewer.formats.gis.http import UnavailableError, with_retries

WORLD = picture(256, 256)
TILES = [(z, x, y) for z in range(3) for x, y in itertools.product(range(2**z), repeat=2)]


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(http, "FIRST_PAUSE", 0.005)


@pytest.fixture(scope="module")
def cog(tmp_path_factory):
    return write(tmp_path_factory.mktemp("web") / "a.tif", picture(1536, 1024), "COG", blocksize=256, compress="none")


def png(z, x, y, world=WORLD):
    out, step = io.BytesIO(), 4 >> z
    Image.fromarray(world[::step, ::step][64 * y :, 64 * x :][:64, :64]).save(out, "PNG")
    return out.getvalue()


def xyz(world=WORLD):
    return lambda path: png(*map(int, path[1:-4].split("/")), world)


def test_a_cog_is_read_by_ranges(cog):
    with Server(cog.parent) as server, opened(f"{server.url}/a.tif") as pyramid:
        assert np.array_equal(pyramid.read(0, 512, 256, 256, 256), texels(cog)[256:512, 512:768])
        assert server.sent < cog.stat().st_size / 10 and len(server.asked) <= 4


@pytest.mark.parametrize("fault", [429, 500, 404, "drop", "cut"])
def test_a_cog_survives_faults_and_says_so_once(cog, fault, caplog):
    with Server(cog.parent) as server, opened(f"{server.url}/a.tif") as pyramid:
        server.fault = first_times(2, fault)
        with pytest.raises(UnavailableError):
            pyramid.read(0, 0, 0, 256, 256)
        assert np.array_equal(with_retries(lambda: pyramid.whole(2)), texels(cog, level=2))
    assert len([record for record in caplog.records if record.name == "texelscope"]) == 1


def test_a_server_that_ignores_range_is_asked_once(cog, caplog):
    with Server(cog.parent, ranges=False) as server:
        assert np.array_equal(texels(f"{server.url}/a.tif"), texels(cog))
    assert len(server.asked) == 1 and "ignores Range" in caplog.text


def test_a_server_may_send_less_than_the_range(cog):
    with Server(cog.parent) as server:
        whole = server.content
        server.content = lambda path, first, last: whole(path, first, min(last, first + 19_999))
        with opened(f"{server.url}/a.tif") as pyramid:
            assert np.array_equal(pyramid.read(0, 512, 256, 256, 256), texels(cog)[256:512, 512:768])


def test_a_file_that_changes_on_the_server_is_not_mixed_with_its_old_self():
    with Server(lambda path: bytes(100_000)) as server, closing(http.RemoteBytes(f"{server.url}/a")) as remote:
        server.folder = lambda path: bytes(100_001)
        with pytest.raises(InputError, match="has changed"):
            remote.read(90_000, 10)


def test_a_proxy_is_given_its_password_and_one_of_another_kind_is_refused(monkeypatch):
    """Making a Server sends nothing."""
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", "http://me:p%40ss@127.0.0.1:1")
    (pool,) = http.Server("http://tiles.invalid/")._pools.values()
    assert pool.proxy_headers == {"proxy-authorization": "Basic bWU6cEBzcw=="}
    monkeypatch.setenv("http_proxy", "socks5://me:secret@127.0.0.1:1")
    with pytest.raises(InputError, match=r"^socks5://127.0.0.1:1: not an HTTP proxy"):
        http.Server("http://tiles.invalid/")


def test_a_remote_file_in_strips_is_tiled_and_known_by_its_whole_address(tmp_path):
    files = [write(tmp_path / f"{seed}.tif", picture(300, 200, seed=seed)).read_bytes() for seed in (0, 1)]
    with Server(None) as server:
        for seed in (0, 1):
            server.folder = lambda path, seed=seed: files[seed]
            assert np.array_equal(texels(f"{server.url}/get?id={seed}")[..., :3], picture(300, 200, seed=seed))


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "no such file"), (b"<html>", "not a GeoTIFF"), (b"II*\0\x08\0\0\0", "damaged")]
)
def test_errors_do_not_show_the_key(content, cause):
    with Server(lambda path: content) as server, pytest.raises(InputError, match=cause) as caught:
        opened(f"{server.url}/a.tif?key=secret")
    assert "secret" not in str(caught.value) and "/a.tif" in str(caught.value)


def test_pauses_double_and_no_request_is_sent_within_one():
    with Server(xyz(), fault=lambda asked: 500) as server:
        with pytest.raises(UnavailableError, match="answered 500"):
            opened(server.url + "/{z}/{x}/{y}.png")
        gaps = np.diff([asked.time for asked in server.asked])
    assert len(gaps) == http.MAX_TRIES - 1 and (gaps >= 0.005 * 2.0 ** np.arange(len(gaps))).all()


def test_retry_after_holds_every_request():
    with (
        Server(xyz(), retry_after="120") as server,
        opened(server.url + "/{z}/{x}/{y}.png", tiles_max_zoom=2) as pyramid,
    ):
        server.fault, server.asked = lambda asked: 429, []
        for x in (0, 64, 128):
            with pytest.raises(UnavailableError) as caught:
                pyramid.read(0, x, 0, 64, 64)
        assert len(server.asked) == 1 and caught.value.retry_at > time.monotonic() + 60


def test_a_slow_server_times_out(monkeypatch):
    monkeypatch.setattr(http, "TIMEOUT_SECONDS", 0.05)
    with Server(xyz(), delay=2) as server, pytest.raises(UnavailableError, match="in time"):
        http.Server(server.url).get(server.url + "/0/0/0.png")


def test_xyz_and_tms():
    with Server(xyz()) as server:
        assert np.array_equal(texels(server.url + "/{z}/{x}/{y}.png", tiles_max_zoom=2)[..., :3], WORLD)
        flipped = texels(server.url + "/{z}/{x}/{-y}.png", tiles_max_zoom=2)
    assert np.array_equal(flipped[:64, :, :3], WORLD[192:])


def test_an_absent_tile_shows_its_ancestor(caplog):
    with Server(xyz(), fault=lambda asked: 404 if asked.path.startswith("/2/1") else None) as server:
        rgba = texels(server.url + "/{z}/{x}/{y}.png", tiles_max_zoom=2)
    assert 30 < decibels(rgba[:, 64:128, :3], WORLD[:, 64:128]) < 60 and len(caplog.records) == 1


def test_only_tiles_within_the_bounds_are_asked_for():
    with Server(xyz()) as server:
        rgba = texels(
            server.url + "/{z}/{x}/{y}.png", tiles_min_zoom=1, tiles_max_zoom=2, tiles_bounds="0,0,90,66.51326"
        )
    assert np.array_equal(rgba[..., :3], WORLD[64:128, 128:192])
    assert {asked.path for asked in server.asked} == {"/1/1/0.png", "/2/2/1.png"}


@pytest.mark.parametrize(("base", "interval"), [(-32768, 1 / 256), (-10000, 0.1)])
def test_the_packing_of_heights_is_recognised(base, interval):
    count = np.rint((hills(256, 256).astype(float) - base) / interval).astype(int)
    with Server(xyz(np.dstack([count >> 16, count >> 8, count]).astype(np.uint8))) as server:
        metres = texels(server.url + "/{z}/{x}/{y}.png", heights=True, tiles_max_zoom=2)
    assert np.abs(metres - hills(256, 256)).max() <= interval


def pmtiles(path):
    with pmtiles_writer(path) as writer:
        for tile in sorted(TILES, key=lambda tile: zxy_to_tileid(*tile)):
            writer.write_tile(zxy_to_tileid(*tile), png(*tile))
        box = {
            "min_lon_e7": -180 * 10**7,
            "max_lon_e7": 180 * 10**7,
            "min_lat_e7": -86 * 10**7,
            "max_lat_e7": 86 * 10**7,
        }
        centre = {"center_zoom": 0, "center_lon_e7": 0, "center_lat_e7": 0}
        writer.finalize({"tile_type": TileType.PNG, "tile_compression": Compression.NONE, **box, **centre}, {})
    return path


def mbtiles(path, content=png):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany(
            "INSERT INTO tiles VALUES (?, ?, ?, ?)", [(z, x, 2**z - 1 - y, content(z, x, y)) for z, x, y in TILES]
        )
    return path


def test_archives(tmp_path):
    with Server(tmp_path) as server:
        for source in (mbtiles(tmp_path / "a #1.MBTiles"), pmtiles(tmp_path / "a.pmtiles"), f"{server.url}/a.pmtiles"):
            assert np.array_equal(texels(source)[..., :3], WORLD)
            assert texels(source, level=4).shape == (16, 16, 4)


@pytest.mark.parametrize("kept", [0.0002, 0.5])
@pytest.mark.parametrize("make", [mbtiles, pmtiles])
def test_a_cut_archive_is_refused(tmp_path, make, kept):
    path = make(tmp_path / f"a.{make.__name__}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=path.name):
        opened(path)


def test_vector_tiles_are_refused(tmp_path):
    with pytest.raises(InputError, match="Vector tiles"):
        opened(mbtiles(tmp_path / "a.mbtiles", lambda *tile: b"\x1f\x8b"))
