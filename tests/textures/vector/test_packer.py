import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.textures.vector.drawings import (
    BLACK,
    BLUE,
    RED,
    UNIT,
    WHITE,
    circle,
    packed,
    polygon,
    random_nodes,
    rectangle,
    shown,
)
from viewer.core.colour import decode, to_linear
from viewer.core.drawing import Figure, Gradient, Group, Pattern, Picture
from viewer.core.errors import InputError
from viewer.textures.vector.packed import BRANCH, FULL
from viewer.textures.vector.packer import subdivide
from viewer.textures.vector.packer.pack import LEAF_EDGES
from viewer.textures.vector.walk import colours_at

SEEDS = st.integers(0, 2**32)


def root_mean(drawing):
    return drawing.trees[0].means[0] / FULL


def assert_shows(drawing, nodes, random):
    points = random.random((500, 2))
    wrong = points[np.abs(colours_at(drawing, points) - shown(nodes, points)).max(axis=1) > 1e-3]
    # The direct evaluation flattens curves, so it may disagree within its own error of an edge, and only there.
    for point in wrong:
        nearby = shown(nodes, point + 2e-5 * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]))
        assert np.abs(nearby - colours_at(drawing, point[None])).max(axis=1).min() < 1e-3


@given(SEEDS, st.booleans(), st.sampled_from([6, 16, 64]))
def test_random_drawings_match_direct_evaluation(seed, snapped, leaf_edges):
    random = np.random.default_rng(seed)
    nodes = random_nodes(random, 4, snapped)
    assert_shows(packed(nodes, leaf_edges=leaf_edges), nodes, random)


@pytest.mark.parametrize("seed", range(3))
def test_the_uniform_layout_is_a_full_tree_of_the_same_picture(seed):
    random = np.random.default_rng(seed)
    nodes = random_nodes(random, 3)
    drawing = packed(nodes, UNIT, "uniform")
    assert drawing.trees[0].levels == tuple(4**level for level in range(drawing.trees[0].depth + 1))
    assert_shows(drawing, nodes, random)


def test_sharing_the_work_out_changes_nothing(monkeypatch):
    random = np.random.default_rng(1)
    nodes = random_nodes(random, 8)
    monkeypatch.setattr(subdivide, "_JOB_ITEMS", 10)
    monkeypatch.setattr(subdivide, "_CHUNK", 300)
    assert_shows(packed(nodes), nodes, random)


def test_auto_takes_the_uniform_layout_only_for_even_detail():
    dots = [Figure(circle((x + 0.4) / 16, (y + 0.4) / 16, 0.02), BLACK) for x in range(16) for y in range(16)]
    assert packed(dots).trees[0].layout == "uniform"
    uneven = packed(dots[:8])
    assert uneven.trees[0].layout == "adaptive"
    assert "% of the cells" in uneven.notes["reason"]


def test_leaves_hold_at_most_m_edges():
    tree = packed(random_nodes(np.random.default_rng(2), 12)).trees[0]
    assert tree.depth >= 4
    assert tree.kinds[tree.kinds != BRANCH].max() <= LEAF_EDGES


def test_an_opaque_cover_ends_the_list():
    tree = packed([*random_nodes(np.random.default_rng(3), 12), Figure(rectangle(-1, -1, 2, 2), RED)]).trees[0]
    assert (len(tree.kinds), len(tree.edges)) == (1, 0)


def test_a_circle_stays_a_few_exact_arcs():
    edges = packed([Figure(circle(0.5, 0.5, 0.3), BLACK)]).trees[0].edges
    assert len(edges) == 4
    assert edges[:, 6] == pytest.approx(0.5**0.5, abs=1e-11)


@pytest.mark.parametrize("box", [UNIT, (0, 0, 5, 1), (0, 0, 1, 3)])
def test_the_root_holds_the_mean_in_linear_light(box):
    nodes = [Figure(rectangle(-9, -9, 9, 9), WHITE), Figure(circle(0.5, 0.5, 0.4), (0.0, 0.0, 0.0, 0.5))]
    share = np.pi * 0.16 / (box[2] * box[3])
    assert root_mean(packed(nodes, box))[0] == pytest.approx(1 - share * (1 - to_linear(0.5)), abs=3e-4)


