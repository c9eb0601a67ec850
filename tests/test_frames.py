"""The project's reference frames. To accept changes: texelscope check tests/frames/*/suite.toml --update"""

import os
from dataclasses import replace
from pathlib import Path
from subprocess import CompletedProcess

import pytest

from viewer.check.reference import OLD_LOOK
from viewer.check.suite import Case, read_suite
from viewer.check.suite_run import Checker
from viewer.cli.main import main
from viewer.core.compare import compare
from viewer.core.images import read_rgba

ROOT = Path(__file__).resolve().parents[1]
SUITES = sorted(ROOT.glob("tests/frames/*/suite.toml"))
CARD_SUITES = [suite for suite in SUITES if suite.parent.name not in ("terrain", "world", "lightmap")]
"""Those three are slow, and take no path for a card that land, scenes, meshes and tests/render/test_bands.py do not."""
CASES = {f"{suite.parent.name}/{case.name}": case for suite in SUITES for case in read_suite(suite)}
SAMPLERS = [name for name, case in CASES.items() if isinstance(case, Case) and case.min_psnr]


def assert_passed_at_the_first_try(done):
    """The second try is for users' references. Our own must show today's look."""
    assert done.returncode == 0, done.stdout + done.stderr
    assert OLD_LOOK not in done.stdout, done.stdout


def with_filter(case, name):
    return replace(case, request=replace(case.request, settings=case.request.settings.changed({"filter": name})))


@pytest.mark.parametrize("suite", SUITES, ids=lambda suite: suite.parent.name)
def test_frames_match_their_references(suite, texelscope):
    """Their programs are dumped apart from those of other tests, for .ci/shader_coverage.py."""
    dump = os.environ.get("TEXELSCOPE_DUMP_SHADERS")
    env = {"TEXELSCOPE_DUMP_SHADERS": str(Path(dump, "frames"))} if dump else {}
    done = texelscope("check", suite, "--report", ROOT / "out" / "frames" / suite.parent.name, env=env)
    assert_passed_at_the_first_try(done)


@pytest.mark.parametrize("suite", CARD_SUITES, ids=lambda suite: suite.parent.name)
def test_frames_match_on_the_paths_for_graphics_cards(suite, monkeypatch, capsys):
    monkeypatch.setenv("TEXELSCOPE_ASSUME_CARD", "1")
    status = main(["check", str(suite), "--report", str(ROOT / "out" / "frames-card" / suite.parent.name)])
    printed = capsys.readouterr()
    assert_passed_at_the_first_try(CompletedProcess("check", status, printed.out, printed.err))
    assert printed.out.count("needs a software renderer") == sum(case.software for case in read_suite(suite))


def test_every_case_has_a_reference_and_every_reference_a_case():
    assert SUITES
    assert all(isinstance(case, Case) for case in CASES.values())
    stored = {path for suite in SUITES for path in suite.parent.glob("*.png")}
    sources = {Path(source) for case in CASES.values() for source in case.request.sources}
    assert stored - sources == {case.reference for case in CASES.values()}


@pytest.mark.parametrize("suite", ["terrain", "vector"])
def test_best_and_aniso_do_not_pass_for_each_other(suite):
    best, aniso = (CASES[f"{suite}/stripes-{name}"] for name in ("best", "aniso"))
    assert compare(read_rgba(best.reference), read_rgba(aniso.reference)).score > 2 * best.threshold


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_tolerance_fails_a_frame_with_no_mipmaps(gpu, name):
    (outcome,) = Checker(gpu).run([with_filter(CASES[name], "bilinear")])
    assert outcome.verdict == "failed", outcome.message


@pytest.mark.parametrize("name", ["image/aniso", "meshes/floor-aniso", "relief/shallow-aniso"])
def test_the_drivers_anisotropic_filter_is_switched_on(gpu, monkeypatch, name):
    """The tolerances cannot show this: they admit softpipe, whose anisotropic filter is no better than trilinear."""
    monkeypatch.setenv("TEXELSCOPE_ASSUME_CARD", "1")
    aniso, trilinear = Checker(gpu).run([CASES[name], with_filter(CASES[name], "trilinear")])
    assert aniso.difference.psnr > trilinear.difference.psnr + 1


def test_a_case_with_a_tolerance_never_writes_its_truth(gpu, tmp_path):
    case = replace(CASES["image/aniso"], reference=tmp_path / "truth.png")
    (outcome,) = Checker(gpu, update=True).run([case])
    assert outcome.exit_status == 1 and "never writes" in outcome.message
    assert not case.reference.exists()
