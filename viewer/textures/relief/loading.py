"""Textures from a material's folder, and from the generated materials."""

from pathlib import Path

from viewer.core.errors import InputError
from viewer.core.settings import Settings, suggest
from viewer.demos import materials as generated
from viewer.formats.image.material import read_material
from viewer.formats.image.material_folder import find_maps, named_form
from viewer.textures.relief.prepared import prepare
from viewer.textures.relief.texture import ReliefTexture


def material_texture(folder: Path, settings: Settings, depth: float | None = None) -> ReliefTexture:
    """The material in a folder. `depth`, in repeats, overrides the setting relief.depth."""
    maps, form = find_maps(folder), settings["relief.normals"]
    identity = (*maps.files, form, maps.normal and named_form(maps.normal))
    return ReliefTexture(prepare(identity, lambda: read_material(maps, form), _depth(settings, depth)), depth)


def demo_texture(name: str, settings: Settings, depth: float | None = None) -> ReliefTexture:
    """The generated material "bricks" or "cobbles". Both look right at the default depth."""
    if name not in generated.MAKERS:
        raise InputError(f"{name}: no such generated material. {suggest(name, generated.MAKERS)}")
    return ReliefTexture(prepare((name, generated.VERSION), generated.MAKERS[name], _depth(settings, depth)), depth)


def _depth(settings: Settings, own: float | None) -> float:
    return float(settings["relief.depth"] if own is None else settings.declared["relief.depth"].parse(own))
