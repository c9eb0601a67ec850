"""A read-only install, and a user with no home. Folders are put under a file, where not even root can write."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import viewer
from viewer.core import cache, folders
from viewer.core.resources import SHADERS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="takes the home away through XDG's variables")


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """The temporary folder."""
    (tmp_path / "file").touch()
    (temporary := tmp_path / "tmp").mkdir()
    for name in ("TEXELSCOPE_CACHE", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "file" / "home"))
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", None)
    folders.private_temporary.cache_clear()
    yield temporary
    folders.private_temporary.cache_clear()


def python(*words, cwd):
    done = subprocess.run([sys.executable, *words], cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_read_only_install_draws_a_material_and_keeps_what_it_compiled(homeless, tmp_path):
    shutil.copytree(Path(viewer.__file__).parent, tmp_path / "viewer", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(SHADERS, tmp_path / "shaders")
    for package in (tmp_path / "viewer").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    assert "1 passed" in python("-m", "viewer", "doctor", "--only", "relief", cwd=tmp_path)
    assert list(homeless.glob("texelscope-*/compiled/*.o")) and list(homeless.glob("texelscope-*/*.npz"))


def test_with_nowhere_to_cache_it_code_is_still_compiled(homeless, tmp_path, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "file" / "cache"))
    (tmp_path / "__pycache__").touch()
    (tmp_path / "twice.py").write_text(
        "from viewer.core.arrays import compiled\n@compiled\ndef f(x): return 2 * x\nprint(f(21))"
    )
    assert python("twice.py", cwd=tmp_path) == "42\n"


@pytest.mark.parametrize("squat", ["open to all", "a link"])
def test_a_temporary_folder_that_others_could_write_is_not_used(homeless, tmp_path, squat):
    taken = homeless / f"texelscope-{os.getuid()}"
    if squat == "a link":
        (tmp_path / "elsewhere").mkdir(0o700)
        taken.symlink_to(tmp_path / "elsewhere")
    else:
        taken.mkdir()
        taken.chmod(0o777)
    assert cache.folder() != taken and cache.folder().parent == homeless


def test_a_cache_that_cannot_be_written_is_still_read(homeless, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "image"))
    cache.cached(cache.key(1), ".txt", lambda path: path.write_text("early"), Path.read_text)
    monkeypatch.setattr(cache, "make_writable", lambda folder: False)
    late = [cache.cached(cache.key(n), ".txt", lambda path: path.write_text("late"), Path.read_text) for n in (1, 2)]
    assert late == ["early", "late"]
    assert len(list(homeless.glob("*/*.txt"))) == 1
