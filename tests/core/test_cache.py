import os
import subprocess
import sys

import pytest

from viewer.core import cache
from viewer.core.errors import InputError


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def fetch(name, size=10):
    """An entry's path, and whether it had to be built."""
    built = []

    def load(path):
        if len(path.read_bytes()) != size:
            raise InputError("damaged")
        return path

    return cache.cached(
        cache.key(name), ".bin", lambda path: built.append(path.write_bytes(bytes(size))), load
    ), built != []


def test_keys_follow_content_and_not_names(tmp_path):
    for name, text in (("a", "same"), ("b", "same"), ("c", "other")):
        (tmp_path / name).write_text(text)
    assert cache.key(tmp_path / "a", 1) == cache.key(tmp_path / "b", 1)
    assert len({cache.key(tmp_path / "a", 1), cache.key(tmp_path / "c", 1), cache.key(tmp_path / "a", 2)}) == 3
    assert cache.key("ab", "c") != cache.key("a", "bc")


def test_an_entry_is_built_once_and_again_if_damaged():
    path, built = fetch("a")
    assert built
    assert fetch("a") == (path, False)
    path.write_bytes(b"cut")
    assert fetch("a") == (path, True)


def test_a_failed_build_leaves_nothing(folder):
    def build(path):
        path.write_bytes(b"half")
        raise InputError("bad source")

    with pytest.raises(InputError, match="bad source"):
        cache.cached(cache.key("a"), ".bin", build, bytes)
    assert list(folder.iterdir()) == []


def test_the_least_recently_used_entry_goes_first(monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE_MB", "1")
    first, second = (fetch(name, 400_000)[0] for name in "ab")
    os.utime(first, (1, 1))
    os.utime(second, (2, 2))
    fetch("a", 400_000)
    third = fetch("c", 400_000)[0]
    assert [path.exists() for path in (first, second, third)] == [True, False, True]


def test_clearing_spares_the_users_files_and_live_writers(folder):
    fetch("a")
    for name in ("notes.txt", ".0123456789ab.part.bin", ".ba9876543210.part.bin"):
        (folder / name).write_text("x")
    os.utime(folder / ".ba9876543210.part.bin", (1, 1))
    cache.trim(-1)
    assert {path.name for path in folder.iterdir()} == {"notes.txt", ".0123456789ab.part.bin"}


def test_a_cache_that_cannot_be_made_says_what_to_set(folder):
    folder.write_text("a file in the way")
    with pytest.raises(InputError, match="Set TEXELSCOPE_CACHE"):
        fetch("a")


def test_two_processes_building_one_entry_each_read_a_whole_one(folder):
    builder = """
import sys
from viewer.core import cache
def build(path):
    with path.open("w") as stream:
        print(sys.argv[1] * 3, end="", file=stream, flush=True)
        print("halfway", flush=True)
        sys.stdin.read()
        print(sys.argv[1] * 3, end="", file=stream)
print(cache.cached(cache.key("shared"), ".txt", build, lambda path: path.read_text()))
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", builder, "a"], **pipes) as first,
        subprocess.Popen([sys.executable, "-c", builder, "b"], **pipes) as second,
    ):
        assert first.stdout.readline() == second.stdout.readline() == "halfway\n"
        assert [first.communicate()[0], second.communicate()[0]] == ["aaaaaa\n", "bbbbbb\n"]
    assert len(list(folder.iterdir())) == 1
