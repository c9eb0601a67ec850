"""Fuzz the .vqt reader: `python tests/fuzz/vqt.py CORPUS -max_total_time=600 -timeout=20`. Needs atheris.

Seed the folder CORPUS with tests/released/0.1/vector/stored/*.vqt.
Mutations keep the checksum right, so that they reach the checks
behind it. The reader must refuse a file, or give one that can be walked, laid out and described.
"""

import random
import sys
import warnings
import zlib

import atheris
import numpy as np

with atheris.instrument_imports(include=["viewer"]):
    from viewer.core.errors import InputError
    from viewer.textures.vector import container, metadata, vqt
    from viewer.textures.vector.layout import lay_out
    from viewer.textures.vector.texture import VectorTexture
    from viewer.textures.vector.walk import colours_at

container.MAX_VALUES = 1 << 20
POINTS = np.random.default_rng(0).random((50, 2))
NUMBERS = (0, 1, 2, 3, 4, 30, 48, 253, 254, 255, 256, 65535, 2**32, 2**40, 2**63)
VALUES = (
    *NUMBERS,
    -1,
    0.5,
    1e-300,
    1e300,
    float("nan"),
    float("inf"),
    None,
    True,
    "",
    "uniform",
    "tiling",
    [],
    {},
    [1],
)


def change_json(value, chance):
    keys = list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else []
    if not keys or chance.random() < 0.08:
        return chance.choice(VALUES)
    key = chance.choice(keys)
    if chance.random() < 0.08:
        del value[key]
    else:
        value[key] = change_json(value[key], chance)
    return value


def change_column(column, chance):
    column, at = column.astype(np.uint64), chance.randrange(len(column))
    if chance.random() < 0.15:
        return np.delete(column, at) if chance.random() < 0.5 else np.insert(column, at, column[at])
    column[at] = chance.choice((*NUMBERS, int(column[at]) ^ 1, int(chance.choice(column))))
    return column


def mutate(data, most, seed):
    chance = random.Random(seed)
    try:
        header, columns = container.decode(data, "fuzz")
        if chance.random() < 0.5:
            return container.encode(change_json(header, chance), columns)[:most]
        if chance.random() < 0.9:
            name = chance.choice(sorted(columns))
            return container.encode(header, columns | {name: change_column(columns[name], chance)})[:most]
    except Exception:  # Whatever cannot be taken apart is mutated as bytes.
        pass
    data = atheris.Mutate(data, most)
    return data[:12] + zlib.crc32(data[16:]).to_bytes(4, "little") + data[16:]


def read(data):
    try:
        packed = vqt.from_bytes(data, "fuzz.vqt")
    except InputError:
        return
    colours_at(packed, POINTS)
    lay_out(packed, (1.0, 1.0, 1.0, 1.0), deep=True)
    metadata.describe(packed, len(data))
    VectorTexture(packed, "fuzz")


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    atheris.Setup(sys.argv, read, custom_mutator=mutate)
    atheris.Fuzz()
