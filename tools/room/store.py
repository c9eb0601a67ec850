"""Writing the tables that viewer/demos/room_files.py reads."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.files import atomic_output
from viewer.core.mesh import Mesh, Model, join_meshes
from viewer.demos.room_files import ATLAS_STEPS, MILLIMETRES, STEPS_A_STOP, UV_STEPS


def store_illumination(source: Mesh, path: Path) -> None:
    assert source.uvs is not None
    tables = {
        "positions": source.positions * MILLIMETRES,
        "uvs": source.uvs * UV_STEPS,
        "levels": _levels(source.lux),
        "triangles": source.triangles,
        "material_of": source.material_of,
    }
    _store(path, tables, names=[material.name for material in source.materials])


def store_model(model: Model, path: Path) -> None:
    """One with a single page of separate light."""
    whole, (page,) = join_meshes(model.meshes), model.pages
    assert model.tone and whole.uvs is not None and whole.light_uvs is not None and whole.charts is not None
    tables = {
        "positions": whole.positions * MILLIMETRES,
        "uvs": whole.uvs * UV_STEPS,
        "light_uvs": whole.light_uvs * ATLAS_STEPS,
        "charts": whole.charts,
        "triangles": np.concatenate([mesh.triangles for mesh in model.meshes]),
        "levels": _levels(page.lux.reshape(-1, 3)),
    }
    meshes, images = [], {}
    for mesh in model.meshes:
        material, texture = mesh.material, mesh.material.texture
        meshes.append(
            (material.name, material.diffuse, texture and texture.wrap, len(mesh.positions), len(mesh.triangles))
        )
        if texture and texture.encoded:
            images[material.name] = np.frombuffer(texture.encoded, np.uint8)
    _store(
        path, tables, facts=json.dumps({"tone": vars(model.tone), "page": page.lux.shape, "parts": meshes}), **images
    )


def _levels(lux: Array) -> Array:
    """Logarithmic, with red and blue as their differences from green."""
    levels = np.round(np.log2(1 + lux) * STEPS_A_STOP)
    levels[:, ::2] -= levels[:, 1:2]
    return levels


def _store(path: Path, tables: dict[str, Array], **others: Any) -> None:
    steps = {name: np.diff(np.round(table).T, prepend=0).astype(np.int32, "C") for name, table in tables.items()}
    # Narrower numbers compress better.
    steps = {name: each.astype(np.int16) if np.abs(each).max() < 1 << 15 else each for name, each in steps.items()}
    arrays: dict[str, Any] = steps | others
    with atomic_output(path) as scratch:
        np.savez_compressed(scratch, **arrays)
