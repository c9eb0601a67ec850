"""Named arrays in one file, mapped into memory so that only what is read is loaded."""

import json
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError

_HEADER_BYTES, _ALIGNMENT = 4096, 64


def write(path: Path, arrays: Mapping[str, Array]) -> None:
    places = {}
    with path.open("wb") as out:
        out.seek(_HEADER_BYTES)
        for name, array in arrays.items():
            places[name] = (out.tell(), array.dtype.str, array.shape)
            out.write(array.tobytes() + bytes(-array.nbytes % _ALIGNMENT))
        out.seek(0)
        out.write(json.dumps(places).encode().ljust(_HEADER_BYTES))


def read(path: Path) -> dict[str, Array]:
    try:
        data = np.memmap(path, np.uint8, "r")
        places = json.loads(data[:_HEADER_BYTES].tobytes())
        return {
            name: np.frombuffer(data, dtype, math.prod(shape), start).reshape(shape)
            for name, (start, dtype, shape) in places.items()
        }
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: a damaged entry in the cache. Run `texelscope cache --clear`.") from error
