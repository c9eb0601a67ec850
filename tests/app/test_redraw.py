from dataclasses import replace

import numpy as np
import pytest

from tests.app.driver import final_frame
from viewer.app import redraw
from viewer.app.redraw import RedrawScheduler
from viewer.app.split import Split
from viewer.app.viewport import Viewport
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings


@pytest.fixture
def viewport(gpu, noise):
    request = Request((str(noise),), default_settings())
    scene = open_scene(request)
    viewport = Viewport(gpu, request, scene, scene.camera(), Split(request.settings))
    viewport.size = (400, 301)
    yield viewport
    viewport.release()


@pytest.fixture
def slow(monkeypatch, viewport):
    """A scheduler whose clock says that every draw takes half a second, and that has drawn once."""
    ticks = iter(np.arange(0, 1000, 0.5))
    monkeypatch.setattr(
        redraw, "time", type("Clock", (), {"perf_counter": lambda: next(ticks), "monotonic": lambda: 0.0})
    )
    for name in ("nearest", "best"):  # Compile both.
        viewport.split.change({"filter": name})
        viewport.draw()
    scheduler = RedrawScheduler(software=True)
    assert scheduler.draw(viewport)
    return scheduler


def test_a_slow_frame_comes_in_bands_and_is_the_same_as_a_whole_one(slow, viewport):
    before = viewport.picture.read()
    viewport.split.toggle()
    viewport.split.change({"filter": "nearest"})
    assert not slow.draw(viewport)
    assert np.array_equal(viewport.picture.read(), before)
    assert [slow.draw(viewport) for _ in range(3)] == [False, False, True]
    assert not slow.needs_redraw(viewport, moving=False)
    banded = viewport.picture.read()
    assert not np.array_equal(banded, before)
    assert np.array_equal(banded, final_frame(viewport))


def test_motion_is_coarse_and_rest_is_sharp(slow, viewport):
    viewport.controller.fly(np.array([0.1, 0, 0]))
    assert slow.draw(viewport, moving=True)
    assert 0 < viewport.fresh_share < 0.5
    while slow.needs_redraw(viewport, moving=False):
        slow.draw(viewport)
    assert viewport.at_full_resolution


def test_picking_between_bands_finds_the_surface(slow, viewport):
    viewport.controller.fly(np.array([0, 0, 0.5]))
    assert not slow.draw(viewport)
    viewport.ensure_depth()
    assert viewport.point_under((200, 100))[2] == pytest.approx(0, abs=2)
    while slow.needs_redraw(viewport, moving=False):
        slow.draw(viewport)
    assert np.array_equal(viewport.picture.read(), final_frame(viewport))


def test_a_frame_that_compiles_is_drawn_again_to_be_timed(monkeypatch, viewport):
    monkeypatch.setattr(viewport.renderer.gpu, "_programs", {})
    scheduler = RedrawScheduler(software=False)
    assert scheduler.draw(viewport) and scheduler.seconds is None and scheduler.needs_redraw(viewport, moving=False)
    assert scheduler.draw(viewport) and scheduler.seconds > 0 and not scheduler.needs_redraw(viewport, moving=False)


def test_a_slow_still_frame_is_not_drawn_again_until_its_tiles_have_come(monkeypatch, slow, viewport):
    monkeypatch.setattr(viewport.scene.instances[0].drawable, "stream", lambda frame: False)
    viewport.controller.fly(np.array([0.1, 0, 0]))
    while not slow.draw(viewport):
        pass
    assert slow.needs_redraw(viewport, moving=False)
    assert not any(slow.draw(viewport) or slow.in_bands for _ in range(30))
    monkeypatch.delattr(viewport.scene.instances[0].drawable, "stream")
    assert any(slow.draw(viewport) for _ in range(30))


def test_late_data_asks_for_a_redraw_only_once_it_has_been_polled(monkeypatch, slow, viewport):
    monkeypatch.setattr(viewport.renderer, "has_late_data", lambda: True)
    assert not slow.needs_redraw(viewport, moving=False)
    slow.poll_streaming(viewport)
    assert slow.needs_redraw(viewport, moving=False)


def test_a_screenshot_from_another_place_is_known_to_have_moved_the_collisions(viewport):
    final_frame(viewport)
    assert not viewport.elsewhere
    next(viewport.final_frame(replace(viewport.view, eye=viewport.view.eye + 1), viewport.split, 1))
    assert viewport.elsewhere
    viewport.draw_in_motion(1 / 16)
    assert not viewport.elsewhere
