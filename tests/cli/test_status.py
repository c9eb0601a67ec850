"""Only a frame that differs exits 1."""

import os
import subprocess
import sys
import threading

import pytest

from viewer.cli import cache
from viewer.cli.main import main


@pytest.mark.parametrize("error", [RuntimeError("odd"), SystemExit(1), SystemExit("odd"), BaseException("panic")])
def test_a_crash_exits_4_with_its_traceback(monkeypatch, capsys, error):
    def crash(_):
        raise error

    monkeypatch.setattr(cache, "run", crash)
    assert main(["cache"]) == 4
    assert "Traceback" in capsys.readouterr().err


@pytest.mark.parametrize("verdict", [0, 1])
def test_no_verdict_stands_once_a_thread_has_died(monkeypatch, verdict):
    def run(_):
        worker = threading.Thread(target=lambda: 1 / 0)
        worker.start()
        worker.join()
        return verdict

    monkeypatch.setattr(cache, "run", run)
    monkeypatch.setattr(threading, "excepthook", threading.__excepthook__)
    assert main(["cache"]) == 4
    assert threading.excepthook is threading.__excepthook__


@pytest.mark.parametrize("library", ["numpy", "PIL"])
def test_a_library_that_cannot_be_loaded_exits_4(texelscope, tmp_path, library):
    (tmp_path / f"{library}.py").write_text("raise ImportError('DLL load failed')")
    done = texelscope("compare", "a.png", "b.png", env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 4
    assert "DLL load failed" in done.stderr and "Install texelscope again" in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe is EINVAL there")
@pytest.mark.parametrize(("words", "status"), [(["cache"], 141), (["info", "gone.png"], 2)])
def test_a_closed_pipe_is_not_a_frame_that_differs(words, status):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "viewer", *words], stdout=writer, stderr=writer, timeout=60)
    os.close(writer)
    assert done.returncode == status
