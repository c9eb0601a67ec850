"""HTML labels, against the same words as SVG text at the places that CSS gives them."""

import pytest

from viewer.formats.svg.geometry import bounds, figures

XHTML = 'xmlns="http://www.w3.org/1999/xhtml"'
DRAW_IO = """<switch><foreignObject width="100%" height="100%" style="overflow: visible; text-align: left;"
requiredFeatures="http://www.w3.org/TR/SVG11/feature#Extensibility"><div {} style="display: flex;
align-items: unsafe center; justify-content: unsafe center; width: {}px; height: 1px; padding-top: 50px;
margin-left: {}px;"><div style="box-sizing: border-box; font-size: 0px; text-align: center;"><div style="display:
inline-block; font-size: 10px; color: light-dark(#00f, #fff); line-height: 1.2; white-space: {};">{}</div></div></div>
</foreignObject><text x="50" y="54">cut...</text></switch>"""


def centred(words, y, more=""):
    return f'<text x="50" y="{y}" font-size="10" text-anchor="middle" dominant-baseline="central" {more}>{words}</text>'


@pytest.mark.parametrize(
    ("width", "space", "html", "text"),
    [
        (98, "normal", "Valve 12 shut", centred("Valve 12 shut", 50.5)),
        (1, "nowrap", "Valve 12 shut", centred("Valve 12 shut", 50.5)),
        (50, "normal", " Valve 12\n shut ", centred("Valve 12", 44.5) + centred("shut", 56.5)),
        (
            98,
            "normal",
            "a<br/><div><b>Wide</b></div>",
            centred("a", 44.5) + centred("Wide", 56.5, 'font-weight="bold"'),
        ),
    ],
    ids=["one line", "on an edge", "wrapped", "broken"],
)
def test_draw_ios_label_is_whole_and_in_its_place(width, space, html, text, read):
    drawing = read(DRAW_IO.format(XHTML, width, 50 - width / 2, space, html))
    assert bounds(drawing.nodes) == pytest.approx(bounds(read(text).nodes), abs=1e-6)
    assert ({figure.paint for figure in figures(drawing.nodes)}, drawing.skipped) == ({(0, 0, 1, 1)}, ())


def test_a_plain_block_aligns_its_text(read):
    html = f'<div {XHTML} style="text-align:center;font-size:10px;line-height:20px">Pump</div>'
    label = read(f'<foreignObject x="10" y="10" width="80" height="40">{html}</foreignObject>')
    assert bounds(label.nodes) == pytest.approx(bounds(read(centred("Pump", 20)).nodes), abs=1e-6)


@pytest.mark.parametrize("measured", [20, 60])
def test_mermaids_label_takes_its_style_sheet_and_stays_centred(measured, read):
    sheet = "<style>p { margin: 0 } .label { color: red; font-size: 10px } .edge p { background-color: lime }</style>"
    cell = "display: table-cell; white-space: nowrap; line-height: 1.5; max-width: 200px; text-align: center"
    html = f'<div {XHTML} style="{cell}"><span class="edge"><p>Pump room</p></span></div>'
    place = f'x="{50 - measured / 2}" y="20" width="{measured}" height="15"'
    ground, words = read(
        f'{sheet}<g class="label" stroke="blue"><foreignObject {place}>{html}</foreignObject></g>'
    ).nodes
    assert (ground.paint, words.paint, bounds([ground])[1::2]) == ((0, 1, 0, 1), (1, 0, 0, 1), (20, 15))
    assert bounds([words]) == pytest.approx(bounds(read(centred("Pump room", 27.5)).nodes), abs=1e-6)


def test_figmas_angular_gradient_is_named(read):
    html = f'<div {XHTML} style="background:conic-gradient(red, blue);height:100%;width:100%"/>'
    (named,) = read(f'<rect width="9" height="9"/><foreignObject width="9" height="9">{html}</foreignObject>').skipped
    assert "CSS gradient" in named
