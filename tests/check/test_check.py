import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import lxml.html
import numpy as np
import pytest
from PIL import Image

from viewer.check import suite_run
from viewer.cli.main import main
from viewer.core.images import read_rgba
from viewer.core.resources import SHADERS

IMAGE_SUITE = Path(__file__).parents[1] / "frames" / "image" / "suite.toml"


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Run a suite of these cases from outside its folder. Gives the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)
    Path("shots").mkdir()
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (16, 16, 3), dtype=np.uint8)).save("shots/noise.png")

    def run(cases, *options, defaults=""):
        tables = "".join(f"[[case]]\n{case}\n" for case in cases)
        Path("shots/suite.toml").write_text(f'[defaults]\nsource = "noise.png"\nsize = [24, 16]\n{defaults}\n{tables}')
        return main(["check", "shots/suite.toml", "--report", "report", *options]), "".join(capsys.readouterr())

    return run


def junit():
    return {case.get("name"): [c.tag for c in case] for case in ElementTree.parse("report/junit.xml").iter("testcase")}


def test_a_missing_reference_fails_until_it_is_accepted(check):
    status, printed = check(['name = "a"'])
    assert (status, junit()) == (1, {"a": ["failure"]})
    assert "--update" in printed
    assert not Path("shots/a.png").exists()
    assert check(['name = "a"'], "--update")[0] == 0
    assert (check(['name = "a"'])[0], junit()) == (0, {"a": []})


@pytest.mark.parametrize("change", ["fov = 40", 'size = "20x16"', 'background = "red"'])
def test_a_changed_frame_fails_and_only_its_reference_is_updated(check, change):
    check(['name = "a"', 'name = "b"'], "--update")
    os.utime("shots/a.png", (1, 1))
    cases = ['name = "a"', f'name = "b"\n{change}']
    assert (check(cases)[0], junit()) == (1, {"a": [], "b": ["failure"]})
    assert (check(cases, "--update")[0], check(cases)[0]) == (0, 0)
    assert os.stat("shots/a.png").st_mtime == 1


@pytest.mark.parametrize(
    ("case", "options"),
    [
        (
            "eye = [-4, -9, 12]\nlook_at = [8, 8, 0]\nfov = 50\nup = [0, 1, 1]",
            "--eye -4,-9,12 --look-at 8,8,0 --fov 50 --up 0,1,1",
        ),
        (
            'window = [-2, 0, 9, 7]\nfilter = "nearest"\nbackground = "red"',
            "--window -2,0,9,7 --filter nearest --background red",
        ),
        ("unlit = true\nsamples = 4", "--unlit --samples 4"),
        ("flat = true\nset = { lod = 8 }", "--flat --set lod=8"),
    ],
)
def test_a_case_draws_what_render_draws(check, case, options):
    assert main(["render", "shots/noise.png", "--size", "24x16", "-o", "shots/a.png", *options.split()]) == 0
    assert check([f'name = "a"\nthreshold = 0\n{case}'])[0] == 0


def test_a_case_adds_to_the_default_settings_and_replaces_the_default_viewpoint(check):
    defaults = 'fov = 30\nset = { lod = 8, filter = "nearest" }'
    check(['name = "a"\nflat = true\nfilter = "trilinear"'], "--update", defaults=defaults)
    assert check(['name = "a"\nflat = true\nthreshold = 0\nset = { lod = 8, filter = "trilinear" }'])[0] == 0


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ('name = "b"\nlookat = [0, 0, 0]', "suite.toml:7: unknown key lookat. Did you mean look_at?"),
        ('name = "b"\nfilter = "neerest"', "suite.toml:7: filter=neerest: unknown value. Did you mean nearest?"),
        ('name = "b"\nsize = [0, 5]', "suite.toml:7: size = [0, 5] cannot be used"),
        ('name = "b"\nflat = true\nfov = 20', "suite.toml:8: flat and window look straight down"),
        ('name = "b"\nsource = "gone.png"', "gone.png: no such file"),
        ('name = "b"\ncamera = "tower"', "no camera called tower"),
        ('name = "b"\nreference = "suite.toml"', "ends in .png"),
        ('name = "noise"', "noise.png: this is also an input"),
        ("flat = true", "suite.toml:5: name is missing"),
    ],
)
def test_a_broken_case_is_reported_and_the_next_still_runs(check, case, message):
    status, printed = check([case, 'name = "a"'], "--update")
    assert (status, list(junit().values())) == (2, [["error"], []])
    assert message in printed
    assert Path("shots/a.png").exists()


