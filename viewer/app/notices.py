"""Passing words on the screen: the last change, warnings and errors."""

from __future__ import annotations

import logging
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

_SECONDS = {"flash": 2.5, "warning": 10.0, "error": 15.0}
_MOST = 4
_LONGEST = 400


@dataclass(eq=False)
class Notice:
    text: str
    kind: str  # flash, warning or error
    until: float = math.inf  # set when it is first shown, which may be after a long frame


class Notices(logging.Handler):
    """As a logging handler it gathers warnings, from any thread."""

    def __init__(self, wake: Callable[[], None]) -> None:
        super().__init__()
        self._wake = wake
        self._notices: list[Notice] = []

    def emit(self, record: logging.LogRecord) -> None:
        self._add(record.getMessage(), "warning")
        self._wake()

    def flash(self, text: str) -> None:
        self._add(text, "flash")

    def error(self, text: str) -> None:
        if all(notice.text != text for notice in self._notices):
            print(f"texelscope: {text}", file=sys.stderr, flush=True)
        self._add(text, "error")

    def renew(self) -> None:
        """Give each its whole time again, after a stall."""
        for notice in self._notices:
            notice.until = math.inf

    def clear(self) -> None:
        self._notices = []

    def current(self, now: float) -> list[Notice]:
        with self.lock:  # type: ignore[union-attr]
            self._notices = [notice for notice in self._notices if notice.until > now]
            for notice in self._notices:
                notice.until = min(notice.until, now + _SECONDS[notice.kind])
            return list(self._notices)

    def _add(self, text: str, kind: str) -> None:
        text = text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."
        with self.lock:  # type: ignore[union-attr]
            kept = [old for old in self._notices if old.text != text and not old.kind == kind == "flash"]
            self._notices = [*kept, Notice(text, kind)][-_MOST:]
