import errno
import os
import subprocess
import sys

import pytest

from viewer.core import files
from viewer.core.errors import InputError


@pytest.fixture
def old(tmp_path):
    (tmp_path / "out.bin").write_bytes(b"old")
    return tmp_path / "out.bin"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(encoding, newline):
    assert files.decode_text(f"name = Zürich{newline}€".encode(encoding), "a") == "name = Zürich\n€"


def test_cut_off_utf16_is_refused():
    with pytest.raises(InputError, match=r"a\.txt: .*cut off"):
        files.decode_text("abc".encode("utf-16")[:-1], "a.txt")


@pytest.mark.parametrize(("name", "cause"), [("absent", "no such file"), ("empty", "is empty"), (".", "is a folder")])
def test_unreadable_files_name_their_cause(tmp_path, name, cause):
    (tmp_path / "empty").touch()
    with pytest.raises(InputError, match=cause):
        files.read_bytes(tmp_path / name)


def test_a_name_too_long_for_the_system_is_bad_input(tmp_path):
    with pytest.raises(InputError):
        files.read_bytes(tmp_path / ("x" * 5000))


@pytest.mark.parametrize("written", ["Maps/Wood.png", r"maps\WOOD.PNG", " ./maps/../Maps/wood.png "])
def test_references_forgive_case_and_separators(tmp_path, written):
    (tmp_path / "Maps").mkdir()
    (tmp_path / "Maps/Wood.png").write_bytes(b"x")
    assert files.find_beside(tmp_path / "a.mtl", written).samefile(tmp_path / "Maps/Wood.png")


def test_a_stale_folder_falls_back_to_the_owners(old):
    assert files.find_beside(old.with_name("a.mtl"), r"C:\art\out.bin") == old
    assert files.find_beside(old.with_name("a.mtl"), "other.bin") is None


def test_an_input_is_not_overwritten_under_another_name(old):
    os.link(old, old.with_name("alias"))
    with pytest.raises(InputError, match="also an input"):
        files.refuse_overwrite(old.with_name("alias"), ["demo:airport", old])


def test_a_write_replaces_the_file_and_leaves_nothing_else(old):
    files.write_bytes(old, b"new")
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"new"]


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left on device"), InputError)],
)
def test_ctrl_c_or_a_full_disk_keeps_the_old_file(old, fault, raised):
    with pytest.raises(raised), files.atomic_output(old) as scratch:
        scratch.write_bytes(b"half")
        raise fault
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


def test_a_write_that_the_system_cuts_short_keeps_the_old_file(old):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(InputError, match=r"out\.bin: cannot be written"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
        try:
            files.write_bytes(old, bytes(10_000))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old"]


def test_a_kill_in_the_middle_keeps_the_old_file(old):
    writer = """
import pathlib, sys
from viewer.core.files import atomic_output
with atomic_output(pathlib.Path(sys.argv[1])) as scratch:
    scratch.write_bytes(b"half")
    print("writing", flush=True)
    sys.stdin.read()
"""
    with subprocess.Popen([sys.executable, "-c", writer, old], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"writing"
        child.kill()
    assert old.read_bytes() == b"old"
