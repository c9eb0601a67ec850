"""The key table. It drives the keys, the help overlay and, through tools/keys_page.py, docs/keys.md."""

import math
from dataclasses import dataclass
from typing import Any

from viewer.core.settings import Setting
from viewer.scene.scene import Scene
from viewer.scene.settings import COMMON, DECLARED


@dataclass(frozen=True)
class Binding:
    """Keys for one `action`: a setting's name, a command in viewer.app.commands, or a motion in `MOTIONS`."""

    keys: tuple[str, ...]
    action: str
    help: str
    section: str
    setting: Setting | None = None

    @property
    def label(self) -> str:
        if self.keys == NUMBERS:
            return "1 to 9, 0"
        return " ".join(dict.fromkeys(map(key_label, self.keys)))

    def applies_to(self, scene: Scene | None) -> bool:
        """A technique's keys work only in scenes that use it."""
        if self.setting is None:
            return True
        names = {self.action, self.action.split(".")[0]}
        return scene is not None and (self.setting in COMMON or not names.isdisjoint(scene.controls.groups))


NUMBERS = tuple(f"NUMBER_{digit}" for digit in "1234567890")

MOTIONS = {"forwards": (0, 0, 1), "sideways": (-1, 0, 0), "upwards": (0, -1, 0)}
"""Right, up and forward: the way that the first of a pair of held keys flies. The second flies back."""

SPEED_FACTORS = {"faster": 4.0, "slower": 0.25}

MOUSE = (
    ("Wheel", "zoom towards the cursor"),
    ("Left drag", "orbit the point under the cursor"),
    ("Right drag", "look around (or Ctrl + left)"),
    ("Middle drag", "pan (or Shift + left)"),
)

_SECTIONS = {"tiles": "Terrain", "vector": "Drawings", "relief": "Relief materials"}
# Signs that are only a speck on the screen go by their names.
_SIGNS = {
    "LEFT_BRACKET": "[",
    "RIGHT_BRACKET": "]",
    "MINUS": "-",
    "EQUAL": "=",
    "SLASH": "/",
    "BACKSLASH": "\\",
    "GRAVE": "Backquote",
    "LEFT_SHIFT": "Shift",
    "RIGHT_SHIFT": "Shift",
    "LEFT_ALT": "Alt",
    "RIGHT_ALT": "Alt",
}


def _section(setting: Setting) -> str:
    prefix = setting.name.split(".")[0]
    return "Picture" if setting in COMMON else _SECTIONS.get(prefix, prefix.capitalize())


TABLE = (
    Binding(("W", "S"), "forwards", "fly forward, back", "Moving"),
    Binding(("A", "D"), "sideways", "fly left, right", "Moving"),
    Binding(("Q", "E"), "upwards", "fly down, up", "Moving"),
    Binding(("LEFT_SHIFT", "RIGHT_SHIFT"), "faster", "hold to fly four times as fast", "Moving"),
    Binding(("LEFT_ALT", "RIGHT_ALT"), "slower", "hold to fly at a quarter of the speed", "Moving"),
    Binding(("ENTER",), "reset", "back to the first view", "Moving"),
    Binding(NUMBERS, "jump", "jump to the scene's cameras", "Moving"),
    Binding(("T",), "tour", "play or stop the tour", "Moving"),
    Binding(("H",), "help", "show or hide the keys", "Window"),
    Binding(("X",), "split", "split the screen; keys act under the cursor", "Window"),
    Binding(("Y",), "truth", "refine to the truth, with PSNR; again: the error map", "Window"),
    Binding(("P",), "print", "print and copy this view's render command", "Window"),
    Binding(("F11",), "fullscreen", "full screen", "Window"),
    Binding(("F12",), "screenshot", "save a screenshot", "Window"),
    Binding(("ESCAPE",), "quit", "quit", "Window"),
    *(Binding(each.keys, each.name, each.help, _section(each), each) for each in DECLARED if each.keys),
)

BY_KEY = {key: binding for binding in TABLE for key in binding.keys}


def key_label(key: str) -> str:
    return _SIGNS.get(key, key.removeprefix("NUMBER_").replace("_", " ").title())


def sections(bindings: tuple[Binding, ...] = TABLE) -> dict[str, list[Binding]]:
    grouped: dict[str, list[Binding]] = {}
    for binding in bindings:
        grouped.setdefault(binding.section, []).append(binding)
    return grouped


def options(setting: Setting, scene: Scene) -> tuple[Any, ...]:
    """The values that a single key cycles through."""
    if setting.name == "filter":
        return scene.controls.filters
    if setting.name == "debug":
        return ("off", *scene.controls.debug_views)
    return (False, True) if isinstance(setting.default, bool) else setting.cycle or setting.choices


def next_value(setting: Setting, key: str, value: Any, scene: Scene, backwards: bool = False) -> Any:
    """What a press of `key` makes of a setting's value."""
    if len(setting.keys) == 2:
        return _stepped(setting, value, 1 if key == setting.keys[1] else -1)
    known = options(setting, scene)
    return known[(known.index(value) + (-1 if backwards else 1)) % len(known)] if value in known else known[0]


def _stepped(setting: Setting, value: float, sign: int) -> float:
    if not setting.factor:
        moved = value + sign * setting.step
    elif value:
        moved = value * setting.factor**sign
    else:  # No factor leads away from zero.
        moved = (setting.default or setting.step) if sign > 0 else value  # type: ignore[assignment]
    if isinstance(setting.default, int):
        return int(min(max(round(moved) if round(moved) != value else value + sign, setting.low), setting.high))
    # Rounding errors would show in the printed command, and keep a value from coming back to its default.
    tidy = round(float(f"{moved:.6g}"), 12)
    moved = tidy if math.isclose(tidy, moved, rel_tol=1e-9, abs_tol=1e-14) else moved
    return float(min(max(moved, setting.low), setting.high))


def format_value(value: object) -> str:
    """A setting's value for people to read."""
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:.4g}" if isinstance(value, float) and abs(value) < 1000 else str(value).removesuffix(".0")
