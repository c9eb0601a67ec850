"""A flight's selections, each of which serves several frames."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.geometry.terrain.lands import SIZE, Flying, by_level, chosen, dem, terrain, waves
from viewer.geometry.terrain import selector
from viewer.geometry.terrain.roofs import Roofs
from viewer.geometry.terrain.sweep import Sweep
from viewer.scene.camera import Camera


def looking(x, y, z, bearing, dip=0.3, fov=45.0):
    return Camera((x, y, z), (x + math.cos(bearing), y + math.sin(bearing), z - dip), fov).view(SIZE)


PATHS = {
    "steady": lambda n: looking(300 + 4 * n, 400, 330, 0.4 + 0.01 * n),
    "a turn that is reversed": lambda n: looking(500, 500, 330, 0.15 * min(n, 24 - n)),
    "sideways and backwards": lambda n: looking(600 - 12 * n, 500 + 150 * math.sin(n / 3), 300, 0.0, dip=0.8),
    "a dive and a jump": lambda n: looking(200 + 500 * (n > 15), 500, 280 + 900 * 0.8**n, 1.0 + 2 * (n > 15)),
}


@pytest.fixture(scope="module")
def flying():
    with Flying(terrain(by_level(4096, 0.25), dem(waves))) as flying:
        yield flying


def frames(flying, views, moving):
    pictures = []
    for view in views:
        flying.renderer.draw(view, chosen(probes="line"), moving=moving)
        pictures.append(flying.picture())
    return np.array(pictures)


@pytest.mark.parametrize("name", PATHS)
def test_a_flight_has_the_ground_and_the_levels_of_still_frames(flying, name):
    views = [PATHS[name](n) for n in range(24)]
    flown, still = frames(flying, views, True)[1::3], frames(flying, views[1::3], False)
    ground = still[..., 2] == 0
    assert ground.mean() > 0.3
    assert np.mean(ground != (flown[..., 2] == 0), axis=(1, 2)).max() < 0.003
    assert np.mean(ground & (np.abs(flown[..., 0] - still[..., 0]) > 3), axis=(1, 2)).max() < 0.02


def test_a_steady_flight_shares_out_its_selections(flying, monkeypatch):
    steps, selecting = [], selector.selecting

    def counted(*arguments):
        walk = selecting(*arguments)
        try:
            while True:
                steps[-1] += 1
                yield next(walk)
        except StopIteration as done:
            return done.value

    monkeypatch.setattr(selector, "selecting", counted)
    frames(flying, [PATHS["steady"](-1)], False)
    for n in range(30):
        steps.append(0)
        frames(flying, [PATHS["steady"](n)], True)
    assert 0 < max(steps[12:]) <= max(steps) / 4  # The first ones were made before the pace was known.


POSES = st.tuples(*[st.floats(-50, 50)] * 3, st.floats(-1, 1), st.floats(-2, 2))


@settings(max_examples=100, derandomize=True)
@given(POSES, POSES, st.floats(0, 1), st.floats(1, 170))
def test_a_sweep_holds_whatever_a_view_that_it_covers_can_see(first, last, share, fov):
    views = [looking(*np.add(first, np.subtract(last, first) * part), fov) for part in (0, 1, share)]
    sweep = Sweep.between(views[0], views[1].eye, views[1].axes, 5.0)
    assert sweep.covers(views[0])
    normals = sweep.view.frustum()[:, :3]
    for view in filter(sweep.covers, views):
        rays = np.array([view.ray(x, y)[1] for x in (0, SIZE[0]) for y in (0, SIZE[1])])
        points = view.eye + np.multiply.outer([0, 1, 1e5], rays) - sweep.view.eye
        assert (points @ normals.T + sweep.leeway).min() > -1e-6


def test_roofs_are_over_the_nodes_that_they_touch_and_few_others():
    rng = np.random.default_rng(1)
    lows = rng.uniform(-100, 9000, (60, 2))
    highs, heights = lows + rng.uniform(1, 200, (60, 2)), rng.uniform(3, 50, 60)
    roofs = Roofs(lows, highs, heights)
    for side in (16, 128, 1024, 1 << 20):
        places = np.concatenate([rng.integers(0, 12000, (500, 2)), np.abs(highs)]).astype(np.int64) // side
        touches = ((places[:, None] * side <= highs) & ((places[:, None] + 1) * side > lows)).all(axis=2)
        truth, found = (touches * heights).max(axis=1), roofs.heights(places, side)
        assert (found >= truth).all()
        assert np.mean(found == truth) > 0.98
