import gzip
import math

import numpy as np
import pytest

from tests.formats.mesh.samples import FACING, QUADRANTS, area_of, png, quadrants_of, save, volume_of
from viewer.core.errors import InputError
from viewer.formats.mesh.reading import read_document, read_mesh
from viewer.formats.mesh.vrml import syntax

HEADER = "#VRML V2.0 utf8\n"
POINTS = "coord Coordinate { point [0 0 0, 1 0 0, 1 1 0, 0 1 0] }"
SQUARE = f"IndexedFaceSet {{ {POINTS} coordIndex [0 1 2 3] }}"
BOX = "Shape { geometry Box {} }"


@pytest.fixture
def write(tmp_path):
    return lambda text, name="a.wrl": save(tmp_path / name, HEADER + text)


def box_of(mesh):
    return np.array([mesh.positions.min(axis=0), mesh.positions.max(axis=0)]).round(6).tolist()


@pytest.mark.parametrize(
    ("geometry", "volume"),
    [
        ("Box { size 1 2 3 }", 6),
        ("Sphere { radius 2 }", 4 / 3 * math.pi * 8),
        ("Cylinder { radius 2 height 3 }", math.pi * 12),
        ("Cone { bottomRadius 2 height 3 }", math.pi * 4),
        ("Extrusion {}", 4),
        ("Extrusion { spine [0 0 0, 3 0 0] scale 0.5 1 }", 6),
    ],
)
def test_solids_are_closed_and_face_outwards(geometry, volume, write):
    mesh = read_mesh(write(f"Transform {{ translation 5 6 7 children Shape {{ geometry {geometry} }} }}"))
    assert volume_of(mesh) == pytest.approx(volume, rel=0.01)


def test_an_elevation_grid_faces_up(write):
    mesh = read_mesh(
        write("Shape { geometry ElevationGrid { xDimension 3 zDimension 2 xSpacing 2 height [3 3 3 3 3 3] } }")
    )
    assert (area_of(mesh), volume_of(mesh)) == pytest.approx((4, 4))


def test_transforms_nest_and_use_makes_an_instance(write):
    inner = f"DEF A Transform {{ center 1 0 0 rotation 0 0 1 {math.pi / 2} scale 2 1 1 children {BOX} }}"
    assert box_of(read_mesh(write(inner))) == [[0, -4, -1], [2, 0, 1]]
    assert box_of(read_mesh(write(inner + "Transform { translation 0 0 9 children [USE A] }")))[1] == [2, 0, 10]


def test_prototypes_nest_and_have_defaults(write):
    text = """
        PROTO Brick [ field SFVec3f size 2 2 2 eventIn SFBool go ] { Shape { geometry Box { size IS size } } }
        PROTO Stack [ exposedField MFNode on [] field SFVec3f base 8 1 1 ] {
            Group { children [ Brick { size IS base } Transform { translation 0 5 0 children IS on } ] }
        }
        EXTERNPROTO Far [ field SFFloat x ] [ "far.wrl" ]
        DEF S Script { eventIn SFTime t field SFNode me USE S url "javascript: function t() { ] }" }
        DEF T TimeSensor { loop TRUE } ROUTE T.time TO S.t
        Stack { on Brick {} }
    """
    assert box_of(read_mesh(write(text))) == [[-4, -0.5, -1], [4, 6, 1]]


def test_switch_and_lod_show_one_child(write):
    choices = f"[ {BOX} Shape {{ geometry Box {{ size 4 4 4 }} }} ]"
    assert volume_of(read_mesh(write(f"Switch {{ whichChoice 1 choice {choices} }}"))) == pytest.approx(64)
    assert volume_of(read_mesh(write(f"Switch {{ choice {choices} }} LOD {{ level {choices} }}"))) == pytest.approx(8)


def test_inline_takes_the_first_local_file_which_may_be_compressed(write, tmp_path):
    save(tmp_path / "parts" / "a box.wrz", gzip.compress((HEADER + BOX).encode()))
    path = write('Inline { url [ "http://example.invalid/x.wrl" "parts/a%20box.wrz" ] }')
    assert volume_of(read_mesh(path)) == pytest.approx(8)


