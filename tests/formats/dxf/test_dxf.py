import ezdxf
import numpy as np
import pytest

from viewer.core.drawing import BLACK, CONIC, CUBIC, MOVE
from viewer.core.errors import InputError
from viewer.formats.dxf.reader import read_dxf

RED, GREEN, BLUE = (1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1)
SQUARE = [(0, 0), (10, 0), (10, 10), (0, 10)]


@pytest.fixture
def plan():
    document = ezdxf.new(setup=["linetypes"])
    document.layers.add("Walls", color=1, lineweight=53)
    document.layers.add("Pipes", color=5, linetype="DASHED")
    document.layers.add("Old", color=3).off()
    return document


@pytest.fixture
def read(plan, tmp_path):
    def run(*arguments, fmt="asc", **options):
        plan.saveas(tmp_path / "a.dxf", fmt=fmt)
        return read_dxf(tmp_path / "a.dxf", *arguments, **options)

    return run


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_layers_give_colour_weight_and_dashes(plan, read, fmt):
    for number, layer in enumerate(("Walls", "Pipes", "Old", "0")):
        plan.modelspace().add_line((0, number), (100, number), dxfattribs={"layer": layer})
    drawing = read(fmt=fmt)
    pens = [(each.paint, each.stroke.width, len(each.stroke.dashes)) for each in drawing.nodes]
    assert pens == [(RED, 2, 0), (BLUE, 1, 2), (BLACK, 1, 0)]
    assert (drawing.box, drawing.y_up, drawing.skipped) == ((-1, -1, 101, 4), True, ())
    plan.layers.get("Walls").color = 2
    assert read().nodes[0].paint == pytest.approx((0.68, 0.68, 0, 1), abs=0.01)
    assert read(dark=True).nodes[0].paint == (1, 1, 0, 1)
    plan.layers.get("Walls").color = 1
    assert read(dark=True).nodes[-1].paint == (1, 1, 1, 1)
    assert [each.paint for each in read("old, walls").nodes] == [RED, GREEN]


def test_blocks_are_placed_and_their_arcs_are_exact(plan, read):
    plan.blocks.new("valve").add_circle((1, 0), 1, dxfattribs={"color": 0})
    placed = {"color": 3, "xscale": 4, "yscale": 2, "rotation": 90}
    plan.modelspace().add_blockref("valve", (500_000, 6_000_000), dxfattribs=placed)
    plan.modelspace().add_spline([(500_000, 6_000_000), (500_001, 6_000_003), (500_005, 6_000_001), (500_002, 6e6)])
    ellipse, spline = read().nodes
    assert (ellipse.paint, ellipse.path.verbs.tolist()) == (GREEN, [MOVE, *[CONIC] * 4]) and CUBIC in spline.path.verbs
    start, (*control, x, y, weight), t = ellipse.path.numbers[:2], ellipse.path.numbers[2:7], 0.2
    basis = np.array([(1 - t) ** 2, 2 * weight * t * (1 - t), t * t])
    point = basis @ [start, control, (x, y)] / basis.sum() - (500_000, 6_000_004)
    assert np.hypot(*(point / (2, 4))) == pytest.approx(1, abs=1e-7)


def test_hatches_and_text(plan, read, render, tmp_path):
    solid = plan.modelspace().add_hatch(color=1)
    solid.paths.add_polyline_path(SQUARE)
    solid.paths.add_polyline_path(np.array(SQUARE) * 0.4 + 3, flags=0)
    for x, scale in ((10, 1), (30, 1e-7)):
        ruled = plan.modelspace().add_hatch(color=5)
        ruled.set_pattern_fill("ANSI31", color=5, scale=scale)
        ruled.paths.add_polyline_path(np.add(SQUARE, (x, 0)))
    plan.modelspace().add_text("H", height=8).set_placement((21, 1))
    assert read().skipped == ("1 hatch patterns that are too dense (drawn as a tint)",)
    frame = render(tmp_path / "a.dxf", window=(0, 0, 40, 10), size=(400, 100))[..., :3]
    assert frame[[15, 50], [15, 50]].tolist() == [[255, 0, 0], [255, 255, 255]]
    # ANSI31 has a line at 45 degrees every 3.175 units.
    assert np.diff(np.flatnonzero(np.diff((frame[50, 102:198, 0] < 225) * 1) > 0)) == pytest.approx(44.9, abs=1.5)
    assert np.ptp(np.flatnonzero((frame[:, 205:295, 0] < 128).any(axis=1))) == pytest.approx(80, abs=6)
    assert frame[50, 350].tolist() == pytest.approx([127, 127, 255], abs=2)


