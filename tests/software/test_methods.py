import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.software.probes import centres, record, true_uv, vertices_of

SIZE = (320, 200)
CORNERS = np.array([(12.25, 7.5), (309.0, 60.75), (70.5, 195.125)])
UVS = np.array([(0, 0), (700, 90), (150, 600)])
ONE = [(0, 1, 2)]

# (A, B) of q = A x + B y + C.
SLOPES = {
    "facing": (0, 0),
    "level": (0, 1),
    "upright": (1, 0),
    "shallow": (0.3, 1),
    "shallow-back": (-0.77, 1),
    "nearly-level": (1e-4, -1),
    "diagonal": (1, 1),
    "other-diagonal": (-1, 1),
    "steep": (1, 0.41),
    "steep-back": (-1, 0.93),
    "nearly-upright": (-1, 1e-4),
}


def tilted(slope, ratio=4.0, corners=CORNERS):
    """A triangle whose far corner is `ratio` times as deep as its near one."""
    height = corners @ slope
    return vertices_of(corners, 1 / (1 + (ratio - 1) * (height - height.min()) / (np.ptp(height) or 1)), UVS)


def errors(vertices, method):
    """Over the covered pixels: the error in texels, and the longer side of the footprint."""
    drawn, (x, y) = record(vertices, ONE, SIZE, method), centres(SIZE)
    x, y, found = (each[drawn.writes > 0] for each in (x, y, drawn.uv))
    truth = true_uv(vertices, x, y)
    sides = [np.hypot(*(true_uv(vertices, x + dx, y + dy) - truth).T) / 1e-4 for dx, dy in ((1e-4, 0), (0, 1e-4))]
    return np.hypot(*(found - truth).T), np.maximum(*sides)


@pytest.mark.parametrize("method", ["exact", "constant-z"])
@pytest.mark.parametrize("ratio", [1.01, 4, 50])
@pytest.mark.parametrize("slope", SLOPES)
def test_within_a_hundredth_of_a_texel_at_every_slope(method, ratio, slope):
    assert errors(tilted(SLOPES[slope], ratio), method)[0].max() < 0.01


@settings(max_examples=150)
@given(st.floats(0, 2 * np.pi), st.floats(0, 5))
def test_constant_z_holds_up_to_the_horizon(angle, decades):
    error, footprint = errors(tilted((np.cos(angle), np.sin(angle)), 10**decades), "constant-z")
    assert (error < 0.01 * np.maximum(footprint, 1)).all()


@pytest.mark.parametrize("slope", [name for name in SLOPES if "diagonal" not in name])
def test_constant_z_divides_once_for_each_line(slope):
    a, b = SLOPES[slope]
    drawn = record(tilted((a, b)), ONE, SIZE, "constant-z")
    y, x = np.nonzero(drawn.writes)
    # The pattern starts at the top of the box, and at the block of eight that holds its left side.
    x, y = x - 8, y - 7
    lines = (
        x * 0 if a == b == 0 else x + np.floor(y * b / a + 0.5) if abs(a) > abs(b) else y + np.floor(x * a / b + 0.5)
    )
    assert drawn.counts.divisions == len(np.unique(lines))


def test_the_other_methods_divide_as_often_as_they_should():
    vertices = tilted(SLOPES["shallow"])
    writes = record(vertices, ONE, SIZE).writes
    rows = writes.any(axis=1).sum()
    expected = {"exact": writes.sum(), "affine": 0, "quadratic": 4 * rows, "cubic": 5 * rows}
    for method, count in (expected | {"biquadratic": 6, "bicubic": 10}).items():
        assert record(vertices, ONE, SIZE, method).counts.divisions == count, method


@pytest.mark.parametrize(("method", "degree"), [("quadratic", 2), ("cubic", 3)])
def test_a_scanline_is_the_polynomial_through_its_exact_points(method, degree):
    vertices = tilted(SLOPES["steep"])
    drawn = record(vertices, ONE, SIZE, method)
    for row in range(20, 190, 13):
        x = np.flatnonzero(drawn.writes[row]) + 0.5
        knots = np.linspace(x[0], x[-1], degree + 1)
        fit = np.polyfit(knots, true_uv(vertices, knots, knots * 0 + row + 0.5), degree)
        assert drawn.uv[row, drawn.writes[row] > 0] == pytest.approx(np.vander(x, degree + 1) @ fit, abs=0.01)


@pytest.mark.parametrize(("method", "degree"), [("affine", 1), ("biquadratic", 2), ("bicubic", 3)])
def test_a_triangle_is_the_polynomial_through_its_exact_points(method, degree):
    vertices = tilted(SLOPES["steep-back"])
    drawn, pairs = (
        record(vertices, ONE, SIZE, method),
        [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)],
    )

    def terms(x, y):
        return np.stack([(x / 100) ** i * (y / 100) ** j for i, j in pairs], axis=-1)

    knots = (np.array([(i, j, degree - i - j) for i, j in pairs]) @ CORNERS / degree).T
    fit = np.linalg.solve(terms(*knots), true_uv(vertices, *knots))
    assert np.abs(terms(*centres(SIZE)) @ fit - drawn.uv)[drawn.writes > 0].max() < 0.01
