"""Relief textures from a material's maps, through the cache."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from viewer.core.errors import warn
from viewer.core.settings import Settings
from viewer.formats.image.maps import Maps
from viewer.formats.image.material import LesserMapError, Material, read_material
from viewer.formats.image.material_folder import find_maps
from viewer.textures.relief.prepared import prepare
from viewer.textures.relief.texture import ReliefTexture

T = TypeVar("T")


def open_relief(source: Path, settings: Settings, depth: float | None = None) -> tuple[ReliefTexture, list[Path]]:
    """The material in a folder, a zip or a MaterialX file, and the files behind it.

    `depth`, in repeats, overrides the setting relief.depth.
    """
    form = settings["relief.normals"]
    texture, maps = with_readable_maps(
        source,
        settings,
        lambda maps: relief_texture((*maps.identity, form), lambda: read_material(maps, form), settings, depth),
    )
    texture.maps = maps.by_role
    return texture, maps.files


def with_readable_maps(source: Path, settings: Settings, read: Callable[[Maps], T]) -> tuple[T, Maps]:
    """What `read` makes of a material's maps, and those maps. A warning names each that is passed over."""
    maps = find_maps(source, settings["image.variant"])
    if maps.passed_over:
        warn(f"{source}: passed over {', '.join(maps.passed_over)}.")
    while True:
        try:
            return read(maps), maps
        except LesserMapError as error:
            warn(f"{error} The {error.role} map is left out.")
            maps = maps.without(error.role)


def relief_texture(
    identity: tuple[object, ...], make: Callable[[], Material], settings: Settings, depth: float | None
) -> ReliefTexture:
    """`make` is called only if the cache has nothing under `identity`."""
    nominal = settings["relief.depth"] if depth is None else settings.declared["relief.depth"].parse(depth)
    return ReliefTexture(prepare(identity, make, float(nominal)), depth)
