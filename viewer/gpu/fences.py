"""Fences, which moderngl lacks: waiting for some drawing to end while later drawing goes on."""

from __future__ import annotations

from ctypes import c_uint, c_uint64, c_void_p
from typing import TYPE_CHECKING

from viewer.gpu.stencil import driver_function

if TYPE_CHECKING:
    import moderngl

_COMMANDS_COMPLETE, _FOR_EVER = 0x9117, 2**64 - 1


class Fence:
    """One place in a context's drawing at a time. Any context that shares its objects may wait for it."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._make = driver_function(ctx, "glFenceSync", c_uint, c_uint, result=c_void_p)
        self._wait = driver_function(ctx, "glClientWaitSync", c_void_p, c_uint, c_uint64, slow=True)
        self._delete = driver_function(ctx, "glDeleteSync", c_void_p)
        self._flush = driver_function(ctx, "glFlush")
        self._places: list[int] = []

    def advance(self) -> None:
        """Move it to the end of all that has been drawn, and wait for what came before its last place."""
        place = self._make(_COMMANDS_COMPLETE, 0)
        self._flush()
        self.wait()
        self._places.append(place)

    def wait(self) -> None:
        """This also frees it."""
        try:
            place = self._places.pop()
        except IndexError:  # Another thread may have taken it.
            return
        self._wait(place, 0, _FOR_EVER)
        self._delete(place)

    def forget(self) -> None:
        while self._places:
            self._delete(self._places.pop())
