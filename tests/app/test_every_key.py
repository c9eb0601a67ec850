"""Every key in the table, pressed in the real window. A new key with no check here fails."""

import math
from pathlib import Path

import numpy as np
import pytest

from viewer.app.keys import MOTIONS, NUMBERS, SPEED_FACTORS, TABLE
from viewer.scene.camera import Camera
from viewer.scene.settings import COMMON

SIZE = (192, 128)
BRISK = {"PROBE_BRISK": "1"}

# Where each prefix's keys are tried. Those of every scene need a sun and a debug view to show.
DEMOS = {
    "vector": "airport",
    "tiles": "terrain",
    "terrain": "terrain",
    "relief": "relief",
    "light": "room",
    "perspective": "perspective",
}
COMMON_DEMOS = {"filter": "relief", "sun": "relief", "antialias": "room", "shadows": "terrain"}


# The airport is stored with no centre lines, which a least width needs.
LINES = Path(__file__).parents[1] / "frames/inputs/lines.svg"


def demo_for(binding):
    if binding.action == "vector.min_width":
        return "lines"
    prefix = binding.action.split(".")[0]
    return COMMON_DEMOS.get(prefix, "airport") if binding.setting in COMMON else DEMOS[prefix]


def step(window, *keys):
    """How far one tap flies, in the camera's own axes, from the first view."""
    home = window.state["camera"]
    with window.stopped():  # so that press and release arrive together, and the flight lasts exactly one step
        window.press(*keys)
    window.until(lambda state: state["camera"] != home, f"a move by {keys}")
    moved = window.rest()["camera"]
    assert window.changes("camera", "ENTER")["camera"] == home
    return Camera(**home).view(SIZE).axes @ np.subtract(moved["eye"], home["eye"])


def check_motion(window, binding, key):
    way = np.multiply(MOTIONS[binding.action], 1 if key == binding.keys[0] else -1)
    went = step(window, key)
    assert went @ way > 0.3 * np.linalg.norm(went)


def check_pace(window, binding, key):
    ratio = np.linalg.norm(step(window, key, "D")) / np.linalg.norm(step(window, "D"))
    assert ratio == pytest.approx(SPEED_FACTORS[binding.action], rel=0.1)


def check_reset(window, binding, key):
    assert step(window, "E").any()


def check_jump(window, binding, key):
    number, cameras = NUMBERS.index(key) + 1, window.state["cameras"]
    before = window.changes("camera", "E")["camera"]
    window.press(key)
    state = window.until(lambda state: any(f"camera {number}:" in text for _, text in state["notices"]))
    assert state["camera"] == (cameras[number - 1] if number <= len(cameras) else before)
    window.changes("camera", "E")
    window.changes("camera", "ENTER")


def check_tour(window, binding, key):
    eye = window.state["camera"]["eye"]
    window.press(key)
    window.until(lambda state: state["tour"] and math.dist(state["camera"]["eye"], eye) > 1, "the tour under way")
    assert not window.changes("tour", key)["tour"]
    window.changes("camera", "ENTER")


def check_toggle(field):
    def check(window, binding, key):
        before, picture = window.state[field], window.screen()
        window.changes(field, key)
        window.until(lambda state: not np.array_equal(window.screen(), picture), "the window change")
        assert window.changes(field, key)[field] == before

    return check


def check_truth(window, binding, key):
    assert 15 < window.changes("truth", key)["truth"]["psnr"][0] < 80
    assert window.changes("truth", key)["truth"]["show_errors"]
    assert window.changes("truth", key)["truth"] is None


def check_print(window, binding, key):
    assert window.line(key).startswith("texelscope render demo:airport --size 192x128 --eye ")


def check_screenshot(window, binding, key):
    assert window.screenshot().shape == (SIZE[1], SIZE[0], 4)


def check_save(window, binding, key):
    assert 'source = "demo:airport"' in Path(window.line(key).removeprefix("Saved ")).read_text()


def check_record(window, binding, key):
    assert "[[case]]" in Path(window.line(key).removeprefix("Added view-1 to ")).read_text()


def check_quit(window, binding, key):
    window.press(key)
    assert window.process.wait(60) == 0


CHECKS = {
    **dict.fromkeys(MOTIONS, check_motion),
    **dict.fromkeys(SPEED_FACTORS, check_pace),
    "reset": check_reset,
    "jump": check_jump,
    "tour": check_tour,
    "panel": check_toggle("panel"),
    "save": check_save,
    "record": check_record,
    "help": check_toggle("help"),
    "split": check_toggle("sides"),
    "fullscreen": check_toggle("size"),
    "truth": check_truth,
    "print": check_print,
    "screenshot": check_screenshot,
    "quit": check_quit,
}


def test_every_command(launch):
    window = launch("demo:airport", size=SIZE, env=BRISK)
    window.rest()
    for binding in sorted((each for each in TABLE if not each.setting), key=lambda each: each.action == "quit"):
        for key in binding.keys:
            CHECKS[binding.action](window, binding, key)
    assert window.stderr.count("texelscope:") == 0


def appearance(window):
    """The frame, and what the scene puts in the corner."""
    return window.screenshot().tobytes(), window.rest()["panels"]


def from_the_last_camera(window):
    """Frozen tiles show only from another place."""
    window.changes("camera", NUMBERS[len(window.state["cameras"]) - 1])
    seen = appearance(window)
    window.changes("camera", "ENTER")
    return seen


def rises(window):
    """A walker stays on the floor."""
    home = window.state["camera"]
    moved = window.changes("camera", "E", "W")["camera"]
    window.changes("camera", "ENTER")
    return np.subtract(moved["eye"], home["eye"]) @ home["up"] > 0.02


def reuses_in_flight(window):
    start = window.state["frames"]
    window.press("T")
    state = window.until(lambda state: state["tour"] and state["in_flight"] and state["frames"] > start + 8)
    window.changes("tour", "T")
    window.changes("camera", "ENTER")
    return state["fresh_share"] is not None


EFFECTS = {"reuse": reuses_in_flight, "tiles.freeze": from_the_last_camera, "light.walk": rises}


def try_setting(window, binding, plain_effects):
    """One press must change what is seen, and the opposite press must bring it back."""
    setting, start = binding.setting, window.state["sides"][0][binding.action]
    effect = EFFECTS.get(binding.action, appearance)
    if len(setting.keys) == 2:
        presses = [(key,) for key in (setting.keys[::-1] if start == setting.low else setting.keys)]
    else:
        presses = [setting.keys, ("LEFT_SHIFT", *setting.keys)]
    if effect not in plain_effects:  # Each setting leaves the window as it found it.
        plain_effects[effect] = effect(window)
    plain = plain_effects[effect]
    window.press(*presses[0])
    window.until(lambda state: state["sides"][0][binding.action] != start, f"{binding.action} change")
    window.rest()
    changed = effect(window) != plain
    assert window.changes("sides", *presses[1])["sides"][0][binding.action] == pytest.approx(start)
    assert (changed, effect(window) == plain) == (True, True), binding.action


@pytest.mark.parametrize("demo", sorted({demo_for(each) for each in TABLE if each.setting}))
def test_every_setting(launch, demo):
    window = launch(LINES if demo == "lines" else f"demo:{demo}", size=SIZE, env=BRISK)
    window.rest()
    plain_effects = {}
    for binding in TABLE:
        if binding.setting and demo_for(binding) == demo:
            try_setting(window, binding, plain_effects)
    assert window.stderr.count("texelscope:") == 0
