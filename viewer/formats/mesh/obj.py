"""Wavefront OBJ, with or without vertex colours (`v x y z r g b`)."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_linear
from viewer.core.errors import InputError, warn
from viewer.core.files import read_text
from viewer.core.mesh import Material, Mesh, Numbering
from viewer.core.topology import distinct_rows
from viewer.formats.mesh.common import as_indices, check_indices, exceeds_one, parse_numbers, validated
from viewer.formats.mesh.mtl import MaterialLibrary, warn_of_missing
from viewer.formats.mesh.polygons import triangulate

_LUX = re.compile(r"\b(lux|illuminance)\b", re.IGNORECASE)
_COMMENT_WITH_BACKSLASH = re.compile(r"^([ \t]*#.*\\)$", re.MULTILINE)
_NOT_DRAWN = {"l": "lines", "p": "points", "curv": "curves", "surf": "free-form surfaces"}


@dataclass
class _Statements:
    """The text after each keyword. A run is a stretch of faces with no other statement among them."""

    v: list[str] = field(default_factory=list)
    vt: list[str] = field(default_factory=list)
    vn: list[str] = field(default_factory=list)
    f: list[str] = field(default_factory=list)
    runs: list[tuple[int, ...]] = field(default_factory=list)  # first face; v, vt and vn so far; material name
    names: dict[str, int] = field(default_factory=lambda: {"": 0})
    libraries: list[str] = field(default_factory=list)
    says_lux: bool = False  # in a comment


def read_obj(path: Path, shown: bool = False, bytes_allowed: bool = False) -> Mesh:
    """Colours up to 1 are sRGB, as modelling programs write them. If any is larger, all are lux.

    With `bytes_allowed` they may instead run from 0 to 255. Only a mesh that is to be `shown` gets all its maps.
    """
    found = _sort_statements(read_text(path), path)
    if not found.v or not found.f:
        raise InputError(f"{path}: it has no faces, or is not an OBJ file. Export a mesh with faces.")
    vertices, widths = _table(found.v, 6, path)
    if widths.min() < 3:
        raise InputError(f"{path}: a vertex has under three coordinates; the file is cut off. Export it again.")
    counts, corners = _corners(found.f, path)
    runs = np.array(found.runs)
    run_of = np.arange(len(runs)).repeat(np.diff(runs[:, 0], append=len(counts)))
    if (corners < 0).any():
        corners = np.where(corners < 0, corners + runs[run_of.repeat(counts), 1:4] + 1, corners)
    check_indices(corners[:, 0] - 1, len(vertices), path)
    places, polygon = triangulate(counts, corners[:, 0] - 1, vertices[:, :3])
    vertex_of, uv_of, normal_of = corners[places.ravel()].T
    library, material_of_name = _materials(found, path, diffuse_only=not shown or widths.max() >= 6)
    material_of = material_of_name[runs[run_of[polygon], 4]]

    uvs = normals = None
    split = [vertex_of - 1]
    if found.vt and uv_of.any():
        check_indices(uv_of, len(found.vt) + 1, path, "texture coordinate")
        uvs, uv_of = library.place(_table(["0 0", *found.vt], 2, path)[0], uv_of, material_of.repeat(3))
        split.append(uv_of)
    if found.vn and normal_of.any():
        check_indices(normal_of, len(found.vn) + 1, path, "normal")
        normals = _table(["0 0 0", *found.vn], 3, path)[0]
        split.append(normal_of)
    first, triangles = distinct_rows(*split)
    used = vertex_of[first] - 1
    lux, photometric = _light(vertices[:, 3:], widths >= 6, found, bytes_allowed, path)
    mesh = Mesh(
        vertices[used, :3],
        triangles.reshape(-1, 3),
        uvs=None if uvs is None else uvs[uv_of[first]],
        normals=None if normals is None else normals[normal_of[first]],
        colours=None if lux is None else lux[used],
        numbering=Numbering(len(counts), len(vertices), polygon, (vertex_of - 1).astype(np.int32).reshape(-1, 3)),
    )
    materials = tuple(library.materials)
    return validated(replace(mesh, materials=materials, material_of=material_of, photometric=photometric), path)


def _sort_statements(text: str, path: Path) -> _Statements:
    found, material, in_run, skipped = _Statements(), 0, False, set()
    data = {"v": found.v, "vt": found.vt, "vn": found.vn}
    for line in _joined(text).split("\n"):
        words = line.split(None, 1)
        if words and words[0][0] == "#" and _LUX.search(line):
            found.says_lux = True
        if len(words) < 2:
            continue
        keyword, rest = words
        if keyword == "f":
            if not in_run:
                found.runs.append((len(found.f), len(found.v), len(found.vt), len(found.vn), material))
            found.f.append(rest.partition("#")[0])
        elif keyword in data:
            data[keyword].append(rest.partition(" #")[0])
        elif keyword == "usemtl":
            material = found.names.setdefault(rest.strip(), len(found.names))
        elif keyword == "mtllib":
            found.libraries.append(rest.strip())
        elif keyword in _NOT_DRAWN:
            skipped.add(_NOT_DRAWN[keyword])
        in_run = keyword == "f"
    if skipped and found.f:
        warn(f"{path}: its {' and '.join(sorted(skipped))} are left out.")
    return found


def _joined(text: str) -> str:
    """A backslash continues a line, but not a comment, where it is the end of a Windows folder."""
    return _COMMENT_WITH_BACKSLASH.sub(r"\1 ", text).replace("\\\n", " ") if "\\\n" in text else text


def _table(lines: list[str], columns: int, path: Path) -> tuple[Array, Array]:
    """The first numbers of each line, padded with zeros, and how many each line has."""
    widths = np.array([len(line.split()) for line in lines])
    numbers = parse_numbers(" ".join(lines), path)
    if len(numbers) != widths.sum():
        raise InputError(f"{path}: some of its numbers run together; the file is damaged. Export it again.")
    present = np.arange(columns) < widths[:, None]
    table = np.zeros(present.shape)
    table[present] = numbers[((np.cumsum(widths) - widths)[:, None] + np.arange(columns))[present]]
    return table, widths


def _corners(faces: list[str], path: Path) -> tuple[Array, Array]:
    """Each face's number of corners, and each corner's three indices as written, with 0 for none."""
    counts = np.array([len(face.split()) for face in faces])
    if counts[-1] < 3:
        raise InputError(f"{path}: its last face has under three corners; the file is cut off. Export it again.")
    text, total = " ".join(faces).replace("//", "/0/"), int(counts.sum())
    slashes = text.count("/")
    if slashes in (0, 2 * total):
        numbers = parse_numbers(text.replace("/", " "), path)
        if len(numbers) == total + slashes:
            return counts, np.pad(as_indices(numbers, path).reshape(total, -1), ((0, 0), (0, 0 if slashes else 2)))
    return counts, as_indices(_table([word.replace("/", " ") for word in text.split()], 3, path)[0], path)


def _materials(found: _Statements, path: Path, diffuse_only: bool) -> tuple[MaterialLibrary, Array]:
    """The materials, and the one that each name in `found` stands for."""
    library = MaterialLibrary(diffuse_only)
    for reference in dict.fromkeys(found.libraries):
        # One name with spaces in it is more common than several names on a line.
        if not library.load(path, reference) and not sum(library.load(path, name) for name in reference.split()):
            # An OBJ and its material file are often renamed together, and the line within is left as it was.
            namesake = path.with_suffix(".mtl").name
            if len(set(found.libraries)) == 1 and library.load(path, namesake):
                warn(f"{path}: the material file {reference[:200]} was not found, so {namesake} is used.")
            else:
                warn_of_missing(path, reference)
    known = {material.name: index for index, material in enumerate(library.materials)}
    if known and (unknown := [name for name in found.names if name and name not in known]):
        warn(f"{path}: no material file defines {', '.join(unknown[:5])}; those surfaces are white.")
    library.materials.append(Material())
    return library, np.array([known.get(name, len(library.materials) - 1) for name in found.names])


def _light(
    colours: Array, given: Array, found: _Statements, bytes_allowed: bool, path: Path
) -> tuple[Array | None, bool]:
    """Linear values, and whether they are lux."""
    if not given.any():
        return None, False
    own = colours[given]
    if exceeds_one(own) and not found.says_lux and ((own >= 0) & (own <= 255) & (own % 1 == 0)).all():
        # A simulation gives fractions, or passes 255. Whole numbers with no hue may still be a meter's readings.
        if bytes_allowed and (np.ptp(own, axis=1).any() or own.max() == 255):
            warn(f"{path}: its vertex colours are taken to run from 0 to 255. If they are lux, add a line `# lux`.")
            colours = colours / 255
        else:
            warn(f"{path}: its vertex colours are taken for lux. If they run from 0 to 255, divide them by 255.")
    if exceeds_one(colours):
        return np.where(given[:, None], colours, np.nan), True
    with np.errstate(over="ignore"):
        return np.where(given[:, None], to_linear(colours), 1.0), False
