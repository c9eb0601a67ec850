import base64
import io

import numpy as np
import pytest
from PIL import Image

from viewer.core.drawing import Figure, Group, Stroke
from viewer.formats.svg.geometry import bounds, figures
from viewer.formats.svg.reader import read_svg

RED, GREEN, BLUE, BLACK = (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1), (0, 0, 0, 1)
SQUARE = '<rect width="10" height="10"/>'


def png(width=2, height=1):
    stream = io.BytesIO()
    Image.new("RGB", (width, height), "red").save(stream, "PNG")
    return stream.getvalue()


@pytest.mark.parametrize(
    ("root", "box"),
    [
        ('viewBox="5 6 20 10"', (5, 6, 25, 16)),
        ('viewBox="0,0,20,10" width="100%" height="100%"', (0, 0, 20, 10)),
        ('viewBox="0 0 210 297" width="210mm" height="297mm"', (0, 0, 210, 297)),
        ('width="1in" height="72pt"', (0, 0, 96, 96)),
        ('viewBox="0 0 10 10" width="40" height="20"', (-5, 0, 15, 10)),
        ('viewBox="0 0 10 10" width="40" height="20" preserveAspectRatio="xMinYMax slice"', (0, 5, 10, 10)),
        ('viewBox="0 0 10 10" width="40" height="20" preserveAspectRatio="none"', (0, 0, 10, 10)),
        ("", (500, 600, 510, 610)),
    ],
)
def test_box(read, root, box):
    assert read('<rect x="500" y="600" width="10" height="10"/>', root).box == pytest.approx(box, abs=1e-12)


def test_survey_coordinates_keep_their_millimetres(read):
    (figure,) = read('<path d="M6543210.001 5432109.002h.003v.004z"/>').nodes
    assert figure.path.numbers[:3] == pytest.approx([6543210.001, 5432109.002, 6543210.004], abs=2e-9)


@pytest.mark.parametrize(
    ("sheet", "attributes", "colour"),
    [
        ("rect{fill:lime}", 'fill="red"', GREEN),
        ("#a{fill:lime}.b{fill:red}", 'id="a" class="b"', GREEN),
        ("rect{fill:red}", 'style="FILL: Lime"', GREEN),
        ("rect{fill:lime!important}", 'style="fill:red"', GREEN),
        ("", 'fill="lime" style="fill:nonsense"', GREEN),
        ("", 'fill="nonsense"', BLUE),
        (":root{--ink:lime}", 'style="fill:var(--ink, red)"', GREEN),
        ("", 'style="fill:var(--a,var(--b,rgb(0,255,0)))"', GREEN),
        (":root{--a:var(--a) var(--a)}", 'style="fill:var(--a)"', BLUE),
        ("", 'style="fill:light-dark(rgb(0, 255, 0), red)"', GREEN),
        ("@media print{rect{fill:red}}@media screen{g>rect{fill:lime}}", "", GREEN),
        ("rect:hover{fill:red}rect::before{fill:red}$${fill:red}", "", BLUE),
        ("", 'color="lime" fill="currentColor"', GREEN),
        ("", 'fill="#0f0 icc-color(press, 1, 0, 0)"', GREEN),
        ("", 'fill="url(#absent) lime"', GREEN),
    ],
)
def test_cascade(read, sheet, attributes, colour):
    body = f'<style>{sheet}</style><g fill="blue"><rect width="1" height="1" {attributes}/></g>'
    assert read(body).nodes[0].paint == colour


def test_stroke_and_paint_order(read):
    stroke, fill = read(
        '<path d="M0 0H50" stroke="red" stroke-width="2%" stroke-dasharray="1 2 3" stroke-dashoffset="1"'
        ' pathLength="25" stroke-linecap="round" paint-order="stroke"/>'
    ).nodes
    assert stroke.stroke == Stroke(2, "round", "miter", 4, (2, 4, 6) * 2, 2)
    assert fill.stroke is None


