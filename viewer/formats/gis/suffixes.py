"""The names that rasters go by. They are asked of every source, so nothing heavy belongs here."""

import os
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


def is_raster_folder(path: Path) -> bool:
    """A Zarr store, or an Arc/Info binary grid."""
    return any(os.path.isfile(path / name) for name in (".zgroup", ".zarray", "zarr.json", "hdr.adf"))
