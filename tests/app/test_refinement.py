import numpy as np
import pytest

from benchmarks.truth.colour import psnr
from tests.app.driver import final_frame
from tests.render.scenery import NOISE, placed, sheet
from viewer.app.redraw import RedrawScheduler
from viewer.app.split import Split
from viewer.app.viewport import Viewport
from viewer.core.shapes import sphere
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.scene.camera import Camera
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import default_settings
from viewer.textures.image import ImageTexture


@pytest.fixture
def viewport(gpu):
    texture = NOISE.repeat(8, axis=0).repeat(8, axis=1)
    parts = [
        placed(sheet(9), ImageTexture(texture)),
        placed(MeshGeometry(sphere(2)), ImageTexture(texture), sunlit=True),
    ]
    request = Request((), default_settings())
    viewport = Viewport(gpu, request, Scene("ball", parts), Camera((0, -9, 4), (0, 0, 0)), Split(request.settings))
    viewport.size = (96, 64)
    yield viewport
    viewport.release()


def rest(viewport, scheduler=None):
    """Each picture that the window shows before it sleeps."""
    scheduler, pictures = scheduler or RedrawScheduler(software=False), []
    for _ in range(1000):
        if not scheduler.needs_redraw(viewport, moving=False):
            return pictures
        if scheduler.draw(viewport):
            pictures.append(viewport.picture.read())
    pytest.fail("it never sleeps")


def test_a_resting_window_comes_ever_nearer_to_the_truth_and_then_sleeps(viewport):
    pictures = rest(viewport)
    assert viewport.refinement.startswith("all at")
    finished = final_frame(viewport)
    truth = viewport.renderer.render(viewport.view, viewport.settings(), 400).read()
    scores = [psnr(picture, truth) for picture in pictures]
    assert any(np.array_equal(picture, finished) for picture in pictures)
    assert scores[0] < psnr(finished, truth) < scores[-1] == max(scores) and scores[-1] > 44


@pytest.mark.parametrize("chosen", [{"filter": "nearest"}, {"lod": 4}])
def test_a_filter_that_was_chosen_is_shown_as_it_is(viewport, chosen):
    viewport.split.change(chosen)
    first, *_, last = rest(viewport)
    assert viewport.refinement.startswith("outlines at")
    middle_of_the_ball = np.s_[24:32, 42:54]
    assert not np.array_equal(first, last)
    assert np.median(np.abs(first.astype(int) - last)[middle_of_the_ball].max(axis=2)) == 0


def test_both_sides_of_a_split_are_antialiased_unless_that_is_off(viewport):
    viewport.split.toggle()
    viewport.split.change({"antialias": False})
    (left, right), pictures = viewport.split.columns(96), rest(viewport)
    changed = [(pictures[0] != pictures[-1])[:, slice(*columns)].any() for columns in (left, right)]
    assert changed == [side != viewport.split.active for side in (0, 1)]


def test_a_move_ends_the_refining_and_the_next_rest_starts_afresh(viewport):
    scheduler = RedrawScheduler(software=False)
    while not viewport.refinement:
        scheduler.draw(viewport)
    viewport.controller.fly(np.array([0.5, 0, 0]))
    assert scheduler.draw(viewport, moving=True) and viewport.in_flight and not viewport.refinement
    assert np.array_equal(rest(viewport, scheduler)[-1], rest(viewport)[-1])
