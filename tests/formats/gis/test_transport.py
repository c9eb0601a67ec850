"""Connections, certificates, tile formats and shares."""

import io
import shutil
import sqlite3
import ssl
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import certifi
import numpy as np
import pytest
from PIL import Image

from tests.formats.gis.rasters import decibels, opened
from tests.formats.gis.server import Server
from viewer.core.errors import InputError
from viewer.formats.gis import http
from viewer.formats.gis.archives import MbTiles, sqlite_uri
from viewer.formats.gis.web_tiles import decode_tile


@pytest.mark.parametrize(
    ("page", "connections"), [(b"", 1), (b"<h1>Not found</h1>", 1), (bytes(1 << 20), 5)], ids=["none", "short", "long"]
)
def test_absent_tiles_share_a_connection_unless_their_page_is_long(page, connections):
    with Server(lambda path: None) as server, closing(http.Server(server.url)) as client:
        server.error_page = page
        assert [client.get(f"{server.url}/{n}.png") for n in range(5)] == [None] * 5
        assert server.connections == connections


def test_avif_tiles_are_drawn_and_a_cut_one_is_refused():
    picture, out = Image.radial_gradient("L").convert("RGB"), io.BytesIO()
    picture.save(out, "AVIF", quality=90)
    with Server(lambda path: out.getvalue()) as server, opened(server.url + "/{z}/{x}/{y}.avif") as pyramid:
        assert decibels(pyramid.read(0, 0, 0, 256, 256)[..., :3], np.array(picture)) > 40
    with pytest.raises(InputError, match="AVIF"):
        decode_tile(out.getvalue()[:400], "cut")


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    """Two for the loopback address, each with its key."""
    if not shutil.which("openssl") or sys.platform == "win32":
        pytest.skip("needs openssl, and a system whose certificates can be hidden")
    files = [tmp_path_factory.mktemp("tls") / "own.pem" for _ in range(2)]
    for file in files:
        command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        subprocess.run([*command.split(), "-keyout", file.with_suffix(".key"), "-out", file], check=True)
    return files


@pytest.mark.parametrize(
    ("system", "spare", "trusted"), [(None, 0, True), (None, 1, False), (0, 1, True), (1, 0, False)]
)
def test_certifi_stands_in_only_for_a_system_with_no_certificates(
    certificates, monkeypatch, tmp_path, system, spare, trusted
):
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "none.pem" if system is None else certificates[system]))
    monkeypatch.setattr(certifi, "where", lambda: str(certificates[spare]))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates[0], certificates[0].with_suffix(".key"))
    with Server(lambda path: b"tile", tls=tls) as server, closing(http.Server(server.url)) as client:
        if trusted:
            assert client.get(f"{server.url}/a") == b"tile"
        else:
            with pytest.raises(InputError, match="certificate"):
                client.get(f"{server.url}/a")


@pytest.mark.skipif(sys.platform == "win32", reason="plays a Windows path as the name of a local file")
@pytest.mark.parametrize("name", [r"\\server\share\a b#%41.mbtiles", r"\\?\C:\é.mbtiles", r"C:\maps\a.mbtiles"])
def test_sqlite_is_given_a_windows_path_as_it_is(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect(name)) as database:
        database.execute("CREATE TABLE tiles (zoom_level)")
    with closing(sqlite3.connect(sqlite_uri(PureWindowsPath(name)), uri=True)) as database:
        assert database.execute("SELECT name FROM sqlite_master").fetchall() == [("tiles",)]


def test_a_database_that_sqlite_cannot_open_is_refused_by_name(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise sqlite3.OperationalError("unable to open database file")

    (path := tmp_path / "a.mbtiles").write_bytes(b"SQLite format 3\0")
    monkeypatch.setattr(sqlite3, "connect", refuse)
    with pytest.raises(InputError, match=r"a\.mbtiles: cannot be opened"):
        MbTiles(path)
