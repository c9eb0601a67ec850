import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from viewer import warp
from viewer.cli.main import main
from viewer.core.compare import psnr
from viewer.core.images import read_rgba

WARP = ["warp", "in.png", "-o", "out.png", "--size", "120x90"]
CORNERS = "-4,12,100,3,115,85,20,70"
NO_OPENGL = {"__EGL_VENDOR_LIBRARY_FILENAMES": "none.json", "DISPLAY": ""}


@pytest.fixture(autouse=True)
def image(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y, x = np.indices((48, 64))
    pixels = np.dstack([x * 4, y * 5, 128 + 100 * np.sin(x / 5) * np.cos(y / 4), x * 0 + 255]).astype(np.uint8)
    Image.fromarray(pixels[..., :3]).save("in.png")
    return pixels


def test_warp_gives_what_the_library_does_without_numba_or_opengl(image, tmp_path):
    script = (
        "import sys; from viewer.cli.main import main; assert not main(sys.argv[1:]);"
        "assert not {'numba', 'moderngl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, *WARP, "--corners", CORNERS], check=True, timeout=120)
    assert np.array_equal(read_rgba(tmp_path / "out.png"), warp(image, np.array(CORNERS.split(","), float), (120, 90)))


def test_inverse_undoes_it(image, tmp_path):
    corners = ["--corners", "6,12,100,3,115,85,20,70"]
    assert main([*WARP, *corners, "--background", "teal"]) == 0
    assert read_rgba(tmp_path / "out.png")[0, 0].tolist() == [0, 128, 128, 255]
    assert main(["warp", "out.png", "-o", "back.png", "--size", "64x48", "--inverse", *corners]) == 0
    assert psnr(read_rgba(tmp_path / "back.png")[1:-1, 1:-1], image[1:-1, 1:-1]) > 40


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--corners", "0,0,9,0,0,9,9,9"], "in.png: the corners are crossed"),
        (["--corners", "0,0,5,0,9,0,0,9"], "collinear"),
        (["--corners", "1,2,3"], "8 numbers"),
        (["--corners", CORNERS, "--method", "fast"], "constant-z"),
        (["--corners", CORNERS, "--background", "blurple"], "CSS colour"),
        (["--corners", CORNERS, "--size", "99999x9"], "a side"),
        (["--corners", CORNERS, "-o", "in.png"], "also an input"),
        (["--corners", CORNERS, "-o", "out.jpg"], ".png"),
    ],
)
def test_bad_options_exit_2_and_write_nothing(words, message, tmp_path, capsys):
    assert main([*WARP, *words]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["in.png"]


def test_a_cut_off_image_is_named(tmp_path, capsys):
    (tmp_path / "in.png").write_bytes((tmp_path / "in.png").read_bytes()[:200])
    assert main([*WARP, "--corners", CORNERS]) == 2
    assert "in.png: the image is damaged" in capsys.readouterr().err


def test_corners_that_miss_the_frame_warn(capsys):
    assert main([*WARP, "--corners", "500,0,600,0,600,90,500,90"]) == 0
    assert "only the background" in capsys.readouterr().err


def test_without_opengl_exit_3_points_to_the_cpu_where_it_helps(texelscope, gpu, image, tmp_path):
    if "llvmpipe" not in gpu.renderer or sys.platform != "linux":
        pytest.skip("takes OpenGL away through Mesa's variables")
    words = ["render", "in.png", "-o", "out.png", "--flat", "--size", "64x48"]
    refused = texelscope(*words, env=NO_OPENGL)
    assert refused.returncode == 3 and "--renderer cpu" in refused.stderr
    assert texelscope(*words, "--renderer", "cpu", "--stats", "s.json", env=NO_OPENGL).returncode == 0
    assert np.array_equal(read_rgba(tmp_path / "out.png"), image)
    stats = json.loads((tmp_path / "s.json").read_text())
    assert (stats["gpu_bytes"], stats["pixels"], stats["divisions"]) == (0, 64 * 48, 2)


def test_the_cpu_warns_only_of_what_it_lacks(capsys):
    words = ["render", "in.png", "-o", "out.png", "--size", "64x48", "--renderer", "cpu"]
    assert main([*words, "--set", "debug=error"]) == 0
    assert not capsys.readouterr().err
    assert main([*words, "--filter", "aniso"]) == 0
    assert "no filter aniso" in capsys.readouterr().err
