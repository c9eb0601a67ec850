"""The real window, driven as a user drives it."""

import math
import os
import shlex
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest
from PIL import Image

from tests.app.driver import Driver, environment, xvfb
from viewer.core.compare import psnr
from viewer.core.images import read_rgba
from viewer.scene.camera import Camera

SIZE = (320, 240)
CLEAR = np.s_[90:170]  # rows with no text over them


def ground_under(state, x, y, size=SIZE):
    origin, direction = Camera(**state["camera"]).view(size).ray(x, y)
    return origin - direction * origin[2] / direction[2]


def place_of(state, point):
    return Camera(**state["camera"]).view(SIZE).project(point)[:2]


def rerun(command, folder):
    """Through a real shell, so that the quoting is on trial too."""
    line = f"{shlex.quote(sys.executable)} -m viewer {command.removeprefix('texelscope ')}"
    subprocess.run(line, shell=True, cwd=folder, check=True)
    return read_rgba(folder / shlex.split(command)[-1])


def notices(state, kind):
    return [text for each, text in state["notices"] if each == kind]


def test_the_camera_moves_the_filter_changes_and_the_printed_command_repeats_the_view(launch, noise, tmp_path):
    window = launch(noise.name, "--background", "rgb(10 20 30)", "--set", "lod=1.5")
    start, first = window.rest(), window.screen()
    moved = window.changes("camera", "W")
    assert moved["camera"]["eye"][2] < start["camera"]["eye"][2]
    second = window.screen()
    assert psnr(first[CLEAR], second[CLEAR]) < 35
    window.press("F")
    window.until(lambda state: notices(state, "flash") == ["filter nearest"])
    assert "filter nearest" in window.rest()["status"]
    assert psnr(second[CLEAR], window.screen()[CLEAR]) < 35

    window.drag(1, (150, 130), (190, 110))
    (tmp_path / "texelscope-0001.png").write_text("mine")
    shot = window.screenshot()
    assert (tmp_path / "texelscope-0001.png").read_text() == "mine"
    assert np.array_equal(shot[CLEAR][..., :3], window.screen()[CLEAR])
    assert np.array_equal(shot, rerun(window.line("P"), tmp_path))
    window.press("ESCAPE")
    assert (window.process.wait(60), window.stderr) == (0, "")


def test_the_mouse_keeps_hold_of_the_point_under_it(launch, noise):
    window = launch(noise, env={"MESA_GL_VERSION_OVERRIDE": "4.1"})
    start = window.rest()
    held = ground_under(start, 120, 140)
    panned = window.drag(2, (120, 140), (170, 120))
    assert place_of(panned, held) == pytest.approx((170, 120), abs=1)
    orbited = window.drag(1, (170, 120), (220, 100))
    assert place_of(orbited, held) == pytest.approx((170, 120), abs=1)
    assert math.dist(orbited["camera"]["eye"], panned["camera"]["eye"]) > 100
    looked = window.drag(3, (170, 120), (190, 120))
    assert looked["camera"]["eye"] == orbited["camera"]["eye"]
    assert place_of(looked, held)[0] < 160

    window.point(140, 130)
    target = ground_under(looked, 140, 130)
    far = math.dist(looked["camera"]["eye"], target)
    window.xdotool("click", "--repeat", 60, "--delay", 1, 4)
    window.until(lambda state: math.dist(state["camera"]["eye"], target) < far / 1e7, "ten-million-fold zoom")
    assert place_of(window.rest(), target) == pytest.approx((140, 130), abs=1)
    window.xdotool("click", "--repeat", 40, "--delay", 1, 4)
    window.line("P")
    assert window.rest()["camera"]["eye"][2] > 0


def test_each_side_of_a_split_has_its_own_settings_and_its_own_error(launch, noise, render):
    window = launch(noise)
    window.rest()
    window.changes("sides", "X")
    window.point(250, 120)
    assert [side["filter"] for side in window.changes("sides", "F")["sides"]] == ["best", "nearest"]
    assert window.drag(1, (160, 120), (120, 120))["divider"] == 120 / 320
    frames = [render(noise, size=SIZE, set={"filter": name}) for name in ("best", "nearest")]
    assert np.array_equal(window.screenshot(), np.concatenate([frames[0][:, :120], frames[1][:, 120:]], axis=1))

    truth = render(noise, size=SIZE, samples=64)
    measured = window.changes("truth", "Y")["truth"]
    expected = [psnr(frames[0][:, :120], truth[:, :120]), psnr(frames[1][:, 120:], truth[:, 120:])]
    assert measured["psnr"] == pytest.approx(expected)
    assert np.array_equal(window.screenshot(), truth)
    assert "--samples 64" in window.line("P")
    window.changes("truth", "Y")
    red, _, blue = window.screen()[163:170, 130:200].mean(axis=(0, 1))
    assert red > 150 > 50 > blue
    assert window.changes("camera", "W")["truth"] is None


