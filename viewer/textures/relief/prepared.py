"""A material with everything that drawing it needs, built once and kept in the cache."""

import math
import zipfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from viewer.core import cache
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.progress import progress
from viewer.formats.image.material import TOP, Material
from viewer.textures.relief.maps import colour_texels, normal_texels
from viewer.textures.relief.settings import DEFAULT_DEPTH

VERSION = 7
"""Of the cache entry."""


class Prepared:
    """Arrays by name. Those that end in a level's number are lists of square, repeating RGBA images.

    colours     sRGB colour, and occlusion
    normals     the normal map or the slopes' normals, and roughness
    heights     as in Material; one texel if it is flat
    glossy      whether it has a roughness map
    sloped      the depth that normals from slopes were made for, or 0 for a normal map
    looksN      sRGB colour and height of what is visible, for the directions that layout.rings_of gives
    facingsN    the mean normal and occlusion of what is visible, likewise
    horizonsN   from level 1: the mean steepness of the horizon at every other azimuth and at the two after it, and
                twice its deviation
    odds        see viewer/textures/relief/visibility.py

    A flat material has none of the last four.
    """

    def __init__(self, load: Callable[[], dict[str, Array]]) -> None:
        self._load, self._arrays = load, load()
        height, width = self._arrays["colours"].shape[:2]
        self.size, self.flat = (width, height), "odds" not in self._arrays
        self.glossy, self.sloped = bool(self._arrays["glossy"]), float(self._arrays["sloped"])

    @property
    def arrays(self) -> dict[str, Array]:
        self._arrays = self._arrays or self._load()
        return self._arrays

    def take(self) -> dict[str, Array]:
        """Give the arrays away, so that each is freed once it is uploaded. The cache has them for any later use."""
        arrays, self._arrays = dict(self.arrays), {}
        return arrays


def prepare(identity: tuple[object, ...], make: Callable[[], Material], depth: float) -> Prepared:
    """`identity` keys the cache. Depths within a factor of two of 0.005, 0.02, 0.08 or 0.32 share an entry."""
    nominal = DEFAULT_DEPTH * 4.0 ** min(round(math.log(max(depth / DEFAULT_DEPTH, 0.25), 4)), 2)

    def build(path: Path) -> None:
        with progress("Preparing the material"):
            material = make()
            heights = material.heights
            if heights is None or heights.min() == TOP:
                heights = np.full((1, 1), TOP, np.uint16)
            colours, normals = colour_texels(material), normal_texels(material, heights, nominal)
            arrays = {"colours": colours, "normals": normals, "heights": heights}
            arrays["glossy"] = np.array(material.roughness is not None)
            arrays["sloped"] = np.array(nominal if material.normals is None else 0.0)
            del material
            if heights.size > 1:
                from viewer.textures.relief.visibility import build_tables

                arrays |= build_tables(colours, normals, heights, nominal)
            np.savez(path, allow_pickle=False, **arrays)

    return Prepared(lambda: cache.cached(cache.key("relief", VERSION, nominal, *identity), ".npz", build, _load))


def _load(path: Path) -> dict[str, Array]:
    try:
        with path.open("rb") as stream, np.load(stream) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, EOFError, TypeError, NotImplementedError, RuntimeError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: this cache entry is damaged. Run texelscope cache --clear.") from error
    if "sloped" not in arrays:
        raise InputError(f"{path}: this cache entry is incomplete. Run texelscope cache --clear.")
    return arrays
