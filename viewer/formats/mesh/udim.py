"""UDIM sets: a texture in numbered files, each of which covers one unit square of the texture coordinates.

Tile 1001 is the usual square. The numbers run ten to a row, and the rows go up. A mesh is cut along the squares' edges,
and each square gets a material of its own, so nothing else need know of sets.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import warn
from viewer.core.mesh import Material, Mesh
from viewer.core.texture_image import CLAMP, TextureImage
from viewer.core.topology import distinct_rows

_FIRST, _COLUMNS = 1001, 10
# As Mari, Houdini and OpenImageIO write a tile's number; and as Mudbox, ZBrush and Maya write its column and row.
_NUMBERED = re.compile(r"<udim>|%\(udim\)d|[$%]\{?udim\}?|_mapid_", re.IGNORECASE)
_PLACED = {"<UVTILE>": 1, "<uvtile>": 0, "u<U>_v<V>": 1, "u<u>_v<v>": 0}  # and what the first column is called
_OVERHANG = 1e-4
"""A triangle that reaches no farther into the next square is not cut."""


def names_a_set(reference: str) -> bool:
    return bool(_NUMBERED.search(reference)) or any(token in reference for token in _PLACED)


def find_tiles(owner: Path, reference: str) -> dict[int, Path]:
    """The files of the set that `owner` names, by UDIM number. If their folder is stale, they may lie beside it."""
    folder, _, name = reference.strip().replace("\\", "/").rpartition("/")
    # A leading // names a network share on Windows.
    for place in dict.fromkeys(("" if folder.startswith("//") else folder, "")):
        with suppress(OSError, ValueError):
            if found := _tile_names(name, os.listdir(owner.parent / place)):
                return {number: owner.parent / place / each for number, each in found.items()}
    return {}


def _tile_names(reference: str, names: list[str]) -> dict[int, str]:
    token = next((token for token in _PLACED if token in reference), None)
    before, _, after = reference.partition(token) if token else _NUMBERED.sub("\0", reference, 1).partition("\0")
    middle = "u([0-9]{1,2})_v([0-9]{1,3})" if token else "([0-9]{4})"
    pattern, found = re.compile(re.escape(before) + middle + re.escape(after), re.IGNORECASE), {}
    for match in filter(None, map(pattern.fullmatch, sorted(names))):
        if token:
            column, row = (int(part) - _PLACED[token] for part in match.groups())
        else:
            row, column = divmod(int(match[1]) - _FIRST, _COLUMNS)
        if 0 <= column < _COLUMNS and row >= 0:
            found[_FIRST + row * _COLUMNS + column] = match[0]
    return found


def split_by_tile(mesh: Mesh, path: Path) -> Mesh:
    """With each material that has a set replaced by one for each square that its triangles cover."""
    sets = [[image.udims for image in material.images if image.udims] for material in mesh.materials]
    if mesh.uvs is None or not any(sets):
        return mesh
    has_set = np.array([bool(each) for each in sets])
    rows = (max(max(tiles) for each in sets for tiles in each) - _FIRST) // _COLUMNS + 1
    for axis, lines in enumerate((range(_COLUMNS + 1), range(1 - rows, 2))):  # Here v runs down.
        for line in lines:
            mesh = _cut(mesh, has_set[mesh.material_of], axis, line)
    assert mesh.uvs is not None
    squares = np.floor(mesh.uvs[mesh.triangles].mean(axis=1)).clip((-1, -rows), (_COLUMNS, 1)).astype(np.int64)
    squares *= has_set[mesh.material_of, None]
    first, material_of = distinct_rows(mesh.material_of, *squares.T)
    materials, missing = [], set[str]()
    for number, (column, row) in zip(mesh.material_of[first].tolist(), squares[first].tolist(), strict=True):
        material = mesh.materials[number]
        materials.append(_of_square(material, column, row, missing.add) if has_set[number] else material)
    if missing:
        listed = ", ".join(sorted(missing)[:8]) + ", ..." * (len(missing) > 8)
        warn(f"{path}: some faces lie in UDIM tiles that have no image, and are left plain: {listed}.")

    corners, shifts = mesh.triangles.ravel(), squares.repeat(3, axis=0)
    first, triangles = distinct_rows(corners, *shifts.T)
    split = mesh.take_vertices(corners[first], triangles.reshape(-1, 3).astype(np.int32))
    uvs = (mesh.uvs[corners[first]] - shifts[first]).astype(np.float32)
    return replace(split, uvs=uvs, materials=tuple(materials), material_of=material_of.astype(np.int32))


def _of_square(material: Material, column: int, row: int, note_missing: Callable[[str], None]) -> Material:
    """For coordinates from which the square's corner has been taken."""
    number = _FIRST - row * _COLUMNS + column if 0 <= column < _COLUMNS and row <= 0 else None

    def tile(image: TextureImage | None) -> TextureImage | None:
        if image is None or not image.udims:
            return image
        if number is None or number not in image.udims:
            note_missing(str(number or "outside the grid"))
            return None
        return replace(image, source=image.udims[number], wrap=(CLAMP, CLAMP), udims={})

    if (shading := material.shading) is not None:
        back, maps = np.array([(1.0, 0, column), (0, 1, row), (0, 0, 1)]), {}
        for name, each in shading.maps.items():
            if image := tile(each.image):
                maps[name] = replace(
                    each, image=image, placement=np.eye(3) if each.image.udims else each.placement @ back
                )
        shading = replace(shading, maps=maps)
    return replace(material, texture=tile(material.texture), shading=shading)


def _cut(mesh: Mesh, chosen: Array, axis: int, line: int) -> Mesh:
    """Each of the chosen triangles that crosses a line of u or of v becomes three that do not."""
    assert mesh.uvs is not None
    past = mesh.uvs[:, axis].astype(np.float64) - line
    sides = (np.sign(past) * (np.abs(past) > _OVERHANG)).astype(np.int8)[mesh.triangles]
    crossing = chosen & (sides == 1).any(axis=1) & (sides == -1).any(axis=1)
    if not crossing.any():
        return mesh
    # The tip is the corner that is alone on its side.
    above = sides[crossing] > 0
    lone = np.where(above.sum(axis=1) == 1, above.argmax(axis=1), above.argmin(axis=1))
    tip, second, third = np.take_along_axis(mesh.triangles[crossing], (lone[:, None] + np.arange(3)) % 3, axis=1).T
    # Neighbours share the vertex on their common edge, so that no crack opens.
    ends = np.sort(np.stack([np.tile(tip, 2), np.concatenate([second, third])]), axis=0)
    first, edge_of = distinct_rows(*ends)
    start, end = ends[:, first]
    shares = np.clip(past[start] / (past[start] - past[end]), 0, 1)

    def with_new(values: Array) -> Array:
        weights = shares.reshape(-1, *(1,) * (values.ndim - 1))
        return np.concatenate([values, (values[start] + (values[end] - values[start]) * weights).astype(values.dtype)])

    near, far = len(mesh.positions) + edge_of.reshape(2, -1)
    pieces = np.stack([tip, near, far, near, second, third, near, third, far], axis=1).reshape(-1, 3)
    material_of = np.concatenate([mesh.material_of[~crossing], mesh.material_of[crossing].repeat(3)])
    triangles = np.concatenate([mesh.triangles[~crossing], pieces]).astype(np.int32)
    return replace(mesh.map_vertices(with_new, triangles), material_of=material_of)
