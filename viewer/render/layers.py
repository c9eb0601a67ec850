"""A scene's layers: the named parts that can be hidden or faded while it is open.

Their states are the one setting `layers`, so whatever follows the settings follows them: the history of a flight,
shadow maps, scene files and suites.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from viewer.core.settings import Settings, suggest

SETTING = "layers"


@dataclass(frozen=True)
class LayerState:
    visible: bool = True
    opacity: float = 1.0

    @property
    def alpha(self) -> float:
        return self.opacity * self.visible


@dataclass(eq=False)
class Layer:
    name: str
    kind: str  # a word for the user: imagery, drape, box and so on
    fades: bool = True  # whether it can be translucent
    initial: LayerState = field(default_factory=LayerState)  # as its scene file has it
    switch: str = ""  # a setting of its own that shows it, if there is one
    drawn: LayerState = field(init=False)  # in the frame that is being drawn

    def __post_init__(self) -> None:
        self.name = _normalised(self.name.replace(",", "_").replace("=", "_")) or self.kind
        self.drawn = self.initial

    def state(self, settings: Settings) -> LayerState:
        state = replace(self.initial, **_parse(settings[SETTING]).get(self.name, {}))
        visible = state.visible and (not self.switch or settings[self.switch])
        return LayerState(visible, state.opacity if self.fades else 1.0)

    def changed(self, settings: Settings, visible: bool | None = None, opacity: float | None = None) -> dict[str, Any]:
        """The settings that give it this state, and leave the other layers as they are."""
        now, states = self.state(settings), dict(_parse(settings[SETTING]))
        wanted = {
            "visible": now.visible if visible is None else visible,
            "opacity": now.opacity if opacity is None else opacity,
        }
        switched = {self.switch: wanted.pop("visible")} if self.switch else {}
        states[self.name] = {key: value for key, value in wanted.items() if value != getattr(self.initial, key)}
        return {SETTING: ", ".join(f"{name}={_words(own)}" for name, own in states.items() if own), **switched}


def name_apart(layers: Sequence[Layer]) -> None:
    """A name that an earlier layer has gets -2, -3 and so on after it."""
    taken, last = {layer.name for layer in layers}, dict[str, int]()
    for layer in layers:
        name = layer.name
        if name not in last:
            last[name] = 1
            continue
        while layer.name in taken:
            last[name] += 1
            layer.name = f"{name}-{last[name]}"
        taken.add(layer.name)


def misfits(scene_name: str, layers: Sequence[Layer], text: str) -> Iterator[str]:
    """A warning for each thing that a value of the setting asks for and these layers cannot do."""
    known = {layer.name: layer for layer in layers}
    for name, state in _parse(text).items():
        if name not in known:
            yield f"{scene_name} has no layer called {name}. {suggest(name, known)}"
        elif state.get("opacity", 1) < 1 and not known[name].fades:
            yield f"{scene_name}: {name} cannot be translucent, so it is drawn whole. To hide it, give {name}=off."


def check_states(text: str) -> str | None:
    try:
        _parse(text)
    except ValueError:
        return (
            "not a list of layers. Give NAME=off, NAME=on or NAME=0.5 for an opacity, with commas between, "
            "and _ for a comma or = in a name."
        )
    return None


@lru_cache(maxsize=8)
def _parse(text: str) -> Mapping[str, Mapping[str, Any]]:
    """The fields of LayerState that it gives for each name."""
    states: dict[str, dict[str, Any]] = {}
    for entry in filter(str.strip, text.split(",")):
        name, words = entry.split("=")
        state = states.setdefault(_normalised(name), {})
        for word in words.lower().split() or [""]:
            if word in ("on", "off"):
                state["visible"] = word == "on"
            elif 0 <= float(word) <= 1:
                state["opacity"] = float(word)
            else:
                raise ValueError(word)
    return states


def _normalised(name: str) -> str:
    """macOS may store an accent apart from its letter, where a keyboard gives one character."""
    return unicodedata.normalize("NFC", name.strip())


def _words(state: Mapping[str, Any]) -> str:
    return " ".join(("off", "on")[bool(value)] if key == "visible" else f"{value:.6g}" for key, value in state.items())
