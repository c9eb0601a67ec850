"""Computed styles. Elements that declare the same under the same parent style share one."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any

from viewer.core.colour import Rgba
from viewer.formats.svg.limits import MAX_MAGNITUDE, MAX_VALUE_LENGTH
from viewer.formats.svg.properties import CURRENT_COLOUR, PROPERTIES
from viewer.formats.svg.values import EMS, PIXELS, Length

Declarations = tuple[tuple[str, str], ...]
"""Property names and their text, weakest first."""

_INITIAL = {name: row.initial for name, row in PROPERTIES.items()}
_INITIAL["decorations"] = ""  # Each text-decoration so far: it is not inherited, but reaches the text inside.
_RESET = {name: row.initial for name, row in PROPERTIES.items() if not row.inherited}
_VARIABLE = re.compile(r"var\(\s*(--[\w-]+)\s*(?:,((?:[^()]|(?<!var)\([^()]*\))*))?\)")
_VARIABLE_ROUNDS = 8
_EM_LENGTHS = ("stroke-width", "stroke-dashoffset", "letter-spacing", "word-spacing")


class Style(dict[str, Any]):
    """Every property's parsed value, and the text of the custom properties in force."""

    __slots__ = ("_children", "_exact", "inherits_as", "strokes")

    def __init__(self, values: dict[str, Any] = _INITIAL) -> None:
        super().__init__(values)
        self._children: dict[Declarations, Style] = {}
        self._exact: dict[Declarations, Style] = {}  # children that use `inherit`, and so see all of this style
        self.inherits_as = self  # the outermost style that passes on the same values
        self.strokes: dict[tuple[float, float], Any] = {}  # by viewport, which percentages depend on

    def child(self, declared: Declarations) -> Style:
        style = self.inherits_as._children.get(declared) or self._exact.get(declared)
        if style is None:
            style = self._compute(declared)
            (self._exact if uses_inherit(declared) else self.inherits_as._children)[declared] = style
        return style

    def colour(self, value: Any) -> Rgba:
        """A parsed colour, with currentColor filled in."""
        return self["color"] if value == CURRENT_COLOUR else value

    def _compute(self, declared: Declarations) -> Style:
        style = Style(self)
        style.update(_RESET)
        style.update((name, text) for name, text in declared if name.startswith("--"))
        for name, text in declared:
            if name in PROPERTIES:
                # A malformed value leaves the weaker declaration, or the inherited value, in force.
                with suppress(ValueError):
                    style[name] = self._value(name, style._substitute(text) if "var(" in text else text)
        for name in _EM_LENGTHS:  # Children inherit the length, not the ratio.
            if style[name].unit in EMS:
                style[name] = Length(style[name].number * EMS[style[name].unit] * style["font-size"])
        if "none" not in style["text-decoration"]:
            style["decorations"] += " " + style["text-decoration"]
        elif all(name in _RESET for name, _ in declared):
            style.inherits_as = self.inherits_as
        return style

    def _value(self, name: str, text: str) -> Any:
        """What `text` means on a child of this style."""
        row, text = PROPERTIES[name], text.strip()
        if text == "inherit" or (text == "unset" and row.inherited):
            return self[name]
        if text in ("initial", "unset"):
            return row.initial
        if not text:
            raise ValueError(name)
        value = row.parse(text)
        if name == "color":
            return self.colour(value)
        if name == "font-size":
            return min(self._font_size(value), MAX_MAGNITUDE)
        if name == "font-weight" and isinstance(value, str):
            return _relative_weight(self[name], value)
        return value

    def _font_size(self, size: Length) -> float:
        if size.unit in PIXELS:
            return size.number * PIXELS[size.unit]
        if size.unit == "rem":
            return size.number * _INITIAL["font-size"]
        return size.number * self["font-size"] * EMS.get(size.unit, 0.01)

    def _substitute(self, text: str) -> str:
        for _ in range(_VARIABLE_ROUNDS):
            if len(text) > MAX_VALUE_LENGTH:
                break
            text = _VARIABLE.sub(lambda match: str(self.get(match[1], match[2] or ""))[:MAX_VALUE_LENGTH], text)
            if "var(" not in text:
                return text
        raise ValueError("a variable refers to itself, or grows too long")


def uses_inherit(declared: Declarations) -> bool:
    """Whether a property that is not inherited is taken from the parent all the same."""
    return any(name in _RESET and "inherit" in text for name, text in declared)


def _relative_weight(weight: float, change: str) -> float:
    if change == "bolder":
        return 400.0 if weight < 350 else 700.0 if weight < 550 else 900.0
    return 100.0 if weight < 550 else 400.0 if weight < 750 else 700.0
