import shutil
import sys

import numpy as np
import pytest
from PIL import Image

from tests.app.driver import Driver, xvfb


@pytest.fixture(scope="session")
def display():
    if sys.platform != "linux" or not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    with xvfb() as name:
        yield name


@pytest.fixture
def launch(display, tmp_path):
    """Start the command in the test's folder, and take its keyboard."""
    started = []

    def start(*words, **how):
        started.append(Driver(how.pop("display", display), tmp_path, *words, **how))
        return started[-1].attach()

    yield start
    for driver in started:
        driver.close()


@pytest.fixture
def noise(tmp_path):
    """A picture that every filter draws differently, under a name that a shell would split."""
    path = tmp_path / "it's $HOME; é.png"
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (384, 512, 3), np.uint8)).save(path)
    return path
