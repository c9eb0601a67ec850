"""A material with everything that drawing it needs, built once and kept in the cache."""

import math
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.colour import to_bytes
from viewer.core.errors import InputError
from viewer.core.progress import progress
from viewer.formats.image.material import Material, slope_normals
from viewer.textures.relief.settings import DEFAULT_DEPTH

VERSION = 6
"""Of the cache entry."""


@dataclass(frozen=True, eq=False)
class Prepared:
    """Arrays by name. Those that end in a level's number are rows x columns of square, repeating RGBA images.

    colours, heights   as in Material
    normals            RGBA bytes: the normal map, or the slopes' normals
    sloped             the depth that normals from slopes were made for, or 0 for a normal map
    looksN             sRGB colour and height of what is visible; rings x azimuths, or 1 x rings, or 1 x 1 at level 0
    facingsN           the mean normal of what is visible, likewise
    horizons0          the steepness of the horizon at every third azimuth, and at the three after it
    horizonsN          the mean steepness of the horizon and twice its deviation, at an azimuth and at the next
    odds               see viewer/textures/relief/visibility.py
    """

    arrays: dict[str, Array]

    def levels(self, name: str) -> dict[int, Array]:
        return {int(key[len(name) :]): array for key, array in self.arrays.items() if key.startswith(name)}


def prepare(identity: tuple[object, ...], make: Callable[[], Material], depth: float) -> Prepared:
    """`identity` keys the cache. Depths within a factor of two of 0.005, 0.02, 0.08 or 0.32 share an entry."""
    nominal = DEFAULT_DEPTH * 4.0 ** min(round(math.log(max(depth / DEFAULT_DEPTH, 0.25), 4)), 2)

    def build(path: Path) -> None:
        with progress("Preparing the material"):
            material = make()
            from viewer.textures.relief.visibility import build_tables

            normals = slope_normals(material.heights, nominal) if material.normals is None else material.normals
            arrays = build_tables(material, normals, nominal) | {
                "colours": material.colours,
                "heights": material.heights,
                "normals": to_bytes(np.dstack([normals / 2 + 0.5, np.ones_like(normals[..., 0])])),
                "sloped": np.array(nominal if material.normals is None else 0.0),
            }
            np.savez(path, allow_pickle=False, **arrays)

    return cache.cached(cache.key("relief", VERSION, nominal, *identity), ".npz", build, _load)


def _load(path: Path) -> Prepared:
    try:
        with path.open("rb") as stream, np.load(stream) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, EOFError, TypeError, NotImplementedError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: this cache entry is damaged. Run texelscope cache --clear.") from error
    if "sloped" not in arrays:
        raise InputError(f"{path}: this cache entry is incomplete. Run texelscope cache --clear.")
    return Prepared(arrays)