def test_means_stay_right_above_gradients_pictures_and_patterns():
    whole = rectangle(0, 0, 1, 1)
    ramp = Gradient((0, 0, 1, 0), ((0, BLACK), (1, WHITE)))
    assert root_mean(packed([Figure(whole, ramp)]))[0] == pytest.approx(
        to_linear(np.linspace(0, 1, 9999)).mean(), abs=2e-3
    )

    pixels = np.random.default_rng(0).integers(0, 256, (9, 7, 4), dtype=np.uint8)
    picture = Picture(pixels, smooth=False)
    assert root_mean(packed([Figure(whole, picture)])) == pytest.approx(decode(pixels).mean(axis=(0, 1)), abs=5e-3)

    stripes = Pattern((Figure(rectangle(0, 0, 0.25, 1), RED),), UNIT, (1 / 128, 0, 0, 1 / 128, 0, 0))
    half = [Figure(whole, BLUE), Figure(polygon((0, 0), (1, 0), (0, 1)), stripes)]
    assert root_mean(packed(half)) == pytest.approx((0.125, 0, 0.875, 1), abs=0.01)


def test_a_pattern_inside_a_pattern():
    stripes = Pattern((Figure(rectangle(0, 0, 0.5, 1), RED),), UNIT, (0.25, 0, 0, 0.25, 0, 0))
    bands = Pattern((Figure(rectangle(0, 0, 1, 0.5), stripes),), UNIT, (0.5, 0, 0, 0.5, 0, 0))
    points = np.random.default_rng(0).random((500, 2))
    expected = (points[:, 0] * 8 % 1 < 0.5) & (points[:, 1] * 2 % 1 < 0.5)
    assert np.array_equal(colours_at(packed([Figure(rectangle(0, 0, 1, 1), bands)]), points)[:, 3] > 0.5, expected)


def test_detail_reaches_thirty_levels():
    sizes = 0.3 * 0.5 ** np.arange(1, 34, 0.25)
    nodes = [Figure(circle(0.3 + size, 0.3, size / 20), BLACK) for size in sizes]
    drawing = packed(nodes)
    assert 28 <= drawing.trees[0].depth <= 30
    assert colours_at(drawing, np.stack([0.3 + sizes, np.full_like(sizes, 0.3)], axis=1))[:, 3].min() == 1


def test_what_the_depth_limit_gives_up_is_named():
    dots = [Figure(circle(x / 40, y / 40, 0.005), BLACK) for x in range(40) for y in range(40)]
    assert "detail in" in packed(dots, depth=1).notes["skipped"][0]


def test_edges_that_run_together_do_not_divide_without_end():
    same = [Figure(polygon((0.1, 0.1), (0.9, 0.2), (0.4, 0.9)), (0.0, 0.0, n / 100, 0.5)) for n in range(100)]
    assert len(packed(same).trees[0].kinds) < 2000


def test_limits_are_refused_clearly(monkeypatch):
    veil = Gradient((0, 0, 1, 0), ((0, (0.0, 0.0, 0.0, 0.1)), (1, (1.0, 1.0, 1.0, 0.1))))
    with pytest.raises(InputError, match="lie over one point"):
        packed([Figure(rectangle(0, 0, 1, 1), veil)] * 200)
    with pytest.raises(InputError, match="cannot be drawn"):
        packed([], (0, 0, 0, 1))
    monkeypatch.setattr(subdivide, "MAX_PIECES", 50)
    with pytest.raises(InputError, match="edge pieces"):
        packed(random_nodes(np.random.default_rng(0), 12))


def test_a_drawing_with_nothing_in_it_is_clear():
    assert not root_mean(packed([Group((), mask=())])).any()
