"""PLY, OBJ and MTL, and what all readers share."""

import numpy as np
import pytest

from tests.formats.mesh.samples import FACING, QUADRANTS, SQUARE, area_of, gltf, ply, png, quadrants_of, save
from viewer.core.errors import InputError
from viewer.core.topology import face_normals
from viewer.formats.mesh.polygons import triangulate
from viewer.formats.mesh.reading import read_document, read_illumination, read_mesh
from viewer.scene.model.bare_mesh import read_bare_mesh

LUX = [(10, 20, 30), (400, 500, 600), (0, 0, 0), (7.5, 8.5, 90_000)]
TEXTURED_OBJ = (
    "mtllib {}\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl wall\nf 1/1 2/2 3/3 4/4\n"
)
TEXT_SAMPLES = {
    ".ply": ply(SQUARE, [(0, 1, 2, 3)], LUX).decode(),
    ".obj": "# caf\u00e9\nv 0 0 0 10 20 30\nv 1 0 0 4 5 6\nv 1 1 0 7 8 9\nf 1 2 3\n",
    ".wrl": "#VRML V2.0 utf8\n# caf\u00e9\nShape { geometry IndexedFaceSet {\n"
    "color Color { color [1 0 0, 0 1 0, 0 0 1] }\n"
    "coord Coordinate { point [0 0 0, # origin\n1 0 0, 1 1 0] } coordIndex [0 1 2] } }\n",
}


