import numpy as np
import pytest

from tests.formats.mesh.samples import png, save
from viewer.core.topology import face_areas
from viewer.formats.mesh.reading import read_document


def model(folder, reference, names, corners, statement="map_Kd"):
    """One face, whose x and y are its u and v. Each tile is as red as its place in the list."""
    for number, name in enumerate(names):
        save(folder / name, png(np.full((2, 2, 3), (number, 0, 0))))
    save(folder / "a.mtl", f"newmtl m\n{statement} {reference}")
    vertices = "".join(f"v {u} {v} 0\nvt {u} {v}\n" for u, v in corners)
    face = " ".join(f"{k}/{k}" for k in range(1, len(corners) + 1))
    return read_document(save(folder / "a.obj", f"mtllib a.mtl\n{vertices}usemtl m\nf {face}"))


@pytest.mark.parametrize(
    ("reference", "names"),
    [
        ("t.<UDIM>.png", ["t.1001.png", "t.1002.png", "t.1011.png"]),
        ("maps\\T_<udim>.png", ["maps/t_1001.png", "maps/t_1002.png", "maps/t_1011.png"]),
        ("C:/gone/t.%(UDIM)d.png", ["t.1001.png", "t.1002.png", "t.1011.png"]),
        ("t_<UVTILE>.png", ["t_u1_v1.png", "t_u2_v1.png", "t_u1_v2.png"]),
        ("t_u<u>_v<v>.png", ["t_u0_v0.png", "t_u1_v0.png", "t_u0_v1.png"]),
    ],
)
def test_a_face_is_cut_along_the_tiles_that_it_crosses(tmp_path, caplog, reference, names):
    document = model(tmp_path, reference, names, [(0, 0), (2, 0), (0, 2)])
    found = {}
    for mesh in document.model.meshes:
        corner = mesh.positions[:, :2] - (mesh.uvs * (1, -1) + (0, 1))
        assert np.allclose(corner, corner[0], atol=1e-6) and np.abs(mesh.uvs - 0.5).max() <= 0.5
        a, b, c = mesh.positions[mesh.triangles.T]
        assert (np.cross(b - a, c - a)[:, 2] >= 0).all()
        area = face_areas(mesh.positions, mesh.triangles).sum()
        found[int(mesh.material.texture.pixels[0, 0, 0])] = (*corner[0].round().tolist(), round(area, 6))
    assert found == {0: (0, 0, 1), 1: (1, 0, 0.5), 2: (0, 1, 0.5)}
    assert {path.name for path in document.links} >= {name.rpartition("/")[2] for name in names}
    assert not caplog.messages


def test_a_missing_tile_is_named_and_the_others_show(tmp_path, caplog):
    meshes = model(tmp_path, "t.<UDIM>.png", ["t.1002.png"], [(-1, 0), (3, 0), (3, 1), (-1, 1)]).model.meshes
    assert [mesh.material.texture is not None for mesh in meshes] == [False, False, True, False]
    assert len(caplog.messages) == 1 and "1001, 1003, outside the grid" in caplog.messages[0]


def test_a_set_with_no_files_is_not_found(tmp_path, caplog):
    (mesh,) = model(tmp_path, "t.<UDIM>.png", ["t.0001.png"], [(0, 0), (2, 0), (0, 2)]).model.meshes
    assert mesh.material.texture is None and "t.<UDIM>.png was not found" in caplog.messages[0]


def test_other_maps_may_be_sets(tmp_path):
    meshes = model(
        tmp_path, "n.<UDIM>.png", ["n.1001.png", "n.1002.png"], [(0, 0), (2, 0), (0, 1)], "norm"
    ).model.meshes
    assert [mesh.material.shading.maps["normal"].image.pixels[0, 0, 0] for mesh in meshes] == [0, 1]
