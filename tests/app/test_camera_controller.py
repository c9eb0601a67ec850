import math

import numpy as np
import pytest

from viewer.app.camera_controller import CameraController
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.camera import Y_UP, Z_UP, Camera, compass
from viewer.scene.scene import Scene
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture

both_ups = pytest.mark.parametrize("up", [Z_UP, Y_UP])


def over_ground(up, height=10.0, floor=-math.inf, camera=None):
    """Looking north and 45 degrees down, at an endless plane."""
    east, north = compass(up)
    plane = Textured(Plane((0, 0, 0), east, -north, None), ImageTexture(np.zeros((1, 1, 4), np.uint8)))
    camera = camera or Camera(tuple((up - north) * height), (0, 0, 0), up=up)
    return CameraController(
        Scene("", [Instance(plane)], up=up), camera, lambda eye: eye + np.multiply(up, max(floor - eye @ up, 0))
    )


@both_ups
def test_flight_goes_the_right_way_at_a_speed_that_follows_height(up):
    for height in (1e-6, 1e4):
        for amounts, way in (((0.01, 0, 0), compass(up)[0]), ((0, 0.01, 0), up)):
            controller = over_ground(up, height)
            before = controller.eye
            controller.fly(np.array(amounts))
            assert (controller.eye - before) / (0.01 * height) == pytest.approx(way, abs=0.01)


@both_ups
def test_turning_right_faces_east_and_never_rolls_or_flips(up):
    controller = over_ground(up)
    controller.turn(math.pi / 2, -math.pi / 4)
    assert controller.axes[2] == pytest.approx(compass(up)[0])
    controller.turn(0.3, 5.0)
    assert controller.axes[2] @ up == pytest.approx(-1)
    assert controller.axes[0] @ up == pytest.approx(0, abs=1e-9)
    assert controller.axes[1] @ compass(up)[0] > 0.9


def test_a_map_seen_from_straight_above_turns_about_the_scenes_vertical():
    controller = over_ground(Z_UP, camera=Camera((0, 0, 10), (0, 0, 0), up=(1, 0, 0)))
    controller.turn(0, -math.pi / 2)
    assert controller.axes[2] == pytest.approx((1, 0, 0))
    assert controller.camera.up == Z_UP


def test_an_orbit_that_meets_the_ground_goes_on_round():
    controller = over_ground(Z_UP, floor=5)
    controller.turn(math.pi, -1.0, np.zeros(3))
    assert controller.eye == pytest.approx((0, 10, 10))


def test_zoom_stops_at_the_ground_and_short_of_infinity():
    controller = over_ground(Z_UP, floor=1)
    for factor, allowed in ((0.5, (1, 2)), (2, (1e4, 1e6))):
        for _ in range(200):
            controller.zoom(np.zeros(3), factor)
        assert allowed[0] <= controller.eye[2] <= allowed[1]
        assert controller.eye[1] == pytest.approx(-controller.eye[2])
