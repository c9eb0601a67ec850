import numpy as np
import pytest

from viewer.core.compare import psnr
from viewer.core.resources import ASSETS
from viewer.demos import room
from viewer.demos.valley import AIRPORT_ORIGIN
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings


@pytest.fixture(scope="module")
def world():
    scene = open_scene(Request(("demo:world",), default_settings()))
    yield scene
    scene.close()


def test_the_tour_stays_above_ground_and_goes_in_by_the_door(world):
    land, cobbles, hall, *walls = world.instances
    assert hall.outside == [land, cobbles, *walls]
    tour = world.path("tour")
    eyes = np.array([tour.at(t).eye for t in np.linspace(0, tour.duration, 3000)])
    assert (eyes[:, 2] - land.drawable.terrain.height_at(eyes[:, :2])).min() > 0.3
    for wall in walls:
        (low, high), own = wall.drawable.bounds(), wall.to_local(eyes)
        assert np.linalg.norm(own - np.clip(own, low, high), axis=1).min() > 1
    (low, high), own = hall.drawable.bounds(), hall.to_local(eyes)
    first_inside = own[((low < own) & (own < high)).all(axis=1)][0]
    assert np.abs(first_inside - np.clip(first_inside, *room.ENTRANCE)).max() < 0.2


def test_the_draped_airport_is_the_airport(render):
    x, y, _ = AIRPORT_ORIGIN
    draped = render("demo:world", window=(x + 490, y + 1320, x + 590, y + 1380))
    assert psnr(draped, render("demo:airport", window=(490, 1120, 590, 1180))) > 45


@pytest.mark.parametrize("packed", sorted(ASSETS.glob("*/*.vqt")), ids=lambda path: path.name)
def test_each_packed_drawing_is_current(render, packed):
    frames = [render(path, flat=True, size=(800, 500)) for path in (packed, packed.with_suffix(".svg"))]
    assert np.abs(frames[0].astype(int) - frames[1]).max() <= 8
