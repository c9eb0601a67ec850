"""`.ci/run` among stand-ins for its tools, of which one fails."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

TOOLS = ("scripts/setup", "scripts/test", *(f".venv/bin/{name}" for name in ("ruff", "mypy", "lint-imports", "python")))
STEPS = (
    *TOOLS[:2],
    "ruff check",
    "ruff format",
    "mypy",
    "lint-imports",
    "cache warm",
    "shader_coverage",
    "validate_shaders",
)
STAND_IN = '#!/bin/sh\necho "ran $0 $*"\ncase "$0 $*" in *"$FAULTY"*) echo "its complaint" >&2; exit 1 ;; esac\n'


@pytest.mark.parametrize("faulty", [*STEPS, "none of them"])
def test_every_step_runs_and_any_failure_is_shown_and_fails_the_run(tmp_path, faulty):
    for name in (*TOOLS, ".ci/run"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(STAND_IN)
        (tmp_path / name).chmod(0o755)
    shutil.copy(Path(__file__).parents[2] / ".ci/run", tmp_path / ".ci")
    env = os.environ | {"FAULTY": faulty}
    done = subprocess.run(["sh", ".ci/run"], cwd=tmp_path, env=env, capture_output=True, text=True, timeout=600)
    ran = "\n".join(line for line in done.stdout.splitlines() if line.startswith("ran "))
    assert all(step in ran for step in STEPS)
    listed, shown = (
        faulty in done.stdout.partition("These steps failed")[2],
        "its complaint" in done.stdout + done.stderr,
    )
    assert done.returncode == listed == shown == (faulty in STEPS)