def test_a_non_scaling_stroke_is_measured_in_the_pages_pixels(read):
    body = '<line x2="1" transform="scale(50)" stroke="red" vector-effect="non-scaling-stroke"/>'
    assert bounds(read(body, 'viewBox="0 0 100 100" width="200"').nodes) == (-0.25, -0.25, 50.5, 0.5)
    assert read(body).nodes[0].stroke.in_pixels


@pytest.mark.parametrize(
    ("style", "inside"), [("", 0), ("isolation:isolate", 255), ("clip-path:inset(0)", 255), ("opacity:.999", 255)]
)
def test_a_blend_mode_sees_its_stacking_context_only(read, render, tmp_path, style, inside):
    tint = '<rect id="t" width="100" height="100" fill="#ff0" style="mix-blend-mode:multiply"/>'
    read(f'<defs>{tint}</defs><rect width="100" height="100" fill="#0ff"/><g style="{style}"><use href="#t"/></g>')
    assert render(tmp_path / "drawing.svg", flat=True)[64, 64].tolist() == pytest.approx([inside, 255, 0, 255], abs=4)


def test_opacity_is_folded_into_a_lone_figure(read):
    lone, pair = read(f'<g opacity=".5" fill-opacity=".5">{SQUARE}</g><g opacity=".5">{SQUARE * 2}</g>').nodes
    assert (type(lone), lone.opacity) == (Figure, 0.25)
    assert (type(pair), pair.opacity) == (Group, 0.5)


def test_copies_share_their_path_and_keep_their_own_style(read):
    uses = '<use href="#a" x="5" fill="red"/><use href="#a" y="7" fill="red"/><use href="#a" fill="blue"/>'
    nodes = read(f'<defs><path id="a" d="M0 0h1v1z"/></defs>{uses}').nodes
    assert [(node.transform[4:], node.paint) for node in nodes] == [((5, 0), RED), ((0, 7), RED), ((0, 0), BLUE)]
    assert nodes[0].path is nodes[2].path


def test_inherit_sees_each_parent(read):
    shape = '<defs><path id="a" d="M0 0h1v1z" opacity="inherit"/></defs>'
    nodes = read(f'{shape}<use href="#a" opacity=".5"/><use href="#a" opacity=".25"/>').nodes
    assert [node.opacity for node in nodes] == [0.25, 0.0625]


def test_a_viewport_cuts_only_what_overflows(read):
    inside, cut = read(f'<svg width="20" height="20">{SQUARE}</svg><svg width="5" height="6">{SQUARE}</svg>').nodes
    assert isinstance(inside, Figure)
    assert bounds(cut.mask) == (0, 0, 5, 6)


def test_transform_origin_in_the_fill_box(read):
    style = "transform-box:fill-box;transform-origin:center;transform:rotate(.25turn)"
    assert bounds(read(f'<rect x="10" width="20" height="10" style="{style}"/>').nodes) == (15, -5, 10, 20)


def test_mask_in_bounding_box_units(read):
    mask = '<mask id="m" maskContentUnits="objectBoundingBox"><rect width=".5" height="1" fill="#fff"/></mask>'
    (group,) = read(f'{mask}<g mask="url(#m)" transform="translate(5)">{SQUARE}</g>').nodes
    assert group.luminance
    assert bounds(group.mask) == (5, 0, 5, 10)


def test_markers_turn_with_the_path_and_take_its_paint(read):
    marker = (
        '<marker id="m" orient="auto-start-reverse" overflow="visible">'
        '<rect width="1" height="1" fill="context-stroke"/></marker>'
    )
    path = '<path d="M0 0H10A5 5 0 0 1 10 10" fill="none" stroke="red" stroke-width="2" style="marker:url(#m)"/>'
    _, *markers = read(marker + path).nodes
    expected = [(-2, 0, 0, -2, 0, 0), (2, 0, 0, 2, 10, 0), (-2, 0, 0, -2, 10, 10)]
    assert np.allclose([marker.transform for marker in markers], expected)
    assert {marker.paint for marker in markers} == {RED}


