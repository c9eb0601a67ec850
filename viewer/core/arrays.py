"""The array type used in annotations, and the decorator for compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

int64 = cast(Callable[[Any], int], np.int64)
"""In compiled code, where it is an int. Without it numba compiles a callee again for each literal and integer type."""

_F = TypeVar("_F", bound=Callable[..., Any])


def compiled(function: _F) -> _F:
    """Compile with numba: cached on disk, free of the GIL, and with IEEE division.

    numba is imported here, so a module that uses this must itself be imported lazily.
    """
    from viewer.core.compiler import Kernel

    return cast(_F, Kernel(function))
