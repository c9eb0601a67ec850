import numpy as np
import pytest
from PIL import Image

from viewer.core.kernels import resize_opaque
from viewer.core.mipmaps import mip_chain


def noise(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def test_a_texel_is_the_mean_of_the_block_under_it():
    image = noise(3, 8, 8, 2)
    levels = list(mip_chain(image))
    assert len(levels) == 4
    for shift, level in enumerate(levels):
        blocks = image.reshape(3, 8 >> shift, 1 << shift, 8 >> shift, 1 << shift, 2)
        assert level == pytest.approx(blocks.mean(axis=(2, 4)), abs=1e-6)


@pytest.mark.parametrize(
    ("round_up", "sizes"),
    [(False, [(5, 12), (2, 6), (1, 3), (1, 1)]), (True, [(5, 12), (3, 6), (2, 3), (1, 2), (1, 1)])],
)
def test_odd_sides_are_rounded_as_asked(round_up, sizes):
    levels = list(mip_chain(np.full((5, 12, 2), (0.25, 3), np.float32), round_up))
    assert [level.shape[:2] for level in levels] == sizes
    assert levels[-1].ravel() == pytest.approx((0.25, 3))


def test_an_odd_side_does_not_shift_the_picture():
    ramp = ((np.arange(101, dtype=np.float32) + 0.5) / 101).reshape(1, -1, 1)
    half = list(mip_chain(ramp))[1].ravel()
    assert half[1:-1] == pytest.approx((np.arange(1, 49) + 0.5) / 50, abs=0.1 / 101)


@pytest.mark.parametrize("bilinear", [False, True])
@pytest.mark.parametrize("size", [(1, 1), (21, 9), (45, 50), (256, 131)])
def test_opaque_colours_are_resized_as_pillow_resizes_them(size, bilinear):
    pixels = np.random.default_rng(0).integers(0, 256, (260, 250, 4), np.uint8) | np.uint8([0, 0, 0, 255])
    box = (100.3, 104.0, 141.9, 153.5)
    how = Image.Resampling.BILINEAR if bilinear else Image.Resampling.BICUBIC
    # Pillow chooses the order of its own two passes, and clips between them.
    across = Image.fromarray(pixels).resize((size[0], 260), how, (box[0], 0, box[2], 260))
    expected = np.array(across.resize(size, how, (0, box[1], size[0], box[3])), int)
    off = np.abs(resize_opaque(pixels, box, size, bilinear) - expected)
    assert off.max() <= 1 and off.mean() < 0.01 and not off[..., 3].any()
