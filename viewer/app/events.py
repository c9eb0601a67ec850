"""What the user does to the window."""

from dataclasses import dataclass

Point = tuple[float, float]


@dataclass(frozen=True)
class Key:
    name: str  # as in the key table, or one that edits text
    down: bool
    repeat: bool = False
    shift: bool = False
    alt: bool = False
    chord: bool = False  # with Ctrl or Command, so meant for the desktop


@dataclass(frozen=True)
class Text:
    text: str  # as typed, in the user's own layout


@dataclass(frozen=True)
class Button:
    name: str  # left, right or middle
    down: bool
    shift: bool = False
    control: bool = False


@dataclass(frozen=True)
class Motion:
    position: Point | None  # None once the cursor has left the window


@dataclass(frozen=True)
class Wheel:
    notches: float


@dataclass(frozen=True)
class Drop:
    paths: tuple[str, ...]


@dataclass(frozen=True)
class Exposed:
    """The window has lost its picture."""


Event = Key | Text | Button | Motion | Wheel | Drop | Exposed
