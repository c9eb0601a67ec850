import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from viewer.cli.main import COMMANDS, main
from viewer.core.images import read_rgba

RENDER = ["render", "a.png", "-o", "out.png", "--size", "16x16"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (16, 16, 3), dtype=np.uint8)).save("a.png")


def test_a_frame_passes_its_reference_and_another_exits_1_with_a_picture():
    assert main([*RENDER, "--flat", "--reference", "a.png"]) == 0
    assert not Path("out.diff.png").exists()
    assert main([*RENDER, "--reference", "a.png"]) == 1
    assert read_rgba(Path("out.diff.png")).shape == (16, 16, 4)
    assert main([*RENDER, "--reference", "a.png", "--threshold", "1"]) == 0


def test_compare_exits_1_on_other_pixels_or_another_size():
    Image.new("RGB", (16, 16)).save("b.png")
    Image.new("RGB", (8, 16)).save("c.png")
    assert [main(["compare", "a.png", other]) for other in ("a.png", "b.png", "c.png")] == [0, 1, 1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("render gone.png -o out.png", "gone.png: no such file"),
        ("render empty.png -o out.png", "empty.png: the file is empty"),
        ("render cut.png -o out.png", "cut.png: the image is damaged or cut off"),
        ("render notes.txt -o out.png", "notes.txt: not a kind of file"),
        (f"render {'x' * 300}.png -o out.png", "xx.png: "),
        ("render demo:airprot -o out.png", "Did you mean demo:airport?"),
        ("render a.png -o a.png", "also an input"),
        ("render a.png -o out.jpg", "End the name in .png"),
        ("render a.png -o a.png/out.png --size 8x8", "cannot be written"),
        (f"render a.png -o {'x' * 300}.png --size 8x8", "cannot be written"),
        ("render a.png", "--output"),
        ("render a.png -o out.png --size 0x9", "not a size"),
        ("render a.png -o out.png --size 99999x9", "too large"),
        ("render a.png -o out.png --eye 1,2", "not 3 numbers"),
        ("render a.png -o out.png --set lodd=2", "Did you mean lod?"),
        ("render a.png -o out.png --background blurple", "not a CSS colour"),
        ("compare a.png a.png --diff a.png", "also an input"),
        ("check notes.txt", "notes.txt:1: not valid TOML"),
    ],
    ids=lambda text: text[:50],
)
def test_bad_input_exits_2_with_a_clear_line_and_changes_nothing(capsys, words, message):
    Path("empty.png").touch()
    Path("notes.txt").write_text("some notes")
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:200])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(words.split()) == 2
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") <= 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "fault", [{"__EGL_VENDOR_LIBRARY_FILENAMES": "none.json"}, {"MESA_GL_VERSION_OVERRIDE": "3.3"}]
)
def test_no_usable_opengl_exits_3_and_says_what_to_install(texelscope, gpu, fault):
    if "llvmpipe" not in gpu.renderer or sys.platform != "linux":
        pytest.skip("takes OpenGL away through Mesa's variables")
    done = texelscope(*RENDER, env={"DISPLAY": "", **fault})
    assert done.returncode == 3
    assert "apt-get install" in done.stderr
    assert done.stderr.count("\n") <= 2
    assert not Path("out.png").exists()


def test_values_may_begin_with_a_minus():
    assert main([*RENDER, "--window", "-16,-16,16,16", "--filter", "nearest", "--background", "lime"]) == 0
    frame = read_rgba(Path("out.png"))
    assert (frame[:8] == (0, 255, 0, 255)).all()
    assert not (frame[8:, 8:] == (0, 255, 0, 255)).all(axis=2).any()


def test_the_same_call_gives_the_same_bytes(texelscope):
    words = [*RENDER, "--eye", "-3,-9,7", "--look-at", "8,8,0", "--samples", "5"]
    assert texelscope(*words).returncode == 0
    first = Path("out.png").read_bytes()
    assert main(words) == 0
    assert Path("out.png").read_bytes() == first


def test_stats_count_the_texture_and_its_mipmaps(gpu):
    assert main([*RENDER, "--frames", "2", "--stats", "stats.json"]) == 0
    stats = json.loads(Path("stats.json").read_text())
    assert (stats["gpu_bytes"], stats["renderer"]) == (16 * 16 * 4 * 4 // 3, gpu.renderer)
    assert stats["frame_ms"] > 0


def test_info_as_json(capsys):
    assert main(["info", "a.png", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"kind": "image", "width": 16, "height": 16, "mode": "RGB"}


def test_the_cache_is_shown_and_cleared(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path))
    Path(f"{'0' * 32}.vqt").write_bytes(bytes(2**20))
    assert main(["cache"]) == main(["cache", "clear"]) == 0
    shown, cleared = capsys.readouterr().out.splitlines()
    assert "1 entries, 1.0 MB" in shown
    assert "0 entries" in cleared
    assert Path("a.png").exists()


def test_no_help_imports_a_heavy_library():
    program = """
import contextlib, sys
from viewer.cli.main import COMMANDS, main
for words in ([], *([name] for name in COMMANDS)):
    with contextlib.suppress(SystemExit):
        main([*words, "--help"])
    if heavy := {"llvmlite", "rasterio", "moderngl", "glcontext", "glfw", "pyglet", "pypdfium2"} & set(sys.modules):
        sys.exit(f"{words} imports {heavy}")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert all(f"usage: texelscope {name}" in done.stdout for name in COMMANDS)
