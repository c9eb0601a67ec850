"""The commands of docs/walk-throughs.md, as they are written there but with smaller frames."""

import json
import re
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from viewer.cli.main import COMMANDS, main
from viewer.core.images import read_rgba

ROOT = Path(__file__).resolve().parents[2]
SET_UP, *SECTIONS = (ROOT / "docs/walk-throughs.md").read_text("utf-8").split("\n## ")


def commands(text):
    return [
        shlex.split(line) for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL) for line in block.splitlines()
    ]


@pytest.fixture
def walk(tmp_path, monkeypatch, capsys):
    """Gives what each command of a section printed."""
    if sys.platform != "linux":
        pytest.skip("other systems always have a display, so a window would open")
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    (_, script, *arguments), (_, folder) = commands(SET_UP)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / script), run_name="__main__")
    monkeypatch.chdir(folder)

    def run(title):
        (section,) = (text for text in SECTIONS if text.startswith(title))
        printed = []
        for program, *words in commands(section):
            draws = words[0] == "render" or words[0] not in COMMANDS
            assert program == "texelscope"
            assert main(words + ["--size=320x180"] * (draws and "--size" not in words)) == 0
            out, err = capsys.readouterr()
            assert "warning" not in err
            printed.append(out)
        return printed

    return run


def test_gis(walk):
    assert "32632" in walk("GIS")[0]
    for name in ("texelscope-0001.png", "site.png"):
        red, green = read_rgba(Path(name)).astype(int).transpose(2, 0, 1)[:2]
        assert (red > green + 50).sum() > 100, "the road"
    furrows = np.abs(np.diff(read_rgba(Path("plan.png"))[..., 1].astype(int)))
    assert furrows[110:345, 110:345].mean() > 10 * furrows[:90].mean()


def test_lighting(walk):
    report, lux = json.loads(walk("Lighting")[-1]), np.loadtxt("office.res")
    assert (report["lux_min"], report["lux_max"]) == pytest.approx((lux.min(), lux.max()), rel=0.01)
    assert np.ptp(read_rgba(Path("lux.png"))[..., :3], axis=2).mean() > 50


def test_rendering(walk):
    best, mipmap = map(float, re.findall(r"PSNR ([\d.]+)", "".join(walk("Rendering")[3:5])))
    assert best > mipmap + 6
    assert Path("holding-point.png").exists() and Path("mipmap.diff.png").exists()
