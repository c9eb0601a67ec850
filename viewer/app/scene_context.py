"""The OpenGL context that scenes are drawn in, and the thread that draws in it while the window goes on answering.

A driver may take seconds over a new shader, inside whichever call first needs it. Only the main thread can read a
window's events, so it is the drawing that moves to another. The window's own context shares this one's textures.
"""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from ctypes import c_int, c_uint, c_void_p
from typing import Any, TypeVar

from viewer.gpu.context import no_opengl
from viewer.gpu.stencil import prototype

T = TypeVar("T")

_POLL_SECONDS = 0.01
_SWITCH_SECONDS = 0.0005
"""How long a thread waits for Python's lock. Answering a key takes it dozens of times, and the default is 5 ms."""
_SLOW_CALLS = {
    "glCompileShader": (c_uint,),
    "glLinkProgram": (c_uint,),
    "glGetShaderiv": (c_uint, c_uint, c_void_p),
    "glGetProgramiv": (c_uint, c_uint, c_void_p),
    "glDrawArraysInstanced": (c_uint, c_int, c_int, c_int),
    "glDrawElementsInstanced": (c_uint, c_int, c_uint, c_void_p, c_int),
    "glTexImage2D": (c_uint, c_int, c_int, c_int, c_int, c_int, c_uint, c_uint, c_void_p),
    "glReadPixels": (c_int, c_int, c_int, c_int, c_uint, c_uint, c_void_p),
}


class _Functions:
    """moderngl's loader of OpenGL functions. moderngl holds Python's lock through each call; these slow ones free it.

    Not while `hurried`, until a shader is compiled: taking the lock back may cost milliseconds a call.
    """

    def __init__(self, glfw: Any) -> None:
        self._glfw, self.hurried = glfw, False
        self._callbacks: dict[str, Any] = {}

    def load_opengl_function(self, name: str) -> int:
        address = self._glfw.get_proc_address(name) or 0
        if not address or name not in _SLOW_CALLS:
            return address
        if name not in self._callbacks:
            self._callbacks[name] = self._freeing_the_lock(name, address)
        return ctypes.cast(self._callbacks[name], c_void_p).value or 0

    def release(self) -> None:
        """moderngl expects it. The context goes with its window."""

    def _freeing_the_lock(self, name: str, address: int) -> Any:
        slow, quick = (prototype(_SLOW_CALLS[name], slow) for slow in (True, False))
        patient, hurried = slow(address), quick(address)

        def call(*arguments: Any) -> None:
            self.hurried &= name != "glCompileShader"
            (hurried if self.hurried else patient)(*arguments)

        return slow(call)


class SceneContext:
    """It is current on the thread that made it, except during `run`."""

    def __init__(self, glfw: Any, window: Any) -> None:
        import moderngl

        glfw.window_hint(glfw.VISIBLE, glfw.FALSE)
        self._glfw, self._hidden = glfw, glfw.create_window(1, 1, "texelscope's drawing", None, window)
        if not self._hidden:
            raise no_opengl("the driver gives no second context")
        glfw.make_context_current(self._hidden)
        self._functions = _Functions(glfw)
        moderngl.init_context(self._functions)
        self.ctx = moderngl.get_context()
        self._thread, self._switch_seconds = ThreadPoolExecutor(1, "drawing"), sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)

    def run(self, work: Callable[[], T], meanwhile: Callable[[], None], hurried: bool = False) -> T:
        """Do `work` in this context on the other thread, and call `meanwhile` on this one while it lasts.

        Only work that draws as the last did should be `hurried`: a driver may compile again for any new state.
        """
        self._functions.hurried = hurried
        self._glfw.make_context_current(None)
        job = self._thread.submit(self._in_context, work)
        try:
            while not job.done():
                meanwhile()
                wait([job], _POLL_SECONDS)
        finally:
            wait([job])
            self._glfw.make_context_current(self._hidden)
        return job.result()

    def destroy(self) -> None:
        self._thread.shutdown()
        sys.setswitchinterval(self._switch_seconds)
        self._glfw.destroy_window(self._hidden)

    def _in_context(self, work: Callable[[], T]) -> T:
        self._glfw.make_context_current(self._hidden)
        try:
            return work()
        finally:
            self._glfw.make_context_current(None)
