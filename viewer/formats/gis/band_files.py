"""Single-band files of one scene, as Landsat and Sentinel come, joined into one raster."""

import re
from collections.abc import Sequence
from dataclasses import replace

from viewer.core.errors import warn
from viewer.formats.gis.band_names import RGB, by_colour, number_of
from viewer.formats.gis.gdal import BandStack
from viewer.formats.gis.raster import Opened, Raster
from viewer.formats.gis.variables import listed

_BAND = re.compile(
    r"(?i)(?:^|(?<=[\W_]))((?:b|band_?)\d{1,2}a?(?:_vcid_\d)?|red|green|blue|nir|swir\d*|rededge\d?|[rgb](?=$))"
    r"(?:_\d0m)?(?=$|[\W_])"
)
_EXTRAS = re.compile(r"(?i)(^|[\W_])(b?qa|qc|scl|aot|wvp|tci|pvi|[sv][az]a|f?mask|msk|st_[a-z]+|cloud)($|[\W_])")
_PRODUCT_LETTERS = 16
"""A file belongs to a scene's product if their names begin with this many letters in common."""


def scene_and_band(name: str) -> tuple[str, str] | None:
    """What the names of a scene's files have in common, and this one's band."""
    folder, stem = _folder_and_stem(name)
    if not (found := list(_BAND.finditer(stem))):
        return None
    rest = stem[: found[-1].start()] + "*" + stem[found[-1].end() :]
    return re.sub(r"R\d0m$", "", folder) + "/" + re.sub(r"_S[RT]_", "_", rest), found[-1][1]


def is_extra(name: str, scenes: Sequence[str]) -> bool:
    """Whether a file holds quality flags, angles or a preview that came with one of these scenes' files."""
    stem = _folder_and_stem(name)[1]
    starts = (_folder_and_stem(scene)[1][:_PRODUCT_LETTERS] for scene in scenes)
    return bool(_EXTRAS.search(stem)) and stem[:_PRODUCT_LETTERS] in starts


def join_scenes(opened: Sequence[Opened]) -> list[Opened]:
    """Each scene takes the place of its first file. Other rasters stay as they are."""
    scenes: dict[str, dict[str, Opened]] = {}
    for one in opened:
        # An address's name may have a folder hidden, which is all that tells two scenes apart.
        place = one[0].address.partition("?")[0] or one[0].name
        if len(one[0].bands) == 1 and one[0].palette is None and (found := scene_and_band(place)):
            scenes.setdefault(found[0], {}).setdefault(found[1], one)
    whole = [scene for scene in scenes.values() if len(scene) >= 3 and coincide([*scene.values()])]
    places: dict[Raster, Opened | None] = {raster: None for scene in whole for raster, _ in scene.values()}
    names = [next(iter(scene.values()))[0].name for scene in whole]
    if extras := [raster for raster, _ in opened if raster not in places and is_extra(raster.name, names)]:
        warn(f"{listed([_folder_and_stem(raster.name)[1] for raster in extras])}: not bands of light, so left out.")
    places |= dict.fromkeys(extras)
    places |= {next(iter(scene.values()))[0]: join(scene) for scene in whole}
    return [kept for one in opened if (kept := places.get(one[0], one))]


def join(bands: dict[str, Opened]) -> Opened:
    """One raster of named bands, on the grid of its red one. Coarser and finer bands are resampled."""
    names, parts = list(bands), [raster for raster, _ in bands.values()]
    named = tuple(replace(part.bands[0], name=name) for name, part in zip(names, parts, strict=True))
    joined = replace(parts[0], bands=named, parts=tuple(parts), roles=("undefined",) * len(parts), variables=())
    colours = by_colour(joined)
    shown = [colours[colour] for colour in RGB] if set(RGB) <= set(colours) else _false_colour(names)
    main = parts[shown[0]]
    layouts = {(part.grid.width, part.grid.height, part.overviews, part.is_streamable) for part in parts}
    types = {part.dtype for part in parts}
    joined = replace(
        main,
        bands=named,
        parts=tuple(parts),
        variables=(),
        roles=tuple(RGB[shown.index(index)] if index in shown else "undefined" for index in range(len(parts))),
        files=tuple(dict.fromkeys(file for part in parts for file in part.files)),
        dtype=main.dtype if len(types) == 1 else "float32",
        # Sentinel's files leave the 0 outside the swath undeclared.
        nodata=0 if main.nodata is None and main.dtype == "uint16" else main.nodata,
        overviews=main.overviews if len(layouts) == 1 else (),
        block=main.block if len(layouts) == 1 else (main.block[0], 1),
        own_format=main.own_format and len(layouts) == 1,
    )
    return joined, BandStack(main.name, [datasets for _, datasets in bands.values()], shown[0])


def coincide(opened: Sequence[Opened]) -> bool:
    """Whether rasters cover the same ground, to a pixel of the coarsest."""
    grids = [raster.grid for raster, _ in opened]
    pixel = max(abs(grid.matrix[:2, :2]).max() for grid in grids)
    return all(grid.crs == grids[0].crs and abs(grid.outline() - grids[0].outline()).max() < pixel for grid in grids)


def _false_colour(names: list[str]) -> list[int]:
    """The first three as they were given; but a wildcard lists short waves first, and red is for the longest."""
    numbers = [int((number_of(name) or "0").rstrip("a")) for name in names[:3]]
    if sorted(name.lower() for name in names) == ["green", "nir", "red"]:
        return [[name.lower() for name in names].index(name) for name in ("nir", "red", "green")]
    return [2, 1, 0] if 1 < numbers[0] < numbers[1] < numbers[2] else [0, 1, 2]


def _folder_and_stem(name: str) -> tuple[str, str]:
    folder, _, file = name.replace("\\", "/").rpartition("/")
    return folder, file.rpartition(".")[0] or file