def test_colours_go_by_face_or_by_index(write, render):
    colours = "color Color { color [1 0 0, 0 0 1] } coordIndex [0 1 2 -1 0 2 3 -1]"
    for binding in ("colorPerVertex FALSE colorIndex [1 0]", "colorIndex [1 1 1 -1 0 0 0 -1]"):
        frame = render(write(f"Shape {{ geometry IndexedFaceSet {{ {POINTS} {colours} {binding} }} }}"), **FACING)
        assert quadrants_of(frame)[(0, 1), (0, 1)].tolist() == [[255, 0, 0], [0, 0, 255]]


@pytest.mark.parametrize(("fields", "seen"), [("", 255), ("ccw FALSE", 0), ("ccw FALSE solid FALSE", 255)])
def test_a_solid_is_seen_from_its_front_only(fields, seen, write, render):
    path = write(f"Shape {{ geometry {SQUARE[:-1]} {fields} }} }}")
    assert render(path, **FACING, set={"background": "transparent"})[64, 64, 3] == seen


@pytest.mark.parametrize(("crease", "vertices"), [(0.5, 6), (1.6, 4)])
def test_the_crease_angle_splits_normals(crease, vertices, write):
    roof = "coord Coordinate { point [0 0 0, 0 1 0, -1 0 -1, 1 0 -1] } coordIndex [0 1 2 -1 1 0 3]"
    assert (
        len(read_mesh(write(f"Shape {{ geometry IndexedFaceSet {{ {roof} creaseAngle {crease} }} }}")).normals)
        == vertices
    )


@pytest.mark.parametrize(
    "texture",
    ['ImageTexture { url ["gone.png" "Q.PNG"] }', "PixelTexture { image 2 2 3 0xFF 0xFFFF00 0xFF0000 65280 }"],
)
def test_textures_are_upright_and_unlit_with_no_material(texture, write, render, tmp_path):
    save(tmp_path / "q.png", png(QUADRANTS))
    path = write(f"Shape {{ appearance Appearance {{ texture {texture} }} geometry {SQUARE} }}")
    assert np.array_equal(quadrants_of(render(path, **FACING, set={"filter": "nearest"})), QUADRANTS[::8, ::8])


def test_an_emissive_material_shows_its_colour(write, render):
    paint = "Material { diffuseColor 0 0 0 emissiveColor 0.2 0.4 0.6 }"
    frame = render(write(f"Shape {{ appearance Appearance {{ material {paint} }} geometry {SQUARE} }}"), **FACING)
    assert frame[64, 64].tolist() == [51, 102, 153, 255]


def test_text_is_lettering_and_lines_are_reported(write, render, caplog):
    text = 'Text { string "I" fontStyle FontStyle { justify "MIDDLE" } }'
    path = write(f"Shape {{ geometry {text} }} Shape {{ geometry IndexedLineSet {{}} }}")
    ink = render(path, eye=(0, 0.5, 0.5), look_at=(0, 0.5, 0), fov=90, set={"background": "transparent"})[..., 3] > 0
    assert ink[64, 64] and not ink[:, :50].any() and 0.6 < ink[:, 64].mean() < 0.8
    assert "IndexedLineSet nodes are left out" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Shape { geometry Box {", "line 2: it is cut off"),
        ("Shape { geometry IndexedFaceSet { coordIndex [0 1 2", "cut off"),
        ('\n\nWorldInfo { title "open }', "line 4: a string has no end"),
        ("USE Nobody", "no DEF"),
        ("Shape { geometry Box { size 1 2 } }", "size of a Box"),
        (f"Shape {{ geometry {SQUARE.replace('2 3]', '2 4]')} }}", "not among"),
        ("Group {}", "no triangles"),
        ('Inline { url "a.wrl" }', "includes itself"),
        ("Group { children " * 200, "nest over"),
        (
            "DEF A Group {}" + "DEF B Group { children [USE A USE A] } DEF A Group { children USE B }" * 40,
            "come to over",
        ),
        ("PROTO P [] { Group {} }" + "PROTO P [] { Group { children [P {} P {}] } }" * 40 + "P {}", "come to over"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(text, cause, write, monkeypatch):
    monkeypatch.setattr(syntax, "MAX_NODES", 5000)
    with pytest.raises(InputError, match=cause):
        read_document(write(text))


def test_version_one_and_compression_bombs_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="VRML 1"):
        read_document(save(tmp_path / "a.wrl", "#VRML V1.0 ascii\nSeparator {}"))
    monkeypatch.setattr(syntax, "MAX_TEXT", 1 << 20)
    with pytest.raises(InputError, match="unpacks to over 1 MB"):
        read_document(save(tmp_path / "a.wrz", gzip.compress(b" " * (2 << 20))))
