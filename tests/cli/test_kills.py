"""Each writer is stopped inside its file by a limit on file size: once killed, and once as by a full disk."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from viewer.cli.main import main

pytest.importorskip("resource", reason="limits on file size need POSIX")

LIMITED = """
import resource, signal, sys
from viewer.cli.main import main
from viewer.core.compiler.machine import Code
Code._keep = lambda *arguments: None
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[1]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
sys.exit(main(sys.argv[3:]))
"""
FLIGHT = """
plane = [{texture = "noise.png", size = 9}]
camera = [{name = "a", eye = [0, -3, 3], look_at = [0, 0]}, {name = "b", eye = [1, -1, 1], look_at = [0, 0]}]
path = [{name = "down", cameras = ["a", "b"], seconds = [0.1]}]
"""
WRITERS = {
    "frame.png": "render noise.png --size 160x160 --renderer cpu -o",
    "film.webp": "render flight.toml --size 160x160 --path down --renderer cpu -o",
    "packed.vqt": "pack dots.svg -o",
    "tiled.tif": "tile noise.png -o",
    "atlas.glb": "atlas lit.obj -o",
    "atlas.wrl": "atlas lit.obj -o",
    "sensors.pts": "sensors lit.obj --spacing 0.05 -o",
    "warped.png": "warp noise.png --corners 0,0,190,9,199,199,9,190 --size 200x200 -o",
    "difference.png": "compare noise.png other.png --threshold 1 --diff",
}


@pytest.fixture
def folder(tmp_path):
    random = np.random.default_rng(0)
    for name in ("noise", "other"):
        pixels = random.integers(0, 256 if name == "noise" else 99, (300, 300, 3), dtype=np.uint8)
        Image.fromarray(pixels).save(tmp_path / f"{name}.png")
    shutil.copy(Path(__file__).parents[1] / "released/0.1/scene/stored/lit.obj", tmp_path)
    dots = "".join(f'<circle cx="{x}" cy="{y}" r=".01"/>' for x, y in random.random((300, 2)))
    (tmp_path / "dots.svg").write_text(f'<svg viewBox="0 0 1 1">{dots}</svg>')
    (tmp_path / "flight.toml").write_text(FLIGHT)
    return tmp_path


def limited(folder, reaction, size, *words):
    """With no bytecode, machine code or shaders kept, which would meet the limit first."""
    command = [sys.executable, "-B", "-c", LIMITED, reaction, str(size), *words]
    env = os.environ | {"MESA_SHADER_CACHE_DISABLE": "true"}
    return subprocess.run(command, env=env, cwd=folder, capture_output=True, text=True, timeout=600)


@pytest.mark.parametrize("name", WRITERS)
def test_the_old_file_stays_whole(folder, name, monkeypatch):
    monkeypatch.chdir(folder)
    words, out = [*WRITERS[name].split(), f"out/{name}"], folder / "out"
    assert main(words) == 0
    most = (out / name).stat().st_size - 64
    (out / name).write_bytes(b"the old file")
    before = {file: file.read_bytes() for file in out.iterdir()}

    full = limited(folder, "SIG_IGN", most, *words)
    assert (full.returncode, "Traceback" in full.stderr, Path(name).stem in full.stderr) == (2, False, True), (
        full.stderr
    )
    assert {file: file.read_bytes() for file in out.iterdir() if file.is_file()} == before

    assert limited(folder, "SIG_DFL", most, *words).returncode == -signal.SIGXFSZ
    assert most in [file.stat().st_size for file in out.rglob("*")], "it died in the middle of its output"
    assert {file: file.read_bytes() for file in before} == before

    assert main(words) == 0
    assert (out / name).stat().st_size == most + 64


def test_a_kill_inside_the_cache_costs_only_time(texelscope, folder, monkeypatch):
    words = ("info", "dots.svg", "--json")
    expected = texelscope(*words, cwd=folder).stdout
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(folder / "cache"))
    assert limited(folder, "SIG_DFL", 2000, *words).returncode == -signal.SIGXFSZ
    assert 2000 in [file.stat().st_size for file in (folder / "cache").rglob("*")]
    assert texelscope(*words, cwd=folder).stdout == expected
