"""The errors that a user can cause, each with its exit status, and warnings."""

import logging

log = logging.getLogger("texelscope")

CRASH_STATUS = 4
"""The exit status for a fault that no input explains. Python's own is 1, which here means that a frame differs."""


class TexelscopeError(Exception):
    """A failure whose message names the file, the cause and the way out, in one or two lines."""

    exit_status = 2


class InputError(TexelscopeError):
    """A file or an option cannot be used."""


class OpenGLError(TexelscopeError):
    """There is no usable OpenGL."""

    exit_status = 3


def warn(message: str) -> None:
    """Tell the user of something that was left out or degraded."""
    log.warning(message)


def first_line(error: BaseException) -> str:
    """A library's error cut down to what fits inside one of our messages."""
    lines = str(error).strip().splitlines()
    return lines[0].rstrip(".")[:200] if lines else type(error).__name__
