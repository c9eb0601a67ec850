import numpy as np
import pytest

from tests.geometry.terrain.lands import Flying, Made, dem, plain, terrain
from viewer.scene.shot import Shot


def grey_share(landscape, camera=None):
    with Flying(landscape) as flying:
        chosen = Shot(camera).perspective(flying.scene)
        return np.mean(flying.finished((chosen.eye, chosen.look_at), (96, 54))[..., 2] > 128)


def collared():
    """A tilted scene off the middle of its file."""
    return Made(1024, lambda x, y, level: (0, 200, 0, 255 * (np.abs(x - 400) + np.abs(y - 600) < 380)))


@pytest.mark.parametrize(
    "make", [lambda: terrain(plain(), dem()), lambda: terrain(plain()), lambda: terrain(collared())]
)
def test_the_data_fills_the_first_view_and_the_overview_shows_it_all(make):
    assert grey_share(make()) < 0.06
    assert grey_share(make(), "overview") > 0.5


def test_the_old_defaults_open_with_the_whole():
    assert grey_share(terrain(plain(), dem(), defaults="0.1")) > 0.5
