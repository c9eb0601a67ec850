import hashlib

import numpy as np
import pikepdf
import pypdfium2 as pdfium
import pytest

from tests.oracles import pdfium as by_pdfium
from viewer.core.drawing import Figure, Group, Picture
from viewer.core.errors import InputError
from viewer.formats.pdf.document import read_pdf

FONTS = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding<</Differences[1/fi]>>>>>>"
FADE = "<</ShadingType 2/ColorSpace/%s/Coords[10 0 90 0]/Function<</FunctionType 2/N 1/Domain[0 1]/C0[%s]/C1[%s]>>>>"
SHADING = FADE % ("DeviceRGB", "1 0 0", "0 0.5 1")
RADIAL = SHADING.replace("Type 2/Color", "Type 3/Color").replace("10 0 90 0", "35 45 8 40 45 35")
STATES = "/ExtGState<</Half<</ca 0.5/CA 0.5>>/Multiply<</BM/Multiply>>>>"
TRIANGLE = "10 10 m 90 20 l 40 70 l h "
GROUP = "/Subtype/Form/BBox[0 0 100 80]/Group<</S/Transparency>>"


def stream(content, entries=""):
    return f"<<{entries}/Length {len(content)}>>\nstream\n{content}\nendstream"


def write_pdf(path, content, resources="", extras=(), page="", catalogue="", trailer=""):
    """One page of 100 by 80 points. `extras` are objects 5 and up."""
    objects = [
        f"<</Type/Catalog/Pages 2 0 R{catalogue}>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 100 80]/Contents 4 0 R/Resources<<{resources}>>{page}>>",
        stream(content),
        *extras,
    ]
    text, table = "%PDF-1.7\n", "0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(text):010} 00000 n \n"
        text += f"{number} 0 obj\n{body}\nendobj\n"
    size = len(objects) + 1
    text += f"xref\n0 {size}\n{table}trailer\n<</Root 1 0 R/Size {size}{trailer}>>\nstartxref\n{len(text)}\n%%EOF\n"
    path.write_bytes(text.encode("latin-1"))
    return path


def figures(nodes):
    return [leaf for node in nodes for leaf in (figures(node.children) if isinstance(node, Group) else [node])]


def case(content, resources="", *extras, note="", **more):
    return {"content": content, "resources": resources, "extras": extras, **more}, note