def test_files_are_dropped_and_reloaded_and_a_bad_one_keeps_the_scene(launch, noise, tmp_path):
    window = launch(noise)
    window.rest()
    (tmp_path / "cut.png").write_bytes(noise.read_bytes()[:500])
    before = window.screen()
    window.drop(tmp_path / "cut.png")
    state = window.until(lambda state: notices(state, "error"))
    assert "cut.png" in notices(state, "error")[0]
    assert state["scene"] == noise.name
    assert np.array_equal(window.screen()[CLEAR], before[CLEAR])
    assert not np.array_equal(window.screen()[:40], before[:40])

    path = tmp_path / "plain.png"
    Image.new("RGB", (64, 64), (255, 0, 0)).save(path)
    window.drop(path)
    window.until(lambda state: state["scene"] == "plain.png")
    window.changes("camera", "W")
    kept = window.changes("sides", "F")
    path.write_bytes(b"")
    window.until(lambda state: any("empty" in text for text in notices(state, "error")))
    assert tuple(window.screen()[120, 160]) == (255, 0, 0)
    Image.new("RGB", (64, 64), (0, 0, 255)).save(path)
    window.until(lambda state: tuple(window.screen()[120, 160]) == (0, 0, 255), "the new file")
    reloaded = window.rest()
    assert (reloaded["camera"], reloaded["sides"]) == (kept["camera"], kept["sides"])
    assert not notices(reloaded, "error")
    assert "Traceback" not in window.stderr


def test_the_window_answers_and_shows_progress_while_it_loads(launch, noise, tmp_path):
    (tmp_path / "hold").touch()
    window = launch(noise, "--filter", "ewa")
    window.until(lambda state: (window.screen() == (140, 200, 255)).all(axis=2).sum() > 300, "a progress bar")
    window.press("H")
    assert window.until(lambda state: state["help"])["loading"]
    (tmp_path / "hold").unlink()
    window.until(lambda state: any("no filter ewa" in text for text in notices(state, "warning")), "the warning")

    (tmp_path / "hold").touch()
    window.drop(noise)
    window.until(lambda state: state["loading"])
    window.press("ESCAPE")
    assert window.process.wait(60) == 0


def test_keys_are_answered_while_a_shader_compiles(launch, noise, tmp_path):
    window = launch(noise)
    window.rest()
    (tmp_path / "stall").touch()
    window.press("F")
    window.until(lambda state: (tmp_path / "stalled").exists(), "the compiler stall")
    before = window.screen()
    window.press("H")
    window.until(lambda state: (window.screen() != before).any(axis=2).mean() > 0.5, "the help")
    window.press("X")
    window.press("F")
    (tmp_path / "stall").unlink()
    state = window.until(lambda state: len(state["sides"]) == 2 and state["still"], "the split")
    assert state["help"] and sorted(side["filter"] for side in state["sides"]) == ["bilinear", "nearest"]


def test_a_key_that_comes_just_before_a_slow_frame_is_answered_during_it(launch, noise, tmp_path):
    window = launch(noise)
    window.rest()
    before = window.screen()
    (tmp_path / "stall").touch()
    with window.stopped():
        for key in ("H", "Y"):
            window.press(key)
    window.until(lambda state: (tmp_path / "stalled").exists(), "the compiler stall")
    window.until(lambda state: (window.screen() != before).any(axis=2).mean() > 0.5, "the help")


def test_a_screenshot_in_flight_is_of_that_moment_and_outlasts_the_window(launch, noise, render, tmp_path):
    window = launch(noise)
    camera = window.rest()["camera"]
    with window.stopped():
        for key in ("F12", "T"):
            window.press(key)
    window.until(lambda state: state["fresh_share"] and "reused" in state["status"], "a frame of the tour")
    window.press("ESCAPE")
    assert window.process.wait(60) == 0
    assert np.array_equal(read_rgba(tmp_path / "texelscope-0001.png"), render(noise, size=SIZE, **placement(camera)))


def test_a_click_spoils_no_screenshot_and_one_that_waits_cannot_keep_the_window_open(launch, noise, render, tmp_path):
    window = launch(noise)
    expected = render(noise, size=SIZE, **placement(window.rest()["camera"]))
    click_during(window, "F12")
    (tmp_path / "pause").unlink()
    window.until(lambda state: "Saved" in window.stdout)
    assert np.array_equal(read_rgba(tmp_path / "texelscope-0001.png"), expected)
    click_during(window, "Y")
    (tmp_path / "pause").unlink()
    assert window.until(lambda state: state["truth"]["psnr"])["truth"]["psnr"][0] > 20
    window.changes("camera", "W")
    click_during(window, "F12")
    for _ in range(200):
        if window.process.poll() is None:
            window.press("ESCAPE")
            with suppress(subprocess.TimeoutExpired):
                window.process.wait(0.3)
    assert window.process.poll() == 0
    assert not (tmp_path / "texelscope-0002.png").exists()


def test_the_camera_can_leave_a_truth_that_was_asked_for_straight_after_a_jump(launch, noise):
    window = launch(noise)
    home = window.rest()["camera"]
    window.changes("camera", "W")
    with window.stopped():
        for key in ("ENTER", "Y"):
            window.press(key)
    window.until(lambda state: state["truth"] and state["camera"] == home)
    assert window.changes("camera", "W")["truth"] is None


