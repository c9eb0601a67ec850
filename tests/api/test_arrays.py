"""Arrays in, and depth, linear light and comparisons out."""

import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import viewer
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.scene.saving import SavedView, save_scene

EXAMPLES = Path(__file__).parents[2] / "examples"
RGBA = np.random.default_rng(0).integers(0, 256, (12, 20, 4), np.uint8) | np.array([0, 0, 0, 128], np.uint8)
RGB, GREY = RGBA[..., :3], RGBA[..., 0]


def flat(*sources, size=(20, 12), output="colour", elevation=None, **settings):
    with viewer.open_scene(*sources, elevation=elevation, settings={"background": "transparent", **settings}) as scene:
        scene.set_flat()
        return scene.render(size, output=output)


KINDS = {
    "rgba": (RGBA, RGBA),
    "rgb, a view": (RGB, RGB),
    "grey": (GREY, GREY),
    "one channel": (GREY[..., None], GREY),
    "grey and alpha": (RGBA[..., 2:], RGBA[..., 2:]),
    "reversed": (RGB[::-1, :, ::-1], RGB[::-1, :, ::-1]),
    "fortran": (np.asfortranarray(RGB), RGB),
    "uint16": (RGBA * np.uint16(257), RGBA),
    "big-endian": ((GREY * np.uint16(257)).astype(">u2"), GREY),
    "int64": (GREY.astype(int), GREY),
    "bool": (GREY > 99, GREY > 99),
    "float64": (np.dstack([BYTE_TO_LINEAR[RGB], RGBA[..., 3] / 255]), RGBA),
    "float16": (BYTE_TO_LINEAR[GREY].astype(np.float16), GREY),
    "masked": (np.ma.masked_less(GREY, 99), np.dstack([GREY * (GREY > 98), np.uint8(255) * (GREY > 98)])),
    "pillow": (Image.fromarray(RGB).quantize(), np.asarray(Image.fromarray(RGB).quantize().convert("RGB"))),
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_array_shows_its_own_pixels(kind):
    source, expected = KINDS[kind]
    assert viewer.compare(flat(source), Image.fromarray(expected)).largest <= 2


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.zeros(5), "Give height x width"),
        (np.zeros((0, 5)), "Give height x width"),
        (np.zeros((3, 8, 8)), "Move the channels last"),
        (np.zeros((4, 4), complex), "complex128 is no image"),
        (np.full((4, 4), 256), "go past 0 to 255"),
        ([[0, 1]], "a list cannot be opened"),
    ],
)
def test_what_is_no_image_is_refused(source, message):
    with pytest.raises(viewer.InputError, match=message):
        viewer.open_scene(source)


def test_a_pickle_is_never_loaded_and_a_cut_pillow_image_is_named(tmp_path):
    np.save(file := tmp_path / "objects.npy", np.array([[{}, {}]]))
    with pytest.raises(viewer.InputError, match="pickled objects"):
        viewer.open_scene(file)
    Image.fromarray(RGB).save(whole := io.BytesIO(), "PNG")
    with pytest.raises(viewer.InputError, match="Pillow image cannot be read"):
        viewer.open_scene(Image.open(io.BytesIO(whole.getvalue()[:200])))


def test_an_array_too_wide_for_one_texture_is_streamed():
    wide = np.repeat(GREY[:1], 1024, axis=1).repeat(256, axis=0)
    with viewer.open_scene(wide, settings={"tiles.resident_mb": 4}) as scene:
        scene.set_flat((1020, 0, 1028, 8))
        assert scene.render((8, 8))[4, [1, 6], 0].tolist() == GREY[0, :2].tolist()
        assert "texture tiles" in scene._renderer.status(None)[-1]


