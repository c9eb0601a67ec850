"""Turning the end of a command into an exit status. Only a frame that differs gives 1."""

from __future__ import annotations

import os
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from viewer.core.errors import CRASH_STATUS, InputError, TexelscopeError

_INTERRUPTED, _BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def exit_status(command: Callable[[], int]) -> int:
    """Run a command. Its verdict does not stand if a thread died meanwhile."""
    died: list[object] = []
    report = threading.excepthook

    def note(failure: threading.ExceptHookArgs) -> None:
        died.append(failure.exc_type)
        report(failure)

    threading.excepthook = note
    try:
        status = _outcome(command)
    finally:
        threading.excepthook = report
    return _crashed("a worker thread failed") if died and status in (0, 1) else status


def _outcome(command: Callable[[], int]) -> int:
    try:
        status = command()
        if sys.stdout:
            sys.stdout.flush()
        return status
    except TexelscopeError as error:
        _say(f"texelscope: {error}")
        return error.exit_status
    except MemoryError:
        _say("texelscope: out of memory. Use a smaller input or --size, or close other programs.")
        return InputError.exit_status
    except KeyboardInterrupt:
        _say("texelscope: interrupted.")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard(sys.stdout)
        return _BROKEN_PIPE
    except BaseException as error:  # A panic in an extension is no Exception, and nor is a library's sys.exit.
        if isinstance(error, SystemExit) and not error.code:
            raise
        _say(traceback.format_exc().rstrip())
        if isinstance(error, ImportError):
            _say(f"texelscope: {error.name or 'a library'} cannot be loaded. Install texelscope again.")
            return CRASH_STATUS
        return _crashed("it crashed")


def _crashed(what: str) -> int:
    _say(f"texelscope: {what}. Please report the lines above, with the output of `texelscope doctor`.")
    return CRASH_STATUS


def _say(text: str) -> None:
    """The status must come through even if standard error is closed or full."""
    try:
        print(text, file=sys.stderr, flush=True)
    except (OSError, ValueError):
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python would try to flush the rest as it exits, and then complain and change the status."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
