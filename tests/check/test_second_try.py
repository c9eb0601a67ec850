"""A reference made with the defaults of 0.1 still passes. A mesh opened with an image has had a headlight since."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from viewer.check import suite_run
from viewer.check.reference import OLD_LOOK
from viewer.cli import render
from viewer.cli.main import main
from viewer.core.images import read_rgba

SOURCES = Path(__file__).parents[1] / "released/0.1/sources"
RENDER = ("render", "gem.obj", "tile.png", "--size", "48x32")
DEFAULTS = '[defaults]\nsource = ["gem.obj", "tile.png"]\nsize = [48, 32]\n'
both_renderers = pytest.mark.parametrize("renderer", ["opengl", "cpu"])


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command beside the sources. Gives the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)
    for name in ("gem.obj", "tile.png"):
        shutil.copy(SOURCES / name, name)
    return lambda *words: (main(words), "".join(capsys.readouterr()))


@pytest.fixture
def check(run):
    """Check a suite of these cases, where a.png has the old look."""
    run(*RENDER, "--set", "defaults=0.1", "-o", "a.png")

    def check(cases, *options):
        Path("suite.toml").write_text(DEFAULTS + "".join(f"[[case]]\n{case}\n" for case in cases))
        return run("check", "suite.toml", *options)

    return check


def defaults_at_opening(monkeypatch, module):
    seen, open_scene = [], module.open_scene
    monkeypatch.setattr(module, "open_scene", lambda it: seen.append(it.settings["defaults"]) or open_scene(it))
    return seen


@both_renderers
def test_render_passes_an_old_reference_and_its_advice_works(run, monkeypatch, renderer):
    command = (*RENDER, "--renderer", renderer)
    run(*command, "--set", "defaults=0.1", "-o", "ref.png")
    opened = defaults_at_opening(monkeypatch, render)
    status, printed = run(*command, "--reference", "ref.png", "-o", "out.png")
    assert (status, opened) == (0, ["latest", "0.1"])
    assert f"ref.png {OLD_LOOK}" in printed and "copy out.png over it" in printed
    assert not Path("out.diff.png").exists()
    shutil.copy("out.png", "ref.png")
    status, printed = run(*command, "--reference", "ref.png", "-o", "out.png")
    assert (status, OLD_LOOK in printed, opened[2:]) == (0, False, ["latest"])


@both_renderers
@pytest.mark.parametrize("change", ["defaults=latest", "headlight=on", "sun.azimuth=20"])
def test_render_fails_a_chosen_look_or_a_real_change(run, renderer, change):
    command = (*RENDER, "--renderer", renderer)
    run(*command, "--set", "defaults=0.1", "-o", "ref.png")
    status, printed = run(*command, "--set", change, "--reference", "ref.png", "-o", "out.png")
    assert (status, OLD_LOOK in printed) == (1, False)
    assert printed.splitlines()[0] == run("compare", "out.png", "ref.png")[1].splitlines()[0]
    assert Path("out.diff.png").exists()


def test_the_second_try_repeats_no_warning(run):
    run(*RENDER, "--set", "defaults=0.1", "-o", "ref.png")
    for _ in range(2):
        status, printed = run(*RENDER, "--filter", "ewa", "--reference", "ref.png", "-o", "out.png")
        assert (status, OLD_LOOK in printed, printed.count("no filter ewa")) == (0, True, 1)


def test_check_passes_an_old_reference_and_update_gives_it_the_new_look(check, run):
    status, printed = check(['name = "a"'])
    assert (status, OLD_LOOK in printed, "--update" in printed) == (0, True, True)
    assert check(['name = "a"'], "--update")[1].startswith("updated")
    run(*RENDER, "-o", "new.png")
    assert np.array_equal(read_rgba(Path("a.png")), read_rgba(Path("new.png")))
    status, printed = check(['name = "a"'])
    assert (status, OLD_LOOK in printed) == (0, False)


@pytest.mark.parametrize(("chosen", "status"), [('defaults = "latest"', 1), ('defaults = "0.1"', 0), ("lod = 1", 0)])
def test_check_keeps_to_the_defaults_that_a_case_chose(check, chosen, status):
    found, printed = check([f'name = "a"\nset = {{ {chosen} }}'])
    assert (found, OLD_LOOK in printed) == (status, "defaults" not in chosen)


def test_check_opens_a_scene_once_more_for_all_its_second_tries(check, monkeypatch):
    opened = defaults_at_opening(monkeypatch, suite_run)
    cases = ['name = "a"', 'name = "b"\nreference = "a.png"', 'name = "c"\nreference = "a.png"\nfov = 20']
    status, printed = check(cases)
    assert (status, printed.count(OLD_LOOK), opened) == (1, 2, ["latest", "0.1"])


def test_a_tolerance_gets_the_second_try_but_keeps_its_truth(check):
    before = Path("a.png").read_bytes()
    status, printed = check(['name = "a"\nmin_psnr = 60'], "--update")
    assert (status, OLD_LOOK in printed, Path("a.png").read_bytes()) == (0, True, before)