def click_during(window, key):
    (window.folder / "paused").unlink(missing_ok=True)
    (window.folder / "pause").touch()
    window.press(key)
    window.until(lambda state: (window.folder / "paused").exists(), "the first band")
    window.xdotool("mousedown", 1)
    window.until(lambda state: state["drag"], "the click begin")
    window.xdotool("mouseup", 1)
    window.until(lambda state: not state["drag"], "the click end")


def test_a_screenshot_asked_for_as_the_next_scene_is_drawn_is_of_the_old_one(launch, noise, render, tmp_path):
    window = launch(noise)
    expected = render(noise, size=SIZE, **placement(window.rest()["camera"]))
    (tmp_path / "stall").touch()
    (path := tmp_path / "ball.toml").write_text('version = 1\n[[sphere]]\ncolour = "red"\nradius = 1\n')
    window.drop(path)
    window.until(lambda state: (tmp_path / "stalled").exists(), "the compiler stall")
    window.press("F12")
    window.line("P")
    (tmp_path / "stall").unlink()
    window.until(lambda state: state["scene"] == "ball.toml" and "Saved" in window.stdout)
    assert np.array_equal(read_rgba(tmp_path / "texelscope-0001.png"), expected)


def placement(camera):
    return {name: camera[name] for name in ("eye", "look_at", "up", "fov")}


def test_it_follows_a_resize_and_then_draws_nothing(launch, noise, render):
    window = launch(noise, "--flat")
    assert window.rest()["sides"][0]["unlit"]
    window.xdotool("windowsize", window.id, 500, 300)
    window.until(lambda state: state["size"] == [500, 300])
    state = window.rest()
    expected = render(noise, size=(500, 300), set={"unlit": True}, **placement(state["camera"]))
    assert np.array_equal(window.screen()[:240], expected[:240, :, :3])

    process = psutil.Process(window.process.pid)
    used = sum(process.cpu_times()[:2])
    assert window.until(lambda later: later["steps"] > state["steps"] + 3)["frames"] == state["frames"]
    assert sum(process.cpu_times()[:2]) - used < 0.1


def test_a_hidpi_screen_gets_more_pixels_and_larger_text(launch, noise):
    def status_height(window):
        window.rest()
        height = int((window.screen()[:, round(8 * window.state["scale"]), 0] < 60).sum())
        window.close()
        return height

    words = (noise, "--background", "white", "--eye", "0,0,10", "--look-at", "0,10,20")
    plain = status_height(launch(*words, size=(400, 240)))
    with xvfb() as display:
        subprocess.run([sys.executable, "-c", SET_DPI], env=environment(display), check=True)
        window = launch(*words, size=(400, 240), display=display)
        assert window.rest()["size"] == [800, 480]
        assert status_height(window) == pytest.approx(2 * plain, abs=3)


SET_DPI = """
import ctypes as c
x11 = c.CDLL("libX11.so.6")
x11.XOpenDisplay.restype = c.c_void_p
display, text = c.c_void_p(x11.XOpenDisplay(None)), b"Xft.dpi: 192"
RESOURCE_MANAGER, STRING = c.c_ulong(23), c.c_ulong(31)
root = c.c_ulong(x11.XDefaultRootWindow(display))
x11.XChangeProperty(display, root, RESOURCE_MANAGER, STRING, 8, 0, text, len(text))
x11.XCloseDisplay(display)
"""


@pytest.mark.parametrize("content", [None, b"", b"\x89PNG\r\n\x1a\n"])
def test_a_bad_file_on_the_command_line_is_exit_2(display, texelscope, tmp_path, content):
    if content is not None:
        (tmp_path / "bad.png").write_bytes(content)
    for where in (display, ""):
        done = texelscope("bad.png", env={"DISPLAY": where, "WAYLAND_DISPLAY": ""}, cwd=tmp_path)
        assert (done.returncode, done.stderr.count("\n")) == (2, 1)
        assert done.stderr.startswith("texelscope: bad.png: ")
    assert not list(tmp_path.glob("texelscope-*"))


def test_an_old_opengl_is_exit_3(display, noise, tmp_path):
    window = Driver(display, tmp_path, noise, env={"MESA_GL_VERSION_OVERRIDE": "3.3"})
    try:
        assert window.process.wait(120) == 3
    finally:
        window.close()
    assert "Install Mesa" in window.stderr
    assert window.stderr.count("\n") == 2


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_with_no_display_it_writes_a_new_png(texelscope, render, noise, tmp_path):
    (tmp_path / "texelscope-0001.png").write_text("mine")
    done = texelscope(noise, "--size", "64x48", "--flat", env={"DISPLAY": "", "WAYLAND_DISPLAY": ""}, cwd=tmp_path)
    written = tmp_path / "texelscope-0002.png"
    assert done.returncode == 0
    assert os.fspath(written) in done.stdout
    assert np.array_equal(read_rgba(written), render(noise, size=(64, 48), flat=True))
    assert (tmp_path / "texelscope-0001.png").read_text() == "mine"
