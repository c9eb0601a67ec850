"""Wavefront materials as exporters write them, with the common PBR statements."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError, warn
from viewer.core.files import read_text
from viewer.core.mesh import BLENDED, CLAMP, REPEAT, Material, TextureImage
from viewer.core.shading import DIELECTRIC, Map, Shading
from viewer.core.topology import distinct_rows
from viewer.formats.mesh.common import find_linked, parse_numbers, texture_beside

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_OPTION = re.compile(
    rf"-([ost]|mm|bm|boost|texres)((?:\s+{_NUMBER}(?=\s)){{1,3}})\s+|-(blend[uv]|cc|clamp|imfchan|type)\s+(\w+)\s+"
)
_LAST_OPTION = re.compile(rf"(.*\S)\s+(-bm\s+{_NUMBER})")
_UNMOVED = (1.0, 1.0, 0.0, 0.0)
_MAPS = {
    "bump": "bump",
    "map_bump": "bump",
    "norm": "normal",
    "map_norm": "normal",
    "map_kn": "normal",
    "map_d": "opacity",
    "map_ke": "emission",
    "map_pr": "roughness",
    "map_pm": "metalness",
    "map_ao": "occlusion",
}
_NOT_SHOWN = {"map_ks": "map_Ks", "map_ns": "map_Ns", "map_ka": "map_Ka", "map_tr": "map_Tr", "map_refl": "map_refl"}
_NOT_SHOWN |= {name: name for name in ("refl", "disp", "map_disp", "decal")}
_CUT_OUT = 0.5
_LARGEST_EXAMINED = 1 << 24  # texels of an image whose alpha is looked at


class _Reference(NamedTuple):
    """A map's file and options."""

    name: str
    placement: tuple[float, ...]  # the scale, then the offset
    wrap: int
    strength: float


@dataclass
class MaterialLibrary:
    """Materials in the order of their `newmtl` lines. `diffuse_only` is for a mesh that brings its own light."""

    diffuse_only: bool = True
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
        described: list[dict[str, str]] = []
        for line in read_text(path).split("\n"):
            keyword, rest = [*line.split(None, 1), "", ""][:2]
            if keyword.lower() == "newmtl":
                described.append({"newmtl": rest.strip()})
            elif described and (rest.strip() or keyword.lower() == "kd"):
                described[-1][keyword.lower()] = rest.strip()
        for statements in described:
            self.materials.append(self._material(statements, path))
        unshown = {_NOT_SHOWN[key] for each in described for key in _NOT_SHOWN if each.get(key, "") not in _same(each)}
        if unshown and not self.diffuse_only:
            warn(f"{path}: left out: {', '.join(sorted(unshown))}.")
        return True

    def place(self, uvs: Array, uv_of: Array, material_of: Array) -> tuple[Array, Array]:
        """Apply the textures' scales and offsets, and turn v downwards. `uv_of` and `material_of` are per corner."""
        if self.placements:
            first, kind = distinct_rows(uv_of, material_of)
            table = np.array([self.placements.get(index, _UNMOVED) for index in range(material_of.max(initial=0) + 1)])
            placement = table[material_of[first]]
            uvs, uv_of = uvs[uv_of[first]] * placement[:, :2] + placement[:, 2:], kind
        return np.stack([uvs[:, 0], 1 - uvs[:, 1]], axis=1), uv_of

    def _material(self, statements: dict[str, str], path: Path) -> Material:
        colour = _reference(statements.get("map_kd", ""))
        texture = self._texture(colour, path) if colour.name else None
        if colour.placement != _UNMOVED:
            self.placements[len(self.materials)] = colour.placement
        diffuse = _colour(statements["kd"], path) if "kd" in statements else (1.0, 1.0, 1.0)
        # Some programs write a black Kd where the texture is to replace it, and `d 0` or `Tr 1` for opaque.
        opacity = _number(statements, "d", 1 - _number(statements, "tr", 0))
        material = Material(statements["newmtl"], (1.0, 1.0, 1.0) if texture and not any(diffuse) else diffuse, texture)
        if 0 < opacity < 1:
            material = replace(material, opacity=opacity, alpha_cutoff=BLENDED)
        return material if self.diffuse_only else self._with_maps(material, statements, colour, path)

    def _with_maps(self, material: Material, statements: dict[str, str], colour: _Reference, path: Path) -> Material:
        maps, cutoff = {}, material.alpha_cutoff
        for keyword, name in _MAPS.items():
            if keyword not in statements:
                continue
            reference = _reference(statements[keyword])
            if name == "opacity" and reference.name == colour.name:  # the colour's own alpha
                cutoff = BLENDED if _alphas(material.texture)[0] < 255 else cutoff
            elif image := self._texture(reference, path):
                maps[name] = Map(image, reference.strength, _relative(reference.placement, colour.placement))
        if "opacity" in maps:
            cutoff = BLENDED
        elif cutoff is None and (alphas := _alphas(material.texture))[0] < 255 * _CUT_OUT and alphas[1] == 255:
            cutoff = _CUT_OUT
        if "normal" in maps:
            maps.pop("bump", None)
        return replace(material, alpha_cutoff=cutoff, shading=_shading(statements, maps))

    def _texture(self, reference: _Reference, path: Path) -> TextureImage | None:
        if (key := (path, reference.name, reference.wrap)) not in self.textures:
            self.textures[key] = texture_beside(path, reference.name, (reference.wrap, reference.wrap))
        return self.textures[key]


