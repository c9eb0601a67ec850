"""From the names that a user gives to open rasters: bundles are unpacked, variables chosen and band files joined."""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from viewer.core.errors import InputError, warn
from viewer.formats.gis import band_files, bundles
from viewer.formats.gis.addresses import is_address
from viewer.formats.gis.band_names import RGB, colour_of, number_of
from viewer.formats.gis.raster import Opened, open_raster
from viewer.formats.gis.suffixes import is_raster_folder, split_variable
from viewer.formats.gis.variables import listed


def open_rasters(
    sources: Sequence[str | Path],
    allow_remote: bool,
    undo: ExitStack,
    variable: str = "",
    headers: str = "",
    of_heights: bool = False,
) -> list[Opened]:
    """`undo` closes them. `variable` picks one of a file that holds several, and `headers` go to servers."""

    def opened(source: str | Path, wanted: str, name: str = "") -> Opened:
        def one(variable: str) -> Opened:
            raster, datasets = open_raster(source, allow_remote, variable, headers, of_heights, name)
            undo.callback(datasets.close)
            return raster, datasets

        first = one(wanted)
        names = first[0].variables
        if wanted or len(names) < 2:
            return first
        if not of_heights and (channels := _channels(names)):
            parts = {label: one(variable) for label, variable in channels.items()}
            if all(len(raster.bands) == 1 for raster, _ in parts.values()) and band_files.coincide([*parts.values()]):
                return band_files.join(parts)
        setting = "terrain.height_variable" if of_heights else "terrain.variable"
        warn(f"{first[0].name}: it holds {listed(names)}. {first[0].variable} is shown; {setting} chooses another.")
        return first

    found = []
    for source, own in (split_variable(str(each)) for each in sources):
        wanted = own or variable
        if os.path.isdir(source) and not is_raster_folder(Path(source)):
            found += [opened(sheet, wanted) for sheet in bundles.rasters_in(Path(source))]
            continue
        if is_address(source) or not bundles.is_bundle(source):
            found.append(opened(source, wanted, f"{source}:{own}" if own else ""))
            continue
        folder, members, named = bundles.unpack(Path(source), wanted)
        try:
            found += [opened(folder / member, "" if named else wanted, f"{source}/{member}") for member in members]
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(source))) from error
    return found if of_heights else band_files.join_scenes(found)


def _channels(variables: Sequence[str]) -> dict[str, str]:
    """The variables that are the bands of one picture, if any are. GDAL writes a picture as Band1, Band2, Band3."""
    if list(variables) in (["Band1", "Band2", "Band3"], ["Band1", "Band2", "Band3", "Band4"]):
        return dict(zip(RGB, variables, strict=False))
    light = [name for name in variables if len(name) > 1 and (colour_of(name) or number_of(name))]
    natural = set(RGB) <= set(map(colour_of, light)) or {"2", "3", "4"} <= set(map(number_of, light))
    return {name: name for name in light} if natural else {}
