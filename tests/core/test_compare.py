import math

import numpy as np
import pytest

from viewer.core.compare import DEFAULT_THRESHOLD, compare, psnr


@pytest.fixture
def frame():
    return np.full((360, 640, 4), (100, 120, 140, 255), np.uint8)


def passes(a, b):
    return compare(a, b).score <= DEFAULT_THRESHOLD


def test_equal_frames(frame):
    found = compare(frame, frame)
    assert (found.score, found.psnr, found.largest) == (0, math.inf, 0)


def test_driver_noise_and_a_stray_pixel_pass(frame):
    noisy = frame.copy()
    noisy[..., :3] = frame[..., :3] + np.random.default_rng(0).integers(-3, 4, (360, 640, 3))
    noisy[50, 50, :3] = 255
    assert passes(noisy, frame)


@pytest.mark.parametrize("channel", range(3))
def test_one_small_faint_shape_fails_and_is_found(frame, channel):
    changed = frame.copy()
    changed[200:204, 300:304, channel] += 21
    found = compare(changed, frame)
    assert found.score > DEFAULT_THRESHOLD
    assert found.psnr > 60, "which is why PSNR cannot be the test"
    assert math.dist(found.where, (301.5, 201.5)) < 1
    assert found.picture[201, 301, 0] == 255 > 100 > found.picture[10, 10, 0]


def test_a_slight_tint_of_the_whole_frame_fails(frame):
    assert not passes(frame + np.uint8((4, 0, 0, 0)), frame)


def test_colour_counts_only_where_it_shows(frame):
    clear, other = frame * np.uint8((1, 1, 1, 0)), np.zeros_like(frame)
    assert passes(clear, other)
    assert not passes(other + np.uint8((0, 0, 0, 255)), other)


def test_psnr_of_a_known_error(frame):
    assert psnr(frame + np.uint8((5, 5, 5, 0)), frame) == pytest.approx(20 * math.log10(255 / 5), abs=1e-3)
