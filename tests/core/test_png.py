import io

import numpy as np
import pytest
from PIL import Image

from viewer.core.png import fast_png


@pytest.mark.parametrize(("shape", "kind"), [((5, 7, 4), "u1"), ((1, 1, 3), "u1"), ((6, 1), "u1"), ((4, 9), "u2")])
def test_pillow_reads_back_every_value(shape, kind):
    pixels = np.random.default_rng(0).integers(0, np.iinfo(kind).max, shape, kind)[::-1]
    assert np.array_equal(Image.open(io.BytesIO(fast_png(pixels))), pixels)


def test_alpha_is_left_out_where_all_is_opaque():
    pixels = np.random.default_rng(0).integers(0, 256, (3, 4, 4), np.uint8) | np.uint8([0, 0, 0, 255])
    assert np.array_equal(Image.open(io.BytesIO(fast_png(pixels))), pixels[..., :3])
