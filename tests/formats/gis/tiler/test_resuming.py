"""Interruptions, and blocks that run on a Dask cluster on loopback."""

import errno
import itertools
import subprocess
import sys

import pytest

from tests.formats.gis.rasters import picture, write
from viewer.core.errors import InputError
from viewer.formats.gis.tiler import build, planning, runners
from viewer.formats.gis.tiler.build import tile

KILLED = """import os, sys
from viewer.formats.gis.tiler import build, planning
planning.BLOCK_BYTES = 1 << 18
def die(path, *rest):
    path.write_bytes(b"half")
    os._exit(9)
build.write_cog = die
build.tile(*sys.argv[1:])"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "BLOCK_BYTES", 1 << 18)
    return write(tmp_path / "a.tif", picture(1200, 900), tiled=True)


def interrupted(monkeypatch, source, output, error):
    encode, calls = build.encode_block, itertools.count()

    def failing(*arguments):
        if next(calls) >= 12:
            raise error
        return encode(*arguments)

    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, InputError)):
        patch.setattr(build, "encode_block", failing)
        tile(source, output)
    return sorted(output.parent.glob("out.tif.parts/*/*.part"))


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
def test_finished_blocks_are_kept_and_damaged_ones_redone(tmp_path, monkeypatch, source, error):
    (tmp_path / "out.tif").write_bytes(b"old")
    parts = interrupted(monkeypatch, source, tmp_path / "out.tif", error)
    assert (tmp_path / "out.tif").read_bytes() == b"old"
    parts[0].write_bytes(parts[0].read_bytes()[:-1])
    done = tile(source, tmp_path / "out.tif")
    assert done.resumed == len(parts) - 1 > 0
    assert done.path.read_bytes() == tile(source, tmp_path / "whole.tif").path.read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.tif", "out.tif", "whole.tif"]


def test_blocks_of_a_changed_source_are_not_used(tmp_path, monkeypatch, source):
    assert interrupted(monkeypatch, source, tmp_path / "out.tif", KeyboardInterrupt())
    assert tile(write(source, picture(1200, 900, seed=1), tiled=True), tmp_path / "out.tif").resumed == 0


def test_a_kill_while_the_file_is_written(tmp_path, source):
    assert subprocess.run([sys.executable, "-c", KILLED, source, tmp_path / "out.tif"]).returncode == 9
    assert not (tmp_path / "out.tif").exists()
    done = tile(source, tmp_path / "out.tif")
    assert done.resumed == done.blocks
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.tif", "out.tif"]


def test_a_cluster_resumes_and_writes_the_same_bytes(tmp_path, monkeypatch, source):
    distributed = pytest.importorskip("distributed")
    parts = interrupted(monkeypatch, source, tmp_path / "out.tif", KeyboardInterrupt())
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options, local_directory=tmp_path / "dask") as cluster:
        address = cluster.scheduler_address
        monkeypatch.chdir(tmp_path)
        done = tile("a.tif", "out.tif", scheduler=address)
        assert cluster.scheduler.n_tasks == 20 - len(parts)
    assert done.path.read_bytes() == tile(source, tmp_path / "local.tif").path.read_bytes()

    parts = interrupted(monkeypatch, source, tmp_path / "out.tif", KeyboardInterrupt())
    monkeypatch.setattr(runners, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(runners.ClusterError, match="no Dask scheduler"):
        tile(source, tmp_path / "out.tif", scheduler=address)
    assert all(part.exists() for part in parts)


def test_without_the_extra(tmp_path, monkeypatch, source):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(runners.ClusterError, match=r"texelscope\[dask\]"):
        tile(source, tmp_path / "out.tif", scheduler="tcp://127.0.0.1:0")
    assert list(tmp_path.iterdir()) == [source]
