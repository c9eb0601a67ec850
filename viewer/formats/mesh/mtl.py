"""Wavefront materials: the diffuse colour, its texture, and opacity."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import read_text
from viewer.core.mesh import CLAMP, REPEAT, Material, TextureImage
from viewer.core.topology import distinct_rows
from viewer.formats.mesh.common import BLENDED, find_linked, parse_numbers, texture_beside

_NUMBER = r"\s+[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?=\s)"
_OPTION = re.compile(rf"-([ost]|mm|bm|boost|texres)((?:{_NUMBER}){{1,3}})\s+|-(blend[uv]|cc|clamp|imfchan)\s+(\w+)\s+")
_OPACITY = re.compile(r"0?\.[0-9]+")
_UNMOVED = (1.0, 1.0, 0.0, 0.0)


@dataclass
class MaterialLibrary:
    """Materials in the order of their `newmtl` lines."""

    materials: list[Material] = field(default_factory=list)
    placements: dict[int, tuple[float, ...]] = field(default_factory=dict)  # a texture's scale, then its offset
    textures: dict[tuple[Path, str, int], TextureImage | None] = field(default_factory=dict)

    def load(self, owner: Path, reference: str) -> bool:
        """Add the file that `owner` names; False where it is not found."""
        path = find_linked(owner, reference.strip('"'))
        if path is None:
            return False
        if not path.stat().st_size:
            warn(f"{path}: the file is empty, so its materials are white.")
            return True
        for line in read_text(path).split("\n"):
            keyword, rest = [*line.split(None, 1), "", ""][:2]
            keyword, rest = keyword.lower(), rest.strip()
            if keyword == "newmtl":
                self.materials.append(Material(rest))
            elif keyword == "kd" and self.materials:
                self.materials[-1] = replace(self.materials[-1], diffuse=_colour(rest, path))
            elif keyword == "d" and self.materials and _OPACITY.fullmatch(rest) and 0 < float(rest) < 1:
                # Some programs write `d 0` for opaque.
                self.materials[-1] = replace(self.materials[-1], opacity=float(rest), alpha_cutoff=BLENDED)
            elif keyword == "map_kd" and self.materials:
                self.materials[-1] = replace(self.materials[-1], texture=self._texture(rest, path))
        return True

    def _texture(self, words: str, path: Path) -> TextureImage | None:
        placement, wrap = list(_UNMOVED), REPEAT
        while option := _OPTION.match(words):
            words = words[option.end() :]
            if option[1] in ("s", "o"):
                for axis, value in enumerate(option[2].split()[:2]):
                    placement[axis + 2 * (option[1] == "o")] = float(value)
            elif option[3] == "clamp" and option[4] == "on":
                wrap = CLAMP
        if tuple(placement) != _UNMOVED:
            self.placements[len(self.materials) - 1] = tuple(placement)
        key = (path, words.strip('"'), wrap)
        if key not in self.textures:
            self.textures[key] = texture_beside(path, key[1], (wrap, wrap))
        return self.textures[key]

    def place(self, uvs: Array, uv_of: Array, material_of: Array) -> tuple[Array, Array]:
        """Apply the textures' scales and offsets, and turn v downwards. `uv_of` and `material_of` are per corner."""
        if self.placements:
            first, kind = distinct_rows(uv_of, material_of)
            table = np.array([self.placements.get(index, _UNMOVED) for index in range(material_of.max(initial=0) + 1)])
            placement = table[material_of[first]]
            uvs, uv_of = uvs[uv_of[first]] * placement[:, :2] + placement[:, 2:], kind
        return np.stack([uvs[:, 0], 1 - uvs[:, 1]], axis=1), uv_of


def warn_of_missing(owner: Path, reference: str) -> None:
    warn(f"{owner}: the material file {reference[:200]} was not found, so its surfaces are white.")


def _colour(words: str, path: Path) -> tuple[float, float, float]:
    values = parse_numbers(words.split("#")[0].removeprefix("xyz"), path).tolist()
    if len(values) not in (1, 3, 4) or not all(map(math.isfinite, values)):
        raise InputError(f"{path}: `Kd {words[:60]}` is not a colour. Give one number or three.")
    red, green, blue = (min(max(value, 0.0), 1e6) for value in (values * 3)[:3])
    return red, green, blue
