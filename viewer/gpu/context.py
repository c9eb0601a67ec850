"""An OpenGL context with no window."""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any

from viewer.core.errors import OpenGLError, first_line

if TYPE_CHECKING:
    import moderngl

LOWEST_VERSION = 410


def no_opengl(cause: str) -> OpenGLError:
    if sys.platform == "linux":
        cure = "Install Mesa; on Debian and Ubuntu: sudo apt-get install libegl1 libgl1 libgl1-mesa-dri."
    else:
        cure = "Install your graphics card's driver, or Mesa's llvmpipe."
    return OpenGLError(f"no usable OpenGL 4.1 ({cause}).\n{cure}")


def headless_context() -> moderngl.Context:
    """EGL on Linux, with X11 as a fall-back; the system's own context elsewhere."""
    import moderngl

    attempts: list[dict[str, Any]] = [{}]
    if sys.platform == "linux":
        # The unversioned library names exist only where development packages are installed.
        attempts = [{"backend": "egl", "libgl": "libGL.so.1", "libegl": "libEGL.so.1"}]
        if os.environ.get("DISPLAY"):
            attempts.append({"libgl": "libGL.so.1", "libx11": "libX11.so.6"})
        os.environ.setdefault("EGL_LOG_LEVEL", "fatal")
    causes = []
    for options in attempts:
        # Some drivers give exactly the version asked for, and 4.3 adds storage buffers.
        for version in (430, LOWEST_VERSION):
            try:
                return moderngl.create_context(require=version, standalone=True, **options)
            except Exception as error:  # glcontext raises plain Exception.
                causes.append(first_line(error))
    raise no_opengl(causes[1])