def warn_of_missing(owner: Path, reference: str) -> None:
    warn(f"{owner}: the material file {reference[:200]} was not found, so its surfaces are white.")


def _same(statements: dict[str, str]) -> tuple[str, str]:
    """What a map may say with nothing being lost: exporters repeat the colour's as the ambient one."""
    return "", statements.get("map_kd", "")


def _reference(words: str) -> _Reference:
    placement, wrap, strength = list(_UNMOVED), REPEAT, 1.0
    words = words.partition(" # ")[0].rstrip()
    if trailing := _LAST_OPTION.fullmatch(words[-1000:]):
        words = f"{trailing[2]} {trailing[1]}"
    while option := _OPTION.match(words):
        words = words[option.end() :]
        values = [min(max(float(value), -1e12), 1e12) for value in (option[2] or "").split()]
        if option[1] in ("s", "o"):
            for axis, value in enumerate(values[:2]):
                placement[axis + 2 * (option[1] == "o")] = value
        elif option[1] == "bm":
            strength = min(max(values[0], -1e3), 1e3)
        elif option[3] == "clamp" and option[4] == "on":
            wrap = CLAMP
    return _Reference(words.strip('"'), tuple(placement), wrap, strength)


def _relative(placement: tuple[float, ...], colour: tuple[float, ...]) -> Array:
    """From a mesh's coordinates, which have had the colour's placement and have v downwards, to another map's."""
    own, base = (np.array([(x, 0, u), (0, y, 1 - y - v), (0, 0, 1)]) for x, y, u, v in (placement, colour))
    return np.eye(3) if placement == colour else own @ np.linalg.pinv(base)


def _alphas(image: TextureImage | None) -> tuple[int, int]:
    """The least and the greatest. An image too large to decode for the purpose is taken at its word."""
    if image is None or not image.has_alpha:
        return 255, 255
    if math.prod(image.size) > _LARGEST_EXAMINED:
        return 0, 255
    survey = image.survey()
    return survey.least_alpha, survey.greatest_alpha


def _shading(statements: dict[str, str], maps: dict[str, Map]) -> Shading | None:
    """Ks is taken as Blender writes it, where 0.5 is an ordinary dielectric."""
    specular = np.minimum(_numbers(statements, "ks", 0), 1)
    roughness = None
    if {"pr", "pm", "map_pr", "map_pm"} & statements.keys():
        roughness, specular = min(_number(statements, "pr", 1), 1), specular if specular.any() else specular + 0.5
    elif specular.any() and _number(statements, "illum", 2) >= 2 and (power := _number(statements, "ns", 0)) > 1:
        roughness = (2 / (power + 2)) ** 0.25  # Walter et al. 2007 match Phong's exponent to a microfacet slope.
    emission = _numbers(statements, "ke", 0)
    if "map_ke" in statements:
        emission = (emission if emission.any() else emission + 1) * ("emission" in maps)
    if roughness is None and not maps and not emission.any():
        return None
    # A map replaces its number.
    metalness = 1.0 if "metalness" in maps else min(_number(statements, "pm", 0), 1)
    roughness = 1.0 if "roughness" in maps else roughness
    return Shading(roughness, metalness, tuple((2 * DIELECTRIC * specular).tolist()), tuple(emission.tolist()), 0, maps)


def _numbers(statements: dict[str, str], keyword: str, default: float) -> Array:
    """Three that are not negative. A statement that cannot be read is passed over."""
    words = statements.get(keyword, "").partition("#")[0].split()[:3]
    if len(words) not in (1, 3) or not all(re.fullmatch(_NUMBER, word[:40]) and len(word) < 40 for word in words):
        return np.full(3, float(default))
    return np.clip([float(word) for word in (words * 3)[:3]], 0, 1e4)


def _number(statements: dict[str, str], keyword: str, default: float) -> float:
    return float(_numbers(statements, keyword, default)[0])


def _colour(words: str, path: Path) -> tuple[float, float, float]:
    values = parse_numbers(words.split("#")[0].removeprefix("xyz"), path).tolist()
    if len(values) not in (1, 3, 4) or not all(map(math.isfinite, values)):
        raise InputError(f"{path}: `Kd {words[:60]}` is not a colour. Give one number or three.")
    red, green, blue = (min(max(value, 0.0), 1e6) for value in (values * 3)[:3])
    return red, green, blue
