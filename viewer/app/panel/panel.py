"""The panel as the window's loop sees it: which events are its own, and its triangles. Closed, it does nothing."""

from __future__ import annotations

import math
import time
from functools import partial
from typing import TYPE_CHECKING

from viewer.app import keys
from viewer.app.events import Button, Event, Key, Motion, Point, Text, Wheel
from viewer.app.panel.edits import Edits
from viewer.app.panel.painter import Triangles
from viewer.app.state import AppState
from viewer.app.viewport import Viewport

if TYPE_CHECKING:
    from viewer.app.panel.gui import Gui
    from viewer.app.panel.pages import Pages

_WIDTH = 360  # points
_CLICK_POINTS = 3
_FRESH_SECONDS = 0.1
"""With no input, it is laid out no more often than this."""
_LIVELY_SECONDS = 1.5
"""For so long after input a tooltip may appear, which takes two frames of ImGui."""


class Panel:
    def __init__(self, app: AppState) -> None:
        self._app, self.edits = app, Edits(app)
        self._gui: Gui | None = None
        self._pages: Pages | None = None
        self._missing = ""  # why there can be no panel
        self._triangles: Triangles | None = None
        self._cursor: Point | None = None
        self._own_buttons: set[str] = set()  # those that are down, having been pressed on the panel
        self._scene_buttons: dict[str, Point | None] = {}  # and on the picture, with where, until they move
        self._laid_out_at = self._input_at = -math.inf
        self._laid_out_for: object = None
        self._inspected_for: object = None
        self._hovered = False

    @property
    def open(self) -> bool:
        return self._app.show_panel and self._app.viewport is not None and not self._missing

    @property
    def width(self) -> int:
        """In pixels."""
        window = self._app.window
        return min(round(_WIDTH * window.scale), window.size[0]) if self.open else 0

    @property
    def stale(self) -> bool:
        """Whether there has been input that the screen does not show."""
        return self.open and self._input_at > self._laid_out_at

    def prepare(self) -> Triangles | None:
        """Import the library and set the font, so that the first opening is quick. Gives something to try drawing."""
        if self._gui is None and (gui := self._ready()):
            gui.frame()
            gui.frame()
            return gui.triangles()
        return None

    def route(self, event: Event) -> Event | None:
        """The event, or what stands for it, if the rest of the window should have it."""
        if isinstance(event, Motion):
            self._cursor = event.position
        if isinstance(event, Button) and self._opens(event):
            return None
        if gui := self._ready() if self.open else None:
            self._input_at = time.monotonic()
            return self._route(gui, event)
        self._own_buttons.clear()
        self._scene_buttons.clear()
        return None if _is_only_for_typing(event) else event

    def between_frames(self, viewport: Viewport) -> None:
        """Hand the changes to the scene."""
        if self._missing and self._app.show_panel:
            self._app.show_panel = False
            self._app.notices.error(self._missing)
        if self.open and self._hovered and self._pages:
            viewport.split.point_at(self._pages.side)
        self.edits.apply(viewport)

    def inspect(self, viewport: Viewport, status_key: object) -> None:
        """Follow the status line. This too is for between frames."""
        if not (self.open and self._ready() and self._pages) or viewport.partly_drawn:
            return
        if (key := (self._pages, status_key)) != self._inspected_for:
            self._inspected_for, self._laid_out_for = key, None
            self._pages.inspector.update(None if self._app.previewing else self._app.input.cursor)
            self._pages.sample_memory()

    def triangles(self, now: float) -> Triangles | None:
        app = self._app
        if not (gui := self._ready() if self.open else None):
            self._put_away()
            return None
        key = (app.viewport, app.scheduler.frames, app.window.size, app.window.scale)
        if self.stale or key != self._laid_out_for or now - self._laid_out_at > _FRESH_SECONDS:
            for _ in range(2 if now - self._input_at < _LIVELY_SECONDS or not self._triangles else 1):
                gui.frame()
            self._triangles, self._laid_out_at, self._laid_out_for = gui.triangles(), time.monotonic(), key
        return self._triangles

    def release(self) -> None:
        if self._gui:
            self._gui.release()
        self._gui = self._pages = None

    def forget_scene(self) -> None:
        self._pages = self._inspected_for = self._laid_out_for = None

    def _ready(self) -> Gui | None:
        if self._missing or self._app.viewport is None:
            return None
        if self._pages is None:
            try:
                from viewer.app.panel.gui import Gui
                from viewer.app.panel.pages import Pages
            except ImportError as error:
                self._missing = (
                    f"the panel needs a library that is missing ({error}). Run `pip install slimgui psutil`."
                )
                return None
            self._pages = Pages(self._app, self._app.viewport, self.edits)
            self._gui = self._gui or Gui(self._app.window, self._lay_out)
        return self._gui

    def _lay_out(self) -> None:
        window = self._app.window
        assert self._pages
        self._pages.lay_out(min(_WIDTH, window.size[0] / window.scale))

    def _put_away(self) -> None:
        if self._triangles and (gui := self._ready()) and self._pages:
            self._pages.inspector.clear()
            gui.close_menus()
        self._triangles, self._hovered, self._inspected_for = None, False, None

    def _opens(self, button: Button) -> bool:
        """Whether it is a press on the status line's button."""
        box, cursor = self._app.button_box, self._cursor
        if not (button.down and button.name == "left" and box and cursor) or self.open:
            return False
        self._app.show_panel |= 0 <= cursor[0] - box[0] < box[2] and 0 <= cursor[1] - box[1] < box[3]
        return self._app.show_panel

    def _route(self, gui: Gui, event: Event) -> Event | None:
        """A drag belongs to whichever it began on."""
        inside = self._cursor is not None and self._cursor[0] < self.width
        was_hovered = self._hovered
        self._hovered = bool(self._own_buttons) or gui.menu_open or (inside and not self._scene_buttons)
        if isinstance(event, Key | Text):
            return self._route_key(gui, event)
        if not isinstance(event, Motion | Wheel | Button):
            return event
        if isinstance(event, Motion) and event.position is None and self._own_buttons:
            return None
        if isinstance(event, Button) and not self._hovered and not gui.typing:
            self._follow_click(event)
        if self._hovered or (isinstance(event, Button) and gui.typing):
            if isinstance(event, Button):
                (self._own_buttons.add if event.down else self._own_buttons.discard)(event.name)
            gui.give(Motion(self._cursor))
            gui.give(event)
            # A release always goes on, in case its press came before the panel opened.
            releases = isinstance(event, Button) and not event.down and self._app.input.drag
            return event if releases else None if was_hovered else Motion(None)
        if isinstance(event, Motion):
            gui.give(Motion(None))
            reach = _CLICK_POINTS * self._app.window.scale
            for name, place in self._scene_buttons.items():
                near = place and event.position and math.dist(place, event.position) <= reach
                self._scene_buttons[name] = place if near else None
        return event

    def _route_key(self, gui: Gui, event: Key | Text) -> Event | None:
        """While a value is typed, all keys are the panel's. With the cursor on it, those that move the camera rest."""
        if isinstance(event, Key) and not event.down:
            return None if _is_only_for_typing(event) else event
        if gui.typing:
            gui.give(event)
            return None
        if isinstance(event, Text) or _is_only_for_typing(event):
            return None
        if gui.menu_open and event.name == "ESCAPE":
            gui.close_menus()
            return None
        moves = keys.BY_KEY[event.name].action in keys.MOTIONS
        return None if (moves and self._hovered) or (event.repeat and event.name == "ESCAPE") else event

    def _follow_click(self, button: Button) -> None:
        """A left click that is no drag marks a point to measure from, and a right one clears the marks."""
        if button.down:
            self._scene_buttons[button.name] = self._cursor
        elif (place := self._scene_buttons.pop(button.name, None)) and button.name != "middle":
            self.edits.do(partial(self._mark, place if button.name == "left" else None))

    def _mark(self, place: Point | None, viewport: Viewport) -> None:
        if self._pages and not self._app.previewing:
            self._pages.inspector.mark(place)
            self._laid_out_for = None


def _is_only_for_typing(event: Event) -> bool:
    return isinstance(event, Text) or (isinstance(event, Key) and event.name not in keys.BY_KEY)
