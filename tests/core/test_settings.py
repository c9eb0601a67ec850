import pytest

from viewer.core.errors import InputError
from viewer.core.settings import Setting, Settings
from viewer.scene.settings import DECLARED

EMPTY = Settings(
    [
        Setting("filter", "best", "", choices=("best", "nearest")),
        Setting("relief.depth", 0.5, "", low=0, high=1),
        Setting("steps", 4, "", low=1),
        Setting("unlit", False, ""),
    ]
)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [("unlit", "ON", True), ("unlit", False, False), ("steps", " 7 ", 7), ("relief.depth", 1, 1.0)],
)
def test_values_take_their_settings_type(name, given, value):
    assert repr(EMPTY.changed({name: given})[name]) == repr(value)


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("relief.dpeth", 1, "Did you mean relief.depth?"),
        ("filter", "neerest", "Did you mean nearest?"),
        ("filter", "zzz", "Use one of: best, nearest."),
        ("relief.depth", "1.5", "Give 0 to 1."),
        ("relief.depth", "nan", "not a number"),
        ("steps", "2.5", "not a whole number"),
        ("steps", "9" * 400, "not a whole number"),
        ("unlit", "maybe", "Use true or false."),
    ],
)
def test_wrong_values_show_the_way_out(name, given, message):
    with pytest.raises(InputError) as caught:
        EMPTY.changed({name: given})
    assert message in str(caught.value)


def test_a_users_choice_beats_a_scenes_even_when_it_is_the_default():
    merged = EMPTY.changed({"steps": 4}).over({"steps": 9, "unlit": True})
    assert (merged["steps"], merged["unlit"], EMPTY["unlit"]) == (4, True, False)


def test_declared_settings_are_unique_and_accept_their_own_defaults():
    assert len({setting.name for setting in DECLARED}) == len(DECLARED)
    for setting in DECLARED:
        assert all(setting.parse(value) == value for value in (setting.default, *setting.cycle)), setting.name
