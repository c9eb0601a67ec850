import numpy as np
import pytest

from viewer.core import colour


def test_transfer_function_matches_the_standard():
    assert colour.to_linear([0, 0.04045, 0.5, 1]) == pytest.approx([0, 0.0031308, 0.2140411, 1], abs=1e-7)
    assert colour.to_srgb([-1, 0.001, 0.18, 2]) == pytest.approx([0, 0.01292, 0.4613561, 1], abs=1e-7)


def test_every_byte_survives_linear_light_at_every_alpha():
    level, alpha = np.meshgrid(np.arange(256), np.arange(1, 256))
    pixels = np.stack([level, 255 - level, level // 2, alpha], axis=-1).astype(np.uint8)
    assert np.array_equal(colour.to_bytes(colour.encode(colour.decode(pixels))), pixels)


def test_a_transparent_pixel_lends_no_colour_to_a_mean():
    light = colour.decode(np.array([(255, 0, 0, 255), (0, 255, 0, 0)], np.uint8))
    assert colour.to_bytes(colour.encode(light.mean(axis=0))).tolist() == [255, 0, 0, 128]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("white", (1, 1, 1, 1)),
        ("#369", (0.2, 0.4, 0.6, 1)),
        ("#33669933", (0.2, 0.4, 0.6, 0.2)),
        ("rgb(255 0 0 / 50%)", (1, 0, 0, 0.5)),
        ("rgb(300, -5, 0)", (1, 0, 0, 1)),
        ("hsl(120, 100%, 25%)", (0, 0.5, 0, 1)),
        ("RebeccaPurple", (0.4, 0.2, 0.6, 1)),
        ("transparent", (0, 0, 0, 0)),
    ],
)
def test_css_colours(text, expected):
    assert colour.parse_css(text) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["", "whit", "#12", "currentColor", "rgb(1,2)", "url(#a)", "color()"])
def test_what_is_not_a_colour(text):
    assert colour.parse_css(text) is None