@pytest.mark.parametrize("form", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_floats_are_lux_and_faces_may_differ_in_length(form, tmp_path):
    mesh = read_illumination(save(tmp_path / "a.ply", ply(SQUARE, [(0, 1, 2, 3), (0, 1, 2)], LUX, form=form)))
    assert mesh.photometric
    assert mesh.lux.tolist() == [list(row) for row in LUX]
    assert mesh.triangles.tolist() == [[0, 1, 2], [0, 2, 3], [0, 1, 2]]


def test_ply_bytes_are_srgb(tmp_path):
    mesh = read_illumination(save(tmp_path / "a.ply", ply(SQUARE, [(0, 1, 2)], [(255, 188, 0)] * 4, "uchar")))
    assert not mesh.photometric
    assert mesh.lux[0] == pytest.approx((1, 0.503, 0), abs=1e-3)


def test_what_is_not_a_number_is_mended_or_dropped(tmp_path, caplog):
    positions, lux = [*SQUARE, (np.nan, 0, 0)], [(100,) * 3, (np.nan,) * 3, (300,) * 3, (-5,) * 3, (1,) * 3]
    mesh = read_illumination(save(tmp_path / "a.ply", ply(positions, [(0, 1, 2), (0, 2, 3), (0, 1, 4)], lux)))
    assert len(mesh.triangles) == 2
    assert mesh.lux[:4, 0].tolist() == [100, 200, 300, 0]
    assert len(caplog.records) == 2


def test_a_concave_polygon_keeps_its_area(tmp_path):
    outline = [(2, 0, 0), (2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0), (0, 0, 0)]
    assert area_of(read_mesh(save(tmp_path / "a.ply", ply(outline, [range(6)])))) == 3


COMB = [(0, 0), (2, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)]


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("repeated", [[], [(0, 3)]])
def test_a_concave_face_is_covered_once_and_keeps_its_front(axis, way, repeated):
    comb = np.roll(np.pad([*COMB, *repeated][::way], ((0, 0), (1, 0))), axis, axis=1)
    positions = np.concatenate([SQUARE, comb]) + 5e6
    corners = np.array([0, 1, 2, 3, *range(4, len(positions)), 0, 1, 2])
    places, polygon = triangulate(np.array([4, len(comb), 3]), corners, positions)
    normals = face_normals(positions, corners[places[polygon == 1]]) * way / 2
    assert normals[:, axis].min() >= 0
    assert normals[:, axis].sum() == 11
    assert len(np.unique(positions[corners[places[polygon == 1]]].reshape(-1, 3), axis=0)) == len(COMB)
    assert corners[places[polygon != 1]].tolist() == [[0, 1, 2], [0, 2, 3], [0, 1, 2]]


def test_a_twisted_quadrilateral_keeps_all_its_edges():
    twisted = np.array([(0, 0, 0), (3, 2, 0.1), (3, 0, 0), (0, 1, 0.1)])
    places, _ = triangulate(np.array([4]), np.arange(4), twisted)
    assert places.tolist() == [[0, 1, 2], [0, 2, 3]]


def test_obj_indices_may_be_negative_and_of_mixed_forms(tmp_path):
    text = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 0 1\nf -3//1 -2//1 -1//1\nv 0 0 2\nf -4 -3 \\\n-1\n"
    mesh = read_mesh(save(tmp_path / "a.obj", text))
    assert area_of(mesh) == 1.5
    assert mesh.normals[mesh.triangles[:, 0], 2].tolist() == [1, 0]


def test_an_obj_texture_is_found_by_a_windows_path_and_shown_upright(tmp_path, render):
    save(tmp_path / "maps" / "\u0441\u0442\u0435\u043d\u0430 1.png", png(QUADRANTS))
    library = "newmtl wall\r\nKd 1 1 1\r\nmap_Kd -bm 1 MAPS\\\u0441\u0442\u0435\u043d\u0430 1.PNG\r\n"
    save(tmp_path / "my walls.mtl", library.encode("utf-16"))
    path = save(tmp_path / "A.OBJ", TEXTURED_OBJ.format("My Walls.MTL"))
    assert np.array_equal(quadrants_of(render(path, **FACING, set={"unlit": True})), QUADRANTS[::8, ::8])
    assert [link.suffix for link in read_document(path).links] == [".mtl", ".png"]


def test_an_mtl_may_be_partly_transparent(tmp_path, render):
    save(tmp_path / "a.mtl", "newmtl wall\nKd 1 1 1\nd 0.25\n")
    frame = render(save(tmp_path / "a.obj", TEXTURED_OBJ.format("a.mtl")), **FACING, set={"background": "transparent"})
    assert frame[64, 64, 3] == 64


def test_missing_materials_warn_and_leave_the_mesh(tmp_path, caplog):
    assert area_of(read_mesh(save(tmp_path / "a.obj", TEXTURED_OBJ.format("gone.mtl")))) == 1
    assert "gone.mtl was not found" in caplog.text


@pytest.mark.parametrize("suffix", TEXT_SAMPLES)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_text_reads_the_same_however_it_was_saved(suffix, encoding, end, tmp_path):
    text = TEXT_SAMPLES[suffix]
    clean = read_illumination(save(tmp_path / f"a{suffix}", text))
    saved = read_illumination(save(tmp_path / f"b c{suffix.upper()}", text.replace("\n", end).encode(encoding)))
    assert np.array_equal(saved.positions, clean.positions) and np.array_equal(saved.lux, clean.lux)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.ply", b"", "empty"),
        ("a.ply", png(QUADRANTS), "not a PLY"),
        ("a.obj", png(QUADRANTS), "not an OBJ"),
        ("a.wrl", png(QUADRANTS), "not a VRML"),
        ("a.glb", png(QUADRANTS), "not valid glTF"),
        ("a.ply", ply(SQUARE, [(0, 1, 2)], form="binary_little_endian")[:-5], "data ends"),
        ("a.ply", ply(SQUARE, [(0, 1, 4)]), "not among"),
        ("a.ply", ply(SQUARE, []), "no faces"),
        ("a.ply", ply(SQUARE, [(0, 1, 2)]).replace(b"vertex 4", b"vertex 4000000000"), "too many"),
        ("a.ply", ply(SQUARE, [(0, 1, 2)]).replace(b"vertex 4", b"vertex 40000000"), "data ends"),
        ("a.obj", "v 0,5 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "decimal points"),
        ("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nf 1 2", "cut off"),
        ("a.gltf", gltf() | {"extensionsRequired": ["KHR_gaussian_splatting"]}, "KHR_gauss"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_bad_files_are_named_with_their_cause(name, content, cause, tmp_path):
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_document(save(tmp_path / name, content))


def test_a_shape_has_uvs_and_unit_normals(tmp_path):
    save(tmp_path / "a.mtl", "newmtl wall\n")
    shape = read_bare_mesh(save(tmp_path / "a.obj", TEXTURED_OBJ.format("a.mtl")))
    assert np.array_equal(shape.uvs, shape.positions[:, :2] * (1, -1) + (0, 1))
    assert (shape.normals == (0, 0, 1)).all()
    with pytest.raises(InputError, match="no texture coordinates"):
        read_bare_mesh(save(tmp_path / "a.ply", TEXT_SAMPLES[".ply"]))


def test_every_real_file_opens_and_shows(data, render):
    folders = (data / "light/small", data / "light/vrml")
    paths = [path for folder in folders for path in folder.iterdir() if path.suffix in (".ply", ".obj", ".glb", ".wrl")]
    assert len(paths) >= 11
    for path in paths:
        assert 0.005 < render(path, size=(64, 48), set={"background": "transparent"})[..., 3].mean() / 255 < 0.8, path


def test_one_mesh_saved_by_several_programs_looks_the_same(data, render):
    shot = {"size": (48, 48), "set": {"background": "black"}}
    reference = render(data / "light/small/reference.obj", **shot).astype(int)
    copies = [*data.glob("light/small/meshlab_*.ply"), *data.glob("light/small/cloudcompare_*.ply")]
    assert len(copies) == 4
    for path in copies:
        assert np.abs(render(path, **shot) - reference).max() <= 2, path
