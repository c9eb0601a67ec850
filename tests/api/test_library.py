import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import viewer
from viewer.core.compare import psnr
from viewer.core.images import read_rgba

ROOT = Path(__file__).parents[2]
DRAWING = ROOT / "tests/released/0.1/vector/stored/version1.vqt"


def run_example(name, *words):
    subprocess.run([sys.executable, ROOT / "examples" / name, *words], check=True)


def test_every_public_name_loads():
    assert all(getattr(viewer, name) for name in viewer.__all__)
    assert not hasattr(viewer, "Renderer")


def test_a_frame_is_the_one_that_the_command_writes(texelscope, tmp_path):
    options = ("--eye", "20,-30,25", "--look-at", "60,40,0", "--filter", "aniso", "--size", "90x50")
    assert texelscope("render", DRAWING, *options, "-o", tmp_path / "out.png").returncode == 0
    with viewer.open_scene(DRAWING, settings={"filter": "aniso"}) as scene:
        scene.set_camera(eye=(20, -30, 25), look_at=(60, 40, 0))
        assert not np.array_equal(scene.render((90, 50), settings={"filter": "nearest"}), scene.render((90, 50)))
        assert np.array_equal(scene.render((90, 50)), read_rgba(tmp_path / "out.png"))


def test_two_scenes_stay_apart():
    with viewer.open_scene(DRAWING) as first, viewer.open_scene(DRAWING.with_stem("version1-uniform")) as second:
        first.set_flat()
        before = first.render((60, 40))
        second.render((60, 40))
        second.close()
        assert np.array_equal(first.render((60, 40)), before)
        assert first.bounds.tolist() == [[0, 0, 0], [120, 80, 0]]


def test_mistakes_raise_the_public_error():
    with pytest.raises(viewer.InputError, match="no such file"):
        viewer.open_scene("absent.svg")
    with viewer.open_scene("demo:airport") as scene:
        with pytest.raises(viewer.InputError, match="Did you mean threshold"):
            scene.set_camera("treshold")
        with pytest.raises(viewer.InputError, match="cannot be drawn"):
            scene.render((0, 10))
    with pytest.raises(viewer.TexelscopeError, match="is closed"):
        scene.render()


def test_pack_writes_what_opens(tmp_path):
    (tmp_path / "half.svg").write_text('<svg viewBox="0 0 2 1"><rect width="1" height="1" fill="red"/></svg>')
    viewer.pack(tmp_path / "half.svg", tmp_path / "half.vqt")
    with viewer.open_scene(tmp_path / "half.vqt") as scene:
        scene.set_flat()
        assert scene.render((2, 1)).tolist() == [[[255, 0, 0, 255], [255, 255, 255, 255]]]


def test_the_render_example(tmp_path):
    run_example("render.py", tmp_path / "out.png")
    left, right = np.hsplit(read_rgba(tmp_path / "out.png"), 2)
    assert 15 < psnr(left, right) < 45


def test_the_sampler_stands_alone_in_plain_moderngl(render, tmp_path):
    run_example("own_engine.py", DRAWING, tmp_path / "out.png")
    assert psnr(read_rgba(tmp_path / "out.png"), render(DRAWING, flat=True, size=(600, 400))) > 55


def test_the_converters_example(render, tmp_path):
    run_example("convert.py", tmp_path)
    assert render(tmp_path / "disc.vqt", flat=True)[64, 64].tolist() == [0, 128, 128, 255]
    assert np.array_equal(
        render(tmp_path / "checks.tif", flat=True, size=(512, 512)), read_rgba(tmp_path / "checks.png")
    )
    assert read_rgba(tmp_path / "floor.png")[[20, 340, 340], [320, 60, 580], 0].tolist() == [128, 255, 0]
    view = {"eye": (1, 0.7, 1), "look_at": (1, 0.7, 0), "fov": 30}
    assert psnr(render(tmp_path / "lit.glb", **view), render(tmp_path / "lit.obj", **view)) > 35
