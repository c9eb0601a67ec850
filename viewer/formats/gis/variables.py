"""What a raster says of its bands, and the choice of one variable of a file that holds several."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from viewer.core.errors import InputError
from viewer.core.settings import suggest

SERIES_DRIVERS = ("netCDF", "GRIB", "HDF5Image", "Zarr", "BAG", "S102")
"""Their bands are times, levels or different quantities, not the channels of a picture."""

_MOST_TAGGED = 2048
_NO_UNITS = ("unspecified", "unknown", "undefined", "none", "n/a", "-")
_COORDINATES = re.compile(r"(?i)(^|_)(bnds|bounds|(nav_|x)?(lat|lon|long|latitude|longitude))$")
_HEIGHT_WORDS = {
    "dem", "dtm", "dsm", "dgm", "mnt", "chm", "ndsm", "z", "elev", "elevation", "elevations", "height", "heights",
    "hgt", "altitude", "alt", "orog", "orography", "topo", "topography", "bathy", "bathymetry", "srtm", "gebco",
    "etopo", "terrain",
}  # fmt: skip


@dataclass(frozen=True)
class Band:
    name: str = ""  # its description, or its variable's name
    title: str = ""  # in more words, where the file has them
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    nanometres: float = 0.0  # of the light that it measures


def words_of(text: str) -> set[str]:
    return set(re.findall(r"[a-z]+", text.lower()))


def names_heights(text: str) -> bool:
    return bool(words_of(text) & _HEIGHT_WORDS)


def read_bands(dataset: Any) -> tuple[Band, ...]:
    bands = []
    stated = zip(dataset.descriptions, dataset.units, dataset.scales, dataset.offsets, strict=True)
    for index, (name, unit, scale, offset) in enumerate(stated, 1):
        tags = {key.lower(): text for key, text in dataset.tags(min(index, _MOST_TAGGED)).items()}
        name = tags.get("grib_element") or name or tags.get("netcdf_varname") or tags.get("bandname") or ""
        title = tags.get("long_name") or tags.get("standard_name") or tags.get("grib_comment", "").partition(" [")[0]
        unit = unit or tags.get("units") or tags.get("grib_unit", "").strip("[]")
        unit = "" if unit.lower() in _NO_UNITS else unit
        light = tags.get("wavelength") or dataset.get_tag_item("CENTRAL_WAVELENGTH_UM", "IMAGERY", bidx=index) or ""
        length = float(light) if re.fullmatch(r"\d+\.?\d*", light) else 0.0
        title = "" if title.startswith("GDAL Band") else title
        bands.append(Band(name, title, unit, scale, offset, length * 1000 if length < 100 else length))
    return tuple(bands)


def read_variables(dataset: Any) -> dict[str, str]:
    """GDAL's name for each variable or table of a file with no bands of its own. The largest grids come first."""
    listed, found = dataset.tags(ns="SUBDATASETS") if not dataset.count else {}, []
    for number in range(1, len(listed) // 2 + 1):
        inner, shape = listed[f"SUBDATASET_{number}_NAME"], listed.get(f"SUBDATASET_{number}_DESC", "")
        name, sides = inner.rpartition(":")[2].strip('"/'), re.match(r"\[(?:\d+x)*(\d+)x(\d+)\]", shape)
        found.append(
            (bool(_COORDINATES.search(name)), -math.prod(map(int, sides.groups())) if sides else 0, name, inner)
        )
    found.sort(key=lambda entry: entry[:2])
    return {name: inner for is_coordinate, _, name, inner in found if found[0][0] or not is_coordinate}


def choose(source: str, names: Sequence[str], wanted: str, of_heights: bool = False) -> int:
    """The place of the name that is wanted; with none wanted, of the first that suits."""
    if not wanted:
        return next((index for index, name in enumerate(names) if of_heights and names_heights(name)), 0)
    for spelt in (names, [name.lower() for name in names], [name.lower().rpartition("/")[2] for name in names]):
        for word in (wanted, wanted.lower()):
            if word in spelt:
                return spelt.index(word)
    raise InputError(f"{source}: it holds nothing called {wanted}. {suggest(wanted, sorted(set(names))[:60])}")


def listed(names: Sequence[str]) -> str:
    """For a message."""
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
