"""texelscope: a viewer for textures too large, too fine or too deep for an ordinary mipmap.

The names in `__all__` are the public API. Every subpackage is private and may change in any release.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
