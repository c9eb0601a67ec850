"""The array type used in annotations, and the decorator for compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]

int64 = cast(Callable[[Any], int], np.int64)
"""In compiled code, where it is an int. Without it a callee is compiled again for each type of integer."""

_F = TypeVar("_F", bound=Callable[..., Any])


def compiled(function: _F) -> _F:
    """Compile on first use: cached on disk, free of the GIL, and with IEEE division. See docs/compiler.md."""
    from viewer.core.compiler.kernel import Kernel

    return cast(_F, Kernel(function))
