"""The side panel in the real window, driven with the real mouse."""

import math
import os
import shutil
import subprocess
import sys

import numpy as np
import psutil
import pytest
import rasterio

from tests.app.driver import environment, xvfb
from tests.app.test_window import ground_under, notices
from viewer.app.text import WHITE
from viewer.core.compare import psnr
from viewer.core.images import read_rgba

SIZE = (640, 480)
PICTURE = np.s_[130:370]  # rows with no text over them
UNREFINED = {"PROBE_UNREFINED": "1"}
IMAGERY = ("--set", "terrain.content=imagery")
CORNER = (1_000_000, 8_400_000)  # in Web Mercator, at about 60 degrees north


def write_raster(path, bands, pixel, shift=0):
    transform = rasterio.Affine(pixel, 0, CORNER[0] + shift, 0, -pixel, CORNER[1] - shift)
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, "EPSG:3857", transform, bands.dtype) as file:
        file.write(bands)
    return path.name


@pytest.fixture
def maps(tmp_path):
    """Three layers, each over the middle of the last."""
    chance = np.random.default_rng(0)
    base = chance.integers(0, 128, (3, 16, 16), np.uint8).repeat(4, 1).repeat(4, 2)
    return (
        write_raster(tmp_path / "base.tif", base, 100),
        write_raster(tmp_path / "heat.tif", np.linspace(20, 30, 1024, dtype=np.float32).reshape(1, 32, 32), 150, 800),
        write_raster(
            tmp_path / "red.tif", np.full((3, 16, 16), 40, np.uint8) * np.uint8([[[6]], [[1]], [[1]]]), 90, 2500
        ),
    )


def opened(launch, *words, **how):
    window = launch(*words, size=SIZE, env=UNREFINED, **how)
    window.rest()
    window.changes("panel", "TAB")
    return window


def settles(window, name, wanted, side=0):
    window.until(lambda state: wanted(state["sides"][side][name]), f"{name} change")
    return window.rest()


def test_a_layer_is_hidden_a_slider_dragged_and_the_saved_scene_draws_the_same(launch, maps, render, texelscope):
    window = launch(*maps, *IMAGERY, size=SIZE, env=UNREFINED)
    window.rest()
    camera, before = window.drag(1, (400, 240), (420, 250))["camera"], window.screen()
    left, top, _, _ = window.state["button"]
    window.point(left + 5, top + 5)
    window.xdotool("click", 1)
    window.click("show red.tif")
    window.slide("opacity heat.tif", 0.95, 0.5)
    settles(window, "layers", lambda text: text == "red.tif=off, heat.tif=0.5")
    window.click("Settings")
    window.slide("sun.elevation", 0.5, 0.25)
    assert settles(window, "sun.elevation", lambda degrees: 15 < degrees < 25)["camera"] == camera

    window.click("Save scene")
    window.click("Add to suite")
    window.until(lambda state: "Added" in window.stdout, "the new case")
    window.click("Hide")
    window.until(lambda state: not state["panel"] and state["still"])
    shown, saved = window.screen(), render(window.folder / "texelscope-0001.toml", size=SIZE)
    assert psnr(shown[PICTURE], before[PICTURE]) < 25
    assert np.array_equal(saved, window.screenshot())
    # The window's own frame has had no antialiasing, so it differs along the map's outline.
    assert (saved[PICTURE][..., :3] != shown[PICTURE]).any(axis=2).mean() < 0.01
    assert np.array_equal(saved, read_rgba(next((window.folder / "screenshots").rglob("view-1.png"))))
    assert texelscope("check", "screenshots/suite.toml", cwd=window.folder).returncode == 0
    assert window.stderr == ""


