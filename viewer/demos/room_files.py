"""How demo:room is kept small in assets/room/: as tables of whole numbers, each less the one before, in .npz files.

They ship with the code that reads them, and so carry no version.
"""

from __future__ import annotations

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.files import atomic_output, read_bytes
from viewer.core.mesh import IlluminationMap, Material, Mesh, Model, Page
from viewer.core.tone import Tone
from viewer.formats.mesh.common import decode_texture
from viewer.formats.mesh.parts import join_parts

_MILLIMETRES, _UV_STEPS, _ATLAS_STEPS, _STEPS_A_STOP = 1000, 2048, 16384, 48


def store_illumination(source: IlluminationMap, path: Path) -> None:
    assert source.uvs is not None
    tables = {
        "positions": source.positions * _MILLIMETRES,
        "uvs": source.uvs * _UV_STEPS,
        "levels": _levels(source.lux),
        "triangles": source.triangles,
        "material_of": source.material_of,
    }
    _store(path, tables, names=[material.name for material in source.materials])


def load_illumination(path: Path, materials: dict[str, Material]) -> IlluminationMap:
    stored = _load(path)
    return IlluminationMap(
        positions=stored["positions"] / _MILLIMETRES,
        triangles=stored["triangles"],
        material_of=stored["material_of"],
        materials=tuple(materials[name] for name in stored["names"]),
        uvs=_floats(stored["uvs"], _UV_STEPS),
        lux=_lux(stored["levels"]),
    )


def store_model(model: Model, path: Path) -> None:
    """One with a single page of separate light."""
    whole, (page,) = join_parts(model.parts), model.pages
    assert model.tone and whole.uvs is not None and whole.light_uvs is not None and whole.charts is not None
    tables = {
        "positions": whole.positions * _MILLIMETRES,
        "uvs": whole.uvs * _UV_STEPS,
        "light_uvs": whole.light_uvs * _ATLAS_STEPS,
        "charts": whole.charts,
        "triangles": np.concatenate([part.triangles for part in model.parts]),
        "levels": _levels(page.lux.reshape(-1, 3)),
    }
    parts, images = [], {}
    for part in model.parts:
        material, texture = part.material, part.material.texture
        parts.append(
            (material.name, material.diffuse, texture and texture.wrap, len(part.positions), len(part.triangles))
        )
        if texture and texture.encoded:
            images[material.name] = np.frombuffer(texture.encoded, np.uint8)
    _store(path, tables, facts=json.dumps({"tone": vars(model.tone), "page": page.lux.shape, "parts": parts}), **images)


def load_model(path: Path) -> Model:
    stored = _load(path)
    facts, parts = json.loads(str(stored["facts"])), []
    own, faces = slice(0, 0), slice(0, 0)
    for name, diffuse, wrap, vertices, triangles in facts["parts"]:
        own, faces = slice(own.stop, own.stop + vertices), slice(faces.stop, faces.stop + triangles)
        texture = wrap and decode_texture(stored[name].tobytes(), path, tuple(wrap))
        part = Mesh(
            stored["positions"][own] / _MILLIMETRES,
            stored["triangles"][faces],
            Material(name, tuple(diffuse), texture, unlit=True, double_sided=False),
            uvs=_floats(stored["uvs"][own], _UV_STEPS),
            page=0,
            light_uvs=_floats(stored["light_uvs"][own], _ATLAS_STEPS),
            charts=stored["charts"][own],
        )
        parts.append(part)
    return Model(parts, [Page(_lux(stored["levels"]).reshape(facts["page"]))], Tone(**facts["tone"]), separate=True)


def _levels(lux: Array) -> Array:
    """Logarithmic, with red and blue as their differences from green."""
    levels = np.round(np.log2(1 + lux) * _STEPS_A_STOP)
    levels[:, ::2] -= levels[:, 1:2]
    return levels


def _lux(levels: Array) -> Array:
    levels[:, ::2] += levels[:, 1:2]
    return np.exp2(_floats(levels, _STEPS_A_STOP)) - 1


def _floats(table: Array, steps: int) -> Array:
    return table.astype(np.float32) / steps


def _store(path: Path, tables: dict[str, Array], **others: Any) -> None:
    steps = {name: np.diff(np.round(table).T, prepend=0).astype(np.int32, "C") for name, table in tables.items()}
    # Narrower numbers compress better.
    steps = {name: each.astype(np.int16) if np.abs(each).max() < 1 << 15 else each for name, each in steps.items()}
    arrays: dict[str, Any] = steps | others
    with atomic_output(path) as scratch:
        np.savez_compressed(scratch, **arrays)


def _load(path: Path) -> dict[str, Array]:
    stored = np.load(io.BytesIO(read_bytes(path)))
    return {
        name: np.cumsum(values, axis=-1, dtype=np.int32).T.copy() if values.dtype.kind == "i" else values
        for name, values in stored.items()
    }
