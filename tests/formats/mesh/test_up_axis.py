"""The up axis of files whose format has none."""

import numpy as np
import pytest

from tests.formats.mesh.samples import SQUARE, box_faces, save
from viewer.core.mesh import Z_TO_Y_UP
from viewer.formats.mesh.reading import read_document
from viewer.formats.mesh.up_axis import up_axis
from viewer.scene.camera import Y_UP, Z_UP
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings


def sheet(height):
    x, y = np.indices((9, 9)) * 10.0 - 40
    points = np.dstack([x, y, height(x, y)])
    return np.stack([points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]], axis=2).reshape(-1, 4, 3)


def house():
    roof = [[(0, 0, 5), (8, 0, 5), (8, 3, 8), (0, 3, 8)], [(0, 3, 8), (8, 3, 8), (8, 6, 5), (0, 6, 5)]]
    return np.concatenate([box_faces((0, 0, 0), (8, 6, 5))[:-1], roof])


Z_UP_SHAPES = {
    "hills": np.add(sheet(lambda x, y: 8 * np.sin(x / 15) * np.cos(y / 20)), (340, 340, 50)),
    "house": house(),
    "room": box_faces((0, 0, 0), (5, 8, 3), inwards=True),
    "room in millimetres": box_faces((0, 0, 0), (5000, 8000, 3000), inwards=True),
    "pillar at the origin": box_faces((-1, -1, 0), (1, 1, 9)),
    "tower on a plot": np.concatenate([[SQUARE * 40 + (5, 5, 90)], box_faces((20, 20, 90), (30, 30, 150))]),
    "surveyed block": box_faces((500_000, 5_200_000, 400), (500_010, 5_200_010, 430)),
}
RELIEF = sheet(lambda x, y: 6 * np.cos(x * np.pi / 80) * np.cos(y * np.pi / 80))
THIN_SHAPES = {
    "picture on a wall": box_faces((1, 1.2, 0), (2, 2, 0.03)),
    "sign in millimetres": box_faces((-500, -400, 0), (500, 400, 20)),
    "relief in millimetres": RELIEF,
    "solid plaque": np.concatenate([np.add(RELIEF, (0, 0, 3)), box_faces((-40, -40, 0), (40, 40, 3))[:-1]]),
    "flag": sheet(lambda x, y: 4 * np.sin(x / 9)),
    "scanned carving": Z_UP_SHAPES["hills"] / 100,
}
BLOCK = box_faces((3, 3, 3), (9, 8, 5))


def obj(path, faces, comment=""):
    vertices = "".join(f"v {x} {y} {z}\n" for x, y, z in np.reshape(faces, (-1, 3)))
    quads = "".join(f"f {k + 1} {k + 2} {k + 3} {k + 4}\n" for k in range(0, 4 * len(faces), 4))
    return save(path, f"# {comment}\n{vertices}{quads}")


def up_of(*paths, **values):
    return open_scene(Request(tuple(map(str, paths)), default_settings().changed(values))).up


@pytest.mark.parametrize("name", Z_UP_SHAPES)
@pytest.mark.parametrize("comment", ["", "Rhino"])
def test_a_shape_stands_upright_whichever_way_it_was_exported(name, comment, tmp_path):
    assert up_of(obj(tmp_path / "z.obj", Z_UP_SHAPES[name], comment)) == Z_UP
    assert up_of(obj(tmp_path / "y.obj", Z_UP_SHAPES[name] @ Z_TO_Y_UP[:3, :3].T, comment)) == Y_UP


@pytest.mark.parametrize(
    ("comment", "up"),
    [
        ("", Y_UP),
        ("Z-up", Z_UP),
        ("up axis: Z", Z_UP),
        ("quartz upright", Y_UP),
        ("Rhino", Z_UP),
        ("Rhino, Y up", Y_UP),
    ],
)
def test_a_comment_decides_for_a_shape_that_does_not(comment, up, tmp_path):
    assert up_of(obj(tmp_path / "a.obj", BLOCK, comment)) == up


@pytest.mark.parametrize("name", THIN_SHAPES)
def test_a_thin_thing_that_faces_z_is_not_laid_flat(name, tmp_path):
    assert up_of(obj(tmp_path / "a.obj", THIN_SHAPES[name])) == Y_UP


def test_a_flat_picture_and_a_room_that_is_open_in_front_keep_y_up(tmp_path):
    assert up_of(obj(tmp_path / "a.obj", [SQUARE - (0.5, 0.5, 0)], "Rhino")) == Y_UP
    assert up_of(obj(tmp_path / "b.obj", box_faces((-1, -1, -1), (1, 1, 1), inwards=True)[:-1])) == Y_UP


def test_the_user_the_old_defaults_and_a_scene_file_overrule_the_guess(tmp_path):
    path = obj(tmp_path / "a.obj", house())
    assert up_of(path, **{"light.up": "y"}) == up_of(path, defaults="0.1") == Y_UP
    scene = save(tmp_path / "a.toml", 'mesh = [{source = "a.obj"}]')
    assert np.ptp(open_scene(Request((str(scene),), default_settings())).bounds(), axis=0) == pytest.approx((8, 8, 6))


def test_files_that_say_nothing_follow_one_that_does(tmp_path):
    assert up_of(obj(tmp_path / "a.obj", BLOCK), obj(tmp_path / "b.obj", house())) == Z_UP


def test_no_real_model_with_y_up_is_laid_on_its_back(data, tmp_path):
    silent = save(tmp_path / "a.obj", "# no word of its axes")
    for name in ("staircase/staircase_source.glb", "cornell/CornellBox-Original.obj", "small/reference.obj"):
        assert up_axis(silent, read_document(data / "light" / name).model.meshes) != "z", name
