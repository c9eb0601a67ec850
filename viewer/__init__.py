"""texelscope: a viewer for textures too large, too fine or too deep for an ordinary mipmap.

The names in `__all__` are the public API. Every subpackage is private and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from viewer.api.comparing import Comparison, compare
    from viewer.api.converters import atlas, tile
    from viewer.api.drawings import pack, vector_sampler
    from viewer.api.scene import Scene, open_scene
    from viewer.core.errors import InputError, OpenGLError, TexelscopeError
    from viewer.software.warping import warp
    from viewer.textures.vector.standalone import VectorSampler

__version__ = "0.1.0"
__all__ = [
    "Comparison",
    "InputError",
    "OpenGLError",
    "Scene",
    "TexelscopeError",
    "VectorSampler",
    "__version__",
    "atlas",
    "compare",
    "open_scene",
    "pack",
    "tile",
    "vector_sampler",
    "warp",
]

# Each loads on first use, so that the command starts quickly.
_HOMES = {
    "api.comparing": ("Comparison", "compare"),
    "api.converters": ("atlas", "tile"),
    "api.drawings": ("pack", "vector_sampler"),
    "api.scene": ("Scene", "open_scene"),
    "core.errors": ("InputError", "OpenGLError", "TexelscopeError"),
    "software.warping": ("warp",),
    "textures.vector.standalone": ("VectorSampler",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"viewer.{module}"), name)
        raise AttributeError(f"module 'viewer' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
