import numpy as np
import pytest

from viewer.core import shapes
from viewer.core.view import View, sample_offsets

AXES = np.array([(1, 0, 0), (0, 0.6, 0.8), (0, 0.8, -0.6)])


@pytest.fixture(params=[False, True], ids=["perspective", "orthographic"])
def view(request):
    return View(np.array([5.0, -3, 9]), AXES, (0.8, 0.45), (160, 90), orthographic=request.param)


def along(view, x, y, depth):
    origin, direction = view.ray(x, y)
    return origin + depth * direction


def test_projection_undoes_a_ray(view):
    assert view.project(along(view, 12.5, 70.25, 7)) == pytest.approx((12.5, 70.25, 7))


@pytest.mark.parametrize(
    ("x", "y", "depth", "seen"),
    [
        (1, 1, 3, True),
        (159, 89, 3, True),
        (-1, 9, 3, False),
        (161, 9, 3, False),
        (9, 91, 3, False),
        (80, 45, -1, False),
    ],
)
def test_the_frustum_holds_what_the_frame_shows(view, x, y, depth, seen):
    assert (view.frustum() @ np.append(along(view, x, y, depth) - view.eye, 1) >= 0).all() == seen


def test_a_placed_things_own_view_shows_it_at_the_same_pixel(view):
    placement = np.array([(0, -2, 0, 4), (2, 0, 0, 1), (0, 0, 2, -3), (0, 0, 0, 1.0)])
    own = np.linalg.solve(placement, np.append(along(view, 30, 20, 8), 1))[:3]
    assert view.to_local(placement).project(own) == pytest.approx((30, 20, 4))


@pytest.mark.parametrize("count", [1, 2, 16, 61])
def test_samples_take_one_row_and_one_column_each(count):
    for axis in np.transpose(sample_offsets(count)):
        assert np.sort(axis) == pytest.approx((np.arange(count) + 0.5) / count - 0.5)


@pytest.mark.parametrize(("shape", "volume"), [(shapes.box((1, 2, 3)), 6), (shapes.sphere(1), 4 / 3 * np.pi)])
def test_shapes_are_closed_and_face_outwards(shape, volume):
    assert np.linalg.det(shape.positions[shape.triangles]).sum() / 6 == pytest.approx(volume, rel=0.003)
    assert ((shape.positions * shape.normals).sum(axis=1) > 0).all()
