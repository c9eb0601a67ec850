"""What the readers share: limits, numbers in text, textures, and the checks that every mesh passes."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import find_beside, read_bytes
from viewer.core.images import as_rgba, open_image
from viewer.core.mesh import FORMAT_VERSION, REPEAT, IlluminationMap, Material, MergedMesh, TextureImage
from viewer.core.tone import CURVES, Tone

MAX_TRIANGLES = 50_000_000
"""The most triangles, and the most vertices, in one file once its instances are placed."""

MAX_VALUE = 1e30
"""Larger coordinates and illuminances are treated as not being numbers: float32 must hold their sums."""

BLENDED = 1 / 256
"""The `alpha_cutoff` of a material that is blended with what lies behind it, not cut out."""

_MEND_ROUNDS = 16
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


def decode_texture(data: bytes, name: str | Path, wrap: tuple[int, int] = (REPEAT, REPEAT)) -> TextureImage:
    image = open_image(data, name)
    # Other programs ignore EXIF and may not know CMYK, so only a plain file is copied as it is.
    plain = data.startswith((b"\x89PNG", b"\xff\xd8")) and image.mode in ("RGB", "RGBA") and b"Exif" not in data[:4096]
    return TextureImage(as_rgba(image), wrap, data if plain else None)


def texture_beside(owner: Path, reference: str, wrap: tuple[int, int] = (REPEAT, REPEAT)) -> TextureImage | None:
    """The image that `owner` names, or None, with a warning. Nothing is fetched from a network."""
    found = find_linked(owner, reference)
    if found is None:
        warn(f"{owner}: the texture {reference[:200]} was not found, and is left out.")
        return None
    return decode_texture(read_bytes(found), found, wrap)


def check_version(version: float, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: written by a later texelscope. Upgrade, or run `texelscope atlas` again.")


def stored_tone(curve: str, white: float, path: Path) -> Tone:
    """The tone curve that one of our own exports declares."""
    if curve not in CURVES or not 1 / MAX_VALUE < white < MAX_VALUE:
        raise InputError(f"{path}: the tone curve that it declares is damaged. Run `texelscope atlas` again.")
    return Tone(curve, white)


def finish(
    path: Path,
    positions: Array,
    triangles: Array,
    material_of: Array,
    materials: tuple[Material, ...],
    *,
    uvs: Array | None = None,
    normals: Array | None = None,
    lux: Array | None = None,
    photometric: bool = True,
) -> MergedMesh:
    """Check what was read, and drop or mend what is not a number."""
    if max(len(triangles), len(positions)) > MAX_TRIANGLES:
        raise InputError(f"{path}: it has over {MAX_TRIANGLES:,} triangles or vertices. Split the model.")
    check_indices(triangles, len(positions), path)
    placed = np.asarray(is_number(positions).all(axis=1))
    if not placed.all():
        kept = placed[triangles].all(axis=1)
        if kept.any() and not kept.all():
            warn(f"{path}: {np.count_nonzero(~kept):,} triangles have a corner that is not a number, and are left out.")
        triangles, material_of = triangles[kept], material_of[kept]
        positions = np.where(placed[:, None], positions, positions[placed.argmax()])
    if not len(triangles):
        raise InputError(f"{path}: it has no triangles. Export a mesh with faces, not points or lines.")
    mesh = MergedMesh(
        positions=np.ascontiguousarray(positions, np.float64),
        triangles=np.ascontiguousarray(triangles, np.int32),
        material_of=np.ascontiguousarray(material_of, np.int32),
        materials=materials,
        uvs=None if uvs is None else _zero_non_numbers(uvs),
        normals=None if normals is None else _zero_non_numbers(normals),
    )
    if lux is None:
        return mesh
    return IlluminationMap(**vars(mesh), lux=mend_light(lux, mesh.triangles, path), photometric=photometric)


def mend_light(lux: Array, triangles: Array, name: str | Path) -> Array:
    """Finite float32 light that is not negative. A vertex with no usable value takes its neighbours' mean."""
    known = np.asarray(is_number(lux).all(axis=1))
    mended = np.maximum(_zero_non_numbers(lux), 0)
    if known.all():
        return mended
    warn(f"{name}: the light at {np.count_nonzero(~known):,} vertices is not a number; their neighbours' is used.")
    mended[~known] = 0
    for _ in range(_MEND_ROUNDS):
        triangles = triangles[~known[triangles].all(axis=1)]
        to, source = triangles.repeat(2, axis=1).ravel(), triangles[:, (1, 2, 0, 2, 0, 1)].ravel()
        useful = known[source] & ~known[to]
        if not useful.any():
            break
        to, source = to[useful], source[useful]
        np.add.at(mended, to, mended[source] / np.bincount(to)[to, None])
        known[to] = True
    return mended


def is_number(values: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.abs(values) < MAX_VALUE


def exceeds_one(colours: Array) -> bool:
    """Whether vertex colours are too bright to be anything but illuminance."""
    return bool(((colours > 1.001) & (colours < MAX_VALUE)).any())


def _zero_non_numbers(values: Array) -> Array:
    return np.ascontiguousarray(np.where(is_number(values), values, 0), np.float32)


def distinct_rows(*columns: Array) -> tuple[Array, Array]:
    """For rows given as columns: one row of each kind, in sorted order, and every row's kind."""
    order = np.lexsort(columns[::-1])
    new = np.zeros(len(order), bool)
    new[:1] = True
    for column in columns:
        ordered = column[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    kind = np.empty(len(order), np.int64)
    kind[order] = np.cumsum(new) - 1
    return order[new], kind
