import socket
import subprocess
import sys

import pytest

from tests.app.driver import environment, xvfb
from viewer.app import display as displays

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="X11 and Wayland")


@pytest.mark.parametrize("stale", [{}, {"WAYLAND_DISPLAY": "gone"}])
def test_the_window_opens_on_x11_though_the_session_says_wayland(launch, noise, tmp_path, stale):
    window = launch(noise, env={"XDG_SESSION_TYPE": "wayland", "XDG_RUNTIME_DIR": str(tmp_path), **stale})
    assert window.rest() and "no display" not in window.stdout


@pytest.mark.parametrize(
    ("session", "x11", "chosen"),
    [("x11", None, "wayland"), ("tty", False, "wayland"), ("wayland", True, "wayland"), ("x11", True, "x11")],
)
def test_a_compositor_that_answers_is_used_unless_x11_is_the_session(monkeypatch, tmp_path, session, x11, chosen):
    monkeypatch.chdir(tmp_path)
    given = {"XDG_SESSION_TYPE": session, "XDG_RUNTIME_DIR": ".", "WAYLAND_DISPLAY": "ours"}
    for name, value in {**given, "DISPLAY": "" if x11 is None else "ours", "PYGLFW_LIBRARY_VARIANT": ""}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(displays, "_x11_answers", lambda: x11)
    with socket.socket(socket.AF_UNIX) as compositor:
        compositor.bind("ours")
        compositor.listen()
        assert displays.choose_server() == chosen


def test_an_x_server_is_found_by_asking_it(display):
    program = "from viewer.app.display import _x11_answers; assert _x11_answers()"
    subprocess.run([sys.executable, "-c", program], env=environment(display), check=True, timeout=60)


def test_losing_the_x_server_does_not_exit_1(launch, noise):
    with xvfb() as doomed:
        window = launch(noise, display=doomed)
        window.rest()
    assert window.process.wait(60) == 4
    assert "display was lost" in window.stderr
