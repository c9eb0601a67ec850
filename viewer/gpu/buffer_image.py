"""Buffer textures read as images, which moderngl lacks, through the driver's own functions of OpenGL 4.2."""

from __future__ import annotations

import ctypes
from ctypes import c_int, c_ubyte, c_uint, c_void_p
from typing import TYPE_CHECKING

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.stencil import driver_function

if TYPE_CHECKING:
    import moderngl

_TEXTURE_BUFFER, _RGBA32UI, _READ_ONLY = 0x8C2A, 0x8D70, 0x88B8


class BufferImage:
    """n x 4 uint32 for a uimageBuffer."""

    def __init__(self, ctx: moderngl.Context, texels: Array) -> None:
        self._bind = driver_function(ctx, "glBindImageTexture", c_uint, c_uint, c_int, c_ubyte, c_int, c_uint, c_uint)
        self._delete = driver_function(ctx, "glDeleteTextures", c_int, c_void_p)
        self._buffer, self._name = ctx.buffer(np.ascontiguousarray(texels)), c_uint()
        driver_function(ctx, "glGenTextures", c_int, c_void_p)(1, ctypes.byref(self._name))
        bind_texture = driver_function(ctx, "glBindTexture", c_uint, c_uint)
        bind_texture(_TEXTURE_BUFFER, self._name)
        driver_function(ctx, "glTexBuffer", c_uint, c_uint, c_uint)(_TEXTURE_BUFFER, _RGBA32UI, self._buffer.glo)
        bind_texture(_TEXTURE_BUFFER, 0)

    def bind_to_image(self, unit: int) -> None:
        self._bind(unit, self._name, 0, False, 0, _READ_ONLY, _RGBA32UI)

    def release(self) -> None:
        self._delete(1, ctypes.byref(self._name))
        self._buffer.release()