def test_a_map_gives_its_own_values_and_true_distances_and_reopens_for_a_new_ramp(launch, maps):
    window = opened(launch, *maps[:2], *IMAGERY, "--flat", "--set", "terrain.curvature=off")
    state = window.point(400, 200)
    first, second = (ground_under(state, x + 0.5, y + 0.5, SIZE) for x, y in ((400, 200), (480, 200)))
    column, row = ((first[:2] - CORNER) * (1, -1) - 800) // 150
    facts = window.until(lambda state: state["facts"].get("heat.tif", "")[:1].isdigit(), "the value")["facts"]
    assert float(facts["heat.tif"]) == pytest.approx(20 + 10 * (32 * row + column) / 1023)
    assert facts["base.tif"].startswith("R ")

    # Along a parallel of the ellipsoid, Web Mercator's metres shrink by this much.
    latitude = math.atan(math.sinh(first[1] / 6378137))
    shrinkage = math.cos(latitude) / math.sqrt(1 - 0.00669438 * math.sin(latitude) ** 2)
    window.xdotool("click", 1)
    window.point(480, 200)
    window.xdotool("click", 1)
    state = window.until(lambda state: state["distance"], "the distance")
    metres = math.dist(first, second) * shrinkage
    assert float(state["distance"].split()[0]) == pytest.approx(metres, rel=1e-3)
    assert state["distance"].endswith(" m, bearing 90.0\u00b0")
    assert state["compass"][:2] == pytest.approx([metres / 80, 0], rel=1e-3, abs=1e-3)

    before = window.screen()
    window.click("Settings")
    window.hover("filter")
    window.scroll_to("more Terrain")
    window.click("more Terrain")
    window.scroll_to("terrain.bands typed")
    window.fill("terrain.bands", "9")
    assert (
        window.until(lambda state: notices(state, "error") and not state["loading"])["sides"][0]["terrain.bands"] == ""
    )
    window.scroll_to("terrain.ramp typed")
    window.fill("terrain.ramp", "navy,white")
    assert settles(window, "terrain.ramp", "navy,white".__eq__)["camera"] == state["camera"]
    assert psnr(window.screen()[PICTURE, 370:], before[PICTURE, 370:]) < 25


def test_with_the_panel_closed_a_map_has_a_scale_bar_at_rest_and_none_in_flight(launch, maps):
    window, corner = launch(maps[0], *IMAGERY, size=SIZE, env=UNREFINED), np.s_[380:440, 420:]
    window.until(lambda state: state["still"] and state["compass"], "the scale")
    assert (window.screen()[corner] == WHITE[:3]).all(axis=2).sum(axis=1).max() > 60
    window.xdotool("keydown", "s")
    window.until(lambda state: not state["compass"], "the scale go")
    window.xdotool("keyup", "s")
    window.until(lambda state: state["compass"], "the scale come back")


def test_input_on_the_panel_stays_there_and_each_side_of_a_split_has_its_own(launch, noise):
    window = opened(launch, noise, "--filter", "ewa")
    start = window.state
    assert any("no filter ewa" in words for words in start["warnings"])
    window.click("Settings")
    window.xdotool("click", 4)
    window.press("W")
    window.fill("lod", "wasd xf")
    window.until(lambda state: any("not a number" in words for words in state["warnings"]), "the complaint")
    window.fill("lod", "7", last="Escape")
    window.fill("sun.azimuth", "12.34")
    window.xdotool("key", "Tab", "Tab")
    window.click("filter")
    window.until(lambda state: "nearest" in window.widgets, "the menu")
    window.press("ESCAPE")
    window.until(lambda state: "nearest" not in window.widgets, "the menu close")
    window.hover("sun.elevation")
    window.xdotool("mousedown", 1, "mousemove", "--window", window.id, 600, 100, "mouseup", 1)
    state = settles(window, "sun.elevation", lambda degrees: degrees == 90)
    assert (state["camera"], state["panel"], state["distance"]) == (start["camera"], True, "")
    assert state["sides"] == [start["sides"][0] | {"sun.azimuth": 12.34, "sun.elevation": 90}]

    window.changes("sides", "X")
    window.click("right side")
    window.click("filter")
    window.click("nearest")
    assert settles(window, "filter", "nearest".__eq__, side=1)["sides"][0]["filter"] == "best"
    noise.touch()
    window.until(lambda state: any("reloaded" in words for words in notices(state, "flash")), "the reload")
    window.click("unlit")
    assert not settles(window, "unlit", bool, side=1)["sides"][0]["unlit"]
    window.point(500, 200)
    window.changes("camera", "W")
    window.click("Scene")
    window.click("First view")
    window.until(lambda state: state["camera"] == start["camera"], "the first view")