def test_an_arrays_file_goes_with_its_scene_but_a_saved_view_keeps_a_copy(render, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # even in the temporary folder itself
    with viewer.open_scene(RGB, GREY) as scene:
        request, frame = scene._request, scene.render((48, 32))
        assert scene.layers == ("array.npy", "array-2.npy")
        saved = save_scene(
            SavedView(request, scene._scene, scene._scene.camera(), request.settings), tmp_path / "a.toml"
        )
    assert not request.paths[0].parent.exists()
    assert np.array_equal(render(saved, size=(48, 32)), frame)


def test_heights_from_an_array_lie_under_its_image():
    ramp = np.tile(np.arange(20) * 0.5, (12, 1))
    assert viewer.compare(flat(RGB, elevation=ramp), RGB).largest <= 2
    for images in ((RGB,), ()):
        depth = flat(*images, elevation=ramp, output="depth")
        assert -np.diff(depth[6, 4:-4]) == pytest.approx(0.5, abs=0.02)
    steps = ramp.astype(np.uint8)
    assert np.array_equal(*(flat(RGB, elevation=dem, output="depth") for dem in (steps, Image.fromarray(steps))))


def test_depth_is_the_distance_along_the_axis(tmp_path):
    (tmp_path / "ball.toml").write_text(
        '[[plane]]\ncolour = "red"\nendless = true\n[[box]]\ncolour = "tan"\nposition = [0, 7, 2]'
    )
    with viewer.open_scene(tmp_path / "ball.toml") as scene:
        scene.set_camera(eye=(0, 0, 2), look_at=(0, 1, 2), fov=90)
        depth = scene.render((60, 40), output="depth")
        with pytest.raises(viewer.InputError, match="Leave out samples"):
            scene.render(output="depth", samples=4)
        with pytest.raises(viewer.InputError, match="Did you mean colour"):
            scene.render(output="color")
    # The ray of each row below the horizon falls by so much for each unit ahead.
    expected = np.full((40, 60), np.inf)
    expected[20:] = 2 / ((np.arange(20) + 0.5) / 20)[:, None]
    expected[18:22, 28:32] = 6.5
    assert depth.dtype == np.float32 and depth == pytest.approx(expected, rel=1e-4)


def test_linear_light_is_neither_encoded_nor_clipped():
    light = np.dstack([np.geomspace(1e-3, 5e3, 720).reshape(12, 20, 3), np.full((12, 20), 0.5)])
    assert flat(light, output="linear", filter="nearest") == pytest.approx(light, rel=4e-3)
    assert flat(RGB, output="linear")[..., :3] == pytest.approx(BYTE_TO_LINEAR[RGB], abs=4e-3)
    with viewer.open_scene(np.tile([[0.0, 8.0]], (16, 8))) as scene:
        scene.set_flat()
        mean = scene.render((2, 2), output="linear", samples=64, settings={"light.exposure": 1})
    assert mean[..., :3].mean() == pytest.approx(8, rel=0.01) and np.ptp(mean[..., :3]) < 1


def test_an_illumination_maps_light_is_its_reflectance_times_its_lux(tmp_path):
    corners = "".join(f"v {x} {y} 0 400 300 200\n" for x, y in ((0, 0), (1, 0), (1, 1), (0, 1)))
    (tmp_path / "lit.mtl").write_text("newmtl grey\nKd 0.5 0.5 0.5\n")
    (tmp_path / "lit.obj").write_text(f"mtllib lit.mtl\n{corners}usemtl grey\nf 1 2 3 4\n")
    light = flat(tmp_path / "lit.obj", output="linear", vertex_colours="light")
    assert light[6, 10, :3] == pytest.approx([200, 150, 100], rel=0.03)


def test_compare_gives_what_the_command_prints(texelscope, tmp_path):
    changed, files = RGB.copy(), (tmp_path / "a.png", tmp_path / "b.png")
    changed[4:9, 10:15] ^= 128
    for pixels, file in zip((changed, RGB), files, strict=True):
        Image.fromarray(pixels).save(file)
    printed = texelscope("compare", *files, "--diff", diff := tmp_path / "diff.png")
    picture = diff.read_bytes()
    diff.unlink()
    result = viewer.compare(*files, diff=diff)
    assert str(result) == f"{printed.stdout.strip()}; {printed.stderr.strip().removeprefix('texelscope: ')}"
    assert not result and (result.where, result.largest) == ((12, 6), 128) and diff.read_bytes() == picture
    assert viewer.compare(changed, files[1], threshold=0.6).difference == pytest.approx(128 / 255)
    assert viewer.compare(changed, files[1], threshold=0.6)
    with pytest.raises(AssertionError, match="the frame is 20x11, but the reference is 20x12"):
        assert viewer.compare(RGB[1:], RGB)
    with pytest.raises(viewer.InputError, match="also an input"):
        viewer.compare(changed, files[1], diff=files[1])


@pytest.mark.parametrize("value", [20.0, np.inf, np.nan, -1.0])
def test_compare_refuses_floats_that_it_would_clip_to_a_match(value):
    with pytest.raises(viewer.InputError, match="only 0 to 1 can be compared"):
        viewer.compare(np.full((8, 8), value), np.full((8, 8), 2 * value))


def test_compare_takes_a_mask_as_a_scene_does():
    assert viewer.compare(*KINDS["masked"], threshold=0)


def test_the_arrays_example_loads_no_gui_library(tmp_path):
    code = "import runpy, sys; del sys.argv[0]; runpy.run_path(sys.argv[0]); print(*sys.modules)"
    command = [sys.executable, "-c", code, EXAMPLES / "arrays.py", tmp_path / "out.png"]
    words, modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert "summit is 140 below" in words and Image.open(tmp_path / "out.png").size == (480, 270)
    assert [name for name in modules.split() if "gui" in name or "glfw" in name or "viewer.app" in name] == []


def test_the_pytest_example(tmp_path):
    exec((EXAMPLES / "test_frame.py").read_text("utf-8"), names := {})
    (test,) = (value for name, value in names.items() if name.startswith("test_"))
    test(tmp_path)


def test_each_cell_of_the_notebook_ends_in_a_picture():
    names = {}
    for cell in json.loads((EXAMPLES / "notebook.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"][:-1]), names)
            with eval(cell["source"][-1], names) as scene:
                picture = Image.open(io.BytesIO(scene._repr_png_()))
                assert viewer.compare(picture, scene.render(picture.size), threshold=0) and np.std(picture) > 10
            assert scene._repr_png_() is None and "closed" in repr(scene)
