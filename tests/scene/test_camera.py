import math

import numpy as np
import pytest
from PIL import Image

from viewer.core.errors import InputError
from viewer.scene.camera import Y_UP, Camera, SourcePlane

WHITE_ON_BLACK = {"filter": "nearest", "background": "black", "unlit": True}


@pytest.fixture
def spot(tmp_path):
    """200 x 100 and black, but for white over columns 120 to 140 and rows 10 to 30."""
    pixels = np.zeros((100, 200), np.uint8)
    pixels[10:30, 120:140] = 255
    Image.fromarray(pixels).save(tmp_path / "spot.png")
    return tmp_path / "spot.png"


def white_box(frame):
    rows, columns = np.nonzero(frame[..., 0] > 127)
    return columns.min(), rows.min(), columns.max() + 1, rows.max() + 1


def test_the_field_of_view_is_vertical():
    view = Camera((0, 0, 0), (0, 5, 0), fov=60).view((200, 100))
    edge = math.tan(math.radians(30))
    assert view.project(np.array([2 * edge, 1, edge])) == pytest.approx((200, 0, 1))


@pytest.mark.parametrize(
    ("shot", "expected"),
    [
        ({"flat": True}, (60, 10, 70, 30)),
        ({"window": (110, 0, 160, 40)}, (20, 25, 60, 75)),
        ({"window": (160, 40, 110, 0)}, (20, 25, 60, 75)),
        ({"window": (-200, -100, 200, 100)}, (80, 55, 85, 65)),
        ({"window": (139.99, 29.97, 140.01, 30.01)}, (0, 0, 50, 75)),
        ({"eye": (100, 50, 100), "look_at": (100, 50, 0), "fov": 90}, (60, 30, 70, 40)),
        ({"eye": (100, 50, 100), "look_at": (100, 50, 0), "fov": 90, "up": (1, 0, 0)}, (30, 30, 40, 40)),
    ],
)
def test_a_spot_lands_where_arithmetic_puts_it(render, spot, shot, expected):
    assert white_box(render(spot, size=(100, 100), set=WHITE_ON_BLACK, **shot)) == expected


def test_a_tilted_camera_foreshortens_by_the_pinhole_formula(render, spot):
    frame = render(spot, size=(200, 200), eye=(130, 50, 30), look_at=(130, 80, 0), fov=60, set=WHITE_ON_BLACK)
    focal = 100 / math.tan(math.radians(30))
    top, bottom = (100 + focal * math.tan(math.atan2(30, ahead) - math.pi / 4) for ahead in (40, 20))
    half = focal * 10 / ((20 + 30) / math.sqrt(2))
    assert white_box(frame) == pytest.approx((100 - half, top, 100 + half, bottom), abs=1)


def test_a_sheet_with_y_up_keeps_north_at_the_top():
    view = SourcePlane.lying((10, 20, 50, 40), y_down=False).view(
        (10, 30, 30, 40), (8, 8), np.array([(0, 0, 0), (40, 20, 0)])
    )
    assert view.project(np.array([(0, 20, 0), (20, 10, 0)]))[:, :2] == pytest.approx(np.array([(0, 0), (8, 8)]))


@pytest.mark.parametrize("up", [(0, 0, 1), Y_UP])
def test_framing_shows_the_whole_box_and_little_else(up):
    bounds = np.array([(500_000, 10, -3), (500_040, 35, 9.0)])
    corners = np.where(np.indices((2, 2, 2)).reshape(3, -1).T, *bounds)
    offsets = Camera.framing(bounds, up).view((400, 300)).project(corners)[:, :2] / (200, 150) - 1
    assert 0.9 < np.abs(offsets).max() < 1


@pytest.mark.parametrize(
    ("shot", "message"),
    [
        ({"eye": (1, 2, 3), "look_at": (1, 2, 3)}, "same point"),
        ({"fov": 180}, "field of view"),
        ({"up": (0, 0, 0)}, "no direction"),
        ({"window": (5, 0, 5, 9)}, "no area"),
        ({"flat": True, "fov": 30}, "straight down"),
        ({"camera": "tower"}, "no camera called tower"),
    ],
)
def test_impossible_viewpoints_are_refused(render, spot, shot, message):
    with pytest.raises(InputError, match=message):
        render(spot, **shot)