def test_two_names_cannot_share_a_file_by_accident(check):
    status, printed = check(['name = "a/b"', 'name = "A_b"'], "--update")
    assert status == 2
    assert "an earlier case is called a/b" in printed


def test_cases_that_share_a_reference_must_agree_even_when_updating(check):
    cases = ['name = "a"', 'name = "b"\nreference = "a.png"', 'name = "c"\nreference = "a.png"\nflat = true']
    assert (check(cases, "--update")[0], junit()) == (1, {"a": [], "b": [], "c": ["failure"]})


def test_a_scene_is_opened_once_for_all_its_cases(check, monkeypatch):
    opened, open_scene = [], suite_run.open_scene
    monkeypatch.setattr(suite_run, "open_scene", lambda request: opened.append(request) or open_scene(request))
    shutil.copy("shots/noise.png", "shots/other.png")
    assert (
        check(['name = "a"', 'name = "b"\nsource = ["other.png"]', 'name = "c"\nfilter = "nearest"'], "--update")[0]
        == 0
    )
    assert [request.paths[0].name for request in opened] == ["noise.png", "other.png"]


def test_only_picks_by_text_or_wildcard_and_old_pictures_go(check):
    cases = ['name = "near-a"', 'name = "far-a"', 'name = "far-b"']
    for pattern, names in (("far", ["far-a", "far-b"]), ("n*-a", ["near-a"])):
        check(cases, "--only", pattern)
        assert list(junit()) == names
        assert len(list(Path("report").glob("*.png"))) == len(names)
    assert check(cases, "--only", "nothing")[0] == 2


def test_a_case_for_a_newer_opengl_is_skipped(check, gpu, monkeypatch):
    monkeypatch.setattr(gpu.ctx, "version_code", 410)
    assert (check(['name = "a"\nopengl = 4.3'])[0], junit()) == (0, {"a": ["skipped"]})


def test_the_report_shows_three_pictures_and_names_stay_text(check):
    name = '../<script>alert("$x")</script>&amp;'
    check([f"name = '{name}'"], "--update")
    check(['name = "bell\\u0007"\nopengl = "no"', f"name = '{name}'\nfov = 20"])
    page = lxml.html.parse("report/index.html").getroot()
    assert name in page.text_content()
    assert not page.xpath("//script")
    assert name in junit()
    reference, frame, difference = (read_rgba(Path("report", source)) for source in page.xpath("//img/@src"))
    (accepted,) = Path("shots").glob("*script*.png")
    assert np.array_equal(reference, read_rgba(accepted))
    assert not np.array_equal(frame, reference)
    assert difference[..., 0].max() == 255


@pytest.mark.parametrize(
    ("old", "new", "status"), [("p.uv.centre", "p.uv.centre + 0.004", 1), ("p.uv.dy", "p.uv.dz", 3)]
)
def test_a_shader_broken_on_purpose_fails_the_projects_frames(tmp_path, monkeypatch, old, new, status):
    monkeypatch.delenv("TEXELSCOPE_DUMP_SHADERS", raising=False)
    shader = shutil.copytree(SHADERS, tmp_path / "shaders") / "textures" / "image.glsl"
    shader.write_text(shader.read_text().replace(old, new))
    program = "import pathlib, viewer.core.resources as r; r.SHADERS = pathlib.Path('shaders'); import viewer.__main__"
    command = [sys.executable, "-c", program, "check", IMAGE_SUITE, "--only", "best"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stdout + done.stderr
    assert ("textures/image.glsl:" if status == 3 else "FAILED  best") in done.stdout


def test_a_name_that_the_terminal_cannot_show_is_escaped(check, texelscope):
    check(['name = "Z\\u00fcrich"'], "--update")
    done = texelscope("check", "shots/suite.toml", env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0, done.stderr
    assert r"passed  Z\xfcrich" in done.stdout
