"""Flights over a server on loopback that misbehaves once the scene is open."""

import io
import threading
from collections import Counter
from functools import cache

import numpy as np
import pytest
from PIL import Image

from tests.formats.gis import rasters
from tests.formats.gis.server import Server, first_times
from tests.geometry.terrain.lands import Flying, chosen, until
from viewer.formats.gis import http
from viewer.scene.landscape.loading import open_landscape
from viewer.streaming import streamer

FINEST = 4
PATH = [((x, 3e6, 1.2e6), (x + 1e5, 3e6, 0)) for x in np.linspace(2e6, 6e6, 5)]


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(http, "FIRST_PAUSE", 0.02)
    monkeypatch.setattr(streamer, "FADE_SECONDS", 1e-9)


@cache
def png(zoom):
    Image.new("RGB", (256, 256), (50 * zoom, 0, 0)).save(data := io.BytesIO(), "PNG")
    return data.getvalue()


def zoom_of(path):
    return int(path.split("/")[1])


def xyz():
    return Server(lambda path: png(zoom_of(path)))


def over(server):
    return Flying(open_landscape([server.url + "/{z}/{x}/{y}.png"], None, None, chosen(tiles_max_zoom=FINEST)))


def zooms(picture):
    assert (picture[..., 2] == 0).all(), "there is a hole in the picture"
    return set(np.unique(picture[..., 0] / 50).tolist())


def fly(flying):
    for view in PATH:
        flying.glance(view)
        zooms(flying.picture())
    return zooms(flying.settle(PATH[-1]))


@pytest.mark.parametrize("fault", [429, 500, "drop", "cut"])
def test_passing_faults_are_tried_again_and_told_once(fault, caplog):
    with xyz() as server, over(server) as flying:
        server.fault = first_times(2, fault)
        assert fly(flying) == {FINEST}
    assert len(caplog.messages) == 1
    assert "Coarser tiles stand in" in caplog.messages[0]


def test_a_server_that_hangs_holds_up_no_frame():
    answer = threading.Event()
    with xyz() as server, over(server) as flying:
        server.fault = lambda asked: not answer.wait(60) or None
        for view in PATH:
            assert not flying.glance(view)
            assert zooms(flying.picture()) == {0}
        answer.set()
        server.delay = 0.02
        assert zooms(flying.settle(PATH[-1])) == {FINEST}


def test_missing_tiles_show_their_ancestors_and_are_asked_for_once(caplog):
    with xyz() as server, over(server) as flying:
        server.fault = lambda asked: 404 if zoom_of(asked.path) > 2 else None
        assert fly(flying) == {2}
        assert max(Counter(asked.path for asked in server.asked if zoom_of(asked.path)).values()) == 1
    assert len(caplog.messages) == 1


def test_a_lasting_fault_backs_off_and_a_recovery_is_noticed(caplog):
    with xyz() as server, over(server) as flying:
        server.fault = lambda asked: 500 if zoom_of(asked.path) > 2 else None
        assert zooms(flying.settle(PATH[0])) == zooms(flying.finished(PATH[0])) == {2}
        most = Counter(asked.path for asked in server.asked).most_common(1)[0][0]
        pauses = np.diff([asked.time for asked in server.asked if asked.path == most])
        assert len(pauses) >= 4
        assert (pauses >= 0.02 * 2.0 ** np.arange(len(pauses))).all()
        flying.glance(PATH[0])
        assert not flying.landscape.has_late_data()
        server.fault = None
        until(flying.landscape.has_late_data)
        until(lambda: zooms(flying.settle(PATH[0])) == {FINEST})
    assert len(caplog.messages) == 1


def test_a_failing_zoom_does_not_hide_the_finer_ones():
    with xyz() as server, over(server) as flying:
        server.fault = lambda asked: 500 if zoom_of(asked.path) == 3 else None
        assert zooms(flying.finished(PATH[0])) == {FINEST}


@pytest.mark.parametrize("trouble", [{"ranges": False}, {"fault": first_times(1, "drop"), "delay": 0.002}])
def test_a_remote_cog_and_its_heights_give_the_local_picture(tmp_path, trouble, caplog):
    options = {"driver": "COG", "blocksize": 256}
    imagery = rasters.write(tmp_path / "a.tif", rasters.picture(600, 600), **options)
    heights = rasters.write(tmp_path / "h.tif", rasters.hills(600, 600), **options)
    view = ((500600, 4099000, 1700), (500600, 4099300, 900))
    with Flying(open_landscape([imagery], heights, None, chosen())) as flying:
        expected = flying.finished(view)
    with Server(tmp_path, **trouble) as server:
        with Flying(open_landscape([f"{server.url}/a.tif"], f"{server.url}/h.tif", None, chosen())) as flying:
            flying.settle(view)
            assert np.abs(flying.finished(view) - expected).max() <= 1
        assert 1 <= len(caplog.messages) == len(set(caplog.messages)) <= 2


def test_the_deepest_pyramid_shows_from_afar():
    """There a level's tile is over 2**32 texels wide, more than a shader may shift by."""
    with xyz() as server:
        landscape = open_landscape([server.url + "/{z}/{x}/{y}.png"], None, None, chosen(tiles_max_zoom=22))
        with Flying(landscape) as flying:
            picture = flying.finished((-1e8, -1e8, 1e8, 1e8), (64, 64))
    assert (picture[28:36, 28:36] == 0).all() and picture[0, 0, 2] == 255