def test_it_answers_during_a_slow_frame_and_its_changes_wait_for_the_end(launch, noise, render, tmp_path):
    window = opened(launch, noise)
    (tmp_path / "stall").touch()
    window.press("F")
    window.until(lambda state: (tmp_path / "stalled").exists(), "the compiler stall")
    window.click("Settings")
    window.hover("unlit")
    left, top, right, bottom = map(int, window.widgets["unlit"])
    window.xdotool("click", 1)
    window.until(lambda state: (window.screen()[top:bottom, left:right] > 200).all(axis=2).sum() > 20, "the tick")
    window.press("F5")
    window.click("Scene")
    window.until(lambda state: "First view" in window.widgets, "the other page")
    assert window.widgets["what the renderer has"] == {"filter": "nearest"}
    (tmp_path / "stall").unlink()
    window.until(lambda state: "Saved" in window.stdout)
    assert "unlit = true" in (tmp_path / "texelscope-0001.toml").read_text()
    expected = render(noise, size=SIZE, set={"filter": "nearest", "unlit": True})
    assert np.array_equal(window.screenshot(), expected)


def test_closed_it_is_never_laid_out_and_open_it_sleeps(launch, noise):
    window = launch(noise, size=SIZE, env=UNREFINED)
    prepared = window.until(lambda state: state["still"] and state.get("layouts"))["layouts"]
    window.point(50, 50)
    assert window.changes("camera", "W")["layouts"] == prepared
    window.point(500, 200)
    state = window.changes("panel", "F1")
    state = window.until(lambda later: later["steps"] > state["steps"] + 2)
    process = psutil.Process(window.process.pid)
    used = sum(process.cpu_times()[:2])
    later = window.until(lambda later: later["steps"] > state["steps"] + 3)
    assert (later["frames"], later["shown"]) == (state["frames"], state["shown"])
    assert sum(process.cpu_times()[:2]) - used < 0.1


@pytest.mark.skipif(not shutil.which("setxkbmap"), reason="needs setxkbmap")
def test_keys_are_named_as_on_the_users_keyboard(display, launch, noise):
    with xvfb() as french:
        subprocess.run(["setxkbmap", "fr"], env=environment(french), check=True)
        window = launch(noise, display=french, env=UNREFINED)
        rows = {words: keys for keys, words, _ in window.rest()["help_rows"]}
        assert (rows["forward, back"], rows["left, right"], rows["down, up"]) == ("Z  S", "Q  D", "A  E")
        window.close()


def test_a_tiny_window_with_the_panel_open_goes_on(launch, noise):
    window = opened(launch, noise)
    for page in ("Settings", "Warnings", "Scene"):
        window.click(page)
        for size in ([32, 32], list(SIZE)):
            window.xdotool("windowsize", window.id, *size)
            window.until(lambda state, size=size: state["size"] == size and state["still"])
    assert window.stderr == ""


def test_without_its_library_the_window_says_so_and_goes_on(launch, noise, tmp_path):
    (tmp_path / "slimgui.py").write_text("raise ImportError('no slimgui')")
    window = launch(noise, env={"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])})
    window.rest()
    window.press("TAB")
    assert "pip install slimgui" in notices(window.until(lambda state: notices(state, "error")), "error")[0]
    assert not window.changes("camera", "W")["panel"]


def test_rendering_imports_no_gui_library(noise, tmp_path):
    program = """if True:
        import sys, viewer
        from viewer.cli.main import main
        viewer.open_scene
        assert main(["render", sys.argv[1], "--size", "8x8", "-o", sys.argv[2]]) == 0
        print(*sorted({"slimgui", "glfw", "moderngl_window", "viewer.app", "moderngl"} & set(sys.modules)))"""
    done = subprocess.run([sys.executable, "-c", program, noise, tmp_path / "out.png"], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "moderngl", done.stderr
