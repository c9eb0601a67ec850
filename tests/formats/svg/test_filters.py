"""Filters against closed forms. test_suite.py has them against reference pictures."""

import math

import numpy as np
import pytest
import resvg_py
from PIL import Image

from viewer.core.drawing import Picture
from viewer.formats.svg.filters import resolution
from viewer.formats.svg.geometry import figures

CARD = '<rect x="30" y="30" width="40" height="40" fill="#fff" filter="url(#f)"/>'
WHOLE = 'id="f" filterUnits="userSpaceOnUse" x="0" y="0" width="100" height="100" color-interpolation-filters="sRGB"'
FIGMA = """<feFlood flood-opacity="0" result="BackgroundImageFix"/>
<feColorMatrix in="SourceAlpha" values="0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 127 0" result="hardAlpha"/>
<feOffset dy="4"/><feGaussianBlur stdDeviation="4"/><feComposite in2="hardAlpha" operator="out"/>
<feColorMatrix values="0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0.5 0"/>
<feBlend in2="BackgroundImageFix" result="shadow"/><feBlend in="SourceGraphic" in2="shadow"/>"""


def pictures(drawing):
    return [figure.paint for figure in figures(drawing.nodes) if isinstance(figure.paint, Picture)]


def blurred_bar(at, low, high, deviation):
    return (
        np.array([math.erf((x - low) / deviation / 2**0.5) - math.erf((x - high) / deviation / 2**0.5) for x in at]) / 2
    )


@pytest.mark.parametrize("deviation", [0.5, 3, 9])
def test_a_blur_is_gaussian(deviation, read, render, tmp_path):
    read(f'<filter {WHOLE}><feGaussianBlur stdDeviation="{deviation}"/></filter>{CARD}')
    alpha = render(tmp_path / "drawing.svg", flat=True, size=(400, 400), set={"background": "transparent"})[..., 3]
    profile = blurred_bar(np.arange(0.125, 100, 0.25), 30, 70, deviation)
    assert np.abs(alpha - 255 * np.outer(profile, profile)).max() < 9


@pytest.mark.parametrize(
    "body",
    [
        f"<filter {WHOLE}>{FIGMA}</filter>{CARD}",
        f'<filter {WHOLE}><feDropShadow dx="0" dy="4" stdDeviation="4" flood-opacity=".5"/></filter>{CARD}',
        CARD.replace("url(#f)", "drop-shadow(0 4px 4px rgba(0, 0, 0, 0.5))"),
    ],
    ids=["Figma", "feDropShadow", "CSS"],
)
def test_only_the_shadow_is_rasterised(body, read, render, tmp_path):
    shadow, card = figures(read(body).nodes)
    assert isinstance(shadow.paint, Picture) and card.paint == (1, 1, 1, 1)
    column = render(tmp_path / "drawing.svg", flat=True, size=(100, 100))[71:90, 50, 0]
    assert column == pytest.approx(255 * (1 - blurred_bar(np.arange(71.5, 90), 34, 74, 4) / 2), abs=5)


def test_resolution_follows_the_effect_and_the_size_it_is_shown_at(read):
    def width(primitive, scale=1):
        body = f'<filter {WHOLE}>{primitive}</filter><defs><g id="a">{CARD}</g></defs>'
        (picture,) = pictures(read(f'{body}<use href="#a" transform="scale({scale})"/>'))
        return 100 * picture.pixels.shape[1] / picture.transform[0]

    assert width('<feGaussianBlur stdDeviation="8"/>') == pytest.approx(100)
    assert width('<feOffset dx="1"/>') == pytest.approx(1100)
    assert width('<feOffset dx="1"/>', 0.5) == pytest.approx(600)


def test_many_filters_and_huge_ones_stay_within_the_budget(read, monkeypatch):
    monkeypatch.setattr(resolution, "DRAWING_PIXELS", 1 << 18)
    effect = '<filter id="f" x="-1e4" y="-1e4" width="2e4" height="2e4"><feMorphology operator="dilate" radius="999"/>'
    cards = "".join(CARD.replace('x="30"', f'x="{x}"').replace('width="40"', 'width="1"') for x in range(20))
    found = pictures(read(f"{effect}</filter>{cards}"))
    assert len(found) == 20 and sum(each.pixels[..., 0].size for each in found) <= 1 << 18


def test_a_pile_of_filtered_elements_is_bounded_and_named(read):
    drawing = read(CARD.replace("url(#f)", "blur(4px)") * 15)
    assert (len(pictures(drawing)), len(drawing.nodes)) == (12, 15)
    assert drawing.skipped == ("3 filter effects that overlap 12 others",)
    assert read(CARD.replace("url(#f)", "blur(4px) blur(5px) blur(6px)") * 5).skipped == ()


def test_resvg_is_given_no_name_of_a_file_and_no_address(read, tmp_path, monkeypatch):
    given, draw = [], resvg_py.svg_to_bytes
    monkeypatch.setattr(resvg_py, "svg_to_bytes", lambda **options: given.append(options) or draw(**options))
    Image.new("RGB", (2, 2), "red").save(tmp_path / "red.png")
    images = '<feImage href="red.png"/><feImage href="https://example.invalid/a.png" result="b"/>'
    smuggled = '<feBlend in="a" mode="x&quot;/&gt;&lt;feImage href=&quot;red.png" href="red.png"/>'
    content = '<g filter="url(#f)"><image href="red.png" width="9" height="9"/><image href="gone.png"/></g>'
    drawing = read(f'<filter {WHOLE}>{images}{smuggled}<feOffset in="SourceGraphic" dx="9"/></filter>{content}')
    assert set(drawing.skipped) == {"1 image on the network", "1 missing image (gone.png)"}
    assert pictures(drawing)[0].pixels[9, 9].tolist() == [255, 0, 0, 255] and tmp_path / "red.png" in drawing.links
    read(f"<filter {WHOLE}>{images}{smuggled}</filter>{CARD}")
    for options in given:
        links = [text[:5] for text in options["svg_string"].split('href="')[1:]]
        assert options["skip_system_fonts"] and all(link.startswith(("#", "data:")) for link in links)
    assert len(given) == 2
