import json

import numpy as np
import pytest

from viewer.core.compare import psnr
from viewer.core.errors import InputError
from viewer.render.passes import Passes
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

WALL = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"


def square(x, y, side, colour):
    ring = [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]
    style = {"fill": colour, "fill-opacity": 1, "stroke-width": 0}
    return json.dumps({"type": "Feature", "properties": style, "geometry": {"type": "Polygon", "coordinates": [ring]}})


def test_maps_lie_over_each_other_in_their_places(render, write):
    maps = write(square(10, 40, 2, "#f00"), "a.geojson"), write(square(11, 41, 2, "#00f"), "b.geojson")
    frame = render(*maps, window=(10, 40, 13, 43), size=(9, 9))[1::3, 1::3, :3]
    red, blue, white = [255, 0, 0], [0, 0, 255], [255] * 3
    assert frame.tolist() == [[white, blue, blue], [red, blue, blue], [red, red, white]]
    slanted = render(*maps, eye=(1.5, 1.1, 0.02), look_at=(1.5, 1.2, 0), fov=10, set={"unlit": True})
    assert (slanted[..., :3] == blue).all()


def test_a_drawing_goes_onto_a_mesh(render, write, tmp_path):
    view = {"eye": (1, 0.5, 0.5), "look_at": (1, 0.5, 0), "fov": 90, "set": {"unlit": True}}
    frame = render(tmp_path / "plan.svg", write(WALL, "wall.obj"), **view, size=(128, 64))
    assert psnr(frame, render(tmp_path / "plan.svg", flat=True, size=(128, 64))) > 45


def test_unrelated_things_stand_in_a_row(render, write, tmp_path):
    both = tmp_path / "plan.svg", tmp_path / "quarters.png"
    assert psnr(render(*both, window=(0, 0, 1, 0.5)), render(both[0], flat=True)) > 45
    assert psnr(render(*both, window=(1.05, 0, 2.05, 1)), render(both[1], flat=True)) > 45


def test_a_scene_file_and_a_demo_open_alone(render, write, tmp_path):
    with pytest.raises(InputError, match=r"scene\.toml: a scene file opens alone"):
        render(tmp_path / "plan.svg", write("version = 1"))
    with pytest.raises(InputError, match="a demo opens alone"):
        render("demo:airport", tmp_path / "plan.svg")


@pytest.mark.parametrize("look_at", [(0, 5, 2), (3, -12, 2)], ids=["inwards", "out of the door"])
def test_sparing_what_a_room_hides_changes_no_pixel(render, write, monkeypatch, look_at):
    path = write(
        'interior = [{source = "demo:room", position = [0, 0, 0.1]}]\n'
        'plane = [{texture = "quarters.png", size = 200, tile = 3}]\n'
        'sphere = [{colour = "red", position = [0, 0, 2]}, {colour = "blue", position = [2, -20, 2]}]'
    )
    view = {"eye": (0, -5, 1.7), "look_at": look_at}
    spared, whole = (open_scene(Request((str(path),), default_settings())) for _ in range(2))
    assert spared.instances[0].outside == [spared.instances[1], spared.instances[3]]
    whole.instances[0].outside = []
    frame = render(spared, **view)
    assert np.array_equal(frame, render(whole, **view))
    deferred = render(path, **view, set={"antialias": False})
    monkeypatch.setattr(Passes, "_is_deferred", lambda *_: False)
    assert np.array_equal(deferred, render(path, **view, set={"antialias": False}))
