"""The project's reference frames. To accept changes: texelscope check tests/frames/*/suite.toml --update"""

from pathlib import Path

import pytest

from viewer.scene.suite import Case, read_suite

ROOT = Path(__file__).resolve().parents[1]
SUITES = sorted(ROOT.glob("tests/frames/*/suite.toml"))


@pytest.mark.parametrize("suite", SUITES, ids=lambda suite: suite.parent.name)
def test_frames_match_their_references(suite, texelscope):
    done = texelscope("check", suite, "--report", ROOT / "out" / "frames" / suite.parent.name)
    assert done.returncode == 0, done.stdout + done.stderr


def test_there_are_suites_and_every_case_has_a_reference():
    assert SUITES
    for suite in SUITES:
        cases = read_suite(suite)
        assert all(isinstance(case, Case) and case.reference.is_file() for case in cases), suite
