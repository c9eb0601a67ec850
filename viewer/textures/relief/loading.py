"""Relief textures from a material's maps, through the cache."""

from collections.abc import Callable
from pathlib import Path

from viewer.core.settings import Settings
from viewer.formats.image.material import Material, read_material
from viewer.formats.image.material_folder import find_maps, named_form
from viewer.textures.relief.prepared import prepare
from viewer.textures.relief.texture import ReliefTexture


def material_texture(folder: Path, settings: Settings, depth: float | None = None) -> ReliefTexture:
    """The material in a folder. `depth`, in repeats, overrides the setting relief.depth."""
    maps, form = find_maps(folder), settings["relief.normals"]
    identity = (*maps.files, form, maps.normal and named_form(maps.normal))
    return relief_texture(identity, lambda: read_material(maps, form), settings, depth)


def relief_texture(
    identity: tuple[object, ...], make: Callable[[], Material], settings: Settings, depth: float | None
) -> ReliefTexture:
    """`make` is called only if the cache has nothing under `identity`."""
    nominal = settings["relief.depth"] if depth is None else settings.declared["relief.depth"].parse(depth)
    return ReliefTexture(prepare(identity, make, float(nominal)), depth)
