from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.software.probes import centres, record, top_left_coverage, vertices_of
from viewer.software import rasteriser
from viewer.software.settings import METHODS

SEEDS = st.integers(0, 2**32 - 1)
SIZES = st.tuples(st.integers(1, 300), st.integers(1, 90))


def random_mesh(rng, corners, splits):
    """A quadrilateral cut up at random, slivers included, with no T-junctions."""
    points, triangles = [np.array(corner, float) for corner in corners], [(0, 1, 2), (0, 2, 3)]
    for _ in range(splits):
        chosen = triangles.pop(rng.integers(len(triangles)))
        points.append(rng.dirichlet([rng.choice([0.3, 3])] * 3) @ [points[index] for index in chosen])
        triangles += [(a, b, len(points) - 1) for a, b in pairwise((*chosen, chosen[0]))]
    return np.array(points), np.array(triangles)


def grid_mesh(rng, size, cell):
    """Corners on pixels' centres and borders, so that edges run exactly through many centres."""
    xs, ys = (np.arange(-cell, side + 2 * cell, cell) for side in size)
    points = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    points = points + rng.integers(0, max(cell // 2, 2), points.shape) / 2
    first = (np.arange(len(ys) - 1)[:, None] * len(xs) + np.arange(len(xs) - 1)).reshape(-1, 1)
    splits = np.array([(0, 1, len(xs), 1, len(xs) + 1, len(xs)), (0, 1, len(xs) + 1, 0, len(xs) + 1, len(xs))])
    return points, rng.permuted((first + splits[rng.integers(0, 2, len(first))]).reshape(-1, 3), axis=1)


@settings(max_examples=300)
@given(SEEDS, SIZES, st.sampled_from([1, 2, 256]))
def test_a_triangle_covers_what_the_top_left_rule_says(seed, size, grid):
    rng = np.random.default_rng(seed)
    pixels = np.trunc(rng.uniform(-0.2, 1.2, (3, 2)) * size * grid) / grid
    expected = top_left_coverage(pixels, size)
    for method in ("exact", "constant-z"):
        drawn = record(vertices_of(pixels, rng.uniform(1, 30, 3)), [(0, 1, 2)], size, method)
        assert np.array_equal(drawn.writes, expected)
        assert drawn.counts.pixels == expected.sum()


@pytest.mark.parametrize("method", METHODS)
@given(SEEDS, SIZES, st.sampled_from([2, 3, 8, 40]))
def test_a_mesh_over_the_frame_writes_each_pixel_once(method, seed, size, cell):
    rng = np.random.default_rng(seed)
    pixels, triangles = grid_mesh(rng, size, cell)
    vertices = vertices_of(pixels, rng.uniform(1, 9, len(pixels)))
    assert (record(vertices, triangles, size, method).writes == 1).all()


@settings(max_examples=60)
@given(SEEDS)
def test_a_floor_through_the_near_plane_has_no_cracks_or_overlaps(seed):
    rng, size, near = np.random.default_rng(seed), (160, 96), 1.5
    ground, triangles = random_mesh(rng, [(-90, -90), (90, -90), (90, 90), (-90, 90)], 40)
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    lens = np.array([(100, 0, 80), (0, 100, 48), (0, 0, 1.0)]) @ turn
    places = np.column_stack([ground, -np.ones(len(ground))]) @ lens.T
    vertices = np.column_stack([places, places[:, 2], ground])
    exact, constant_z = (record(vertices, triangles, size, method, near).writes for method in ("exact", "constant-z"))

    def seen(x, y):
        rays = np.dstack([x, y, np.ones_like(x)]) @ np.linalg.inv(lens).T
        depth = -1 / rays[..., 2]
        return (depth > near) & (np.abs(rays[..., :2] * depth[..., None]).max(axis=2) < 90)

    x, y = centres(size)
    nearby = np.array([seen(x + dx, y + dy) for dx in (-0.02, 0.02) for dy in (-0.02, 0.02)])
    assert np.array_equal(exact, constant_z)
    # Snapping can turn over a sliver under 1/256 of a pixel wide, as on a GPU. Its neighbours then overlap by as much.
    front = record(vertices, triangles, size, "exact", near, one_sided=True).writes
    assert (np.abs(2 * front - exact)[nearby.all(axis=0)] == 1).all()
    assert (exact > 1).sum() <= 2
    assert not exact[~nearby.any(axis=0)].any()


def test_one_sided_faces_are_seen_anticlockwise():
    vertices = vertices_of([(1, 1), (1, 9), (9, 9)], 1)
    assert record(vertices, [(0, 1, 2)], (10, 10), one_sided=True).writes.any()
    assert not record(vertices, [(0, 2, 1)], (10, 10), one_sided=True).writes.any()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_corner_that_is_not_a_number_drops_only_its_triangle(bad):
    vertices = vertices_of([(1, 1), (1, 9), (9, 9), (bad, 2)], 1)
    writes = record(vertices, [(0, 3, 2), (0, 1, 2)], (10, 10), "constant-z").writes
    assert np.array_equal(writes, top_left_coverage([(1, 1), (1, 9), (9, 9)], (10, 10)))


@pytest.mark.parametrize("method", ["constant-z", "cubic"])
def test_threads_and_batches_change_nothing(method, monkeypatch):
    rng, size = np.random.default_rng(1), (640, 400)
    vertices = vertices_of(rng.uniform(0, 1, (150, 2)) * size, rng.uniform(1, 9, 150), rng.uniform(0, 99, (150, 2)))
    triangles = np.arange(150).reshape(-1, 3)
    alone = record(vertices, triangles, size, method, threads=1)
    monkeypatch.setattr(rasteriser, "_BATCH_WORDS", 9000)
    shared = record(vertices, triangles, size, method, threads=4)
    assert alone.counts == shared.counts
    assert np.array_equal(alone.uv, shared.uv) and np.array_equal(alone.writes, shared.writes)


@pytest.mark.parametrize("method", METHODS)
@given(SEEDS)
def test_absurd_coordinates_stay_inside_the_frame(method, seed):
    rng = np.random.default_rng(seed)
    vertices = rng.normal(size=(30, 6)) * 10.0 ** rng.choice([-300, -20, 0, 1, 2, 20, 150, 300], (30, 6))
    vertices[:, 3] = vertices[:, 2]
    drawn = record(vertices, rng.integers(0, 30, (60, 3)), (61, 40), method, near=1e-20)
    assert drawn.writes.sum() == drawn.counts.pixels and drawn.writes.max() <= drawn.counts.faces
