"""The settings of each side of the screen. With no split there is one side."""

from collections.abc import Container, Mapping
from typing import Any

from viewer.core.settings import Settings

_MIN_SIDE_SHARE = 0.02


class Split:
    """`sides` hold what the user chose. A change replaces them, so an earlier tuple stays as it was."""

    def __init__(self, chosen: Settings) -> None:
        self.sides: tuple[Settings, ...] = (chosen,)
        self.divider = 0.5  # as a share of the width
        self._pointer = 0.0

    @property
    def on(self) -> bool:
        return len(self.sides) == 2

    @property
    def active(self) -> int:
        """The side that the cursor is on, or was last on."""
        return int(self.on and self._pointer >= self.divider)

    @property
    def drawing_order(self) -> list[int]:
        """The active side comes last, as the renderer's status is that of its last frame."""
        return [1 - self.active, self.active] if self.on else [0]

    def toggle(self) -> None:
        """Both sides start alike; on closing, the active one stays."""
        self.sides = (self.sides[self.active],) * (1 if self.on else 2)

    def point_at(self, share: float) -> None:
        self._pointer = share

    def move_divider(self, share: float) -> None:
        self.divider = min(max(share, _MIN_SIDE_SHARE), 1 - _MIN_SIDE_SHARE)

    def change(self, values: Mapping[str, Any], sides: Container[int] | None = None) -> None:
        """On the active side, unless others are named."""
        sides = [self.active] if sides is None else sides
        self.sides = tuple(side.changed(values) if i in sides else side for i, side in enumerate(self.sides))

    def columns(self, width: int) -> list[tuple[int, int]]:
        """Where each side begins and ends, in a frame so wide."""
        middle = min(max(round(self.divider * width), 1), width - 1)
        return [(0, middle), (middle, width)] if self.on else [(0, width)]
