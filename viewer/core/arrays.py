"""The array type used in annotations, and the decorator for compiled loops."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numpy as np
import numpy.typing as npt

from viewer.core import cache
from viewer.core.errors import InputError

Array = npt.NDArray[Any]

int64 = cast(Callable[[Any], int], np.int64)
"""In compiled code, where it is an int. Without it numba compiles a callee again for each literal and integer type."""

_F = TypeVar("_F", bound=Callable[..., Any])


def compiled(function: _F) -> _F:
    """Compile with numba: cached on disk, free of the GIL, and with IEEE division.

    numba is imported here, so a module that uses this must itself be imported lazily.
    """
    import numba

    def jit(cached: bool) -> _F:
        return cast(_F, numba.njit(cache=cached, nogil=True, error_model="numpy")(function))

    # numba raises RuntimeError if it can write neither beside the source nor in the user's home.
    with suppress(RuntimeError):
        return jit(cached=True)
    config: Any = numba.config
    before = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(cache.folder() / "compiled")
        return jit(cached=True)
    except (RuntimeError, InputError):
        return jit(cached=False)
    finally:
        config.CACHE_DIR = before
