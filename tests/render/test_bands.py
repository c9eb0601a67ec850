import numpy as np
import pytest

from viewer.gpu.device import Gpu
from viewer.render import bands
from viewer.render.passes import Passes
from viewer.render.software_canvas import SoftwareCanvas

FRAME = (0, 0, 1920, 1080)


class Card:
    """A clock that runs while rows are drawn."""

    def __init__(self):
        self.now, self.bands = 0.0, bands.Bands(lambda: self.now)

    def draw(self, row_seconds, subject="view"):
        laps, rows = [], []
        for _, bottom, _, height in self.bands.cut(FRAME, subject):
            laps.append(row_seconds[bottom : bottom + height].sum())
            rows += range(bottom, bottom + height)
            self.now += laps[-1]
        assert rows == list(range(FRAME[3]))
        return laps


@pytest.mark.parametrize("weights", [np.ones(1080), np.arange(1080.0) ** 2, np.arange(1080) > 540])
def test_no_band_of_a_slow_frame_takes_a_second_even_after_a_quick_frame(weights):
    card = Card()
    card.draw(np.zeros(1080), "another view")
    for _ in range(2):
        assert max(card.draw(3 * weights / weights.sum())) < 1


def test_a_quick_frame_takes_few_bands_and_then_one():
    card, quick = Card(), np.full(1080, 1e-5)
    assert 1 < len(card.draw(quick)) <= 10
    assert len(card.draw(quick)) == 1


def counted(monkeypatch, owner, name):
    calls, method = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(None) or method(*arguments))
    return calls


@pytest.mark.parametrize(
    ("demo", "how"),
    [
        ("world", {"set": {"terrain.error": 4}}),
        ("airport", {"samples": 3}),
        ("room", {"set": {"light.false_colour": True, "light.legend": True}}),
        ("relief", {"set": {"debug": "magnifier"}}),
        ("perspective", {}),
    ],
)
def test_bands_give_the_same_bytes_as_the_whole(render, monkeypatch, demo, how):
    monkeypatch.setattr(Gpu, "software", False)
    passes = counted(monkeypatch, Passes, "draw")
    rasterised = counted(monkeypatch, SoftwareCanvas, "_rasterise")
    whole = render(f"demo:{demo}", size=(96, 54), **how)
    whole_passes = len(passes)
    for name in ("FIRST_PIXELS", "MAX_PIXELS", "MIN_PIXELS"):
        monkeypatch.setattr(bands, name, 96 * 7)
    monkeypatch.setattr(bands, "BAND_SECONDS", 1e-9)
    assert np.array_equal(render(f"demo:{demo}", size=(96, 54), **how), whole)
    assert len(passes) - whole_passes == 8 * whole_passes
    assert len(rasterised) == 2 * (demo == "perspective")


def test_a_software_renderer_draws_in_one_piece(render, monkeypatch):
    monkeypatch.setattr(Gpu, "software", True)
    passes = counted(monkeypatch, Passes, "draw")
    render("demo:airport", size=(400, 300))
    assert len(passes) == 1
