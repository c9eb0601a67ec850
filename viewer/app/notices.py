"""Messages that show for a few seconds: the last change, warnings and errors."""

import logging
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

_SECONDS = {"flash": 2.5, "warning": 10.0, "error": 15.0}
_MAX_NOTICES, _MAX_HISTORY = 4, 500
_MAX_CHARACTERS = 400


@dataclass(eq=False)
class Notice:
    text: str
    kind: str  # flash, warning or error
    until: float = math.inf  # set when it is first shown, which may be after a long frame


class Notices(logging.Handler):
    """As a logging handler it gathers warnings, from any thread."""

    def __init__(self, wake: Callable[[], None]) -> None:
        super().__init__()
        self._wake, self._presses = wake, 0
        self.shown: list[Notice] = []  # replaced and never changed, as other threads add to it
        self.history: list[Notice] = []  # likewise: each warning and error once and in full, for the panel

    def emit(self, record: logging.LogRecord) -> None:
        self._add(record.getMessage(), "warning")
        self._wake()

    def flash(self, text: str) -> None:
        self._add(text, "flash")

    def acknowledge(self, text: str) -> None:
        """For a key that has to wait. Presses are counted while it shows, so that each one changes the screen."""
        self._presses = 1 + self._presses * any(notice.text.startswith(text) for notice in self.shown)
        self.flash(text + f" ({self._presses} times)" * (self._presses > 1))

    def error(self, text: str) -> None:
        if all(notice.text != text for notice in self.shown):
            print(f"texelscope: {text}", file=sys.stderr, flush=True)
        self._add(text, "error")

    def restart_timers(self) -> None:
        """After a stall, during which they could not be read."""
        for notice in self.shown:
            notice.until = math.inf

    def clear(self) -> None:
        self.shown = []

    def expire(self, now: float) -> None:
        """Drop those whose time is up, and start the time of new ones."""
        with self.lock:  # type: ignore[union-attr]
            self.shown = [notice for notice in self.shown if notice.until > now]
            for notice in self.shown:
                notice.until = min(notice.until, now + _SECONDS[notice.kind])

    def _add(self, text: str, kind: str) -> None:
        whole, text = text, text if len(text) <= _MAX_CHARACTERS else f"{text[:_MAX_CHARACTERS]}..."
        with self.lock:  # type: ignore[union-attr]
            if kind != "flash":
                self.history = [*(old for old in self.history if old.text != whole), Notice(whole, kind)][
                    -_MAX_HISTORY:
                ]
            kept = [old for old in self.shown if old.text != text and not old.kind == kind == "flash"]
            self.shown = [*kept, Notice(text, kind)][-_MAX_NOTICES:]
