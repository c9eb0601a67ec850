"""These use only the font inside Pillow, so they do not depend on what is installed."""

import base64

import pytest
from PIL import ImageFont

from viewer.formats.svg.geometry import bounds
from viewer.formats.svg.shaping import _levels

FONT = ImageFont.load_default(1000)


@pytest.fixture(autouse=True)
def _no_installed_fonts(monkeypatch, tmp_path):
    monkeypatch.setenv("TEXELSCOPE_FONTS", str(tmp_path))


@pytest.fixture
def box(read):
    return lambda content, attributes="": bounds(read(f'<text font-size="100" {attributes}>{content}</text>').nodes)


def width(text):
    """The advance at size 100, according to FreeType."""
    return FONT.getlength(text) / 10


def test_outlines_agree_with_freetype(box):
    mask, (left, top) = FONT.getmask2("Hog", anchor="ls")
    x0, y0, x1, y1 = mask.getbbox()
    expected = ((left + x0) / 10 + 5, (top + y0) / 10 + 7, (x1 - x0) / 10, (y1 - y0) / 10)
    assert box("Hog", 'x="5" y="7"') == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize(("anchor", "share"), [("middle", 0.5), ("end", 1)])
def test_anchors(box, anchor, share):
    assert box("HH")[0] - box("HH", f'text-anchor="{anchor}"')[0] == pytest.approx(share * width("HH"), abs=0.2)


def test_white_space(box):
    assert box("\n  H \n <tspan> H </tspan> ") == box("H H")
    assert box("H  H", 'xml:space="preserve"')[2] - box("H H")[2] == pytest.approx(width(" "), abs=0.2)


@pytest.mark.parametrize(
    ("attributes", "more"),
    [('letter-spacing="3"', 6), ('word-spacing="5"', 5), ('dx="0 1 2"', 3), (f'textLength="{width("H H") + 9}"', 9)],
)
def test_spacing(box, attributes, more):
    assert box("H H", attributes)[2] - box("H H")[2] == pytest.approx(more, abs=0.2)


def test_spans_have_their_own_paint_and_place(read, box):
    first, second = read('<text font-size="100">H<tspan x="300" dy="9" fill="red">H</tspan></text>').nodes
    assert (first.paint, second.paint) == ((0, 0, 0, 1), (1, 0, 0, 1))
    assert bounds([second]) == pytest.approx(box("H", 'x="300" y="9"'))


def test_baselines_and_underline(box):
    _, top, _, height = box("x", 'dominant-baseline="middle"')
    assert top + height / 2 == pytest.approx(0, abs=1.5)
    assert box("H", 'text-decoration="underline"')[::2] == pytest.approx((0, width("H")), abs=0.2)


def test_a_groups_decoration_reaches_its_text(read):
    assert len(read('<g text-decoration="underline"><g><text>H</text></g></g><text>H</text>').nodes) == 3


def test_text_on_a_path_follows_it_and_stops_at_its_end(box):
    turned = box("H", 'transform="rotate(90)" x="20"')
    assert box('<textPath path="M0 0V100" startOffset="20%">HHH</textPath>') == pytest.approx(turned)
    assert box("H", 'writing-mode="tb" y="20"')[1::2] == pytest.approx(turned[1::2])


def test_what_no_font_covers_is_named(read):
    drawing = read('<text font-family="Nowhere">H日本</text>')
    assert drawing.skipped == ("1 missing font (Nowhere; another stands in)", "2 characters that no installed font has")


def test_an_embedded_font_is_used(read):
    face = f'@font-face{{font-family:"Own";src:url(data:font/ttf;base64,{base64.b64encode(FONT.font_bytes).decode()})}}'
    drawing = read(f'<style>{face}</style><text style="font: bold 12px/2 Own">H</text>')
    assert (len(drawing.nodes), drawing.skipped) == (1, ())


def test_bidirectional_levels():
    assert _levels(list("a \u05d0 1.5 \u05d1 b"), False) == [0, 0, 1, 1, 2, 2, 2, 1, 1, 0, 0]
    assert _levels(list("\u05d0 a b."), True) == [1, 1, 2, 2, 2, 1]
