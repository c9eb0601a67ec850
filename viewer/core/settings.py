"""Settings, declared once for `--set`, scene files, hotkeys and the docs."""

from __future__ import annotations

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from viewer.core.errors import InputError

_TRUTH = {
    "true": True,
    "on": True,
    "yes": True,
    "1": True,
    "false": False,
    "off": False,
    "no": False,
    "0": False,
}


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest right spelling, or else with all of them."""
    options = sorted(known)
    nearest = difflib.get_close_matches(word, options, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]}?" if nearest else f"Use one of: {', '.join(options)}."


@dataclass(frozen=True)
class Setting:
    """One setting. Its type is that of `default`: bool, int, float or str.

    One key in `keys` toggles a bool or cycles through `cycle` (else `choices`). Two keys lower and
    raise a number, by `factor` if that is set and by `step` otherwise. Keys are named as moderngl-window's.
    """

    name: str
    default: bool | int | float | str
    help: str
    choices: tuple[str, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    keys: tuple[str, ...] = ()
    cycle: tuple[Any, ...] = ()
    step: float = 1.0
    factor: float = 0.0
    old_defaults: tuple[tuple[str, Any], ...] = ()  # its value under the setting `defaults`, where that differs
    check: Callable[[str], str | None] | None = None  # says what is wrong with a text value
    secret: bool = False  # its value is never printed
    live: bool = False  # each frame reads it, as it does any with keys; the others act when a scene is opened
    span: tuple[float, float] | None = None  # the ends of its slider, where `low` and `high` are too far apart

    def parse(self, value: object) -> Any:
        """The value in this setting's type, from text or from a scene file."""
        text = str(value).strip()
        if isinstance(self.default, bool):
            if text.lower() not in _TRUTH:
                raise InputError(f"{self.name}={text}: not a switch. Use true or false.")
            return _TRUTH[text.lower()]
        if isinstance(self.default, str):
            if self.choices and text not in self.choices:
                raise InputError(f"{self.name}={text}: unknown value. {suggest(text, self.choices)}")
            if self.check and (fault := self.check(text)):
                raise InputError(f"{self.name}: {fault}" if self.secret else f"{self.name}={text}: {fault}")
            return text
        return self._parse_number(text)

    def _parse_number(self, text: str) -> float:
        kind = "whole number" if isinstance(self.default, int) else "number"
        try:
            number = int(text) if isinstance(self.default, int) else float(text)
            finite = math.isfinite(number)
        except (ValueError, OverflowError):
            finite = False
        if not finite:
            raise InputError(f"{self.name}={text}: not a {kind}. The default is {self.default}.")
        if not self.low <= number <= self.high:
            raise InputError(f"{self.name}={text}: out of range. Give {self.low:g} to {self.high:g}.")
        return number


@dataclass(frozen=True)
class NewLook:
    """A scene's default for a setting, which the defaults of an earlier release do without."""

    value: object


class Settings:
    """Current values. `chosen` holds those that were set, by the user or by a scene."""

    def __init__(self, declared: Iterable[Setting]) -> None:
        self.declared = {setting.name: setting for setting in declared}
        self.chosen: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name in self.chosen:
            return self.chosen[name]
        setting = self.declared[name]
        if not setting.old_defaults:
            return setting.default
        return dict(setting.old_defaults).get(self["defaults"], setting.default)

    def __setitem__(self, name: str, value: object) -> None:
        if name not in self.declared:
            raise InputError(f"{name}: unknown setting. {suggest(name, self.declared)}")
        self.chosen[name] = self.declared[name].parse(value)

    def changed(self, values: Mapping[str, object]) -> Settings:
        """A copy with `values` set."""
        copy = Settings(self.declared.values())
        copy.chosen = dict(self.chosen)
        for name, value in values.items():
            copy[name] = value
        return copy

    def differences(self, later: Settings) -> dict[str, Any]:
        """What has been chosen anew in a changed copy."""
        return {name: value for name, value in later.chosen.items() if self.chosen.get(name) != value}

    def over(self, defaults: Mapping[str, object]) -> Settings:
        """A copy in which `defaults` fill what has not been chosen."""
        values = {name: value for name, value in defaults.items() if name not in self.chosen}
        filled = self.changed({name: value for name, value in values.items() if not isinstance(value, NewLook)})
        new = {name: value.value for name, value in values.items() if isinstance(value, NewLook)}
        return filled.changed(new) if new and filled["defaults"] == "latest" else filled
