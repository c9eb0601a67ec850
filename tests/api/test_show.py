"""`Scene.show`, in a process of its own."""

import subprocess
import sys
import time

import numpy as np
import pytest
from PIL import ImageGrab

import viewer
from tests.app.conftest import display  # noqa: F401
from tests.app.driver import PATIENCE, environment

PROGRAM = """
import numpy as np, viewer
quarters = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (0, 0, 0)]], np.uint8).repeat(32, 0).repeat(32, 1)
with viewer.open_scene(quarters, settings={"unlit": True}) as scene:
    for x in (16, 48):
        scene.set_camera(eye=(x, 48, 10), look_at=(x, 48, 0))
        before = scene.render((32, 32)) if x == 48 else None
        scene.show((320, 240))
        after = scene.render((32, 32))
        print(after[16, 16].tolist(), before is None or np.array_equal(before, after))
"""


def test_the_window_opens_twice_at_the_camera_and_render_still_works(display, tmp_path):  # noqa: F811
    env = environment(display)

    def xdotool(*words):
        return subprocess.run(["xdotool", *words], env=env, capture_output=True, text=True).stdout.split()

    def shows(colour):
        return (np.asarray(ImageGrab.grab(xdisplay=display)) == colour).all(axis=2).sum() > 5000

    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM], env=env, cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as run:
        try:
            deadline = time.monotonic() + PATIENCE
            for colour in ((255, 0, 0), (0, 255, 0)):
                while not shows(colour):
                    assert run.poll() is None and time.monotonic() < deadline
                    time.sleep(0.1)
                window = xdotool("search", "--onlyvisible", "--pid", str(run.pid))[0]
                xdotool("windowfocus", "--sync", window, "key", "Escape")
            assert run.communicate(timeout=PATIENCE)[0] == "[255, 0, 0, 255] True\n[0, 255, 0, 255] True\n"
        finally:
            run.kill()
    assert run.returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_it_says_so_and_render_goes_on(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with viewer.open_scene(np.eye(4)) as scene:
        before = scene.render((16, 16))
        with pytest.raises(viewer.InputError, match="no display, so no window can open"):
            scene.show()
        assert np.array_equal(scene.render((16, 16)), before)
