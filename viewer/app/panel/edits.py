"""What has been changed in the panel. It waits here until the renderer is between frames."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from viewer.app import commands
from viewer.app.events import Key
from viewer.app.keys import BY_ACTION
from viewer.app.loading import Job
from viewer.app.state import AppState
from viewer.app.viewport import Viewport
from viewer.core.errors import TexelscopeError
from viewer.core.settings import Setting, Settings
from viewer.scene.scene import Request


def is_live(setting: Setting) -> bool:
    return setting.live or bool(setting.keys)


class Edits:
    def __init__(self, app: AppState) -> None:
        self._app = app
        self._values: dict[tuple[int | None, str], Any] = {}  # by side, or None for both, and name
        self._actions: list[Callable[[Viewport], None]] = []
        self.side = 0  # of a split screen, which the user chose: it outlasts a reopening
        self.dragged = False  # whether a slider made one of them

    def __bool__(self) -> bool:
        return bool(self._values or self._actions)

    def settings(self, viewport: Viewport, side: int) -> Settings:
        """As they are about to be."""
        waiting = {name: value for (own, name), value in self._values.items() if own in (side, None)}
        opening = viewport.request.settings.differences(self._request(viewport).settings)
        return viewport.split.sides[side].changed(opening | waiting).over(viewport.scene.defaults)

    def change(self, values: Mapping[str, Any], side: int | None = None) -> None:
        self._values |= {(side, name): value for name, value in values.items()}

    def set(self, setting: Setting, value: object, side: int) -> None:
        """One that acts on opening has the scene opened again, and so is the same on both sides."""
        try:
            values = {setting.name: setting.parse(value)}
        except TexelscopeError as error:
            self._app.notices.error(str(error))
            return
        if is_live(setting):
            self.change(values, side)
        else:
            self.do(lambda viewport: self._reopen(viewport, values))

    def do(self, action: Callable[[Viewport], None]) -> None:
        self._actions.append(action)

    def press(self, action: str) -> None:
        """Do as its key does."""
        self.do(lambda _: commands.press(self._app, Key(BY_ACTION[action].keys[0], True)))

    def apply(self, viewport: Viewport) -> None:
        values, self._values, self.dragged = self._values, {}, False
        for (side, name), value in values.items():
            sides = range(len(viewport.split.sides))
            viewport.split.change({name: value}, sides if side is None else [side])
        while self._actions:
            self._actions.pop(0)(viewport)

    def _request(self, viewport: Viewport) -> Request:
        job = self._app.loader.pending
        return job.request if job and job.reload else viewport.request

    def _reopen(self, viewport: Viewport, values: Mapping[str, Any]) -> None:
        request = self._request(viewport)
        self._app.loader.start(Job(replace(request, settings=request.settings.changed(values)), reload=True))
