"""The names that rasters go by. They are asked of every source, so nothing heavy belongs here."""

import os
import re
from pathlib import Path

RASTERS = (
    *(".tif", ".tiff", ".gtiff", ".vrt", ".jp2", ".j2k", ".img", ".gpkg", ".ntf", ".nitf"),
    *(".hgt", ".asc", ".dt0", ".dt1", ".dt2", ".dem", ".bil", ".bip", ".bsq", ".flt", ".bt", ".ter", ".bag"),
    *(".nc", ".nc4", ".grd", ".grb", ".grb2", ".grib", ".grib2", ".h5", ".hdf5"),
    *(".ers", ".rst", ".sdat", ".pix", ".cub", ".kap", ".xyz"),
)
"""The usual ones. A file by any other name opens too, if GDAL knows its content."""
BUNDLES = (".zip", ".tar", ".tgz", ".gz")
TILES = (".mbtiles", ".pmtiles")


def split_variable(source: str) -> tuple[str, str]:
    """The file and the variable of FILE:VARIABLE, or of GDAL's NETCDF:"FILE":VARIABLE. Any other source has none."""
    found = re.fullmatch(r'(?i)(?:(?:netcdf|gpkg|hdf5|zarr):)?"?(.+\.\w+)"?:/*([^:]+)', source)
    return (found[1], found[2]) if found and not os.path.exists(source) and os.path.exists(found[1]) else (source, "")


def is_raster_folder(path: Path) -> bool:
    """A Zarr store, or an Arc/Info binary grid."""
    return any(os.path.isfile(path / name) for name in (".zgroup", ".zarray", "zarr.json", "hdr.adf"))
