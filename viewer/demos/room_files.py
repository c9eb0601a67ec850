"""How demo:room is kept small in assets/room/: as tables of whole numbers, each less the one before, in .npz files.

tools/room/store.py writes them. They ship with the code that reads them, and so carry no version.
"""

import io
import json
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.files import read_bytes
from viewer.core.mesh import Material, Mesh, Model, Page
from viewer.core.tone import Tone
from viewer.formats.mesh.common import decode_texture

MILLIMETRES, UV_STEPS, ATLAS_STEPS, STEPS_A_STOP = 1000, 2048, 16384, 48


def load_illumination(path: Path, materials: dict[str, Material]) -> Mesh:
    stored = _load(path)
    return Mesh(
        positions=stored["positions"] / MILLIMETRES,
        triangles=stored["triangles"],
        material_of=stored["material_of"],
        materials=tuple(materials[name] for name in stored["names"]),
        uvs=_floats(stored["uvs"], UV_STEPS),
        colours=_lux(stored["levels"]),
        photometric=True,
    )


def load_model(path: Path) -> Model:
    stored = _load(path)
    metadata, meshes = json.loads(str(stored["facts"])), []
    own, faces = slice(0, 0), slice(0, 0)
    for name, diffuse, wrap, vertices, triangles in metadata["parts"]:
        own, faces = slice(own.stop, own.stop + vertices), slice(faces.stop, faces.stop + triangles)
        texture = wrap and decode_texture(stored[name].tobytes(), path, tuple(wrap))
        mesh = Mesh(
            stored["positions"][own] / MILLIMETRES,
            stored["triangles"][faces],
            Material(name, tuple(diffuse), texture, unlit=True, double_sided=False),
            uvs=_floats(stored["uvs"][own], UV_STEPS),
            page=0,
            light_uvs=_floats(stored["light_uvs"][own], ATLAS_STEPS),
            charts=stored["charts"][own],
        )
        meshes.append(mesh)
    return Model(
        meshes, [Page(_lux(stored["levels"]).reshape(metadata["page"]))], Tone(**metadata["tone"]), separate=True
    )


def _lux(levels: Array) -> Array:
    """Levels are logarithmic, with red and blue as their differences from green."""
    levels[:, ::2] += levels[:, 1:2]
    return np.exp2(_floats(levels, STEPS_A_STOP)) - 1


def _floats(table: Array, steps: int) -> Array:
    return table.astype(np.float32) / steps


def _load(path: Path) -> dict[str, Array]:
    stored = np.load(io.BytesIO(read_bytes(path)))
    return {
        name: np.cumsum(values, axis=-1, dtype=np.int32).T.copy() if values.dtype.kind == "i" else values
        for name, values in stored.items()
    }
