"""Progress of long work, shown on standard error and in the window."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0
_BAR = 24


@dataclass(eq=False)
class Task:
    """A piece of work. `total` is 0 where its length is unknown."""

    label: str
    total: float = 0
    done: float = 0

    def advance(self, amount: float = 1) -> None:
        self.done += amount

    @property
    def share(self) -> float | None:
        return min(self.done / self.total, 1.0) if self.total else None


_running: list[Task] = []
_to_terminal = False


def show_on_stderr() -> None:
    """Called by the command line; as a library, texelscope prints nothing."""
    global _to_terminal
    _to_terminal = True


def current() -> Task | None:
    """The innermost task under way."""
    return next(iter(_running[-1:]), None)


@contextmanager
def progress(label: str, total: float = 0) -> Iterator[Task]:
    """Announce work. Nothing is printed for work that ends within a second."""
    task, finished = Task(label, total), threading.Event()
    printer = threading.Thread(target=_print_until, args=(finished,), daemon=True)
    outermost = _to_terminal and not _running
    _running.append(task)
    if outermost:
        printer.start()
    try:
        yield task
    finally:
        _running.remove(task)
        finished.set()
        if outermost:
            printer.join()


def _print_until(finished: threading.Event) -> None:
    """Redraw one line on a terminal; add a line every ten seconds to a log."""
    live, began, width = sys.stderr.isatty(), time.monotonic(), 0
    pause = _QUIET_SECONDS if live else _LOG_SECONDS / 2
    while not finished.wait(pause) and (task := current()):
        line = f"{task.label}: {time.monotonic() - began:.0f} s"
        if task.share is not None:
            line += f" [{'#' * round(task.share * _BAR):-<{_BAR}}] {task.share:.0%}"
        print(f"\r{line:<{width}}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)
        width, pause = len(line), 0.2 if live else _LOG_SECONDS
    if live and width:
        print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)
