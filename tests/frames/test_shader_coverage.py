"""The check that every branch of every shader is drawn must itself be able to fail."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from viewer.gpu import shaders

SCRIPT = Path(__file__).parents[2] / ".ci" / "shader_coverage.py"
FILES = {
    "main.frag": '#include "part.glsl"\n#if defined(A) || defined(B)\n#ifdef C\n#endif\n#elif N > 1\n#else\n#endif\n',
    "part.glsl": "#ifndef A\n#endif\n",
}
EVERY = [{"A": True, "C": True}, {"B": True}, {"N": 2}, {"N": 1}]

pytestmark = pytest.mark.skipif(not shutil.which("glslangValidator"), reason="glslangValidator is absent")


@pytest.fixture
def faults(tmp_path, monkeypatch):
    """What the script says of a folder of shaders, of which these variants were drawn."""
    monkeypatch.setattr(shaders, "_read", lambda name: FILES[name].splitlines())
    monkeypatch.setenv("TEXELSCOPE_DUMP_SHADERS", str(tmp_path / "dump"))
    (tmp_path / "shaders").mkdir()

    def run(variants, exempt="", unused=()):
        for name in (*FILES, *unused):
            (tmp_path / "shaders" / name).write_text(FILES.get(name, ""))
        for defines in variants:
            shaders.dump(*[shaders.assemble("main.frag", shaders.Variant(defines))] * 2)
        (tmp_path / "exempt").write_text(exempt)
        command = [sys.executable, SCRIPT, "dump", "shaders", "exempt"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        found = done.stdout.splitlines()[:-1]
        assert done.returncode == bool(found), done.stderr
        return "\n".join(found)

    return run


def test_it_passes_when_every_branch_is_drawn(faults):
    assert not faults(EVERY)


@pytest.mark.parametrize(
    ("left_out", "missed"),
    [
        (0, "part.glsl:1: no reference frame draws past #ifndef A"),
        (1, "main.frag:2: no reference frame draws B in #if"),
        (2, "main.frag:5: no reference frame draws #elif N > 1"),
        (3, "main.frag:5: no reference frame draws past #elif N > 1"),
    ],
)
def test_it_names_a_branch_that_is_not_drawn(faults, left_out, missed):
    assert missed in faults(EVERY[:left_out] + EVERY[left_out + 1 :])


def test_an_unused_file_fails_unless_it_is_exempt(faults):
    assert "spare.frag:1" in faults(EVERY, unused=["spare.frag"])
    assert not faults(EVERY, '[[exempt]]\nfile = "spare.frag"')
    assert not faults(EVERY, '[[exempt]]\nfile = "spare.*"', unused=["spare.vert"])


def test_a_needless_exemption_fails(faults):
    assert "Remove it" in faults(EVERY, '[[exempt]]\nfile = "main.frag"\nbranches = ["#ifdef C"]')
