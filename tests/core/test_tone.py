import numpy as np
import pytest

from tests.atlases.scenes import lit, square
from viewer.core.errors import InputError
from viewer.core.exposure import choose_tone
from viewer.core.tone import BURN, CURVES, Tone
from viewer.formats.mesh import luxcodec


def test_the_curves():
    assert Tone("linear", 200).apply(np.array([-1, 50, 400])).tolist() == [0, 0.25, 1]
    assert Tone("photographic", 200).apply(np.array([0, 200, 200 * BURN])) == pytest.approx([0, 65 / 128, 1])


@pytest.mark.parametrize("curve", CURVES)
def test_a_curve_can_be_undone(curve):
    tone, light = Tone(curve, 300), np.linspace(0, 300, 50)
    assert tone.invert(tone.apply(light)) == pytest.approx(light)


@pytest.mark.parametrize("curve", CURVES)
def test_automatic_white_follows_the_light_and_not_the_meshing(curve):
    def white(count, scale=1):
        sheets = [square(count=count), square(2, count=4), square(4)]
        return choose_tone(lit(sheets, [40 * scale, 400 * scale, 0]), curve).white

    assert white(2) == white(40) == pytest.approx(white(2, 10) / 10)
    assert choose_tone(lit([square()], [0]), curve).white == 1


@pytest.mark.parametrize("channels", [1, 3])
def test_lux_survives_its_encoding(channels):
    lux = (10 ** np.random.default_rng(0).uniform(-6, 9, (5, 7, channels))).astype(np.float32)
    lux[0, 0] = 0
    assert luxcodec.decode(luxcodec.encode(lux), channels, "a page") == pytest.approx(lux, rel=0.003, abs=0)


def test_a_damaged_page_is_refused():
    with pytest.raises(InputError, match="a page: its illuminance pages are damaged"):
        luxcodec.decode(luxcodec.encode(np.ones((4, 4, 1), np.float32)), 3, "a page")
