import math

import numpy as np
import pytest

from viewer.render.ration import RESERVE, Ration
from viewer.scene.camera import Camera

VIEW = Camera((0, -1, 1), (0, 0, 0)).view((641, 359))


def fly(share, uncovered):
    """Each frame textures what is uncovered, and as much of the rest as its threshold allows."""
    ration, random, needs, frames = Ration(), np.random.default_rng(0), np.zeros(0), []
    for part in uncovered:
        view = ration.sparse_view(VIEW, share)
        threshold, samples = ration.threshold(view, needs), math.prod(view.sparse_size)
        needs = random.random(samples // 16 + 1)
        chosen = (needs >= threshold) | (random.random(len(needs)) < part)
        frames.append((view, ration.pay(int(chosen.mean() * samples))))
    return frames


@pytest.mark.parametrize("share", [1 / 500, 1 / 64, 1 / 16, 1 / 5, 1.0])
def test_no_run_of_frames_overspends(share):
    uncovered = np.random.default_rng(1).choice([0.0, 0.05, 0.5, 1.0], 20).repeat(10)
    spent = np.cumsum([used for _, used in fly(share, uncovered)])
    assert (spent <= share * (np.arange(1, 201) + RESERVE)).all()
    assert spent[-1] > 0.6 * share * 200


@pytest.mark.parametrize("part, stride", [(0.05, 2), (1.0, 4)])
def test_the_stride_settles_and_every_pixel_of_a_square_has_its_turn(part, stride):
    views = [view for view, _ in fly(1.02 / 16, [part] * 80)[-32:]]
    assert {view.stride for view in views} == {stride}
    assert len({view.phase for view in views}) == stride**2
