"""The optional interfaces that a drawable or a texture may implement besides drawing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from viewer.core.arrays import Array
from viewer.core.footprint import Fact
from viewer.core.settings import Settings
from viewer.gpu.frame import Frame

MAX_SHADOW_MAPS = 6


class Streamed(ABC):
    """Its data comes as frames need it."""

    @abstractmethod
    def stream(self, frame: Frame) -> bool:
        """Ask for what the frame needs, once before its passes. False means that some has yet to come."""

    def stream_casters(self, frames: Sequence[Frame]) -> bool:
        """Ask for what the shadow maps need, just before `stream`. False means that some has yet to come.

        They are the same frames for as long as their maps are kept: at most MAX_SHADOW_MAPS,
        and none if shadows are off. A flight gives only the `moving` frame of the map that it is making, once a frame
        until this is True. Each such call should be brief.
        """
        return True

    def has_late_data(self) -> bool:
        """Whether data has come that would change the last frame, though that one waited for nothing."""
        return False


class Collider(ABC):
    """It stands in the camera's way."""

    def begin_frame(self, settings: Settings, interactive: bool) -> None:  # noqa: B027 (most never change)
        """Unless the coming frame is `interactive`, its `clearance` must not depend on what was drawn before."""

    @abstractmethod
    def clearance(self, eye: Array) -> float:
        """Roughly the distance to its nearest surface. It sets the speed of flight and the near plane."""

    def constrain(self, frame: Frame, eye: Array) -> Array:
        """Where an eye that moves from `frame.view.eye` towards `eye` may go: above ground, say."""
        return eye

    def depth_underground(self, frame: Frame) -> float:
        """How far the frame's eye must rise to be out of ground that has grown over it."""
        return 0.0


class StatusSource(ABC):
    @abstractmethod
    def status(self, frame: Frame, point: Array | None) -> str:
        """Words for the status line, given the position under the cursor."""

    def inspect(self, frame: Frame, point: Array) -> Iterable[Fact]:
        """For the panel: its source's own value, the level and the footprint, if the point is on it."""
        return ()


class LegendSource(ABC):
    @abstractmethod
    def legend(self, frame: Frame, point: Array | None) -> Array | None:
        """RGBA bytes for a corner of the window, given the position under the cursor."""


class Overlay(ABC):
    @abstractmethod
    def draw_overlay(self, frame: Frame) -> None:
        """Draw over the finished surfaces, in premultiplied linear light. The depth test and blending are on."""
