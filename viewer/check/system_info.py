"""What a bug report needs to say of a machine. It names no user, host or folder."""

from __future__ import annotations

import os
import platform
import re
from importlib import metadata

from viewer import __version__
from viewer.gpu.device import Gpu

_LIMITS = {
    "texture side": "GL_MAX_TEXTURE_SIZE",
    "array layers": "GL_MAX_ARRAY_TEXTURE_LAYERS",
    "samplers": "GL_MAX_TEXTURE_IMAGE_UNITS",
    "uniform components": "GL_MAX_FRAGMENT_UNIFORM_COMPONENTS",
    "storage block bytes": "GL_MAX_SHADER_STORAGE_BLOCK_SIZE",
    "draw buffers": "GL_MAX_DRAW_BUFFERS",
}


def machine_info() -> dict[str, str]:
    return {
        "texelscope": __version__,
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "system": f"{platform.platform()}, {os.cpu_count()} processors",
        "libraries": ", ".join(f"{name} {_version(name)}" for name in _dependencies()) or "unknown",
    }


def driver_info(gpu: Gpu) -> dict[str, str]:
    info = gpu.ctx.info
    limits = [f"{name} {info[key]:,}" for name, key in _LIMITS.items() if info.get(key)]
    return {
        "renderer": f"{gpu.renderer}{', in software' * gpu.software}",
        "vendor": str(info["GL_VENDOR"]),
        "OpenGL": str(info["GL_VERSION"]),
        "limits": ", ".join([*limits, f"anisotropy {gpu.ctx.max_anisotropy:g}"]),
    }


def _dependencies() -> list[str]:
    try:
        required = metadata.requires("texelscope") or []
    except metadata.PackageNotFoundError:
        return []
    return list(dict.fromkeys(re.split(r"[^\w.-]", line)[0] for line in required if "extra ==" not in line))


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "absent"
