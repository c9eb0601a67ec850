"""An OpenGL context with no window."""

from __future__ import annotations

import ctypes
import os
import sys
from typing import TYPE_CHECKING, Any

from viewer.core.errors import OpenGLError, first_line

if TYPE_CHECKING:
    import moderngl

LOWEST_VERSION = 410

# The unversioned library names exist only where development packages are installed.
_EGL = {"backend": "egl", "libgl": "libGL.so.1", "libegl": "libEGL.so.1"}
_X11 = {"libgl": "libGL.so.1", "libx11": "libX11.so.6"}


def no_opengl(cause: str) -> OpenGLError:
    if sys.platform == "linux":
        cure = "Install Mesa; on Debian and Ubuntu: sudo apt-get install libegl1 libgl1 libgl1-mesa-dri."
    else:
        cure = "Install your graphics card's driver, or Mesa's llvmpipe."
    return OpenGLError(f"no usable OpenGL 4.1 ({cause}).\n{cure}")


def is_software(renderer: str) -> bool:
    return any(name in renderer.lower() for name in ("llvmpipe", "softpipe", "software"))


def headless_context() -> moderngl.Context:
    """EGL on Linux, with X11 as a fall-back; the system's own context elsewhere."""
    causes: list[str] = []
    if sys.platform == "linux":
        os.environ.setdefault("EGL_LOG_LEVEL", "fatal")
        ctx = _best_egl_context(causes) or (_create(_X11, causes) if os.environ.get("DISPLAY") else None)
    else:
        ctx = _create({}, causes)
    if ctx is None:
        raise no_opengl(causes[0])
    return ctx


def egl_device_count() -> int:
    """0 where EGL is absent or cannot list them."""
    try:
        find = ctypes.CDLL(_EGL["libegl"]).eglGetProcAddress
    except (OSError, AttributeError):
        return 0
    find.restype, count = ctypes.c_void_p, ctypes.c_int(0)
    if address := find(b"eglQueryDevicesEXT"):
        query = ctypes.CFUNCTYPE(ctypes.c_uint, ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_int))(address)
        query(0, None, ctypes.byref(count))
    return count.value


def _best_egl_context(causes: list[str]) -> moderngl.Context | None:
    """On the first graphics card that works, or else the first software renderer.

    Only a context tells which a device is: Mesa puts llvmpipe behind a card that it has no driver for.
    """
    # glcontext lets this variable override whatever device is asked for.
    count = 1 if os.environ.get("GLCONTEXT_DEVICE_INDEX") else max(egl_device_count(), 1)
    software = None
    for index in range(count):
        options = {**_EGL, "device_index": index}
        if (ctx := _create(options, causes)) is None:
            continue
        if not is_software(str(ctx.info["GL_RENDERER"])) or (index == count - 1 and not software):
            return ctx
        ctx.release()
        software = software or options
    return _create(software, causes) if software else None


def _create(options: dict[str, Any], causes: list[str]) -> moderngl.Context | None:
    import moderngl

    # Some drivers give exactly the version asked for, and 4.3 adds storage buffers.
    for version in (430, LOWEST_VERSION):
        try:
            return moderngl.create_context(require=version, standalone=True, **options)
        except Exception as error:  # glcontext raises plain Exception.
            cause = first_line(error)
    causes.append(cause)
    return None
