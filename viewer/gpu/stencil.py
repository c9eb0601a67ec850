"""The stencil buffer, which moderngl lacks, through the driver's own functions. All of them are in OpenGL 3.0."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from ctypes import c_int, c_uint
from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import OpenGLError

if TYPE_CHECKING:
    import moderngl

MAX_STENCIL_VALUE = 255

_STENCIL_TEST, _STENCIL_BUFFER_BIT, _STENCIL_ATTACHMENT, _DEPTH24_STENCIL8 = 0x0B90, 0x0400, 0x8D20, 0x88F0
_FRAMEBUFFER, _TEXTURE_2D, _COLOR, _DEPTH_STENCIL, _UNSIGNED_INT_24_8 = 0x8D40, 0x0DE1, 0x1800, 0x84F9, 0x84FA
_PACK_ALIGNMENT, _STENCIL_INDEX, _UNSIGNED_BYTE = 0x0D05, 0x1901, 0x1401
_EQUAL, _NOTEQUAL, _ALWAYS, _ZERO, _KEEP, _REPLACE = 0x0202, 0x0205, 0x0207, 0, 0x1E00, 0x1E01


def prototype(arguments: Sequence[Any], slow: bool, result: Any = None) -> Any:
    """Of an OpenGL function. Other threads run during a `slow` one, and may then keep running.

    32-bit Windows has a calling convention of its own, which ctypes has only for those.
    """
    if hasattr(ctypes, "WINFUNCTYPE") and ctypes.sizeof(ctypes.c_void_p) == 4:
        return ctypes.WINFUNCTYPE(result, *arguments)
    return (ctypes.CFUNCTYPE if slow else ctypes.PYFUNCTYPE)(result, *arguments)


def driver_function(
    ctx: moderngl.Context, name: str, *arguments: Any, slow: bool = False, result: Any = None
) -> Callable[..., Any]:
    """An OpenGL function that moderngl lacks: see `prototype`."""
    if not (address := ctx.mglo._context.load_opengl_function(name)):
        raise OpenGLError(f"this driver has no {name}. Update it.")
    return prototype(arguments, slow, result)(address)


class Stencil:
    """The stencil test and buffer of whichever framebuffer is in use."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._ctx = ctx
        self._function = driver_function(ctx, "glStencilFunc", c_uint, c_int, c_uint)
        self._operation = driver_function(ctx, "glStencilOp", c_uint, c_uint, c_uint)
        self._clear = driver_function(ctx, "glClear", c_uint)
        self._read = driver_function(ctx, "glReadPixels", *[c_int] * 4, c_uint, c_uint, ctypes.c_void_p)
        self._store = driver_function(ctx, "glPixelStorei", c_uint, c_int)
        self._clear_words = driver_function(ctx, "glClearBufferuiv", c_uint, c_int, ctypes.c_void_p)
        self._storage = driver_function(ctx, "glTexImage2D", c_uint, *[c_int] * 5, c_uint, c_uint, ctypes.c_void_p)
        self._attach = driver_function(ctx, "glFramebufferTexture2D", *[c_uint] * 4, c_int)

    def depth_buffer(self, size: tuple[int, int]) -> moderngl.Texture:
        """24 bits of depth with 8 of stencil. A shader that fetches from it gets the depth."""
        depth_stencil = self._ctx.depth_texture(size)
        depth_stencil.compare_func, depth_stencil.filter = "", (self._ctx.NEAREST, self._ctx.NEAREST)
        depth_stencil.repeat_x = depth_stencil.repeat_y = False
        depth_stencil.use(self._ctx.default_texture_unit)
        self._storage(_TEXTURE_2D, 0, _DEPTH24_STENCIL8, *size, 0, _DEPTH_STENCIL, _UNSIGNED_INT_24_8, None)
        return depth_stencil

    def framebuffer(self, colours: list[Any], depth_stencil: Any) -> moderngl.Framebuffer:
        """`depth_stencil` is from `depth_buffer`."""
        before, framebuffer = self._ctx.fbo, self._ctx.framebuffer(colours, depth_stencil)
        framebuffer.use()
        self._attach(_FRAMEBUFFER, _STENCIL_ATTACHMENT, _TEXTURE_2D, depth_stencil.glo, 0)
        if before is not None:
            before.use()
        return framebuffer

    def clear(self) -> None:
        self._clear(_STENCIL_BUFFER_BIT)

    def read(self, size: tuple[int, int]) -> Array:
        """Every pixel's value, in one row."""
        values = np.zeros(size[0] * size[1], np.uint8)
        self._store(_PACK_ALIGNMENT, 1)
        self._read(0, 0, *size, _STENCIL_INDEX, _UNSIGNED_BYTE, values.ctypes.data)
        return values

    def clear_integer_attachment(self) -> None:
        """Zero the first colour attachment. moderngl's own clear is undefined for one that holds integers."""
        self._clear_words(_COLOR, 0, (c_uint * 4)())

    def write(self, value: int) -> None:
        """Leave `value` at each pixel that is drawn."""
        self._test(_ALWAYS, value, _REPLACE)

    def write_once(self, value: int) -> None:
        """The same, and draw no pixel that has it already."""
        self._test(_NOTEQUAL, value, _REPLACE)

    def test_equal(self, value: int) -> None:
        """Draw only the pixels that have `value`. No fragment shader runs on the others."""
        self._test(_EQUAL, value, _KEEP)

    def clear_where_set(self) -> None:
        """Draw only the pixels whose value is not 0, and leave 0 at each."""
        self._test(_NOTEQUAL, 0, _ZERO)

    def disable(self) -> None:
        self._ctx.disable_direct(_STENCIL_TEST)

    def _test(self, comparison: int, value: int, on_pass: int) -> None:
        self._ctx.enable_direct(_STENCIL_TEST)
        self._function(comparison, value, MAX_STENCIL_VALUE)
        self._operation(_KEEP, _KEEP, on_pass)
