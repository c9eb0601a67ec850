import numpy as np
import pytest

from viewer.app import painter as painting
from viewer.app.painter import Painter
from viewer.app.split import Split
from viewer.app.stage import Stage
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings


@pytest.fixture
def stage(gpu, noise):
    request = Request((str(noise),), default_settings())
    scene = open_scene(request)
    stage = Stage(gpu, request, scene, scene.camera(), Split(request.settings))
    stage.size = (400, 301)
    yield stage
    stage.release()


@pytest.fixture
def slow(monkeypatch, stage):
    """A painter whose clock says that every draw takes half a second, and that has drawn once."""
    ticks = iter(np.arange(0, 1000, 0.5))
    monkeypatch.setattr(
        painting, "time", type("Clock", (), {"perf_counter": lambda: next(ticks), "monotonic": lambda: 0.0})
    )
    for name in ("nearest", "best"):  # Compile both.
        stage.split.change({"filter": name})
        stage.draw()
    painter = Painter(software=True)
    assert painter.paint(stage, None)
    return painter


def test_a_slow_frame_comes_in_bands_and_is_the_same_as_a_whole_one(slow, stage):
    before = stage.picture.read()
    stage.split.toggle()
    stage.split.change({"filter": "nearest"})
    assert not slow.paint(stage, None)
    assert np.array_equal(stage.picture.read(), before)
    assert [slow.paint(stage, None) for _ in range(3)] == [False, False, True]
    assert not slow.owes(stage, moving=False)
    banded = stage.picture.read()
    assert not np.array_equal(banded, before)
    assert np.array_equal(banded, stage.finished_frame())


def test_motion_is_coarse_and_rest_is_sharp(slow, stage):
    stage.pilot.fly(np.array([0.1, 0, 0]))
    assert slow.paint(stage, None, moving=True)
    assert stage.picture.size[1] < 200
    assert not slow.owes(stage, moving=True)
    while slow.owes(stage, moving=False):
        slow.paint(stage, None)
    assert stage.sharp


def test_aiming_between_bands_finds_the_surface(slow, stage):
    stage.pilot.fly(np.array([0, 0, 0.5]))
    assert not slow.paint(stage, None)
    assert stage.aim((200, 100))[2] == pytest.approx(0, abs=2)
    while slow.owes(stage, moving=False):
        slow.paint(stage, None)
    assert np.array_equal(stage.picture.read(), stage.finished_frame())


def test_a_frame_that_compiles_is_drawn_again_to_be_timed(monkeypatch, stage):
    monkeypatch.setattr(stage.renderer.gpu, "_programs", {})
    painter = Painter(software=False)
    assert painter.paint(stage, None) and painter.seconds is None and painter.owes(stage, moving=False)
    assert painter.paint(stage, None) and painter.seconds > 0 and not painter.owes(stage, moving=False)


def test_a_slow_still_frame_is_not_drawn_again_until_its_tiles_have_come(monkeypatch, slow, stage):
    monkeypatch.setattr(stage.scene.parts[0].layer, "prepare", lambda frame: False)
    stage.pilot.fly(np.array([0.1, 0, 0]))
    while not slow.paint(stage, None):
        pass
    assert slow.owes(stage, moving=False)
    assert not any(slow.paint(stage, None) or slow.in_bands for _ in range(30))
    monkeypatch.delattr(stage.scene.parts[0].layer, "prepare")
    assert any(slow.paint(stage, None) for _ in range(30))