TEXT = "BT /F 30 Tf 5 30 Td "
IMAGE = "/Subtype/Image/Width 2/Height 2/BitsPerComponent 8/Filter/ASCIIHexDecode"
TYPE_3 = (
    "<</Type/Font/Subtype/Type3/FontBBox[0 0 1000 1000]/FontMatrix[0.001 0 0 0.001 0 0]/FirstChar 65/LastChar 66"
    "/Widths[900 900]/Encoding<</Differences[65/minus/B]>>/CharProcs<</minus 6 0 R/B 7 0 R>>>>"
)
CASES = {
    "fill rules": case("1 0 0 rg 5 5 40 40 re 15 15 20 20 re f* 0 1 0 0 k 50 5 40 40 re 60 15 20 20 re f"),
    "strokes": case(
        f"4 w 1 J 1 j [9 7 3] 2 d {TRIANGLE} S [] 0 d 2 J 0 j 1 0 .3 .5 0 0 cm 0 9 m 30 190 50 9 60 70 c S"
    ),
    "miter limit": case("8 w 2 M 10 10 m 60 20 l 10 30 l S 10 M 10 50 m 60 60 l 10 70 l S"),
    "drawing on after a close": case(f"3 w {TRIANGLE} 10 70 l S"),
    "alpha": case(f"0 0 50 50 re f /Half gs 1 0 0 rg 0 0 1 RG 6 w {TRIANGLE} f {TRIANGLE} S", STATES),
    "nested clips": case(f"q {TRIANGLE} W n 0 0 40 80 re f 50 0 50 30 re W n 1 0 0 rg 0 0 99 99 re f Q 0 70 9 9 re f"),
    "a clip with a hole": case(f"0 5 95 70 re {TRIANGLE} W* n 0 0 100 80 re f"),
    "a clip of two shapes": case(f"0 5 45 40 re {TRIANGLE} W n 0 0 100 80 re f"),
    "crop box": case(f"{TRIANGLE} f", page="/CropBox[20 10 80 60]"),
    **{
        f"turned {angle}": case(
            f"{TRIANGLE} W n /S sh {TEXT}(Turn) Tj ET",
            f"{FONTS}/Shading<</S{SHADING}>>",
            page=f"/CropBox[5 10 85 70]/Rotate {angle}",
        )
        for angle in (90, 180, 270)
    },
    "forms": case(
        "q .8 .2 -.2 .8 20 0 cm 10 10 70 40 re W n /X Do Q",
        "/XObject<</X 5 0 R>>",
        stream(
            f"0 1 0 rg {TRIANGLE} f 0 0 1 rg {TEXT}(Form) Tj ET",
            f"/Subtype/Form/BBox[0 0 60 80]/Matrix[1.1 0 0 .9 3 4]/Resources<<{FONTS}>>",
        ),
    ),
    "a form that inherits its colours": case(
        "1 0 0 rg 0 0 1 RG 5 w /X Do",
        "/XObject<</X 5 0 R>>",
        stream(f"{TRIANGLE} B 0 g 0 60 20 20 re f", "/Subtype/Form/BBox[0 0 100 80]"),
    ),
    "group alpha": case(
        "/Half gs /X Do", f"{STATES}/XObject<</X 5 0 R>>", stream(f"0 0 50 50 re f 1 0 0 rg {TRIANGLE} f", GROUP)
    ),
    "a form that inherits its alpha and miter limit": case(
        "/Half gs 2 M 6 w /X Do",
        f"{STATES}/XObject<</X 5 0 R>>",
        stream("0 0 30 50 re f 40 10 m 80 20 l 40 30 l S", "/Subtype/Form/BBox[0 0 100 80]"),
    ),
    "text": case(r"BT /F 14 Tf 1 .2 0 1 5 40 Tm 80 Tz [(A \001ne) -300 (well-)] TJ 0 -20 Td (set) Tj ET", FONTS),
    "text modes": case(
        "1 0 0 rg BT /F 30 Tf 5 50 Td 1 Tr (Ab) Tj 2 Tr (Cd) Tj 0 -40 Td 3 Tr (No) Tj 0 Tr (Y) Tj ET", FONTS
    ),
    "scaled stroked text": case("4 0 0 4 0 0 cm .5 w BT /F 12 Tf 2 5 Td 1 Tr (Ab) Tj ET", FONTS),
    "text over its halo": case(f"4 w 0 1 0 RG {TEXT}1 Tr (Halo) Tj ET {TEXT}0 Tr (Halo) Tj ET", FONTS),
    "replacement text": case(f"/Span<</ActualText(other)>> BDC {TEXT}(Real) Tj ET EMC", FONTS),
    "text as a clip": case(f"q {TEXT}7 Tr (Cl) Tj (ip) Tj ET 1 0 0 rg 0 0 100 45 re f Q 0 0 100 9 re f", FONTS),
    "type 3 text": case(
        f"0 0 1 rg {TEXT}3 Tc 70 Tz (A) Tj [(B) -200 (A)] TJ 26 TL (BB) ' ET",
        "/Font<</F 5 0 R>>",
        TYPE_3,
        stream("900 0 0 0 800 800 d1 0 0 m 800 0 l 400 800 l f"),
        stream("900 0 0 0 800 800 d1 0 800 m 800 800 l 400 0 l f"),
    ),
    "a masked image": case(
        f"{TRIANGLE} W n /Half gs 70 10 -10 50 20 5 cm /I Do",
        f"{STATES}/XObject<</I 5 0 R>>",
        stream("ff0000 00ff00 0000ff 000000>", f"{IMAGE}/ColorSpace/DeviceRGB/SMask 6 0 R"),
        stream("ff ff 80 00>", f"{IMAGE}/ColorSpace/DeviceGray"),
    ),
    "a stencil": case("1 0 0 rg 80 0 0 60 10 10 cm BI /W 2/H 2/IM true/F/AHx ID 40 00> EI"),
    "a shading pattern": case(
        f"/Pattern cs /P scn {TRIANGLE} f 1 g 30 20 20 20 re f",
        f"/Pattern<</P<</PatternType 2/Shading{SHADING}>>>>",
    ),
    "a tiling pattern": case(
        f"/Pattern cs /P scn 2 w {TRIANGLE} B",
        "/Pattern<</P 5 0 R>>",
        stream(
            "1 0 0 rg 0 0 6 6 re f",
            "/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 9 9]/XStep 9/YStep 9/Resources<<>>",
        ),
    ),
    "soft masks": case(
        "q /M gs /X Do 0 60 100 20 re f Q 1 0 0 1 0 -30 cm /X Do",
        "/XObject<</X 6 0 R>>/ExtGState<</M<</SMask<</S/Luminosity/G 5 0 R>>>>>>",
        stream("/S sh", f"{GROUP}/Resources<</Shading<</S{FADE % ('DeviceGray', 0, 1)}>>>>"),
        stream(f"1 0 0 rg {TRIANGLE} f", GROUP),
    ),
    "a soft mask with a white backdrop": case(
        f".5 0 0 1 20 0 cm /M gs {TRIANGLE} f",
        "/ExtGState<</M<</SMask<</S/Luminosity/BC[1]/G 5 0 R>>>>>>",
        stream(".3 g 0 0 50 30 re f", "/Subtype/Form/BBox[0 0 50 50]/Group<</S/Transparency/CS/DeviceGray>>"),
    ),
    "an alpha mask over an image": case(
        "/M gs 80 0 0 60 10 10 cm /I Do",
        "/XObject<</I 5 0 R>>/ExtGState<</M<</SMask<</S/Alpha/G 6 0 R>>>>>>",
        stream("ff0000 00ff00 0000ff 000000>", f"{IMAGE}/ColorSpace/DeviceRGB"),
        stream(f"{TRIANGLE} f", GROUP),
    ),
    "a radial shading": case(
        "1 0 .2 .8 0 0 cm /S sh", f"/Shading<</S{RADIAL.replace('/Coords', '/Extend[true true]/Coords')}>>"
    ),
    "a shading with a box": case(
        "/S sh",
        f"/Shading<</S{SHADING.replace('/Coords', '/BBox[0 0 100 80]/Extend[true true]/Coords')}>>",
        note="shading",
    ),
    "an uncoloured pattern whose cells overlap": case(
        f"/C cs 0 .5 1 /P scn {TRIANGLE} f /C CS 1 0 0 /P SCN 9 w 0 75 m 100 75 l S",
        "/Pattern<</P 5 0 R>>/ColorSpace<</C[/Pattern/DeviceRGB]>>",
        stream(
            "0 0 m 14 3 l 4 13 l f",
            "/PatternType 1/PaintType 2/TilingType 1/BBox[0 0 15 15]/XStep 10/YStep 10/Resources<<>>",
        ),
    ),
    "a star as an even-odd clip": case("50 75 m 30 5 l 85 50 l 15 50 l 70 5 l h W* n 0 0 100 80 re f"),
    "a clip whose hole winds the same way": case(f"0 5 95 70 re {TRIANGLE} W n 0 0 100 80 re f"),
    "operators in strings and comments": case(
        "% 1 M\nBT /F 12 Tf 5 60 Td (a (1 M) \\) 1 M) Tj ET 8 w 10 10 m 60 20 l 10 30 l S", FONTS
    ),
    "layers": case(
        f"/OC/Off BDC {TRIANGLE} f EMC /OC/On BDC 0 0 20 20 re f EMC",
        "/Properties<</Off 5 0 R/On 6 0 R>>",
        "<</Type/OCG/Name(off)>>",
        "<</Type/OCG/Name(on)>>",
        catalogue="/OCProperties<</OCGs[5 0 R 6 0 R]/D<</OFF[5 0 R]>>>>",
    ),
    "an annotation": case(
        "0 0 20 20 re f",
        "",
        stream(f"1 0 0 rg {TRIANGLE} f", "/Subtype/Form/BBox[0 0 100 80]"),
        page="/CropBox[5 5 95 75]/Annots[<</Subtype/Stamp/Rect[30 20 90 70]/AP<</N 5 0 R>>>>]",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_features_match_pdfium(name, tmp_path, score):
    parts, note = CASES[name]
    path = write_pdf(tmp_path / "a.pdf", **parts)
    drawing = read_pdf(path)
    assert score(path, by_pdfium(path)) > 36
    assert [note in line for line in drawing.skipped] == [True] * bool(note)
    if not note and "image" not in name and name != "a stencil":
        assert not any(isinstance(figure.paint, Picture) for figure in figures(drawing.nodes))


@pytest.mark.parametrize(
    "name", ["airports/faa_BOS", "airports/faa_IAD", "airports/faa_SFO", "editors/matplotlib_plot"]
)
def test_real_files_match_pdfium(name, data, score):
    path = data / "vector" / f"{name}.pdf"
    decibels = score(path, by_pdfium(path))
    print(f"{name}: {decibels:.1f} dB")
    assert decibels >= 36


def test_a_sheet_opened_alone_has_no_line_under_a_pixel(tmp_path, render):
    path = write_pdf(tmp_path / "a.pdf", "0.05 w 0 40.5 m 100 40.5 l S")
    choices = {}, {"vector.min_width": 0}, {"defaults": "0.1"}
    darkest = [render(path, flat=True, size=(100, 80), set=each)[:, 50, 0].min() for each in choices]
    assert darkest[0] < 60 and min(darkest[1:]) > 240


def test_a_shading_that_does_not_extend_ends_at_its_circles(tmp_path, render):
    path = write_pdf(tmp_path / "a.pdf", "/S sh", f"/Shading<</S{RADIAL}>>")
    alpha = render(path, size=(100, 80), flat=True, set={"background": "transparent"})[::-1, :, 3]
    y, x = np.mgrid[:80, :100] + 0.5
    inside = np.minimum(np.hypot(x - 35, y - 45) - 8, 35 - np.hypot(x - 40, y - 45))
    assert (alpha[inside > 1] == 255).all() and not alpha[inside < -1].any()


@pytest.mark.parametrize("mode", ["Multiply", "Difference", "ColorBurn", "Luminosity"])
@pytest.mark.parametrize("drawn", ["/B gs {}", "/B gs /Plain Do", "/Blending Do", "/Isolated Do"])
def test_blend_modes_match_pdfium(mode, drawn, tmp_path, score):
    shape = f"0.9 0.7 0.2 rg {TRIANGLE} f"
    forms = [stream(shape, GROUP), stream(f"/B gs {shape}", "/Subtype/Form/BBox[0 0 100 80]")]
    forms.append(stream(f"/B gs {shape}", GROUP.replace(">>", "/I true>>")))
    resources = f"/ExtGState<</B<</BM/{mode}>>>>/XObject<</Plain 5 0 R/Blending 6 0 R/Isolated 7 0 R>>"
    content = f"0.8 g 0 0 100 80 re f 0.3 0.6 0.9 rg 0 0 50 50 re f {drawn.format(shape)}"
    path = write_pdf(tmp_path / "a.pdf", content, resources, forms)
    assert read_pdf(path).skipped == ()
    assert score(path, by_pdfium(path)) > 36


@pytest.mark.parametrize(
    "annotation",
    [
        "/Square/CA 0.5",
        "/Circle/IC[0 1 0]",
        "/Ink/InkList[[20 20 50 60 80 20]]",
        "/Highlight/QuadPoints[10 60 90 60 10 30 90 30]",
        "/StrikeOut/QuadPoints[10 60 90 60 10 30 90 30]",
    ],
)
def test_annotations_with_no_appearance_match_pdfium(annotation, tmp_path, score):
    listed = f"/Annots[<</Subtype{annotation}/Rect[10 10 90 70]/C[1 0.5 0]/BS<</W 3>>>>]"
    path = write_pdf(tmp_path / "a.pdf", "40 0 9 80 re f", page=listed)
    assert len(figures(read_pdf(path).nodes)) > 1
    assert score(path, by_pdfium(path)) > 36


@pytest.mark.parametrize(
    ("annotation", "ink"),
    [
        ("/Line/L[20 40 80 40]", (20, 39, 80, 41)),
        ("/Line/L[20 40 80 40]/LE[/None/ClosedArrow]", (20, 31.5, 81, 48.5)),
        ("/Line/L[20 40 80 40]/LL 10", (19, 40, 81, 51)),
        ("/PolyLine/Vertices[20 20 20 60 80 60]", (19, 20, 80, 61)),
        ("/Polygon/Vertices[20 20 20 60 80 60]/IC[1 0 0]", (19, 19, 81, 61)),
        ("/FreeText/DA(/Helv 20 Tf 1 0 0 rg)/Contents(HHHH HHHH)", (13, 27, 69, 64)),
        ("/Widget/FT/Tx/DA(/Helv 20 Tf 1 0 0 rg)/V(HHHH)", (13, 33, 69, 47)),
    ],
)
def test_annotations_that_pdfium_leaves_out_are_drawn(annotation, ink, tmp_path, render):
    pen = "/BS<</W 0>>" if "Text" in annotation else "/C[1 0 0]/BS<</W 2>>"
    listed = f"/Annots[<<{pen}/Subtype{annotation}/Rect[10 10 90 70]>><</Subtype/3D/Rect[0 0 9 9]>>]"
    path = write_pdf(tmp_path / "a.pdf", "", page=listed, catalogue="/AcroForm<</Fields[]>>")
    assert read_pdf(path).skipped == ("1 3D annotation with no appearance",)
    frame = render(path, flat=True, size=(200, 160))[::-1]
    y, x = np.nonzero(frame[..., 1] < 188)
    assert np.array([x.min(), y.min(), x.max() + 1, y.max() + 1]) / 2 == pytest.approx(ink, abs=1.1)
    assert (frame[y, x, 0] == 255).all()


def test_a_pattern_or_a_mask_that_uses_itself_ends(tmp_path):
    resources = "/Pattern<</P 5 0 R>>/ExtGState<</M<</SMask<</S/Alpha/G 6 0 R>>>>>>"
    content, own = "0 0 4 4 re f /M gs /Pattern cs /P scn 0 0 9 9 re f", f"/Resources<<{resources}>>"
    tile = stream(content, f"/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 9 9]/XStep 9/YStep 9{own}")
    assert len(read_pdf(write_pdf(tmp_path / "a.pdf", content, resources, [tile, stream(content, GROUP + own)])).nodes)


def test_a_pattern_of_endless_copies_is_left_out(tmp_path):
    tile = stream("0 0 9 9 re f", "/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 9 9]/XStep 0.00001/YStep 9")
    drawing = read_pdf(
        write_pdf(tmp_path / "a.pdf", f"/Pattern cs /P scn {TRIANGLE} f", "/Pattern<</P 5 0 R>>", [tile])
    )
    assert (drawing.nodes, drawing.skipped) == ((), ("1 empty or overcrowded tiling pattern (left out)",))


def test_consecutive_objects_share_a_clip_and_a_clip_around_the_page_is_dropped(tmp_path):
    content = f"-1 -1 200 200 re W n 0 0 5 5 re f {f'q {TRIANGLE} W n 0 0 50 50 re f 0 0 90 20 re f Q ' * 2}"
    first, clipped = read_pdf(write_pdf(tmp_path / "a.pdf", content)).nodes
    assert isinstance(first, Figure) and len(clipped.children) == 4


def test_many_nested_clips_stay_shallow(tmp_path):
    def depth(nodes):
        return max((1 + depth(node.children + node.mask) for node in nodes if isinstance(node, Group)), default=0)

    content = "".join(f"0 0 m 90 {k / 200} l 40 70 l h W n " for k in range(1500)) + "0 0 50 50 re f"
    assert 10 < depth(read_pdf(write_pdf(tmp_path / "a.pdf", content)).nodes) < 100


@pytest.mark.parametrize("content", ["0 w 8 0 0 8 0 0 cm 1 5 m 11 5 l S", "8 0 0 8 0 0 cm 1 5 10 0 re f"])
def test_hairlines_are_one_pixel_wide(content, tmp_path):
    (figure,) = read_pdf(write_pdf(tmp_path / "a.pdf", content)).nodes
    assert (figure.stroke.width, figure.stroke.in_pixels) == (1, True)


def test_the_box_is_the_crop_box_and_pages_can_be_chosen(tmp_path):
    document = pdfium.PdfDocument(write_pdf(tmp_path / "a.pdf", "0 0 9 9 re f", page="/CropBox[20 10 80 60]"))
    document.new_page(30, 40)
    document.save(tmp_path / "b.pdf")
    first, second = (read_pdf(tmp_path / "b.pdf", page) for page in (1, 2))
    assert (first.box, first.y_up, second.box, second.nodes) == ((20, 10, 80, 60), True, (0, 0, 30, 40), ())
    for page in (0, 3):
        with pytest.raises(InputError, match=f"no page {page}.*1 to 2"):
            read_pdf(tmp_path / "b.pdf", page)


def test_object_streams_an_owner_password_and_inherited_entries_change_nothing(tmp_path):
    plain = write_pdf(tmp_path / "a.pdf", **CASES["a tiling pattern"][0])
    with pikepdf.open(plain) as document:
        page = document.pages[0].obj
        for key in ("/MediaBox", "/Resources"):
            document.Root.Pages[key] = page[key]
            del page[key]
        how = {"encryption": pikepdf.Encryption(owner="x"), "object_stream_mode": pikepdf.ObjectStreamMode.generate}
        document.save(tmp_path / "b.pdf", **how)
    first, second = read_pdf(plain), read_pdf(tmp_path / "b.pdf")
    assert (second.box, second.skipped, second.nodes[0].paint.tile) == (first.box, (), (0, 0, 9, 9))


def test_bad_files_are_refused(tmp_path):
    path = tmp_path / "a.pdf"
    whole = write_pdf(path, f"{TRIANGLE} f").read_bytes()
    causes = {b"": "empty", b"<svg/>": "not a PDF", whole[:-200]: "cut off", b"%PDF-1.4\n%%EOF": "damaged"}
    for content, cause in causes.items():
        path.write_bytes(content)
        with pytest.raises(InputError, match=f"a.pdf: .*{cause}"):
            read_pdf(path)
    key = hashlib.sha256().hexdigest()
    write_pdf(path, "", trailer=f"/ID[<00><00>]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O<{key}>/U<{key}>>>")
    with pytest.raises(InputError, match="encrypted"):
        read_pdf(path)


def test_damaged_files_are_read_or_refused(tmp_path):
    rng, read = np.random.default_rng(0), 0
    for parts, _ in list(CASES.values()) * 4:
        path = write_pdf(tmp_path / "a.pdf", **parts)
        content = np.fromfile(path, np.uint8)
        content[rng.integers(len(content), size=6)] = rng.choice(list(b"0199 -./[<"), 6)
        content.tofile(path)
        try:
            drawing = read_pdf(path)
        except InputError:
            continue
        read += 1
        assert all(np.isfinite(figure.path.numbers).all() for figure in figures(drawing.nodes))
    assert read > 20
