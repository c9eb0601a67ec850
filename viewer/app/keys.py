"""The key table. It drives the keys, the help overlay, the panel and, through tools/keys_page.py, docs/keys.md."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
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
    brief: str  # a word or two, for the help in the window
    setting: Setting | None = None

    def labels(self, layout: Mapping[str, str] | None = None) -> list[str]:
        """Of its keys. `layout` has the signs on the user's keyboard; without it, they are those of a US one."""
        if self.keys == NUMBERS:
            return ["1 to 9, 0"]
        return list(dict.fromkeys((layout or {}).get(key) or _US_SIGNS.get(key, key.title()) for key in self.keys))

    def applies_to(self, scene: Scene | None) -> bool:
        """A technique's keys work only in scenes that use it."""
        return self.setting is None or (scene is not None and applies(self.setting, scene))


NUMBERS = tuple(f"NUMBER_{digit}" for digit in "1234567890")

MOTIONS = {"forwards": (0, 0, 1), "sideways": (-1, 0, 0), "upwards": (0, -1, 0)}
"""Right, up and forward: the way that the first of a pair of held keys flies. The second flies back."""

ARROWS = {"LEFT": "\u2190", "UP": "\u2191", "RIGHT": "\u2192", "DOWN": "\u2193"}

SPEED_FACTORS = {"faster": 4.0, "slower": 0.25}

MOUSE = (
    ("Wheel", "zoom towards the cursor", "zoom"),
    ("Left drag", "orbit the point under the cursor", "orbit"),
    ("Right drag", "look around (or Ctrl + left)", "look"),
    ("Middle drag", "pan (or Shift + left)", "pan"),
    ("Two clicks", "measure a distance, while the panel is open", "measure (panel)"),
)

_SECTIONS = {"tiles": "Terrain", "vector": "Drawings", "relief": "Relief materials"}
# The group of a scene's controls that a setting belongs to, where its name does not say.
_GROUPS = {"highlights": "light", "vertex_colours": "light", "image.layer": "light.exposure", "image.variant": "relief"}
_US_SIGNS = {
    "LEFT_BRACKET": "[",
    "RIGHT_BRACKET": "]",
    "MINUS": "-",
    "EQUAL": "=",
    "SLASH": "/",
    "BACKSLASH": "\\",
    "GRAVE": "`",
    "COMMA": ",",
    "PERIOD": ".",
    "SEMICOLON": ";",
    "APOSTROPHE": "'",
    "LEFT_SHIFT": "Shift",
    "RIGHT_SHIFT": "Shift",
    "LEFT_ALT": "Alt",
    "RIGHT_ALT": "Alt",
}


def applies(setting: Setting, scene: Scene) -> bool:
    names = {setting.name, setting.name.split(".")[0], _GROUPS.get(setting.name)}
    return setting in COMMON or not names.isdisjoint(scene.controls.groups)


def section_of(setting: Setting) -> str:
    prefix = _GROUPS.get(setting.name, setting.name).split(".")[0]
    return "Picture" if setting in COMMON else _SECTIONS.get(prefix, prefix.capitalize())


def brief(setting: Setting) -> str:
    """Its name in words, without what its section says."""
    prefix, _, rest = setting.name.partition(".")
    words = rest if rest and prefix not in ("sun", "tiles", "image") else setting.name.replace("tiles.", "tile ")
    return words.replace(".", " ").replace("_", " ")


TABLE = (
    Binding(("W", "S"), "forwards", "fly forward, back", "Moving", "forward, back"),
    Binding(("A", "D"), "sideways", "fly left, right", "Moving", "left, right"),
    Binding(("Q", "E"), "upwards", "fly down, up", "Moving", "down, up"),
    Binding(("LEFT_SHIFT", "RIGHT_SHIFT"), "faster", "hold to fly four times as fast", "Moving", "faster"),
    Binding(("LEFT_ALT", "RIGHT_ALT"), "slower", "hold to fly at a quarter of the speed", "Moving", "slower"),
    Binding(("ENTER",), "reset", "back to the first view", "Moving", "first view"),
    Binding(NUMBERS, "jump", "jump to the scene's cameras", "Moving", "cameras"),
    Binding(("T",), "tour", "play or stop the tour", "Moving", "tour"),
    Binding(("TAB", "F1"), "panel", "show or hide the panel; F1 alone where a setting has Tab", "Window", "panel"),
    Binding(("H",), "help", "show or hide the keys", "Window", "these keys"),
    Binding(("X",), "split", "split the screen; keys act under the cursor", "Window", "split"),
    Binding(("Y",), "truth", "refine to the truth, with PSNR; again: the error map", "Window", "truth"),
    Binding(("F11",), "fullscreen", "full screen", "Window", "full screen"),
    Binding(("ESCAPE",), "quit", "quit", "Window", "quit"),
    Binding(("F5",), "save", "save the sources, settings, layers and camera as a scene file", "Saving", "scene file"),
    Binding(("F6",), "record", "add this view and its reference to a screenshot suite", "Saving", "add to suite"),
    Binding(("F12",), "screenshot", "save a screenshot", "Saving", "screenshot"),
    Binding(("P",), "print", "print and copy this view's render command", "Saving", "render command"),
    *(Binding(each.keys, each.name, each.help, section_of(each), brief(each), each) for each in DECLARED if each.keys),
)

BY_KEY = {key: binding for binding in reversed(TABLE) for key in binding.keys}
BY_ACTION = {binding.action: binding for binding in TABLE}
_SETTING_BY_KEY = {key: binding for binding in TABLE if binding.setting for key in binding.keys}


def bound(key: str, scene: Scene | None) -> Binding:
    """What a key does in a scene. A setting that applies there comes before a command on the same key."""
    binding = _SETTING_BY_KEY.get(key)
    return binding if binding and binding.applies_to(scene) else BY_KEY[key]


def in_scene(binding: Binding, scene: Scene | None) -> Binding:
    """Without the keys that do something else there."""
    return replace(binding, keys=tuple(key for key in binding.keys if bound(key, scene) is binding))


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
