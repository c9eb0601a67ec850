import os
import shlex
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

from tools import keys_page
from viewer.app import capture, keys
from viewer.app.window import key_code
from viewer.core.settings import Setting
from viewer.gpu.frame import Controls
from viewer.scene.camera import Camera
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

SCENE = SimpleNamespace(controls=Controls(("best", "aniso", "ewa"), debug_views=("cells",), groups=("vector",)))


def pressed(setting, value, *presses, backwards=False):
    for key in presses:
        value = setting.parse(keys.next_value(setting, key, value, SCENE, backwards))
    return value


def test_only_tab_has_two_meanings_and_a_setting_that_applies_keeps_it():
    counts = Counter(key_code(key) for binding in keys.TABLE for key in binding.keys)
    assert [key for key in keys.BY_KEY if counts[key_code(key)] > 1] == ["TAB"]
    rasterised = SimpleNamespace(controls=Controls(groups=("perspective",)))
    assert [keys.bound("TAB", scene).action for scene in (SCENE, rasterised)] == ["panel", "perspective.method"]
    assert keys.in_scene(keys.BY_ACTION["panel"], rasterised).keys == ("F1",)


def test_the_docs_are_current():
    written = (Path(__file__).parents[2] / "docs" / "keys.md").read_text("utf-8")
    assert written == keys_page.page() + "\n", "run: python -m tools.keys_page > docs/keys.md"


@pytest.mark.parametrize("binding", [each for each in keys.TABLE if each.setting], ids=lambda each: each.action)
def test_every_setting_has_somewhere_to_go(binding):
    setting = binding.setting
    assert any(pressed(setting, setting.default, key) != setting.default for key in setting.keys)


def test_cycles_follow_the_scene_and_run_both_ways():
    filters, debug = keys.BY_KEY["F"].setting, keys.BY_KEY["V"].setting
    assert [pressed(filters, "best", *"F" * count) for count in (1, 2, 3)] == ["aniso", "ewa", "best"]
    assert pressed(filters, "best", "F", backwards=True) == "ewa"
    assert [pressed(debug, "off", *"V" * count) for count in (1, 2)] == ["cells", "off"]


def test_numbers_come_back_exactly_and_stop_at_their_limits():
    scaled = Setting("a", 1.0, "", low=0.125, high=64, keys=("A", "B"), factor=2**0.5)
    assert pressed(scaled, 1.0, *"BBBAAA") == 1.0
    assert pressed(scaled, 1.0, *"A" * 20) == 0.125
    assert pressed(Setting("a", 0.0, "", keys=("A", "B"), step=0.1), 0.0, *"BBBAAA") == 0.0
    assert pressed(Setting("a", 1, "", low=1, keys=("A", "B"), factor=1.2), 1, *"BB") == 3
    assert pressed(Setting("a", 0.5, "", low=0, keys=("A", "B"), factor=2), 0.0, "B") == 0.5


def test_a_techniques_keys_apply_only_where_it_is_used():
    other = SimpleNamespace(controls=Controls(groups=("relief",)))
    assert keys.BY_KEY["R"].applies_to(SCENE)
    assert not keys.BY_KEY["R"].applies_to(other)
    assert keys.BY_KEY["LEFT"].applies_to(other)


@pytest.mark.skipif(os.name == "nt", reason="Windows quotes otherwise")
def test_a_name_in_the_printed_command_stays_one_name():
    request = Request(("-x.svg", "a`id`'\n.svg"), default_settings(), "my dem.tif")
    command = capture.render_command(request, Camera((0, 0, 1), (0, 1, 0)), (4, 3), request.settings)
    assert shlex.split(command)[2:6] == ["./-x.svg", "a`id`'\n.svg", "--elevation", "my dem.tif"]
