import numpy as np
import pytest

from viewer.geometry.terrain.horizon import Horizon
from viewer.geometry.terrain.quadtree import Boxes, Quadtree, SelectionParams, TreeView
from viewer.scene.camera import Camera


def row_of_boxes(xs, y, heights):
    centres = np.column_stack(np.broadcast_arrays(xs, y, heights)).astype(float)
    return Boxes(centres, np.full(centres.shape, 2.0))


@pytest.mark.parametrize("notch", [-60, 0, 12, 100])
def test_a_long_lens_sees_through_a_notch_and_not_through_the_ridge(notch):
    """The ground beside the eye spans many times the frame's angle."""
    view = Camera((0, 0, 0), (0, 6000, 150), 3).view((640, 480))
    seen = TreeView(Quadtree((8192, 8192), np.eye(3), 128, 1.0), view, SelectionParams(None, 1, 1, 1, 1, 0))
    xs = np.arange(-200, 200, 4)
    beside, ridge = row_of_boxes([-3, 3], 5, -3), row_of_boxes(xs, 6000, np.where(xs == notch, 0, 400))
    horizon = Horizon(Boxes(*map(np.concatenate, zip(beside, ridge, strict=True))), seen)
    assert horizon.hides(row_of_boxes(np.array([notch, notch + 40]) * 1.3, 7800, 300)).tolist() == [False, True]