def test_paper_layouts_are_pages(plan, read):
    plan.modelspace().add_circle((0, 0), 1)
    sheet = plan.layouts.new("Sheet")
    sheet.add_line((0, 0), (200, 100))
    sheet.add_viewport((100, 50), (40, 40), (0, 0), 4, status=2)
    assert read(page=2).box == (-2, -2, 202, 102)
    with pytest.raises(InputError, match=r"no page 3\. It has: 1 Model, 2 Sheet"):
        read(page=3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r", "\t\n"])
def test_encodings_and_line_ends(encoding, end, tmp_path):
    text = "0 SECTION 2 ENTITIES 0 LINE 8 Tür 10 0 20 0 11 100 21 50 0 ENDSEC 0 EOF ".replace(" ", end)
    (tmp_path / "a.dxf").write_bytes(text.encode(encoding))
    assert read_dxf(tmp_path / "a.dxf", "" if "\t" in end else "Tür").box == (-1, -1, 101, 51)


def test_what_cannot_be_drawn_is_refused_or_named(plan, read, tmp_path):
    plan.modelspace().add_image(plan.add_image_def("scan.png", (9, 9)), (0, 0), (9, 9))
    assert read().skipped == ("1 images (only their frames)",)
    whole = (tmp_path / "a.dxf").read_bytes()
    for data, cause in ((whole[:-900], "cut off"), (b"AC1032\0\0", "DWG"), (b"<svg/>", "not a DXF")):
        (tmp_path / "b.dxf").write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_dxf(tmp_path / "b.dxf")
    plan.blocks.new("0").add_point((0, 0))
    for level in range(1, 9):
        plan.blocks.new(str(level)).add_blockref(str(level - 1), (0, 0)).grid((9, 9), (1, 1))
    plan.modelspace().add_blockref("8", (0, 0))
    with pytest.raises(InputError, match="over 2,000,000 entities"):
        read()


def test_a_block_is_hidden_by_a_frozen_layer_but_not_by_one_that_is_off(plan, read):
    plan.blocks.new("door").add_line((0, 0), (1, 1), dxfattribs={"layer": "Walls"})
    plan.modelspace().add_blockref("door", (0, 0), dxfattribs={"layer": "Old"})
    plan.modelspace().add_line((0, 1), (1, 0))
    assert [each.paint for each in read().nodes] == [RED, BLACK]
    plan.layers.get("Old").freeze()
    assert [each.paint for each in read().nodes] == [BLACK]
    assert [each.paint for each in read("Old, Walls").nodes] == [RED]


def test_a_dimensions_lines_take_its_layer(plan, read):
    plan.modelspace().add_linear_dim((0, 20), (0, 0), (30, 0), dxfattribs={"layer": "Walls"}).render()
    plan.modelspace().add_line((0, 0), (30, 0))
    *dimension, line = read().nodes
    assert ({each.paint for each in dimension}, line.paint) == ({RED}, BLACK)
    assert len(read("Walls").nodes) == len(dimension)


def test_entities_with_nothing_to_draw_them_from_are_named(plan, read, tmp_path):
    plan.modelspace().add_line((0, 0), (1, 1))
    plan.modelspace().add_blockref("absent", (0, 0))
    plan.modelspace().add_point((0, 0))
    assert read().skipped == ("1 entities that are incomplete or unknown",)
    path = tmp_path / "a.dxf"
    path.write_text(path.read_text("utf-8").replace("\nPOINT\n", "\nAECC_PIPE\n"), "utf-8")
    assert "1 AECC_PIPE entities" in read_dxf(path).skipped
