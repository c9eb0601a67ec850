"""Windows refuses to replace a file that is open. Its error is played here."""

import errno
import itertools
from pathlib import Path

import pytest

from viewer.core import cache, files
from viewer.core.errors import InputError


@pytest.fixture
def refuse(monkeypatch):
    monkeypatch.setattr(files, "_REPLACE_PAUSES", (0, 0))

    def start(times, winerror=5, code=errno.EACCES):
        tries, replace = itertools.count(), Path.replace

        def refusing(self, target):
            if next(tries) >= times:
                return replace(self, target)
            error = OSError(code, "Access is denied")
            error.winerror = winerror
            raise error

        monkeypatch.setattr(Path, "replace", refusing)

    return start


@pytest.mark.parametrize(
    ("winerror", "code", "advice"),
    [
        (5, errno.EACCES, "has it open"),
        (32, errno.EACCES, "has it open"),
        (None, errno.EROFS, "permissions"),
        (None, errno.ENOSPC, "Free some space"),
    ],
)
def test_the_advice_fits_the_cause(tmp_path, refuse, winerror, code, advice):
    (path := tmp_path / "a.tif").write_bytes(b"old")
    refuse(99, winerror, code)
    with pytest.raises(InputError, match=advice):
        files.write_bytes(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_file_that_is_held_for_a_moment_is_replaced(tmp_path, refuse):
    (path := tmp_path / "a.tif").write_bytes(b"old")
    refuse(2)
    files.write_bytes(path, b"new")
    assert path.read_bytes() == b"new"


def test_an_entry_that_another_process_built_and_holds_is_used(tmp_path, refuse, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path))

    def build(path):
        path.write_text("ours")
        (tmp_path / f"{cache.key(1)}.txt").write_text("theirs")

    refuse(99)
    assert cache.cached(cache.key(1), ".txt", build, Path.read_text) == "theirs"
