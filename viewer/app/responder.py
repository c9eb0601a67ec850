"""Answering the user: events come in and the screen goes out, even while another thread draws a frame."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from viewer.app import commands
from viewer.app.events import Button, Drop, Event, Exposed, Key, Motion, Wheel
from viewer.app.hud import Hud
from viewer.app.keys import BY_KEY, MOTIONS, SPEED_FACTORS
from viewer.app.panel.panel import Panel
from viewer.app.screen import Screen
from viewer.app.state import AppState
from viewer.app.window import Window
from viewer.core.errors import TexelscopeError

T = TypeVar("T")

_STALL_SECONDS = 0.1
_PATIENCE_SECONDS = 0.015
"""Once a frame has been drawing for so long, a key is answered without waiting for it."""
_SAVING = ("save", "record", "screenshot", "print")


class Responder(AppState, ABC):
    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.hud, self.panel = Hud(), Panel(self)
        self._screen = Screen(window)
        self._postponed: list[Event] = []  # those that came during a frame, from the first that needs the renderer on
        self._unanswered = False  # whether a key has been pressed since the screen was last drawn
        self._programs_shown = 0
        self._keyed_meanwhile = False

    @abstractmethod
    def open(self, sources: tuple[str, ...]) -> None:
        """Files that were dropped on the window."""

    def _events(self, timeout: float) -> Iterator[Event]:
        """Those that the panel does not take. It sees each only once the last is handled, which may have opened it."""
        return filter(None, map(self.panel.route, self.window.events(timeout)))

    def _note_press(self, key: Key) -> bool:
        """Whether it is a new press, which the screen should soon answer."""
        self._unanswered |= (pressed := key.down and not key.repeat)
        return pressed

    def _handle(self, event: Event) -> None:
        if isinstance(event, Key):
            self._note_press(event)
        if isinstance(event, Exposed):
            self._screen.stale = True
        elif isinstance(event, Drop):
            self.open(event.paths)
        elif isinstance(event, Button | Motion | Wheel):
            self.input.on_mouse(event, self.viewport, self.window.scale)
        elif isinstance(event, Key) and BY_KEY[event.name].action in MOTIONS | SPEED_FACTORS:
            self.input.on_key(event)
        elif isinstance(event, Key) and event.down:
            commands.press(self, event)

    def _drawing(self, work: Callable[[], T], hurried: bool = False) -> T:
        """Do work in the scene's context. The window answers meanwhile, however long the driver takes."""
        self._keyed_meanwhile = False
        answer = partial(self._answer, time.monotonic())
        try:
            return self.window.scene_context.run(work, answer, hurried)
        finally:
            self.hud.waiting = False
            if self._keyed_meanwhile and self.viewport:  # The work may have seen the state both before and after.
                self.viewport.renderer.spoil()
                self.scheduler.invalidate()

    def _answer(self, began: float) -> None:
        """Handle the events that need no renderer, and show what they did over the last picture."""
        viewport, now = self.viewport, time.monotonic()
        for event in self._events(0.0):
            if (self._postponed and not self._is_urgent(event)) or self._must_wait(event):
                self._postponed.append(event)
                if isinstance(event, Key) and self._note_press(event):
                    self.notices.acknowledge(commands.binding_of(self, event).help)
                continue
            before = viewport and (viewport.controller.camera, viewport.split.sides)
            with self._reporting():
                self._handle(event)
            self._keyed_meanwhile |= before != (viewport and (viewport.controller.camera, viewport.split.sides))
        overdue = self._unanswered and now - began > _PATIENCE_SECONDS
        stalled = self.gpu.programs_linked != self._programs_shown and now - began > _STALL_SECONDS
        held_up = self.input.steering and not self.moving  # by a frame of the still view
        if overdue or stalled or self._screen.stale or self._screen.sharpening or self.panel.stale:
            self.hud.waiting |= stalled or (overdue and held_up)
            self._show(now)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except TexelscopeError as error:
            self.notices.error(str(error))

    def _show(self, now: float) -> bool:
        """Draw the screen if it would change. This needs nothing of the scene's context."""
        self._unanswered = False
        self.notices.expire(now)
        sprites = self.hud.sprites(self, now, self.panel.width)
        return self._screen.show(sprites, self.panel.triangles(now), now)

    def _is_urgent(self, event: Event) -> bool:
        """Whether it is handled even before earlier ones that have to wait."""
        action = commands.binding_of(self, event).action if isinstance(event, Key) else None
        return isinstance(event, Exposed) or action in ("quit", "panel")

    def _must_wait(self, event: Event) -> bool:
        """A press of a button picks a point, and a frame cannot have its number of sides changed half-way.

        What is saved must have the panel's changes, which wait too.
        """
        action = BY_KEY[event.name].action if isinstance(event, Key) else None
        return (
            isinstance(event, Button) or action in ("split", "truth") or (action in _SAVING and bool(self.panel.edits))
        )
