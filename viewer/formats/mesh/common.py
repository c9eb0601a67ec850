"""What the readers share: limits, numbers in text, textures, and the checks that every mesh passes."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import find_beside
from viewer.core.mesh import FORMAT_VERSION, Mesh
from viewer.core.texture_image import REPEAT, Content, EncodedImage, TextureImage, warn_left_out
from viewer.core.tone import CURVES, Tone
from viewer.core.topology import inpaint
from viewer.formats.mesh import udim

MAX_TRIANGLES = 50_000_000
"""The most triangles, and the most vertices, in one file once its instances are placed."""

MAX_MESHES = 200_000
"""The most primitives or shapes in a scene once its instances are placed."""

MAX_VALUE = 1e30
"""Larger coordinates and illuminances are treated as not being numbers: float32 must hold their sums."""

_REPAIR_RINGS = 16
_linked: ContextVar[list[Path]] = ContextVar("linked")


@contextmanager
def noting_links() -> Iterator[list[Path]]:
    """Gathers the files that `find_linked` finds meanwhile."""
    found: list[Path] = []
    token = _linked.set(found)
    try:
        yield found
    finally:
        _linked.reset(token)


def find_linked(owner: Path, reference: str) -> Path | None:
    if (found := find_beside(owner, reference)) is not None:
        _linked.get([]).append(found)
    return found


def parse_numbers(text: str, path: Path) -> Array:
    """Numbers with white space between them, as float64."""
    if not text or text.isspace():
        return np.zeros(0)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # older numpy only warns of what it cannot read
            return np.fromstring(text, sep=" ")
    except (ValueError, DeprecationWarning):
        return np.array([_number(word, path) for word in text.split()])


def _number(word: str, path: Path) -> float:
    try:
        return float(word)
    except ValueError:
        if "#" in word[1:] or "nan(" in word:  # 1.#QNAN and -nan(ind), from Microsoft's C library
            return np.nan
        advice = "Save it with decimal points and spaces, not commas." if "," in word else "Export it again."
        raise InputError(f"{path}: {word[:40]!r} stands where a number should. {advice}") from None


def as_indices(values: Array, path: Path) -> Array:
    """Whole numbers as int64."""
    if values.dtype.kind == "f" and not ((np.abs(values) < 2**40) & (values == np.floor(values))).all():
        raise InputError(f"{path}: an index or a count is not a whole number; the file is damaged. Export it again.")
    return values.astype(np.int64)


def check_indices(indices: Array, count: int, path: Path, what: str = "vertex") -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < count:
        raise InputError(
            f"{path}: a face refers to a {what} that is not among the file's {count:,}; "
            "it is damaged or cut off. Export it again."
        )


def check_size(corners: int, meshes: int, path: Path) -> None:
    if corners > 3 * MAX_TRIANGLES or meshes > MAX_MESHES:
        raise InputError(
            f"{path}: its instances come to over {MAX_TRIANGLES:,} triangles or {MAX_MESHES:,} meshes. Split the model."
        )


def no_triangles(path: Path) -> InputError:
    return InputError(f"{path}: it has no triangles. Export a mesh with faces, not points or lines.")


def decode_texture(
    content: Content, name: str | Path, wrap: tuple[int, int] = (REPEAT, REPEAT), managed: bool = True
) -> TextureImage | None:
    """A file or its bytes, of which only the header is read for now. None, with a warning, if it is no image."""
    try:
        return TextureImage(EncodedImage(content, name, managed=managed), wrap)
    except InputError as error:
        warn_left_out(error)
        return None


def texture_beside(owner: Path, reference: str, wrap: tuple[int, int] = (REPEAT, REPEAT)) -> TextureImage | None:
    """The image or the UDIM set that `owner` names, or None, with a warning. Nothing is fetched from a network."""
    if udim.names_a_set(reference) and (files := udim.find_tiles(owner, reference)):
        _linked.get([]).extend(files.values())
        images = {number: decode_texture(file, file) for number, file in files.items()}
        tiles = {n: image.source for n, image in images.items() if image and isinstance(image.source, EncodedImage)}
        return TextureImage(tiles[min(tiles)], wrap, udims=tiles) if tiles else None
    found = find_linked(owner, reference)
    if found is None:
        warn(f"{owner}: the texture {reference[:200]} was not found, and is left out.")
        return None
    return decode_texture(found, found, wrap)


def check_version(version: float, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: written by a later texelscope. Upgrade, or run `texelscope atlas` again.")


def stored_tone(curve: str, white: float, path: Path) -> Tone:
    """The tone curve that one of our own exports declares."""
    if curve not in CURVES or not 1 / MAX_VALUE < white < MAX_VALUE:
        raise InputError(f"{path}: the tone curve that it declares is damaged. Run `texelscope atlas` again.")
    return Tone(curve, white)


def validated(mesh: Mesh, path: Path) -> Mesh:
    """Check what was read, drop or repair what is not a number, and give each UDIM tile a material of its own."""
    positions, triangles = mesh.positions, mesh.triangles
    if max(len(triangles), len(positions)) > MAX_TRIANGLES:
        raise InputError(f"{path}: it has over {MAX_TRIANGLES:,} triangles or vertices. Split the model.")
    check_indices(triangles, len(positions), path)
    placed = np.asarray(is_number(positions).all(axis=1))
    if not placed.all():
        kept = np.asarray(placed[triangles].all(axis=1))
        if kept.any() and not kept.all():
            warn(f"{path}: {np.count_nonzero(~kept):,} triangles have a corner that is not a number, and are left out.")
        mesh = mesh.take_triangles(kept)
        positions = np.where(placed[:, None], positions, positions[placed.argmax()])
    if not len(mesh.triangles):
        raise no_triangles(path)
    valid = replace(
        mesh,
        positions=np.ascontiguousarray(positions, np.float64),
        triangles=np.ascontiguousarray(mesh.triangles, np.int32),
        material_of=np.ascontiguousarray(mesh.material_of, np.int32),
        uvs=None if mesh.uvs is None else _zero_non_numbers(mesh.uvs),
        normals=None if mesh.normals is None else _zero_non_numbers(mesh.normals),
        colours=None if mesh.colours is None else repair_light(mesh.colours, mesh.triangles, path),
        light_uvs=None if mesh.light_uvs is None else np.clip(np.nan_to_num(mesh.light_uvs), -1e6, 1e6),
    )
    return udim.split_by_tile(valid, path)


def repair_light(lux: Array, triangles: Array, name: str | Path) -> Array:
    """Finite float32 light that is not negative. A vertex with no usable value takes its neighbours' mean."""
    known = np.asarray(is_number(lux).all(axis=1))
    repaired = np.maximum(_zero_non_numbers(lux), 0)
    if known.all():
        return repaired
    warn(f"{name}: the light at {np.count_nonzero(~known):,} vertices is not a number; their neighbours' is used.")
    repaired[~known] = 0
    return inpaint(repaired, known, triangles, _REPAIR_RINGS)


def is_number(values: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.abs(values) < MAX_VALUE


def exceeds_one(colours: Array) -> bool:
    """Whether vertex colours are too bright to be anything but illuminance."""
    return bool(((colours > 1.001) & (colours < MAX_VALUE)).any())


def _zero_non_numbers(values: Array) -> Array:
    return np.ascontiguousarray(np.where(is_number(values), values, 0), np.float32)
