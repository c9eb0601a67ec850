import numpy as np
import pytest

from tests.core.earth import local
from viewer.core.insets import stack_heights
from viewer.core.pyramid import BlockCache

RIM_ERROR = 0.2 * 8 / 2
"""The slope over half of an 8 m texel: one that the rim cuts holds the mean of only a part."""


def slope(x, y, pixel, side, cache, above=0.0):
    """Ground that rises 0.2 m a metre eastwards."""
    heights = np.tile(1000 + above + 0.2 * (x + (np.arange(side, dtype=np.float32) + 0.5) * pixel), (side, 1))
    return local(heights, x, y, pixel, cache)


def above_slope(dem, level):
    heights, (pixel, _, west) = dem.whole(level), dem.grid.matrix[0]
    return heights - (1000 + 0.2 * (west - 500000 + (np.arange(heights.shape[1]) + 0.5) * pixel * 2**level))


@pytest.mark.parametrize("start", [512, 574])
def test_an_inset_that_disagrees_meets_its_base_with_no_cliff(start):
    """It is 20 m higher, with a ragged corner and a void. The base is 30 m a pixel."""
    cache = BlockCache()
    base, inset = slope(0, 0, 30, 50, cache), slope(start, start, 2, 150, cache, above=20)
    inset.texels[np.hypot(*np.indices((150, 150))) < 60] = inset.texels[80:90, 80:84] = np.nan
    dem = stack_heights([inset, base], None)
    first, known = start // 2, np.isfinite(inset.texels)
    assert np.array_equal(dem.read(0, first, first, 150, 150)[known], inset.texels[known])
    for level in (0, 2):
        rim = 60 // 2 >> level
        off = above_slope(dem, level)[rim:-rim, rim:-rim]
        assert max(np.abs(np.diff(off, axis=axis)).max() for axis in (0, 1)) < 0.5 * (2 << level)
        assert np.abs(off[: 80 >> level]).max() < 0.01
        slack = RIM_ERROR + 0.2 * (2 << level)
        assert -slack < off.min() < off.max() < 20 + slack
    assert np.abs(above_slope(dem, 0)[first + 80 : first + 90, first + 80 : first + 84] - 20).max() < RIM_ERROR


def test_an_inset_that_agrees_raises_no_bank_round_itself():
    cache = BlockCache()
    dem = stack_heights([slope(0, 0, 30, 50, cache), slope(574, 574, 2, 150, cache)], None)
    assert np.abs(above_slope(dem, 0)[30:-30, 30:-30]).max() < RIM_ERROR


def test_of_equals_the_later_wins_and_one_that_lies_elsewhere_is_named(caplog):
    cache = BlockCache()
    dems = [slope(0, 0, 10, 40, cache), slope(3, 3, 10, 40, cache, above=5), slope(9000, 0, 1, 40, cache)]
    dems[2].name = "far.tif"
    assert np.abs(above_slope(stack_heights(dems, dems[0].grid), 0)[5:35, 5:35] - 5).max() < 0.01
    assert "far.tif: it does not overlap" in caplog.text
