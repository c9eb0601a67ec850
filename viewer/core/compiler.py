"""Compiled functions. Importing this imports numba; `core.arrays.compiled` is the way in."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, update_wrapper
from typing import Any

import numba

from viewer.core import cache
from viewer.core.errors import InputError

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_NEWEST_TRIED = (0, 68)
"""The last numba whose private classes `lean_compiler` is known to suit. A later one is used as it comes."""

_jit: Callable[..., Any] = numba.njit
if numba.version_info.short <= _NEWEST_TRIED:
    with suppress(ImportError, AttributeError, TypeError):
        from viewer.core.lean_compiler import jit as _jit


class Kernel:
    """A compiled function, in one form for Python and in another for compiled callers."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function, self._entry = function, _cached(function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._entry(*args, **kwargs)

    @cached_property
    def _callee(self) -> Any:
        return _jit(self._function, no_cpython_wrapper=True, **_OPTIONS)

    @property
    def _numba_type_(self) -> Any:
        """What numba takes this for when it meets it in compiled code."""
        return numba.typeof(self._callee)


def _cached(function: Callable[..., Any]) -> Any:
    # numba raises RuntimeError if it can write neither beside the source nor in the user's home.
    with suppress(RuntimeError):
        return _jit(function, cache=True, **_OPTIONS)
    config: Any = numba.config
    before = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(cache.folder() / "compiled")
        return _jit(function, cache=True, **_OPTIONS)
    except (RuntimeError, InputError):
        return _jit(function, **_OPTIONS)
    finally:
        config.CACHE_DIR = before
