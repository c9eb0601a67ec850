import os
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from viewer.core.images import read_rgba
from viewer.scene.opening import DEMOS

ROOT = Path(__file__).resolve().parents[2]
RENDER_EACH = """
import sys
from viewer.cli.main import main
sys.exit(max(main(["render", f"demo:{demo}", "--size", "64x36", "-o", f"{demo}.png"]) for demo in sys.argv[1:]))
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_shader_and_no_litter(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    shaders = {f"viewer/_data/{path.relative_to(ROOT).as_posix()}" for path in ROOT.glob("shaders/**/*.*")}
    assert shaders
    assert shaders <= names
    assert {"viewer/_data/assets/fonts/Inter.otf", "viewer/_data/assets/fonts/LICENSE.txt"} <= names
    assert [name for name in names if name.endswith(".dist-info/licenses/assets/fonts/LICENSE.txt")]
    assert sum(path.stat().st_size for path in ROOT.glob("assets/*/*.*")) < 10_000_000
    assert not [name for name in names if "__pycache__" in name or not name.startswith(("viewer/", "texelscope-"))]


def test_the_wheel_holds_no_tool_or_build_script(wheel):
    with zipfile.ZipFile(wheel) as archive:
        scripts = [Path(name) for name in archive.namelist() if name.endswith(".py")]
    assert scripts
    assert [path for path in scripts if {"_data", "tools"} & set(path.parts)] == []


def test_the_installed_wheel_renders_every_demo_from_another_folder(wheel, tmp_path):
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    programs = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")
    run(sys.executable, "-m", "pip", "--python", tmp_path / "env", "install", "--no-deps", "--no-index", wheel)
    # The dependencies are borrowed from here. A path in a .pth file is searched last, and its own .pth files,
    # one of which leads to the checkout, are not read.
    packages = Path(run(programs / "python", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip())
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    elsewhere = {"cwd": tmp_path, "env": {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}}

    assets = run(programs / "python", "-c", "from viewer.core.resources import ASSETS; print(ASSETS)", **elsewhere)
    assert Path(assets.strip()).is_relative_to(packages.resolve())
    run(programs / "texelscope", "render", "demo:airport", "--flat", "--size", "400x250", "-o", "a.png", **elsewhere)
    frame = read_rgba(tmp_path / "a.png")
    assert frame[114, 200, :3].max() < 130, "the runway"
    assert frame[210, 280, 2] > frame[210, 280, 0] + 40, "the lake"

    assert "1 passed" in run(programs / "texelscope", "doctor", "--only", "image", **elsewhere)

    run(programs / "python", "-c", RENDER_EACH, *DEMOS, **elsewhere)
    for demo in DEMOS:
        assert read_rgba(tmp_path / f"{demo}.png")[..., :3].std() > 10, demo
