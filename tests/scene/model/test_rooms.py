"""Being inside: the first view, walking, culling, and demo:room."""

import numpy as np
import pytest

from tests.formats.mesh.samples import FACING, box_faces, ply_of_faces, save
from viewer.core.compare import psnr
from viewer.core.resources import ASSETS
from viewer.core.view import View
from viewer.demos import room
from viewer.geometry.mesh.walking import walk
from viewer.render.drawable import Instance
from viewer.render.passes import Passes
from viewer.scene.camera import Camera
from viewer.scene.model.loading import open_model
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import default_settings

UP = np.array([0.0, 0.0, 1.0])
SIZE = (160, 90)


@pytest.fixture(scope="module")
def hall():
    return room.room_model(default_settings())


def frame_of(render, hall, camera="hall", placement=None, **values):
    part = Instance(hall) if placement is None else Instance(hall, placement)
    eye, look_at, fov = room.CAMERAS[camera]
    cameras = {camera: Camera(*map(tuple, part.to_world(np.array([eye, look_at]))), fov)}
    return render(Scene("hall", [part], cameras), size=SIZE, set=values)


def walked(hall, start, way, steps):
    eye = np.array(start, float)
    for _ in range(steps):
        eye = walk(hall.batches, eye, eye + way, UP, 1.6)
    return eye


@pytest.mark.parametrize(("inwards", "up", "metre"), [(True, "y", 1), (True, "z", 1000), (False, "y", 1)])
def test_a_room_opens_from_within_and_a_block_from_outside(inwards, up, metre, tmp_path):
    high = np.multiply((8, 3, 5) if up == "y" else (8, 5, 3), metre)
    path = save(tmp_path / "a.ply", ply_of_faces(box_faces((0, 0, 0), high, inwards)))
    eye = np.array(open_scene(Request((str(path),), default_settings().changed({"light.up": up}))).camera().eye)
    assert ((eye > 0) & (eye < high)).all() == inwards
    assert not inwards or eye["xyz".index(up)] == pytest.approx(1.6 * metre)


def test_a_crowd_of_solids_opens_from_outside(tmp_path):
    corners = np.indices((20, 1, 20)).reshape(3, -1).T * 3
    path = save(tmp_path / "a.ply", ply_of_faces([box_faces(corner, corner + 2) for corner in corners]))
    assert next(iter(open_scene(Request((str(path),), default_settings())).cameras)) == "outside"


def test_a_flat_mesh_fills_a_flat_frame(wall, render):
    assert np.array_equal(render(wall.glb, flat=True), render(wall.glb, **FACING))


def test_a_cutaway_shows_the_floor_from_above(tmp_path, render):
    faces = box_faces((0, 0, 0), (8, 3, 5), inwards=True)
    path = save(tmp_path / "a.ply", ply_of_faces(faces, lambda x, y, z: (y / 3, 1 - y / 3, 0)))
    colours = [render(path, flat=True, set={"light.cutaway": cut})[60, 64, :3].tolist() for cut in (False, True)]
    assert colours == [[255, 0, 0], [0, 255, 0]]


def test_a_walker_keeps_eye_height_and_stops_at_a_wall(hall):
    assert walked(hall, (-17, -10.5, 3.0), (-0.5, 0, 0.4), 10) == pytest.approx((-19.7, -10.5, 1.6), abs=0.11)


def test_a_walker_slides_along_a_wall(hall):
    assert walked(hall, (-19, -11, 1.6), (0.2, -0.2, 0), 15) == pytest.approx((-16, -11.75, 1.6), abs=0.15)


def test_a_walker_climbs_the_stairs_and_comes_down(hall):
    top = walked(hall, (7, -10.6, 1.6), (0.5, 0, 0), 18)
    assert top == pytest.approx((16, -10.6, 5.2), abs=0.01)
    assert walked(hall, top, (-0.5, 0, 0), 18) == pytest.approx((7, -10.6, 1.6), abs=0.01)


def test_the_key_turns_flying_into_walking_but_not_outdoors(hall, drawn):
    scene = Scene("hall", [Instance(hall)])
    for walking, y, height in ((False, -8, 3), (True, -8, 1.6), (True, -20, 3)):
        renderer = drawn(scene, size=(8, 8), eye=(0, y, 3), look_at=(0, 0, 3), set={"light.walk": walking})
        assert renderer.constrain(np.array([0, y + 0.1, 3])) == pytest.approx((0, y + 0.1, height))


def test_the_hall_fills_its_box_and_its_entrance_is_open(hall):
    assert hall.bounds() == pytest.approx(np.array(room.BOX), abs=0.01)
    (west, south, _), (east, _, top) = room.ENTRANCE
    assert east - west >= 6 and top >= 4
    for x, z, is_open in (
        (west + 0.1, 0.1, True),
        (east - 0.1, top - 0.1, True),
        (east + 1, 1, False),
        (0, top + 1, False),
    ):
        assert (hall.batches.cast(np.array([x, south - 1, z]), np.array([0, 1.0, 0]), 4) is None) == is_open
    assert sum(path.stat().st_size for path in (ASSETS / "room").glob("*.*")) <= 2.5e6


def test_the_halls_atlas_shows_what_its_vertices_hold(hall, render):
    for camera in ("hall", "cafe"):
        atlas, original = (frame_of(render, hall, camera, **{"light.original": on}) for on in (False, True))
        assert 30 < psnr(atlas, original) < 60


def test_the_hall_looks_the_same_turned_and_far_from_the_origin(hall, render):
    placement = np.array([(0.6, -0.8, 0, 6.4e5), (0.8, 0.6, 0, 5.3e6), (0, 0, 1, 412), (0, 0, 0, 1)])
    assert psnr(frame_of(render, hall, placement=placement), frame_of(render, hall)) > 50


def test_culling_and_deferred_texturing_change_nothing(hall, render, monkeypatch):
    quick = frame_of(render, hall, "lounge", antialias=False)
    monkeypatch.setattr(Passes, "_is_deferred", lambda *_: False)
    monkeypatch.setattr(View, "frustum", lambda view: np.tile((0.0, 0.0, 0.0, 1e9), (5, 1)))
    assert (
        np.count_nonzero(np.abs(frame_of(render, hall, "lounge", antialias=False).astype(int) - quick).max(axis=2) > 1)
        < 5
    )


def test_a_mesh_and_a_later_one_hide_each_other(hall, drawn, tmp_path):
    block = open_model(
        save(tmp_path / "a.ply", ply_of_faces(box_faces((-1, -6, -1), (1, -4, 0.5)))), default_settings()
    )
    for parts in ([Instance(hall), Instance(block)], [Instance(block), Instance(hall)]):
        renderer = drawn(Scene("both", parts), size=(65, 65), eye=(0, -8, 1), look_at=(0, -6, 0.25))
        assert renderer.pick(32, 32) == pytest.approx((0, -6, 0.25), abs=1e-3)
        assert renderer.pick(32, 55)[2] == pytest.approx(0, abs=1e-3)
