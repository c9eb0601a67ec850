"""Both walks of the BVH, against solving for every triangle."""

import numpy as np
import pytest

from viewer.atlases.rays import RayCaster
from viewer.core.bvh import BVH
from viewer.core.mesh import Mesh, Model
from viewer.geometry.mesh.batches import Batches


def first_hit(corners, origin, direction):
    """The distance, negative at a back face."""
    a, b, c = (corners - origin).transpose(1, 0, 2)
    systems = np.stack([np.broadcast_to(direction, a.shape), a - b, a - c], axis=2)
    t, u, v = np.linalg.solve(systems, a[..., None])[..., 0].T
    t = np.where((np.min([t, u, v, 1 - u - v], axis=0) >= 0), t, np.inf)
    k = t.argmin()
    return -t[k] if t[k] < np.inf and np.cross(b[k] - a[k], c[k] - a[k]) @ direction > 0 else t[k]


@pytest.mark.parametrize(("count", "size", "offset"), [(3, 1, 0), (700, 0.1, 0), (20_000, 0.02, 5e6)])
def test_rays_meet_the_first_triangle(count, size, offset):
    random = np.random.default_rng(count)
    corners = offset + random.random((count, 1, 3)) + size * random.normal(size=(count, 3, 3))
    origins, directions = offset + random.random((60, 3)), random.normal(size=(60, 3))
    directions[:6] = [*np.eye(3), *-np.eye(3)]
    expected = np.array([first_hit(corners, *ray) for ray in zip(origins, directions, strict=True)])
    assert 3 < np.isfinite(expected).sum() < 60
    assert RayCaster(corners).cast(origins, directions) == pytest.approx(expected)

    mesh = Mesh(corners.reshape(-1, 3), np.arange(3 * count, dtype=np.int32).reshape(-1, 3))
    batches = Batches(Model([mesh]))
    for origin, direction, distance in zip(origins, directions, expected, strict=True):
        hit = batches.cast(origin, direction)
        assert (hit is None) == np.isinf(distance)
        if hit:
            assert -np.sign(hit.normal @ direction) * hit.distance == pytest.approx(distance)
            assert hit.blend(mesh.positions) == pytest.approx(origin + abs(distance) * direction, abs=1e-7)


def test_a_ray_visits_only_the_leaves_on_its_way_and_in_order():
    low = np.indices((8, 8, 8), float).reshape(3, -1).T
    leaves = BVH(low, low + 0.9, 1).leaves_along(np.array([2.5, 3.5, 9.9]), np.array([0, 0, -1.0]))
    assert [low[item].tolist() for _, (item,) in leaves] == [[2, 3, z] for z in range(7, -1, -1)]
    assert [enter for enter, _ in leaves] == pytest.approx(range(2, 10), abs=1e-4)
