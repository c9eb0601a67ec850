"""The first view shows the model. test_rooms.py has the rooms."""

import shlex

import numpy as np
import pytest
from PIL import Image

from tests.formats.mesh.samples import SQUARE, accessor, gltf, ply_of_faces, save
from viewer.app.camera_controller import CameraController
from viewer.app.capture import render_command
from viewer.cli.main import main
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

CLEAR = {"unlit": True, "antialias": False, "background": "transparent"}


def opened(path):
    return open_scene(Request((str(path),), default_settings()))


def lathe(radii, heights):
    """Quadrilaterals round the y axis, facing inwards if the heights rise."""
    turns = np.linspace(0, 2 * np.pi, 17)[:, None]
    grid = np.dstack(np.broadcast_arrays(radii * np.cos(turns), heights, radii * np.sin(turns)))
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], axis=2).reshape(-1, 4, 3)


@pytest.mark.parametrize(
    "faces",
    [
        lathe(np.sin(np.linspace(0, np.pi, 9)), -np.cos(np.linspace(0, np.pi, 9))),
        lathe(np.array([1.0, 0]), np.array([0.0, 1])),
        [SQUARE[:, (0, 2, 1)]],
    ],
    ids=["a ball that is inside out", "a tent that faces down", "a floor that faces down"],
)
def test_double_sided_faces_are_seen_from_outside_and_above(faces, tmp_path):
    scene = opened(save(tmp_path / "a.ply", ply_of_faces(faces)))
    assert next(iter(scene.cameras)) == "outside" and scene.camera().eye[1] > scene.bounds()[1, 1]


def test_a_one_sided_ceiling_is_seen_from_below(tmp_path):
    assert opened(save(tmp_path / "a.gltf", gltf(POSITION=SQUARE[:, (0, 2, 1)]))).camera().eye[1] < 0


def with_camera(camera, **node):
    document = gltf() | {"cameras": [camera], "scenes": [{"nodes": [0, 1]}]}
    document["nodes"].append({"camera": 0, "name": "own", **node})
    return document


@pytest.mark.parametrize(
    ("place", "first"), [([0.5, 0.5, 0.01], "own"), ([0, 0, -3], "outside"), ([9, 0, 3], "outside")]
)
def test_a_files_camera_comes_first_if_it_sees_the_model(place, first, tmp_path):
    scene = opened(save(tmp_path / "a.gltf", with_camera({"perspective": {"yfov": 0.7}}, translation=place)))
    assert next(iter(scene.cameras)) == first and "own" in scene.cameras


def test_an_orthographic_camera_keeps_its_scale_until_it_flies(tmp_path, render):
    path = save(tmp_path / "a.gltf", with_camera({"orthographic": {"xmag": 2, "ymag": 2}}, translation=[0, 0, 20]))
    expected = np.zeros((40, 60), bool)
    expected[10:20, 30:40] = True
    assert np.array_equal(render(path, size=(60, 40), set=CLEAR)[..., 3] > 0, expected)
    scene = opened(path)
    controller = CameraController(scene, scene.camera(), lambda eye: eye)
    controller.pan(np.zeros(3), (0.1, 0.1))
    assert controller.camera.orthographic
    controller.zoom(np.zeros(3), 0.5)
    assert not controller.camera.orthographic


def test_the_printed_command_of_a_panned_orthographic_camera_draws_its_view(tmp_path, gpu, monkeypatch):
    document = with_camera({"orthographic": {"xmag": 2, "ymag": 2}}, translation=[0, 0, 2])
    document["nodes"][0]["rotation"] = [0, 0.5, 0, 0.75**0.5]  # so that perspective would taper it
    monkeypatch.chdir(tmp_path)
    scene, request = opened(save(tmp_path / "a.gltf", document)), Request(("a.gltf",), default_settings())
    controller = CameraController(scene, scene.camera(), lambda eye: eye)
    controller.pan(np.array(scene.camera().look_at), (0.1, 0))
    command = render_command(request, controller.camera, (60, 40), request.settings.changed(CLEAR), 0, scene.cameras)
    assert not main(shlex.split(command)[1:])
    expected = np.zeros((40, 60), bool)
    expected[10:20, 34:39] = True
    assert np.array_equal(np.asarray(Image.open("texelscope-0001.png"))[..., 3] > 0, expected)


@pytest.mark.parametrize(("mode", "least", "most"), [(0, 36, 36), (2, 100, 200)])
def test_points_or_lines_alone_are_shown_in_their_colours(mode, least, most, tmp_path, render):
    document = gltf(POSITION=SQUARE[:, ::-1])  # edge on to the usual view
    attributes = {"POSITION": 0, "COLOR_0": accessor(document, [(1, 0, 0)] * 4)}
    document["meshes"] = [{"primitives": [{"attributes": attributes, "mode": mode}]}]
    frame = render(save(tmp_path / "a.gltf", document), size=(64, 48), set=CLEAR | {"unlit": False})
    drawn = frame[frame[..., 3] > 0]
    assert least <= len(drawn) <= most and (drawn == (255, 0, 0, 255)).all()
    assert np.ptp(np.nonzero(frame[..., 3]), axis=1).min() > 30