def test_switch_takes_the_first_child_that_can_be_drawn(read):
    options = '<foreignObject/><g systemLanguage="fr"/><rect width="1" height="1" fill="lime"/>'
    drawing = read(f"<switch>{options}{SQUARE}</switch>")
    assert ([node.paint for node in drawing.nodes], drawing.skipped) == ([GREEN], ())


def test_fills_of_one_pattern_share_its_content(read):
    pattern = f'<pattern id="p" patternUnits="userSpaceOnUse" x="3" width="20" height="30">{SQUARE}</pattern>'
    first, second = (node.paint for node in read(f'{pattern}<g fill="url(#p)">{SQUARE * 2}</g>').nodes)
    assert first.content is second.content
    assert (first.tile, first.transform) == ((0, 0, 20, 30), (1, 0, 0, 1, 3, 0))


def test_an_embedded_image_keeps_its_aspect(read):
    address = "data:image/png;base64," + base64.encodebytes(png()).decode()
    (figure,) = read(f'<image width="10" height="10" href="{address}"/>').nodes
    assert figure.paint.pixels.tolist() == [[[255, 0, 0, 255]] * 2]
    assert figure.paint.transform == (10, 0, 0, 5, 0, 2.5)


@pytest.mark.parametrize("address", ["Art/my%20tile.png", "art\\MY TILE.PNG", "{uri}"])
def test_a_linked_image_is_found_and_listed(read, tmp_path, address):
    file = tmp_path / "Art" / "my tile.png"
    file.parent.mkdir()
    file.write_bytes(png())
    drawing = read(f'<image xlink:href="{address.format(uri=file.as_uri())}"/>')
    assert (bounds(drawing.nodes), drawing.links) == ((0, 0, 2, 1), (file.resolve(),))


def test_a_linked_drawing_stays_vector(read, tmp_path):
    (tmp_path / "part.svg").write_text(f'<svg viewBox="0 0 20 20">{SQUARE}</svg>')
    (figure,) = read('<image href="part.svg" x="1" width="40" height="40"/>').nodes
    assert (figure.paint, bounds([figure])) == (BLACK, (1, 0, 20, 20))


def test_what_is_not_drawn_is_named(read):
    drawing = read(
        f'<g filter="url(#f)">{SQUARE}</g><g filter="blur(1px 2px)">{SQUARE}</g><foreignObject><img/></foreignObject>'
        '<image href="gone.png"/><image href="data:,x"/><path d="M0 0L1"/><use href="#gone"/>'
        '<g fill="oklch(0.5 0.1 20)"/>'
    )
    assert len(drawing.nodes) == 2
    assert set(drawing.skipped) == {
        "1 filter with a broken reference",
        "1 malformed filter value",
        "1 img element in a foreignObject",
        "1 missing image (gone.png)",
        "1 unreadable image (embedded)",
        "1 malformed path ending",
        "1 use element with a broken or circular reference",
        "1 style with oklch()",
    }


def test_every_real_drawing_opens(data):
    paths = sorted((data / "vector").rglob("*.svg"))
    assert len(paths) >= 23
    for path in paths:
        drawing = read_svg(path)
        assert next(figures(drawing.nodes)), path
        assert drawing.skipped == (), path


def test_draw_ios_labels_are_drawn_and_its_complaint_is_not(read):
    needs = 'requiredFeatures="http://www.w3.org/TR/SVG11/feature#Extensibility"'
    label = f'<switch><foreignObject {needs}/><rect width="1" height="1" fill="red"/></switch>'
    complaint = f'<switch><g {needs}/><rect width="1" height="1"/></switch>'
    assert [node.paint for node in read(label + complaint).nodes] == [(1, 0, 0, 1)]
