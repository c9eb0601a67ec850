import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from viewer.core.drawing import CLOSE, CONIC, CUBIC, LINE, MOVE, Figure
from viewer.formats.svg.geometry import bounds, flattened
from viewer.formats.svg.pathdata import parse_path


def parsed(text):
    path, _ = parse_path(text)
    return path.verbs.tolist(), path.numbers.tolist()


@pytest.mark.parametrize(
    ("short", "plain"),
    [
        ("m1 2 3 4h5v-6", "M1 2L4 6L9 6L9 0"),
        ("M.5.5-1-1e1,+2.,3E-1", "M0.5 0.5L-1 -10L2 0.3"),
        ("M0 0c1 1 2 1 3 0s2-1 3 0", "M0 0C1 1 2 1 3 0C4 -1 5 -1 6 0"),
        ("M0 0q1 1 2 0t2 0 2 0", "M0 0Q1 1 2 0Q3 -1 4 0Q5 1 6 0"),
        ("M0 0Q1 1 2 0S3 3 4 4", "M0 0Q1 1 2 0C2 0 3 3 4 4"),
        ("M1 1h2v2zzl1 0", "M1 1L3 1L3 3ZM1 1L2 1"),
        ("M0 0a5 5 0 0110 0", "M0 0A5 5 0 0 1 10 0"),
        ("M0 0A0 5 0 0 1 10 0A5 5 0 0 1 10 0", "M0 0L10 0"),
    ],
)
def test_short_forms(short, plain):
    assert parse_path(short)[1]
    assert parsed(short) == parsed(plain)


def test_layout():
    assert parsed("M1 2L3 4Q5 6 7 8C1 2 3 4 5 6Z") == (
        [MOVE, LINE, CONIC, CUBIC, CLOSE],
        [1, 2, 3, 4, 5, 6, 7, 8, 1, 1, 2, 3, 4, 5, 6],
    )


@pytest.mark.parametrize("ending", ["L5", "L5 x", "L1e999 0", "L1e 2", "A1 1 0 2 0 5 5", "é", "L nan 1"])
def test_a_path_is_kept_up_to_its_first_error(ending):
    path, whole = parse_path("M0 0L1 1" + ending)
    assert (path.numbers.tolist(), whole) == ([0, 0, 1, 1], False)


@given(st.integers(-(10**15) + 1, 10**15 - 1), st.integers(0, 15))
def test_numbers_are_correctly_rounded(digits, places):
    text = f"{digits / 10**places:.{places}f}"
    assert parsed(f"M{text} 0")[1][0] == float(text)


@pytest.mark.parametrize("flags", ["0 0", "0 1", "1 0", "1 1"])
def test_arcs_lie_exactly_on_their_ellipse(flags):
    path, _ = parse_path(f"M20 0A20 10 0 {flags} 0 10")
    points, _ = flattened(path)
    centre = (0, 0) if flags in ("0 1", "1 0") else (20, 10)
    assert np.abs(np.hypot(*((points - centre) / (20, 10)).T) - 1).max() < 1e-14
    assert len(path.verbs) == (4 if flags[0] == "1" else 2)
    assert path.numbers[6::5] == pytest.approx(math.sqrt(0.5))


def test_radii_that_are_too_small_grow():
    path, _ = parse_path("M0 0A1 1 30 0 1 10 0")
    assert bounds([Figure(path, (0, 0, 0, 1))]) == pytest.approx((0, -5, 10, 5))


def test_dense_data_outgrows_the_first_buffer():
    assert len(parsed("M0 0" + "h1" * 5000)[1]) == 10_002


def test_bounds_follow_the_curve_and_not_its_controls():
    path, _ = parse_path("M0 0C0 40 10 40 10 0Q20 -20 30 0M99 99")
    assert bounds([Figure(path, (0, 0, 0, 1))]) == pytest.approx((0, -10, 30, 40))
