"""The set-up script, run against stand-ins that only log how they were called, and CI's shader check."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

STAND_INS = {
    "apt-get": 'echo "apt-get $*" >>"$LOG"',
    "npm": 'echo "npm $*" >>"$LOG"',
    "sudo": 'echo sudo >>"$LOG"; "$@"',
    "id": 'echo "$USER_ID"',
    "dpkg-query": 'for last; do :; done; case " $ABSENT " in *" $last "*) exit 1;; *) echo installed;; esac',
    "python3": """case "$*" in
        *venv*) mkdir -p .venv/bin; cp "$0" .venv/bin/python;;
        *warm*) echo "python $*" >>"$LOG";;
        *install*) echo "python $*" >>"$LOG"; exit "$PIP_STATUS";;
    esac""",
}


@pytest.fixture
def set_up(tmp_path):
    if os.name == "nt":
        pytest.skip("needs a POSIX shell")
    checkout, tools, log = tmp_path / "a checkout", tmp_path / "tools", tmp_path / "log"
    shutil.copytree(ROOT / "scripts", checkout / "scripts")
    (checkout / "pyproject.toml").write_text("first")
    (checkout / "scripts/npm-test.txt").write_text("# a comment\nvalidator\n")
    tools.mkdir()
    for name in ("awk", "cat", "cksum", "cp", "dirname", "env", "grep", "mkdir"):
        (tools / name).symlink_to(shutil.which(name))
    for name, body in STAND_INS.items():
        (tools / name).write_text(f"#!/bin/sh\n{body}\n")
        (tools / name).chmod(0o755)

    def run(purpose, absent="", user=0, pip_status=0):
        log.write_text("")
        env = {"PATH": tools, "LOG": log, "ABSENT": absent, "USER_ID": str(user), "PIP_STATUS": str(pip_status)}
        done = subprocess.run([checkout / "scripts/setup", *purpose.split()], env=env, capture_output=True, text=True)
        assert bool(done.returncode) == bool(pip_status), done.stderr
        return log.read_text() + done.stderr

    return run


def test_the_demo_installs_only_what_it_lacks_and_no_test_tool(set_up):
    calls = set_up("demo", absent="libegl1 xvfb")
    assert "--no-install-recommends libegl1\n" in calls
    assert "--editable .\n" in calls
    assert not any(word in calls for word in ("xvfb", "npm", "sudo"))


def test_the_tests_get_their_tools_through_sudo(set_up):
    calls = set_up("test", absent="libegl1 xvfb", user=1000)
    assert all(part in calls for part in ("sudo\napt-get install", " libegl1 xvfb\n", ".[dev]\n", " validator\n"))


def test_set_up_is_repeated_only_after_a_failure_or_a_change(set_up, tmp_path):
    set_up("test", pip_status=1)
    assert "pip install" in set_up("test")
    assert set_up("test") == set_up("demo --no-warming") == ""
    (tmp_path / "a checkout/pyproject.toml").write_text("second")
    assert "pip install" in set_up("demo")
    assert "pip install" in set_up("test")


def test_the_demo_warms_the_caches_once_unless_it_is_about_to_open(set_up):
    assert "cache warm" not in set_up("demo --no-warming") + set_up("test")
    assert "cache warm" in set_up("demo")
    assert set_up("demo") == ""


def test_another_system_gets_a_hint_and_its_python_packages(set_up, tmp_path):
    (tmp_path / "tools/apt-get").unlink()
    assert all(part in set_up("test", pip_status=1) for part in ("not Debian or Ubuntu", "xdotool", "pip install"))


@pytest.mark.skipif(not shutil.which("glslangValidator"), reason="glslangValidator is absent")
@pytest.mark.parametrize(
    ("body", "shader", "complaint"),
    [
        ("", "a.frag", "0 faults"),
        ("float x = y;", "a.frag", "undeclared"),
        ("", "b.glsl", "no test compiled"),
        ("textureSize(words[13], 0) + textureSize(image, 0);", "a.frag", "0 faults"),
        ("textureSize(words[14], 0) + textureSize(image, 0);", "a.frag", "16 samplers"),
    ],
)
def test_ci_fails_an_invalid_or_unused_shader(tmp_path, body, shader, complaint):
    for folder in ("dump", "shaders"):
        (tmp_path / folder).mkdir()
    (tmp_path / "shaders" / shader).touch()
    head = "#version 410 core\nuniform usampler2D words[15];\nuniform sampler2D image;"
    for name in ("a.vert", "a.frag"):
        (tmp_path / "dump" / name).write_text(f"{head}\nvoid main() {{ {body} }}\n// files: {name}\n")
    command = [sys.executable, ROOT / ".ci/validate_shaders.py", tmp_path / "dump", tmp_path / "shaders"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert complaint in done.stdout
    assert done.returncode == (complaint != "0 faults")


@pytest.mark.skipif(not shutil.which("glslangValidator"), reason="glslangValidator is absent")
@pytest.mark.parametrize(
    ("declared", "body", "complaint"), [("in vec3 v;", "", "Types must match"), ("in vec2 v;", "x;", "undeclared")]
)
def test_ci_finds_one_bad_program_among_its_like(tmp_path, declared, body, complaint):
    for name, (head, text) in {"a": ("in vec2 v;", ""), "b": (declared, body), "c": ("in vec2 v;", "1;")}.items():
        (tmp_path / f"{name}.vert").write_text("#version 410 core\nout vec2 v;\nvoid main() {}\n// files: a\n")
        (tmp_path / f"{name}.frag").write_text(f"#version 410 core\n{head}\nvoid main() {{ {text} }}\n// files: a\n")
    command = [sys.executable, ROOT / ".ci/validate_shaders.py", tmp_path, tmp_path / "no shaders"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and complaint in done.stdout and "1 faults" in done.stdout
