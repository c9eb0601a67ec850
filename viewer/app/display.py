"""Starting GLFW on the display server that answers, whatever XDG_SESSION_TYPE says."""

from __future__ import annotations

import ctypes
import os
import socket
import sys
from contextlib import suppress
from typing import Any

from viewer.core.errors import CRASH_STATUS, first_line

_VARIANT = "PYGLFW_LIBRARY_VARIANT"
"""pyGLFW has one library for X11 and one for Wayland, and loads the one that this names."""


class NoDisplayError(Exception):
    """There is nowhere to open a window. The message begins a sentence."""


def connect() -> Any:
    """The glfw module, initialised."""
    server = choose_server() if sys.platform == "linux" else None
    if server:
        os.environ[_VARIANT] = server
    try:
        import glfw
    except (ImportError, OSError) as error:
        raise NoDisplayError(f"GLFW cannot be loaded ({first_line(error)})") from error
    # What a platform lacks, such as window positions on Wayland, is not worth a warning.
    glfw.ERROR_REPORTING = "ignore"
    if server and glfw.get_version() >= (3, 4):
        # A system's GLFW may hold both, and would itself go by XDG_SESSION_TYPE.
        glfw.init_hint(glfw.PLATFORM, glfw.PLATFORM_WAYLAND if server == "wayland" else glfw.PLATFORM_X11)
    if not glfw.init():
        raise NoDisplayError("There is no display")
    if server == "x11":
        with suppress(OSError):
            ctypes.CDLL("libX11.so.6").XSetIOErrorHandler(_on_lost_server)
    return glfw


def choose_server() -> str:
    """x11 or wayland. The session's type decides only where both answer."""
    x11, wayland = os.environ.get("DISPLAY"), os.environ.get("WAYLAND_DISPLAY")
    if (x11 or wayland) and (chosen := os.environ.get(_VARIANT, "").lower()) in ("x11", "wayland"):
        return chosen
    if wayland and _wayland_answers(wayland):
        return "x11" if x11 and os.environ.get("XDG_SESSION_TYPE") != "wayland" and _x11_answers() else "wayland"
    if x11:
        return "x11"
    raise NoDisplayError("There is no display")


def _wayland_answers(name: str) -> bool:
    if os.environ.get("WAYLAND_SOCKET"):  # a connection that the compositor has handed down
        return True
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1.0)
        try:
            probe.connect(os.path.join(os.environ.get("XDG_RUNTIME_DIR", ""), name))
        except OSError:
            return False
    return True


def _x11_answers() -> bool:
    """The connection is left open: a server resets when its last client goes."""
    try:
        open_display = ctypes.CDLL("libX11.so.6").XOpenDisplay
    except OSError:
        return False
    open_display.restype = ctypes.c_void_p
    return bool(open_display(None))


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p)
def _on_lost_server(display: int) -> int:
    """Xlib ends the process once this returns, with status 1."""
    try:
        print("texelscope: the connection to the display was lost.", file=sys.stderr, flush=True)
    finally:
        os._exit(CRASH_STATUS)
