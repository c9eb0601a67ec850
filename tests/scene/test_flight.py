import math

import numpy as np
import pytest

from viewer.core.errors import InputError
from viewer.scene.camera import Y_UP, Camera
from viewer.scene.flight import Flight

DESCENT = (
    Camera((-9000, -12000, 13000), (0, 0, 0)),
    Camera((3000, 1800, 150), (3200, 2000, 0), fov=60),
    Camera((3300.5, 2100, 0.8), (3300, 2100.3, 0)),
    Camera((1300, 100, 0.7), (1300.7, 100, 0)),
)


def sampled(flight, rate=60):
    return [flight.at(t) for t in np.arange(0, flight.duration, 1 / rate)]


@pytest.mark.parametrize(
    "cameras",
    [
        DESCENT,
        (Camera((0, 2, 5), (0, 1, 0), up=Y_UP), Camera((4, 2, 0), (0, 1, 0), up=Y_UP)),
        (Camera((0, -5, 5), (0, 0, 0)), Camera((0, 0, 9), (0, 0, 0), up=(1, 0, 0)), Camera((5, 0, 5), (0, 0, 0))),
        (Camera((0, -5, 5), (0, 0, 0)), Camera((5, 0, 1), (0, 0, 0), up=(0, 1, 2))),
    ],
)
def test_it_passes_through_every_camera(cameras):
    flight = Flight.through(cameras)
    for camera, t in zip(cameras, np.cumsum([0, *flight.seconds]), strict=True):
        for near in (flight.at(t - 1e-7), flight.at(t + 1e-7)):
            assert near.eye == pytest.approx(camera.eye, abs=1e-3)
            assert near.fov == pytest.approx(camera.fov)
            assert np.allclose(near.view((4, 3)).axes, camera.view((4, 3)).axes, atol=1e-4)


def test_the_picture_moves_gently_from_twenty_kilometres_to_one_metre():
    cameras = sampled(Flight.through(DESCENT))
    eyes = np.array([camera.eye for camera in cameras])
    distances = np.array([math.dist(camera.eye, camera.look_at) for camera in cameras])
    steps = np.diff(eyes, axis=0) / distances[1:, None]
    assert eyes[:, 2].min() > 0.5
    assert np.linalg.norm(steps, axis=1).max() < 0.12
    assert np.linalg.norm(np.diff(steps, axis=0), axis=1).max() < 0.004


def test_it_does_not_stop_at_a_camera_on_a_straight_way():
    flight = Flight(tuple(Camera((x, -5, 5), (x, 0, 0)) for x in (0, 10, 20)), (2, 2))
    assert flight.at(2.05).eye[0] - flight.at(1.95).eye[0] == pytest.approx(0.5, rel=0.1)


def test_it_turns_the_short_way_round():
    flight = Flight((Camera((-1, 5, 5), (0, 0, 0)), Camera((1, 5, 5), (0, 0, 0))), (1,))
    assert flight.at(0.5).eye[1] > 5


def test_one_camera_stands_still():
    assert Flight(DESCENT[:1], ()).at(3) == DESCENT[0]


@pytest.mark.parametrize(("count", "seconds"), [(0, ()), (2, ()), (2, (0,)), (2, (math.nan,)), (2, (1, 1))])
def test_bad_durations_are_refused(count, seconds):
    with pytest.raises(InputError):
        Flight(DESCENT[:count], seconds)
